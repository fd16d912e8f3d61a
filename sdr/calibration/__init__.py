"""Calibration from any input, including sweeps that are recorded or live."""
