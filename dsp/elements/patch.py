"""A thin rectangular patch on an infinite conducting cylinder, by the cavity model.

The dominant mode's field at the patch's edges is a set of slots in the cylinder, whose far field
is a series in the cylinder's modes. The cylinder's radius is the ring's.
"""

import math

import numpy as np

from ..array import Array
from ..types import ComplexArray
from ..units import circle_deg


def patch_harmonics(array: Array) -> ComplexArray:
    """The co-polar pattern of a patch that faces 0°, with phase referred to the patch."""
    from scipy.special import h2vp, hankel2

    element = array.element
    assert element
    assert element.length_m
    assert element.width_m
    ka = array.wavenumber_rad_m * array.radius_m
    highest = math.ceil(ka + 8 * math.cbrt(ka) + 8)
    n = np.arange(highest + 1)
    if element.polarisation == "axial":
        # Two curved slots, one above the other, each uniform along its arc.
        half_angle = element.width_m / (2 * array.radius_m)
        modes = np.sinc(n * half_angle / np.pi) / hankel2(n, ka)
    else:
        # Two straight slots side by side. Off the horizon the curved edges radiate too.
        half_angle = element.length_m / (2 * array.radius_m)
        resonance = np.pi / (2 * half_angle)
        curved = half_angle * np.sinc((resonance - n) * half_angle / np.pi) / (resonance + n)
        tilt = np.tan(np.radians(array.elevation_deg))
        modes = (np.cos(n * half_angle) - (n * tilt) ** 2 * curved) / h2vp(n, ka)
    azimuths = np.radians(circle_deg(4 * highest + 1))
    about_axis = (np.where(n, 2, 1) * 1j**n * modes) @ np.cos(np.outer(n, azimuths))
    own = about_axis * np.exp(-1j * ka * np.cos(azimuths))
    own /= own[0]
    return np.asarray(np.fft.fftshift(np.fft.fft(own, norm="forward")), dtype=complex)
