"""The power and the error bar of each bearing."""

import numpy as np

from ..array import in_half_plane
from ..manifold import Manifold
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, offset_deg
from .search import peaks_deg

_LEAST_DOUBT, MOST_DOUBT = 0.01, 0.1
# The spread of a bearing that could be anywhere.
UNKNOWN_DEG = 180 / np.sqrt(3)


def judge(
    matrix: ComplexArray, samples: int, manifold: Manifold, azimuths_deg: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Least-squares powers, standard deviations in degrees, and the doubt in each steering vector.

    The variance is the stochastic Cramér-Rao bound at the estimate (Stoica and Nehorai, 1990),
    widened by the misfit: signal that lies outside the steering vectors by more than noise
    explains is taken for an equal error in their unseen direction, along the circle. The doubt
    is the share of its power that noise and misfit could account for.
    """
    elements, count = len(matrix), len(azimuths_deg)
    a, slope = manifold.with_slope(azimuths_deg)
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

    unexplained = outside @ matrix @ unmix.conj().T
    stray = np.sum(np.abs(unexplained) ** 2, axis=0) / (elements - count)
    by_chance = noise * received.diagonal().real / samples
    misfit = np.maximum(stray - 3 * by_chance, 0) / powers**2
    steepness = np.maximum(sharpness.diagonal().real, 1e-12)
    # An estimator that is biased leaves signal along the slope, which says by how much.
    bias = np.sum(slope.conj() * unexplained, axis=0).real / (steepness * powers)
    variance = np.abs(variance)
    variance += np.maximum(misfit / (2 * steepness), bias**2 - variance)
    doubt = (10 * by_chance / powers**2 + 2 * misfit) / np.sum(np.abs(a) ** 2, axis=0)
    return powers, np.minimum(np.degrees(np.sqrt(variance)), UNKNOWN_DEG), doubt


def twins_deg(
    manifold: Manifold, azimuth_deg: float, doubt: float, facing_deg: float | None
) -> list[float]:
    """Other directions whose response differs from that azimuth's by less than the doubt."""
    doubt = min(max(doubt, _LEAST_DOUBT), MOST_DOUBT)
    if manifold.least_difference > 2 * doubt:
        return []
    a = manifold.response(azimuth_deg)
    likeness = np.abs(a.conj() @ manifold.scan) ** 2 / np.vdot(a, a).real
    peaks = peaks_deg(likeness, int(np.sum(likeness > 1 - doubt)))
    peaks = peaks[np.interp(peaks, circle_deg(len(likeness)), likeness, period=360) > 1 - doubt]
    if facing_deg is not None:
        peaks = peaks[in_half_plane(peaks, facing_deg, 0.1)]
    return list(np.sort(peaks[np.abs(offset_deg(peaks, azimuth_deg)) > 2]).tolist())


def _loaded_solve(matrix: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Solve with a Hermitian matrix that coincident or coherent sources may make singular."""
    load = 1e-13 * np.trace(matrix).real + 1e-200
    return np.asarray(np.linalg.solve(matrix + load * np.eye(len(matrix)), right), dtype=complex)
