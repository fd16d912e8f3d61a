"""The power and the error bar of each bearing."""

import numpy as np

from ..manifold import Manifold
from ..types import ComplexArray, FloatArray

# The spread of a bearing that could be anywhere.
_UNKNOWN_DEG = 180 / np.sqrt(3)


def powers_and_sigmas(
    matrix: ComplexArray, samples: int, manifold: Manifold, azimuths_deg: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Least-squares powers, and standard deviations in degrees.

    The variance is the stochastic Cramér-Rao bound at the estimate (Stoica and Nehorai, 1990),
    widened by the misfit: signal that lies outside the steering vectors by more than noise
    explains is taken for an equal error in their unseen direction, along the circle.
    """
    elements, count = len(matrix), len(azimuths_deg)
    a, slope = manifold.response(azimuths_deg), manifold.response(azimuths_deg, 1)
    unmix = _loaded_solve(a.conj().T @ a, a.conj().T)
    outside = np.eye(elements) - a @ unmix
    floor = 1e-12 * np.trace(matrix).real
    noise = max(np.trace(outside @ matrix).real / (elements - count), floor)
    received = unmix @ matrix @ unmix.conj().T
    signal = received - noise * unmix @ unmix.conj().T
    powers = np.maximum(signal.diagonal().real, floor)

    sharpness = slope.conj().T @ outside @ slope
    coherent = signal @ _loaded_solve(received, signal)
    information = 2 * samples / noise * (sharpness * coherent.T).real
    variance = np.linalg.inv(information + np.eye(count) / np.pi**2).diagonal()

    stray = np.sum(np.abs(outside @ matrix @ unmix.conj().T) ** 2, axis=0) / (elements - count)
    by_chance = noise * received.diagonal().real / samples
    misfit = np.maximum(stray - 3 * by_chance, 0) / powers**2
    variance = np.abs(variance) + misfit / (2 * np.maximum(sharpness.diagonal().real, 1e-12))
    return powers, np.minimum(np.degrees(np.sqrt(variance)), _UNKNOWN_DEG)


def _loaded_solve(matrix: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Solve with a Hermitian matrix that coincident or coherent sources may make singular."""
    load = 1e-13 * np.trace(matrix).real + 1e-200
    return np.asarray(np.linalg.solve(matrix + load * np.eye(len(matrix)), right), dtype=complex)
