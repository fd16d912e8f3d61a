"""The coupling between thin, parallel half-wave dipoles, by the induced-EMF method."""

import numpy as np

from ..array import Array
from ..errors import PhasemodeError
from ..types import ComplexArray, FloatArray

_SELF_OHM = 73.13 + 42.54j
# Up to this difference in height, the coupling changes by less than the model's own error.
_MOST_STAGGER_WAVELENGTHS = 0.1
# The share of the coupling's own effect that the model gets wrong, in power. Against NEC2 it is
# -11 to -13 dB on resonant dipoles of real thickness, and -27 dB on those of exactly half a wave.
MODEL_ERROR_SHARE = 10 ** (-12 / 10)

COUPLED_DIPOLES = (
    "With no measurement at all, vertical half-wave dipoles can have their coupling modelled. On "
    "simulated rings of 4 to 8 it cut the patterns' error from about -6 dB to -18 dB, or to -12 dB "
    "with a metal mast among them. It knows nothing of cables, receivers or surroundings, so one "
    "turn by hand (calibrate --free-turn) is far better."
)


def mutual_impedance_ohm(wavelengths: FloatArray) -> ComplexArray:
    """Z₁₂ of two dipoles side by side, that many wavelengths apart."""
    from scipy.special import sici

    slant = np.hypot(wavelengths, 0.5)
    sines, cosines = sici(2 * np.pi * np.array([wavelengths, slant + 0.5, slant - 0.5]))
    terms = cosines - 1j * sines
    return np.asarray(29.98 * (2 * terms[0] - terms[1] - terms[2]), dtype=complex)


def dipole_coupling(array: Array, load_ohm: float) -> ComplexArray:
    """(Z + Z_L)⁻¹, scaled so that a dipole on its own gives 1."""
    if np.ptp(array.positions()[:, 2]) > _MOST_STAGGER_WAVELENGTHS * array.wavelength_m:
        raise PhasemodeError(
            "Coupling is modelled only for dipoles side by side, and these stand at different "
            "heights. Remove load_ohm, or calibrate the array."
        )
    places = array.points() @ np.array([1, 1j]) / array.wavelength_m
    apart = np.abs(places[:, None] - places)
    loaded = mutual_impedance_ohm(apart + np.eye(len(apart)))
    np.fill_diagonal(loaded, _SELF_OHM + load_ohm)
    return np.asarray((_SELF_OHM + load_ohm) * np.linalg.inv(loaded), dtype=complex)
