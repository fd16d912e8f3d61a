"""What the hardware is: array descriptions, calibrations, pattern readers and presets."""

from .antenna import Antenna, load_antenna
from .calibrating import calibrate
from .calibration import Calibration

__all__ = ["Antenna", "Calibration", "calibrate", "load_antenna"]
