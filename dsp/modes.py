"""Phase modes: the Butler transform, and the transforms T that make a ring a virtual line.

Each T is shaped (2M + 1, elements) and aims at T a(azimuth) = [exp(j m azimuth)], m = -M..M.
"""

import numpy as np

from .array import RingLayout
from .manifold import Manifold
from .types import ComplexArray, FloatArray

# Modes are not amplified by more than 40 dB, however near a Bessel zero they lie.
_FLOOR_POWER = 1e-4
_REFINEMENTS = 10
# A mode below this amplitude costs more in noise and errors than it gives in beamwidth.
WEAK_MODE = 0.05


def butler_matrix(element_azimuths_deg: FloatArray, max_mode: int) -> ComplexArray:
    """The spatial DFT from elements to phase modes -M..M, shaped (2M + 1, elements).

    On an ideal ring, mode m answers j^m J_m(kR) exp(j m azimuth), plus aliases of order m ± N.
    """
    modes = np.arange(-max_mode, max_mode + 1)
    phases = np.outer(modes, np.radians(element_azimuths_deg))
    return np.asarray(np.exp(1j * phases) / len(element_azimuths_deg))


def ring_butler(layout: RingLayout, ideal: Manifold) -> ComplexArray:
    """The Butler matrix up to the highest mode that both N and kR support.

    A centre element has a column of zeros.
    """
    sampled = (len(layout.outer) - 1) // 2
    butler = np.zeros((2 * sampled + 1, ideal.elements), dtype=complex)
    butler[:, layout.outer] = butler_matrix(layout.azimuths_deg, sampled)
    excited = np.flatnonzero(np.abs(mode_amplitudes(butler, ideal))[sampled:] >= WEAK_MODE)
    highest = int(excited.max(initial=1))
    return butler[sampled - highest : sampled + highest + 1]


def mode_amplitudes(butler: ComplexArray, manifold: Manifold) -> ComplexArray:
    """The m-th harmonic of each mode m: j^m J_m(kR) on ideal elements."""
    return np.asarray(np.sum(butler * manifold.padded(len(butler) // 2).T, axis=1))


def ideal_factors(butler: ComplexArray, ideal: Manifold) -> ComplexArray:
    """The diagonal of J: 1 / (j^m J_m(kR)), regularised."""
    amplitudes = mode_amplitudes(butler, ideal)
    return np.asarray(amplitudes.conj() / np.maximum(np.abs(amplitudes) ** 2, _FLOOR_POWER))


def fitted_factors(butler: ComplexArray, measured: Manifold) -> ComplexArray:
    """The diagonal of J Λ: for each mode, the factor that brings it nearest to exp(j m azimuth)."""
    power = np.sum(np.abs(butler @ measured.coefficients) ** 2, axis=1)
    return np.asarray(mode_amplitudes(butler, measured).conj() / np.maximum(power, _FLOOR_POWER))


def refined_butler(butler: ComplexArray, measured: Manifold) -> ComplexArray:
    """The Butler matrix with a factor on each channel, fitted together with J Λ.

    Where the ring is not symmetric, the gains that best explain its patterns are not the ones
    that give the purest modes.
    """
    gram = (measured.coefficients @ measured.coefficients.conj().T).conj()
    wanted = measured.padded(len(butler) // 2).T
    for _ in range(_REFINEMENTS):
        transform = fitted_factors(butler, measured)[:, None] * butler
        normal = (transform.conj().T @ transform) * gram
        # The load holds a channel that is dead, or is not in the matrix, where it is.
        load = 1e-6 * np.trace(normal).real
        right = np.sum(transform * wanted, axis=0).conj() + load
        butler = butler * np.linalg.solve(normal + load * np.eye(len(normal)), right)
    return butler


def full_transform(measured: Manifold, max_mode: int) -> ComplexArray:
    """V Aᴴ (A Aᴴ)⁻¹ over the whole circle (Wax), which Parseval turns into the coefficients."""
    return gram_solve(measured, measured.padded(max_mode)).conj().T


def gram_solve(manifold: Manifold, right: ComplexArray) -> ComplexArray:
    """(A Aᴴ)⁻¹ times responses of the manifold, regularised. A Aᴴ is the mean of a aᴴ."""
    vectors, levels = manifold.basis
    floor = _FLOOR_POWER * manifold.elements * manifold.mean_power
    return np.asarray((vectors / np.maximum(levels**2, floor)) @ (vectors.conj().T @ right))
