"""What the hardware is: array descriptions, calibrations, pattern readers and presets."""

from typing import TYPE_CHECKING

from ..dsp.exports import on_first_use

if TYPE_CHECKING:
    from .antenna import Antenna, load_antenna
    from .calibration import Calibration
    from .radio import Tuning
    from .receiver import ReceiverCalibration, calibrate_receiver
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Antenna",
    "Calibration",
    "ReceiverCalibration",
    "Tuning",
    "calibrate_receiver",
    "load_antenna",
]
