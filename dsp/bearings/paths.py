"""Search a block's first eigenvectors for raised sources and echoes.

An explanation with more unknowns is taken only if it fits better than it would by chance.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..types import FloatArray
from .fit import PathFit, Paths
from .likelihood import (
    SAME_DIRECTION,
    are_sources,
    greatest_likeness,
    hints_at_echo,
    leaves_only_noise,
    noise_misfits,
    weights,
)
from .space import GRID_MISFIT, level_angles, powers
from .subspace import Solution

# The chance of a false echo, of a false elevation, and of a false explanation that only widens
# the error bars.
FALSE_ECHO, _RAISED, _RIVAL = 1e-3, 5e-3, 0.05
_MOST_ECHOES = 3
# Coupling imitates echoes, so they must leave only noise, or no more than this of the misfit.
_CLEAR_FALL = 0.03
# A path that leaves more than this of the misfit ends the search for further ones.
_HOPELESS_FALL = 0.7
_COINCIDENT = 0.9995
_UNMADE = np.empty(0)


def with_spectrum(found: Solution) -> Solution:
    """A search leaves the spectrum to be made, as most of what it finds is not chosen."""
    if found.spectrum_db is not _UNMADE:
        return found
    subspace, rank = found.subspace, found.rank
    fit = PathFit(subspace.space, subspace.vectors[:, :rank] * np.sqrt(weights(subspace, rank)))
    return found._replace(spectrum_db=fit.spectrum_db(found.angles_deg))


class PathSearch:
    """The explanations of the first eigenvectors of one block."""

    def __init__(self, level: Solution, elevation: str | None, *, echoes: bool = True) -> None:
        self._most_echoes = _MOST_ECHOES * echoes
        self._level, self._subspace, self._rank = level, level.subspace, level.rank
        self._space = self._subspace.space
        self._elevation = elevation if self._space.sees_elevation else None
        self._weights = weights(self._subspace, self._rank)
        self._vectors = self._subspace.vectors[:, : self._rank]
        self._fit = PathFit(self._space, self._vectors * np.sqrt(self._weights))

    def best(self, asked: int | None) -> Solution:
        """With as many paths as were asked, unless fewer leave only noise."""
        best, rival = self._chosen(
            self._raised if self._elevation == "search" else self._level_paths()
        )
        while best.count < (asked or 0) and not self._is_noise(best):
            grown = self._fit.grown(best, raised=self._elevation == "search")
            if self._likeness(grown) > _COINCIDENT:
                break  # two paths have met, to imitate the slope of one
            best, rival = grown, None
        lowered = self._lowered(best)
        return self._solution(lowered, rival if lowered is best else best)

    def _chosen(self, base: Paths) -> tuple[Paths, Paths | None]:
        """The most convincing explanation, and a better one that chance could have given."""
        best, rival, best_chance, rival_chance = base, None, 1.0, _RIVAL
        settled = self._is_clean(base) and not hints_at_echo(self._level)
        if settled and (not self._subspace.saturated or self._are_sources(base)):
            return base, None
        for paths in self._alternatives(base):
            chance = 0.0 if self._fills_the_array(paths) else self._chance(paths, base)
            if chance < best_chance and self._is_convincing(paths, base, chance):
                best, best_chance, rival, rival_chance = paths, chance, None, chance
                if self._is_clean(best) and (best.count > base.count or not self._is_clean(base)):
                    break
            elif chance < rival_chance or (paths.count == base.count and self._is_clean(paths)):
                rival, rival_chance = paths, min(chance, rival_chance)
        return best, rival

    def _level_paths(self) -> Paths:
        quick = Paths(self._level.angles_deg, self._level.misfits * self._weights)
        if self._rank == 1 or self._is_clean(quick):
            return quick
        quick = self._fit.best_from(quick.angles_deg[None])
        if self._rank > 2:  # a search from nothing costs the square of that, and seldom does better
            return quick
        return min(quick, self._fit.grown(self._fit.grown(None)), key=lambda each: each.residual)

    @cached_property
    def _raised(self) -> Paths:
        paths = self._fit.grown(None, raised=True)
        while paths.count < self._rank:
            paths = self._fit.grown(paths, raised=True)
        return paths

    def _alternatives(self, base: Paths) -> Iterator[Paths]:
        """Raised sources, then level echoes, then raised echoes, while each path still helps."""
        if self._elevation == "search":
            yield from self._with_echoes(base, raised=True)
            return
        raised = self._elevation == "auto" and self._may_be_raised(base)
        if raised:
            yield self._raised
        yield from self._with_echoes(base, raised=False)
        if self._elevation and self._rank == 1 and self._space.heights > 2:
            # The ground's echo comes from as far below the horizon as the source is above it.
            azimuth_deg = base.angles_deg[0, 0]
            yield self._fit.best_from(
                np.array([[[azimuth_deg] * 2, [e, -e]] for e in (8.0, 20.0, 40.0)])
            )
        if raised and self._raised.residual < _HOPELESS_FALL * base.residual:
            yield from self._with_echoes(self._raised, raised=True)

    def _may_be_raised(self, base: Paths) -> bool:
        """A glance at the sphere's grid spares the search where the patterns are to blame."""
        nearest = powers(self._vectors.conj().T @ self._space.sphere_grid[1]).max(initial=0)
        hopeful = 1 - nearest - GRID_MISFIT < _HOPELESS_FALL * base.residual / self._weights.sum()
        return bool(hopeful) and self._freedom(self._rank, 2 * self._rank) > 1

    def _with_echoes(self, paths: Paths, *, raised: bool) -> Iterator[Paths]:
        # With more paths than this, two different sets of them could give the same signals.
        most = min(self._rank + self._most_echoes, (self._space.size + self._rank - 1) // 2)
        while (
            paths.count < most and self._freedom(paths.count + 1, paths.unknowns + 1 + raised) > 1
        ):
            before, paths = paths, self._fit.grown(paths, raised=raised)
            if paths.residual > _HOPELESS_FALL * before.residual:
                return
            yield paths

    def _lowered(self, paths: Paths) -> Paths:
        """Put back at the array's own elevation each path that is not clearly raised."""
        if self._elevation != "auto" or paths.count == 1:
            return paths
        own_deg = self._space.model.array.elevation_deg
        for path in np.argsort(np.abs(paths.angles_deg[1] - own_deg)):
            if np.isnan(paths.angles_deg[1, path]):
                break
            start_deg = paths.angles_deg.copy()
            start_deg[:, path] = level_angles(start_deg[0, [path]])[:, 0]
            lower = self._fit.best_from(start_deg[None])
            if self._fills_the_array(paths) and not self._are_sources(lower):
                break
            if not self._is_clean(lower) and self._is_convincing(
                paths, lower, self._chance(paths, lower)
            ):
                break
            paths = lower
        return paths

    def _solution(self, paths: Paths, rival: Paths | None) -> Solution:
        """Refine once more, allowing only the error in the patterns that the fit has shown."""
        rival_deg, misfits = rival.angles_deg if rival else None, paths.left / self._weights
        if paths.angles_deg is self._level.angles_deg:
            return self._level._replace(rival_deg=rival_deg)
        if self._rank > 1:
            scales = weights(self._subspace, self._rank, max(misfits[0], 0))
            fit = PathFit(self._space, self._vectors * np.sqrt(scales))
            paths = fit.best_from(paths.angles_deg[None])
            misfits = paths.left / scales
        return Solution(self._subspace, paths.angles_deg, self._rank, misfits, _UNMADE, rival_deg)

    def _freedom(self, paths: int, unknowns: int) -> int:
        return 2 * self._rank * (self._space.size - paths) - unknowns

    def _chance(self, more: Paths, fewer: Paths) -> float:
        """The probability that the further unknowns take as much of an error that is random."""
        size, extra = self._space.size, more.unknowns - fewer.unknowns
        variances = self._subspace.vector_variances[: self._rank]
        noise = float((size - more.count) * self._weights @ variances)
        # An error that lies in one signal alone has only that signal's degrees of freedom.
        errors = self._fit.errors(fewer) if self._rank > 1 else np.ones(1)
        signals = errors.sum() ** 2 / (errors @ errors + 1e-300)
        freedom = signals * (2 * (size - more.count) - 1) - extra
        # A path can lie in about as many directions as there are elements, but at few elevations.
        paths = more.count - fewer.count
        choices = size**paths * max(self._space.turn_rate, 1) ** (extra - paths)
        return random_fit_chance(max(more.residual, noise) / fewer.residual, freedom, choices)

    def _is_convincing(self, more: Paths, fewer: Paths, chance: float) -> bool:
        clean = self._is_clean(more)
        if more.count == fewer.count:  # a raised source is common, and hardly moves an azimuth
            return chance < (_RIVAL if clean else _RAISED) and (
                clean or more.residual < fewer.residual / 2
            )
        distinct = self._likeness(more) < SAME_DIRECTION
        clear = clean or more.residual < _CLEAR_FALL * fewer.residual
        return chance < FALSE_ECHO and clear and distinct

    def _fills_the_array(self, paths: Paths) -> bool:
        """With few elements to spare, the best test is that the sources are also uncorrelated."""
        full = self._subspace.saturated and paths.count == self._subspace.rank == self._rank
        return full and self._is_clean(paths) and self._are_sources(paths)

    def _are_sources(self, paths: Paths) -> bool:
        return bool(are_sources(self._level._replace(angles_deg=paths.angles_deg)))

    def _likeness(self, paths: Paths) -> float:
        return float(greatest_likeness(self._space.steering(paths.angles_deg)))

    def _is_clean(self, paths: Paths) -> bool:
        return bool(leaves_only_noise(self._subspace, paths.left / self._weights, paths.count))

    def _is_noise(self, paths: Paths) -> bool:
        subspace = self._subspace
        limits: FloatArray | float = 1e-7
        if subspace.snapshots > self._space.size:
            limits = limits + noise_misfits(subspace, self._rank, paths.count, 3)
        return bool(np.all(paths.left / self._weights < limits))


def random_fit_chance(fall: float, freedom: float, choices: float) -> float:
    """How often the best of so many choices leaves only that share of a random error."""
    return float(min(choices, 1e12) * min(fall, 1) ** (max(freedom, 0) / 2))
