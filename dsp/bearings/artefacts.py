"""What a receiver adds to the signals: a DC spike, an IQ image, a spur, and clipping."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..types import ComplexArray, FloatArray, Samples
from .fit import PathFit
from .space import GRID_MISFIT, SearchSpace, unit_columns
from .subspace import Subspace, chi_squared_limit

_DC_FALSE_ALARM = 2e-4
# A constant that is this nearly the same on every channel is the converters' own offset.
_EQUAL_CONSTANT = 0.9
# Constants this alike, as a squared cosine, are the same one, and are judged once.
_SAME_CONSTANT = 0.9999
# An image this strong, in amplitude, is a real signal's own symmetry. 1 dB and 10° give 0.1.
_LARGEST_IMAGE = 0.13
_IMAGE_STEPS = 6
# How unequal a spur may be on the channels, as a share of its power.
_SPUR_MISFIT = 2e-3


def judge_constants(
    matrices: ComplexArray, means: ComplexArray, counts: FloatArray, space: SearchSpace
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which blocks' constants may be a carrier at the centre frequency, and which are DC spikes.

    The rest are lost in the noise or plainly an offset, and need no warning.
    """
    size, power = space.size, np.vecdot(means, means).real
    carriers, spikes = counts <= 2 * size, np.zeros(len(means), dtype=bool)
    along = np.vecdot(means, (matrices @ means[..., None])[..., 0]).real
    if not len(rows := np.flatnonzero(~carriers & (5 * power**2 > along))):
        return carriers, spikes
    units = unit_columns(means[rows].T).T
    shares = power[rows] / matrices[rows].trace(axis1=1, axis2=2).real
    # A vector taken at random fits one of about 2N directions this well once in 5,000 times.
    by_chance = (_DC_FALSE_ALARM / (2 * size)) ** (1 / (size - 1))
    misfits = _misfits(units, space.scan)
    carriers[rows] = misfits < by_chance + np.minimum(3 / shares / counts[rows], 0.1)
    spikes[rows] = ~carriers[rows] & (np.abs(units.sum(axis=1)) ** 2 <= _EQUAL_CONSTANT * size)
    if (open_ := spikes[rows]).any():
        dominant = (misfits < 0.6) & (shares > 1 / 3) & (size >= 6)
        carriers[rows[open_]] = _have_other_paths(units[open_], dominant[open_], space)
    return carriers, spikes & ~carriers


def _misfits(units: ComplexArray, scan: ComplexArray) -> FloatArray:
    """The share of each row that lies outside the likest of some unit responses."""
    return np.asarray(1 - np.abs(units.conj() @ scan).max(axis=1, initial=0) ** 2)


def _have_other_paths(
    units: ComplexArray, dominant: NDArray[np.bool_], space: SearchSpace
) -> NDArray[np.bool_]:
    """Whether each constant fits a raised source or, if it is dominant, a source and its echo."""
    size, fits = space.size, np.zeros(len(units), dtype=bool)
    by_chance, near = (_DC_FALSE_ALARM / size**2) ** (1 / max(size - 2, 1)), fits.copy()
    if size >= 4 and space.sees_elevation:
        near = _misfits(units, space.sphere_grid[1]) < by_chance + GRID_MISFIT
    waiting = near | dominant
    while waiting.any():
        n = int(waiting.argmax())
        fit = PathFit(space, units[n, :, None])
        same = waiting & (near == near[n]) & (dominant == dominant[n])
        same &= np.abs(units @ units[n].conj()) ** 2 > _SAME_CONSTANT
        same[n] = True
        fits[same] = (near[n] and fit.grown(None, raised=True).residual < by_chance) or (
            dominant[n] and fit.grown(fit.grown(None)).residual < 0.01
        )
        waiting &= ~same
    return fits


def without_images(
    matrices: ComplexArray, evidence: ComplexArray, snapshots: FloatArray
) -> ComplexArray:
    """Covariances with each channel's IQ imbalance taken out, where it adds a false signal.

    A channel gives x + ε x*, and on a level array x* looks like a source 180° away. The most
    likely ε is the one whose removal leaves the smallest determinant. A real signal at the centre
    frequency, such as AM or BPSK, is its own image, and is left alone. `evidence` holds each
    block's `Evidence.image`.
    """
    pseudos, mirrors = evidence[:, 0], evidence[:, 1]
    identity = np.eye(matrices.shape[1])
    load = 1e-7 * matrices.trace(axis1=1, axis2=2).real[:, None, None] * identity

    def step(rows: slice | NDArray[np.intp], now: ComplexArray) -> ComplexArray:
        inverse = np.linalg.inv(now + load[rows])
        right = np.sum(inverse * pseudos[rows].mT, axis=2, keepdims=True)
        return np.asarray(np.linalg.solve(inverse * mirrors[rows].mT + identity, right))

    def removed(rows: slice | NDArray[np.intp], images: ComplexArray) -> ComplexArray:
        cross = images * pseudos[rows].conj().mT
        kept = images * mirrors[rows] * images.conj().mT
        return np.asarray(matrices[rows] - cross - cross.conj().mT + kept)

    def log_volume(each: ComplexArray) -> FloatArray:
        return np.asarray(np.linalg.slogdet(each + load)[1])

    images = step(slice(None), matrices)
    balanced = removed(slice(None), images)
    # Half of what the count could detect in an eigenvalue.
    rows = np.flatnonzero(log_volume(matrices) - log_volume(balanced) > 3 / np.sqrt(snapshots))
    result = matrices.copy()
    if len(rows):
        for _ in range(_IMAGE_STEPS):
            images[rows] = step(rows, balanced[rows])
            balanced[rows] = removed(rows, images[rows])
        sizes = np.abs(images[rows, :, 0])
        # An image's power is of the order ε². A real signal would lose some of its own, of order ε.
        lost = (matrices - balanced)[rows].trace(axis1=1, axis2=2).real
        most = (6 * sizes.max(axis=1) ** 2 + 0.01) * mirrors[rows].trace(axis1=1, axis2=2).real
        rows = rows[(sizes.max(axis=1) < _LARGEST_IMAGE) & (lost < most)]
        result[rows] = balanced[rows]
    return result


def spur_vector(subspace: Subspace, gains: ComplexArray | None) -> ComplexArray | None:
    """The vector of a signal that is equal on every channel, before or after their gains.

    Where a level source can give the same, as at a line's broadside, it is taken for one.
    """
    space, rank = subspace.space, subspace.rank
    if rank >= space.size - 1:
        return None
    for vector in (_equal(space.size), *(() if gains is None else (_unit(1 / gains),))):
        amounts = vector.conj() @ subspace.vectors
        outside = np.vdot(amounts[rank:], amounts[rank:]).real
        if outside > 0.2:
            continue
        parts = np.abs(amounts) ** 2
        variance = parts[:rank] @ subspace.vector_variances
        limit = _SPUR_MISFIT + variance * chi_squared_limit(2 * (space.size - rank), 4) / 2
        # Close sources span it too, but with far less power than a spur that adds to the rank.
        power = 1 / np.sum(parts[:rank] / subspace.signals)
        fits = outside < limit and power > subspace.signals[-1] / 2
        if fits and _misfits(vector[None], space.scan)[0] > 3 * limit:
            return vector
    return None


@cache
def _equal(size: int) -> ComplexArray:
    return _unit(np.ones(size, dtype=complex))


def _unit(vector: ComplexArray) -> ComplexArray:
    return np.asarray(vector / math.sqrt(np.vdot(vector, vector).real))


def clipped_share(excerpt: Samples) -> float:
    """The share of values that are piled up at a channel's highest or lowest, at any level."""
    values = excerpt.view(np.float32)
    ends = values.item(values.argmax()), values.item(values.argmin())
    peak = max(map(abs, ends))
    if all(abs(end) < peak or np.count_nonzero(values == end) < 3 for end in ends):
        return 0.0
    ordered = np.sort(np.hstack([values, -values]), axis=0)
    at_rail = np.sum(ordered == ordered[-1], axis=0)
    # Coarse integers and periodic tones repeat their values too, but no more at the top than below.
    below = ordered[np.maximum(len(ordered) - 1 - at_rail, 0), np.arange(ordered.shape[1])]
    piled = at_rail > 3 * np.sum(ordered == below, axis=0)
    # In coarse integers a strong PSK signal piles up too, but at a different level on each channel.
    if np.mean(np.diff(ordered, axis=0) == 0) > 0.5:
        piled &= ordered[-1] > 0.97 * peak
        piled &= 4 * piled.sum() > len(piled)
    if at_rail[piled].sum() < 10 or piled.sum() < 2:
        return 0.0
    return float(at_rail[piled].sum() / values.size)
