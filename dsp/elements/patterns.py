"""The pattern of one element on its own, as a Fourier series in the angle off its facing."""

import numpy as np

from ..array import Array
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, offset_deg
from .element import Element
from .patch import patch_harmonics

# A pattern with a corner, such as a cosine cut off at 90°, is then right to 0.5% of its peak.
_ORDER = 64
_POINTS = 2048


def facings_deg(array: Array) -> FloatArray:
    """Where each element points: outward on a ring, broadside on a line, and otherwise at 0°."""
    assert array.element
    facings = np.zeros(array.elements)
    if array.element.facing_deg is not None:
        return facings + array.element.facing_deg
    if array.ring or array.ring_layout():
        return np.asarray(np.angle(array.points() @ np.array([1, 1j]), deg=True))
    axis_deg = array.line.axis_deg if array.line else array.axis_deg()
    return facings if axis_deg is None else facings + axis_deg + 90


def own_harmonics(array: Array) -> ComplexArray:
    """Harmonics -H..H of an element that faces 0°, about its own place, with unit mean power."""
    element = array.element
    assert element
    if element.model == "patch":
        series = patch_harmonics(array)
    else:
        levels = _levels(element, array, offset_deg(circle_deg(_POINTS), 0))
        series = np.fft.fft(levels, norm="forward")[np.arange(-_ORDER, _ORDER + 1)]
    series = series / np.linalg.norm(series)
    unused = int(np.argmax(np.abs(series) + np.abs(series[::-1]) > 1e-9))
    return np.asarray(series[unused : len(series) - unused], dtype=complex)


def frequency_gain(element: Element | None, frequency_hz: FloatArray) -> FloatArray:
    """The element's amplitude at each frequency, from its `response_db`."""
    if not (element and element.response_db):
        return np.ones_like(frequency_hz)
    return np.asarray(10 ** (np.interp(frequency_hz, *np.transpose(element.response_db)) / 20))


def _levels(element: Element, array: Array, off_deg: FloatArray) -> FloatArray:
    off = np.radians(off_deg)
    if element.model == "cosine":
        return np.asarray(np.maximum(np.cos(off), 0) ** element.exponent)
    if element.model == "table":
        angles_deg, levels_db = np.transpose(element.pattern_db)
        return np.asarray(10 ** (np.interp(np.abs(off_deg), angles_deg, levels_db) / 20))
    if element.model == "dipole" and element.polarisation == "circumferential":
        half = np.pi * (element.length_m or array.wavelength_m / 2) / array.wavelength_m
        along = np.sin(off) * np.cos(np.radians(array.elevation_deg))
        # cos(half·along) - cos(half), over 1 - along², without its singular points.
        shape = np.sinc(half * (1 + along) / (2 * np.pi)) * np.sinc(
            half * (1 - along) / (2 * np.pi)
        )
        return np.asarray(shape * np.cos(off))
    return np.ones_like(off)
