"""The controls and readouts."""
