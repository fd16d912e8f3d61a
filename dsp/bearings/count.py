"""How many sources a covariance holds, when each channel has a noise floor of its own."""

import math
from typing import Any

import numpy as np

from ..manifold import Manifold
from ..types import ComplexArray, FloatArray
from .eigen import Eigen
from .search import scan_scores

# Below this, a strong source's own movement and bandwidth would count as further sources.
_DYNAMIC_RANGE = 1e-5
# Receiver filters correlate neighbouring samples, so fewer are independent than are counted.
INDEPENDENT_SHARE = 0.7
# Five standard deviations.
_DEVIATIONS = 5.0
_FLOOR_STEPS = 6
# Noise floors are not expected to differ by more, so a higher eigenvalue needs no test.
_FLOOR_SPREAD = 100


def count_sources(matrix: ComplexArray, eigen: Eigen, samples: int, most: int | None = None) -> int:
    """The lowest rank K at which R = (rank K) + (diagonal) passes a likelihood-ratio test.

    This is factor analysis. Tests of equal eigenvalues, such as MDL, invent sources in a long
    block as soon as the floors differ. Past the rank that leaves no degree of freedom to test,
    nothing more can be told.
    """
    elements = len(matrix)
    loudest = max(matrix.diagonal().real.tolist())
    for rank in range(elements - 1):
        freedom = (elements - rank) ** 2 - elements
        if rank == most or freedom <= 0 or eigen.values[rank] < _DYNAMIC_RANGE:
            return rank
        if rank and eigen.values[rank] > _FLOOR_SPREAD * eigen.values[-2]:
            continue
        if stands_out(eigen.values[rank] / loudest, elements, samples):
            continue
        independent = INDEPENDENT_SHARE * max(samples - (elements + rank) / 2, 1)
        limit = chi_squared_limit(freedom) / (2 * independent)
        # Fitting the floors can only lower the misfit, so equal floors are tried first.
        noise = eigen.values[rank:] + 1e-12
        if (
            _misfit(noise / noise.mean()) < limit
            or _misfit(_whitened_noise(matrix, eigen, rank, 0.1 / math.sqrt(samples))) < limit
        ):
            return rank
    return elements - 1


def stands_out(over_loudest: Any, elements: int, samples: Any) -> Any:
    """Whether an eigenvalue, over the loudest channel's power, is more than any floors explain."""
    return (samples > 50 * elements) & (over_loudest > 1.5)


def _misfit(values: FloatArray) -> float:
    return float(np.sum(values - 1 - np.log(values)))


def faintest_power(noise: float, elements: int, samples: int) -> float:
    """About the weakest source that the count finds, as its power at an element."""
    freedom = elements * (elements - 1)
    return float(
        noise
        * math.sqrt(
            (chi_squared_limit(freedom) - freedom) / (INDEPENDENT_SHARE * samples * freedom)
        )
    )


def hears_a_direction(matrix: ComplexArray, samples: int, manifold: Manifold) -> bool:
    """Whether any beam rises out of the noise. It finds weaker signals than the count does."""
    scale = np.sqrt(matrix.diagonal().real)
    peak = scan_scores(matrix / np.outer(scale, scale), manifold).max()
    freedom = 2 * INDEPENDENT_SHARE * samples
    return bool(peak * freedom > chi_squared_limit(freedom))


def _whitened_noise(matrix: ComplexArray, eigen: Eigen, rank: int, tolerance: float) -> FloatArray:
    """The noise eigenvalues once each channel is scaled by its floor, fitted by Fisher scoring."""
    elements = len(matrix)
    floors = matrix.diagonal().real if rank == 0 else np.full(elements, eigen.values[rank:].mean())
    for _ in range(_FLOOR_STEPS):
        values, vectors = np.linalg.eigh(matrix / np.sqrt(np.outer(floors, floors)))
        values, noise = np.maximum(values[: elements - rank], 1e-12), vectors[:, : elements - rank]
        information = np.abs(noise @ noise.conj().T) ** 2 + 1e-3 * np.eye(elements)
        step = np.linalg.solve(information, np.abs(noise) ** 2 @ (values - 1))
        if np.abs(step).max() < tolerance:
            break
        floors = floors * np.clip(1 + step, 0.2, 5)
    return values


def chi_squared_limit(freedom: float, deviations: float = _DEVIATIONS) -> float:
    """The χ² quantile that many standard deviations out, by Wilson and Hilferty's cube."""
    variance = 2 / (9 * freedom)
    return float(freedom * (1 - variance + deviations * math.sqrt(variance)) ** 3)
