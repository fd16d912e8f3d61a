"""What the hardware is: array descriptions, calibrations, pattern readers and presets."""

from .antenna import Antenna, load_antenna
from .calibration import Calibration
from .radio import Tuning
from .receiver import ReceiverCalibration, calibrate_receiver

__all__ = [
    "Antenna",
    "Calibration",
    "ReceiverCalibration",
    "Tuning",
    "calibrate_receiver",
    "load_antenna",
]
