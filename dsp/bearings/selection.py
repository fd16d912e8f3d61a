"""Choose how many of a block's eigenvectors are sources, where the simplest answer does not fit.

A weak one may be a source's own movement, a diffuse echo, or a receiver's distortion.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..types import ComplexArray
from . import messages
from .likelihood import (
    PATTERN_ERROR,
    are_sources,
    is_complete,
    negligible_misfit,
    noise_misfits,
    one_path_each,
)
from .paths import FALSE_ECHO, PathSearch, with_spectrum
from .space import GRID_MISFIT, peaks_deg, powers, unit_columns
from .subspace import Solution, Subspace

# The chance that a weak signal which is no source passes for one.
_GHOST = 0.01
# Weak signals are searched only if the strong ones show the patterns to be right to this share.
_WELL_KNOWN = 0.03
# Where nothing fits, an explanation with up to this many times a source's misfit will do.
_FAIR = 2
# Eigenvectors whose values are nearer than this ratio are mixed, and cannot be parted.
_GAP = 0.5
# An eigenvalue under this share of a stronger one may be that signal's own by-product.
WEAK = 0.1


def explain(first: Solution, asked: int | None, elevation: str | None) -> Solution:
    """The best explanation, given the simplest. `elevation` is auto, search or None for fixed."""
    subspace, signals = first.subspace, first.subspace.signals
    best = _of_highest_rank(first, asked, elevation)
    fits = _plausibility(best) < 1
    if not fits or signals[best.rank :].sum() > WEAK * signals[best.rank - 1]:
        alone = _beside_interference(subspace, elevation)
        if alone is not None and (alone.rank >= best.rank or not fits):
            return explain(one_path_each(alone, alone.rank), asked, elevation)
    return with_spectrum(best)


def _of_highest_rank(first: Solution, asked: int | None, elevation: str | None) -> Solution:
    """Explain as many eigenvectors as are sources.

    The strong ones go first, as they show how well the array is known. Weak ones are searched for
    raised sources and echoes only if that is well enough to find them.
    """
    subspace, signals = first.subspace, first.subspace.signals
    least = min(subspace.rank, asked or 1)
    ranks = _possible_ranks(subspace, least)

    def level(rank: int) -> Solution:
        return first if rank == first.rank else one_path_each(subspace, rank)

    def searched(rank: int) -> Solution:
        return PathSearch(level(rank), elevation).best(asked if rank == least else None)

    count = int(np.sum(signals > WEAK * signals[0]))
    strong = searched(ranks[max(int(np.sum(np.array(ranks) >= count)) - 1, 0)])
    tried = [strong]
    if _plausibility(strong) < _FAIR and strong.rank < ranks[0]:
        weak = reversed(ranks[: ranks.index(strong.rank)])
        tried[:0] = _with_weak_sources(strong, map(level, weak), first, elevation)
    lower = ranks[ranks.index(strong.rank) + 1 :]
    while not (good := [each for each in tried if _is_good(each, least)]) and lower:
        tried.append(searched(lower.pop(0)))
    fair = (each for each in tried if _plausibility(each) < _FAIR and are_sources(each))
    return next(itertools.chain(good, fair), tried[-1])


def _with_weak_sources(
    strong: Solution, levels: Iterator[Solution], whole: Solution, elevation: str | None
) -> list[Solution]:
    """Add weak eigenvectors for as long as they are sources. The highest rank comes first."""
    found: list[Solution] = []
    signals = strong.subspace.signals
    well_known = strong.misfits.max() < _WELL_KNOWN + signals[strong.rank :].sum() / signals[0]
    echoed = strong.angles_deg.shape[1] > strong.rank
    for level in levels:
        if _is_spread(strong, level):
            break
        found.insert(
            0, PathSearch(level, elevation, echoes=echoed).best(None) if well_known else level
        )
        # A source that is left out leaks into the others, so the whole rank is worth a look too.
        if not _is_good(found[0]) and whole.rank > max(strong.rank + 2, level.rank):
            return [whole] * bool(signals[-1] > whole.subspace.distortion) + found
    return found


def _is_good(solution: Solution, least: int = 0) -> bool:
    """Whether the paths fit and, unless the user asked for that many, are distinct sources."""
    return _plausibility(solution) < 1 and bool(solution.rank == least or are_sources(solution))


def _possible_ranks(subspace: Subspace, least: int) -> list[int]:
    """Highest first: those with a gap after them, and above what clipping may have made."""
    signals = np.append(subspace.signals, 0)
    clear = (signals[1:] < _GAP * signals[:-1]) & (signals[:-1] > subspace.distortion)
    return [rank for rank in range(subspace.rank, least, -1) if clear[rank - 1]] + [least]


def _is_spread(strong: Solution, level: Solution) -> bool:
    """Whether the last eigenvector is the strong sources' own movement or bandwidth."""
    subspace, paths = level.subspace, strong.angles_deg.shape[1]
    faint = subspace.signals[level.rank - 1] < WEAK**2 * subspace.signals[0]
    # The spread of too many paths would span almost anything.
    if not faint or paths > min(strong.rank, (subspace.space.size - 2) / 3) or is_complete(level):
        return False
    outside = outside_spread(strong, subspace.vectors[:, level.rank - 1])
    noise = noise_misfits(subspace, level.rank, paths)[-1]
    return bool(outside < min(level.misfits[-1] + noise, spread_allowance(strong, level.rank)))


def _plausibility(solution: Solution) -> float:
    """The worst misfit over the most that a real source would leave. Under 1 is a good fit.

    A vector at random has 1 - P/N of its power outside P paths, and a source under a quarter of
    that. A weak source must also fit better than by chance, or nearly as well as the strongest.
    """
    subspace, paths = solution.subspace, solution.angles_deg.shape[1]
    size = subspace.space.size
    spare = max(size - paths, 1)
    allowed = np.full(solution.rank, 0.25 * spare / size)
    extra = np.count_nonzero(~np.isnan(solution.angles_deg)) - solution.rank
    choices = 2.0 * size ** min(1 + extra, 1 + 2 * (paths - solution.rank) + (extra > 0))
    by_chance = (spare + 1) / size * (_GHOST / choices) ** (1 / spare)
    errors = max(solution.misfits[0], subspace.space.manifold.error or 0)
    allowed[1:] = min(allowed[0], max(by_chance, 5 * errors))
    return float(
        np.max(solution.misfits / (allowed + noise_misfits(subspace, solution.rank, paths)))
    )


def _beside_interference(subspace: Subspace, elevation: str | None) -> Subspace | None:
    """The block without its signals that fit no direction, if others clearly do."""
    space, rank = subspace.space, subspace.rank
    spare = space.size - rank
    if not 2 <= rank <= spare or space.elements is None or elevation == "search":
        return None
    signal = subspace.vectors[:, :rank]
    found_deg = peaks_deg(powers(signal.conj().T @ space.scan)[None], rank - 1, space.searched)[0]
    parts = signal.conj().T @ unit_columns(space.manifold.response(found_deg[~np.isnan(found_deg)]))
    by_chance = (FALSE_ECHO / (2 * space.size) / math.comb(space.size - 1, spare)) ** (
        1 / (spare - 0.5)
    )
    parts = parts[:, 1 - powers(parts) < by_chance]
    if not parts.size:
        return None
    # Uncorrelated signals are orthogonal once the covariance is whitened.
    roots = np.sqrt(subspace.signals)[:, None]
    others = np.linalg.svd(parts / roots)[0][:, parts.shape[1] :]
    unwanted = unit_columns(signal @ (roots * others))
    scan = space.sphere_grid[1] if elevation and space.sees_elevation else space.scan
    if powers(unwanted.conj().T @ scan).max(initial=0) > 1 - GRID_MISFIT:
        return None
    return subspace.without(unwanted).warned(messages.INTERFERENCE)


def outside_spread(sources: Solution, vector: ComplexArray) -> float:
    """The share of a unit vector that the sources' own movement and bandwidth cannot make."""
    space, angles_deg = sources.subspace.space, sources.angles_deg[None]
    a, slopes = space.at(angles_deg)
    columns = np.concatenate([a, slopes, space.frequency_slopes(angles_deg, a)], axis=2)[0]
    left = vector - columns @ np.linalg.lstsq(columns, vector, rcond=1e-9)[0]
    return float(np.vdot(left, left).real)


def spread_allowance(sources: Solution, rank: int) -> float:
    """The most of that share that noise and the patterns leave in the eigenvector of that rank."""
    subspace = sources.subspace
    errors = negligible_misfit(subspace) + 3 * min(sources.misfits[0], PATTERN_ERROR)
    return float(noise_misfits(subspace, rank, sources.rank)[-1] + errors)
