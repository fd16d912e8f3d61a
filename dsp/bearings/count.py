"""How many signals a covariance holds, when each channel has a noise floor of its own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..covariance import Covariance
from ..types import ComplexArray, FloatArray, IndexArray
from .space import powers
from .subspace import PerBlock, Subspace, chi_squared_limit, eigen

# Below this, a strong source's own movement and bandwidth would count as further sources.
_DYNAMIC_RANGE = 1e-5
# Noise passes for a signal in about one block of three million.
_DEVIATIONS = 5.0
# Equal floors are assumed unless the noise disagrees by this many standard deviations.
_EQUAL_DEVIATIONS = 2.5
# A mild filter cannot be told from none, so the count relies on this share of the snapshots.
TRUSTED_SHARE = 0.7
_FLOOR_STEPS = 8
# The error in floors that cannot be fitted: they are taken to differ by about 1 dB.
_UNKNOWN_FLOORS = 0.1


class Count(NamedTuple):
    """For each block: the rank, and each channel's noise floor, or NaN where they are equal."""

    ranks: IndexArray
    floors: FloatArray


def independent_snapshots(covariances: Sequence[Covariance]) -> FloatArray:
    """The number of snapshots that each covariance is worth, which a receiver's filter lowers.

    Between two noise eigenvectors the covariance has a variance of one over that number. It is
    measured from the scatter of the slices, at any oversampling, and used where it is clearly high.
    The covariances have equally many slices.
    """
    counts = np.array([each.count for each in covariances], dtype=float)
    slices = [each.evidence.slices for each in covariances if each.evidence]
    if not slices or len(slices[0]) < 8:
        return counts
    variances, errors = _scatter(np.array(slices))
    filtered = (counts >= 64) & (variances * counts > 1 + _EQUAL_DEVIATIONS * errors)
    return np.where(filtered, 1 / (variances * (1 + errors) + 1e-300), counts)


def _scatter(slices: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """That variance for each block of (blocks, slices, N, N), and its relative standard error."""
    blocks, count, size, _ = slices.shape
    values, vectors, scales = eigen(slices.sum(axis=1))
    values = np.maximum(values, 1e-6)  # under this lies single precision's own rounding
    units = vectors / np.sqrt(values * scales[:, None])[:, None]
    rows = (slices.reshape(blocks, -1, size) @ units[..., -1:]).reshape(blocks, count, size)
    noisy = values[:, :-1] < 10 * values[:, -1:]
    noisy[:, -1] = True
    terms = (rows @ units[..., :-1].conj()) * noisy[:, None]
    squares, pairs = powers(terms).sum(axis=1) + 1e-300, noisy.sum(axis=1)
    errors = 1 / np.sqrt(pairs * (count - 1))
    # Past a long filter, even neighbouring slices are alike.
    alike = np.sum(terms[:, 1:] * terms[:, :-1].conj(), axis=(1, 2)).real / squares + 1 / count
    alike = np.where(alike > 2 * errors, np.minimum(alike, 0.9), 0)
    return squares / pairs * count / (count - 1) * (1 + alike) / (1 - alike), errors


def count_signals(
    matrices: ComplexArray, values: FloatArray, vectors: ComplexArray, snapshots: FloatArray
) -> Count:
    """The lowest rank K at which R = (rank K) + (diagonal) passes a likelihood-ratio test.

    This is factor analysis. Tests of equal eigenvalues, such as MDL, invent sources in a long
    block as soon as the floors differ. `values` and `vectors` are as `eigen` gives them. It
    stops at the rank that leaves no degree of freedom to test.
    """
    size = values.shape[1]
    count = Count(np.full(len(values), testable_rank(size)), np.full(values.shape, np.nan))
    # No floor is above what the other channels cannot predict of its own, and no noise eigenvalue
    # is far above the highest floor. So a higher one is a signal, and needs no test.
    unpredicted = 1 / (np.abs(vectors) ** 2 @ (1 / (values[..., None] + 1e-9)))[..., 0]
    shortness = np.minimum(size / snapshots, 0.999)
    highest_noise = (
        1.2 * (1 + 3 * np.sqrt(shortness)) ** 2 / (1 - shortness) * unpredicted.max(axis=1)
    )
    undecided = np.ones(len(values), dtype=bool)
    for rank in range(testable_rank(size)):
        value = values[:, rank]
        passed = undecided & (value < _DYNAMIC_RANGE)
        if len(rows := np.flatnonzero(undecided & ~passed & (value < highest_noise))):
            passed[rows], count.floors[rows] = _is_noise(
                matrices[rows], values[rows], unpredicted[rows], snapshots[rows], rank
            )
        count.ranks[passed] = rank
        undecided &= ~passed
        if not undecided.any():
            break
    return count


def testable_rank(size: int) -> int:
    """The rank at which so many channels can no longer show whether it is enough."""
    return size - math.isqrt(size)


def floor_error(size: int, rank: int, snapshots: float) -> float:
    """About the relative error of the floors that were fitted, or taken to be equal."""
    freedom = (size - rank) ** 2 - size
    if freedom <= 0:
        return _UNKNOWN_FLOORS
    return min(2 * size / (size - rank) * math.sqrt(size / freedom / snapshots), _UNKNOWN_FLOORS)


def _is_noise(
    matrices: ComplexArray,
    values: FloatArray,
    unpredicted: FloatArray,
    snapshots: FloatArray,
    rank: int,
) -> tuple[NDArray[np.bool_], FloatArray]:
    """Whether all past that rank is noise, and the floors under which it is."""
    size = values.shape[1]
    scale = 2 * np.maximum(snapshots - (size + rank) / 2, 1)
    noise = values[:, rank:] + 1e-12
    statistics = scale * _divergence(noise / noise.mean(axis=1, keepdims=True))
    floors = np.full(values.shape, np.nan)
    unequal = statistics > chi_squared_limit((size - rank) ** 2 - 1, _EQUAL_DEVIATIONS)
    passed = ~unequal
    if unequal.any():
        # Jöreskog's start. With no signal, each floor is simply the channel's power.
        start = (
            (1 - rank / size) * unpredicted
            if rank
            else matrices.diagonal(axis1=1, axis2=2).real + 1e-12
        )
        floors[unequal], whitened = _fitted_floors(
            matrices[unequal], start[unequal], rank, snapshots[unequal]
        )
        fitted = np.minimum(scale[unequal] * _divergence(whitened), statistics[unequal])
        limit = chi_squared_limit((size - rank) ** 2 - size, _DEVIATIONS)
        passed[unequal] = TRUSTED_SHARE * fitted < limit
    floors[~passed] = np.nan
    return passed, floors


def _divergence(values: FloatArray) -> FloatArray:
    return np.asarray(np.sum(values - 1 - np.log(values), axis=1))


def _fitted_floors(
    matrices: ComplexArray, floors: FloatArray, rank: int, snapshots: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each channel's floor by Fisher scoring, and the noise eigenvalues once scaled by them."""
    size = matrices.shape[1]
    whitened, rows = np.ones((len(matrices), size - rank)), np.arange(len(matrices))
    for _ in range(_FLOOR_STEPS):
        roots = np.sqrt(floors[rows])
        values, vectors = np.linalg.eigh(matrices[rows] / roots[:, :, None] / roots[:, None])
        values, noise = np.maximum(values[:, : size - rank], 1e-12), vectors[..., : size - rank]
        whitened[rows] = values
        information = np.abs(noise @ noise.conj().mT) ** 2 + 1e-3 * np.eye(size)
        gradient = np.abs(noise) ** 2 @ (values - 1)[..., None]
        step = np.linalg.solve(information, gradient)[..., 0]
        moving = np.abs(step).max(axis=1) > 0.3 / np.sqrt(snapshots[rows])
        rows = rows[moving]
        if not len(rows):
            break
        floors[rows] *= np.clip(1 + step[moving], 0.2, 5)
    return floors, whitened


def equalised(matrices: ComplexArray, count: Count) -> ComplexArray:
    """The same signals, over noise that is at the mean floor on every channel."""
    scales = np.sqrt(count.floors[:, :, None] * count.floors[:, None])
    values, vectors = np.linalg.eigh(matrices / scales)
    is_signal = np.arange(values.shape[1])[::-1] < count.ranks[:, None]
    signal = (vectors * ((values - 1) * is_signal)[:, None]) @ vectors.conj().mT
    noise = (matrices / scales - signal) * count.floors.mean(axis=1)[:, None, None]
    return np.asarray(scales * signal + noise)


def faintest_power(subspace: Subspace) -> PerBlock:
    """About the weakest source that the count finds, as its power at an element."""
    size = subspace.space.size
    freedom = max(size * (size - 1), 1)
    excess = chi_squared_limit(freedom, _DEVIATIONS) / freedom - 1
    return subspace.noise * subspace.scale * (excess / TRUSTED_SHARE / subspace.snapshots) ** 0.5


def beam_rises_from_noise(subspace: Subspace) -> bool:
    """Whether any beam does. This finds one weak source sooner than the count."""
    matrix, scan = subspace.weighted(subspace.values), subspace.space.scan
    roots = np.sqrt(matrix.diagonal().real) + 1e-150
    peak = np.vecdot(scan.T, (matrix / np.outer(roots, roots) @ scan).T).real.max()
    freedom = 2 * TRUSTED_SHARE * subspace.snapshots
    return bool(peak * freedom > chi_squared_limit(freedom, _DEVIATIONS))
