"""Join the stops of a sweep whose source is not locked to the receiver."""

import numpy as np

from ..array import Array
from ..manifold import harmonics, ideal_order, ideal_response
from ..types import ComplexArray, FloatArray
from .coupling import fit_coupling
from .fitting import Fit, fit_manifold, require_coverage
from .numbering import find_numbering, likely_gains

_PASSES = 30
# How a real array departs from a symmetric one: mostly in the harmonics that its size allows.
_FALL_DB_PER_HARMONIC = 8
_ROUGHNESS = 1e-4
# Freeing the levels always fits a little better. By more than this, the source was not steady.
_UNSTEADY_DB = 3


def fit_sweep(array: Array, azimuth_deg: FloatArray, responses: ComplexArray) -> Fit:
    """Fit responses shaped (elements, stops), each stop known only up to a complex factor.

    No element serves as the reference, since its own pattern ripples. The factors are those that
    make the whole manifold smooth, and near to ideal elements behind cables and coupling. The
    measured levels are kept unless they are too uneven to be the array's.
    """
    require_coverage(azimuth_deg)
    factors = _factors(array, azimuth_deg, responses)
    steady = fit_manifold(array, azimuth_deg, responses * np.exp(1j * np.angle(factors)))
    free = fit_manifold(array, azimuth_deg, responses * factors)
    return free if free.held_out_error_db < steady.held_out_error_db - _UNSTEADY_DB else steady


def _factors(array: Array, azimuth_deg: FloatArray, responses: ComplexArray) -> ComplexArray:
    levels = np.linalg.norm(responses, axis=0)
    ideal = ideal_response(array, azimuth_deg)
    order = find_numbering(array, responses / levels, ideal).order
    unit = (responses / levels)[np.argsort(order)]
    layout = array.ring_layout()
    # A ring is smoothest about its centre, and any other array about each element's own place.
    about = ideal if layout is None and array.feed != "butler" else np.ones_like(ideal)
    width = 3 if about is ideal else array.wavenumber_rad_m * array.radius_m + 1
    precision = _precision(azimuth_deg, width, ideal_order(array))
    local = unit / about
    normal = precision * (local.conj().T @ local)

    model = likely_gains(unit, ideal)[0][:, None] * ideal
    factors = np.exp(1j * np.angle(np.sum(unit.conj() * model, axis=0)))
    for _ in range(_PASSES):
        coupling = fit_coupling(unit * factors, ideal, layout)
        model = coupling.gains[:, None] * (coupling.matrix @ ideal) / about
        before = factors
        factors = np.linalg.solve(normal, np.sum(local.conj() * (model @ precision.T), axis=0))
        factors /= np.sqrt(np.mean(np.abs(factors) ** 2))
        if np.abs(factors - before).max() < 1e-3:
            break
    return np.asarray(factors / levels * np.sqrt(np.mean(levels**2)))


def _precision(azimuth_deg: FloatArray, width: float, order: int) -> ComplexArray:
    """The inverse covariance, between stops, of a smooth departure from the model."""
    order = max(order, round(width) + 6)
    beyond = np.maximum(np.abs(np.arange(-order, order + 1)) - width, 0)
    powers = 10 ** (-_FALL_DB_PER_HARMONIC * beyond / 10)
    basis = harmonics(azimuth_deg, order)
    covariance = (basis.T * powers / powers.sum()) @ basis.conj()
    return np.asarray(
        np.linalg.inv(covariance + _ROUGHNESS * np.eye(len(azimuth_deg))), dtype=complex
    )
