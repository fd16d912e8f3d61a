"""Angles, decibels and frequencies."""

import numpy as np
from numpy.typing import ArrayLike

from .types import FloatArray

FLOOR_DB = -200.0


def power_db(power: ArrayLike) -> FloatArray:
    """Power in dB, held at FLOOR_DB so that silence stays finite."""
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10), dtype=float)))


def wrap_deg(azimuth_deg: float, digits: int = 9) -> float:
    """The azimuth in [0, 360), rounded first so that it never prints as 360."""
    return round(float(azimuth_deg) % 360, digits) % 360


def offset_deg(azimuth_deg: ArrayLike, reference_deg: ArrayLike) -> FloatArray:
    """The shortest turn from the reference to the azimuth, in [-180, 180)."""
    return np.asarray((np.subtract(azimuth_deg, reference_deg, dtype=float) + 180) % 360 - 180)


def circle_deg(points: int) -> FloatArray:
    """Equally spaced azimuths from 0, without 360."""
    return np.arange(points, dtype=float) * 360 / points


def with_prefix(value: float, unit: str) -> str:
    """A quantity for people: with_prefix(5.2e9, "Hz") is "5.2 GHz"."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale:
            return f"{value / scale:.7g} {prefix}{unit}"
    return f"{value:.7g} {unit}"
