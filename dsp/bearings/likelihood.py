"""Maximum likelihood on the manifold, as Viberg and Ottersten's weighted subspace fit.

It reaches the Cramér-Rao bound, and separates coherent paths, which share one eigenvector.
"""

from functools import lru_cache

import numpy as np

from ..manifold import Manifold
from ..types import FloatArray
from .count import INDEPENDENT_SHARE, chi_squared_limit
from .eigen import Found, Problem
from .fit import Paths, Stack, SubspaceFit
from .spectral import SAME_DIRECTION, music, without_ghosts

# Until the fit shows better, this share of each eigenvector is taken for errors in the patterns.
# Else a strong source's errors would outweigh the whole of a weak one.
_PATTERN_ERROR = 1e-2
_EXACT = 1e-7
# A misfit under -25 dB is put down to the patterns, and not to an echo.
_FAINTEST_ECHO = 3e-3
_MOST_ECHOES = 3
_FALSE_ALARM = 1e-3
_CLEAR_FALL, _HOPELESS_FALL = 0.03, 0.7
# Noise floors that differ by 1 dB turn a weak source's eigenvector as this share of noise would.
_FLOOR_SPREAD = 0.15


def maximum_likelihood(problem: Problem) -> Found:
    """Fit a path for each independent signal, then further paths while they are needed."""
    if not problem.rank:
        return music.search(problem, 1)._replace(azimuths_deg=np.empty(0))
    search = _Search(problem)
    paths = first = search.first()
    if problem.asked:
        while len(paths.azimuths_deg) < problem.asked and not search.is_noise(paths):
            grown = search.fit.grown(paths.azimuths_deg)
            if search.likest(grown.azimuths_deg) > 0.9995:
                break  # two paths have met, to imitate the slope of one
            paths = grown
        return search.finished(paths)
    tried = first
    most = min(problem.rank + _MOST_ECHOES, problem.manifold.elements // 2 + 1)
    for count in range(problem.rank + 1, most + 1):
        if search.is_clean(paths) or search.freedom(count) < 2:
            break
        before, tried = tried, search.fit.grown(tried.azimuths_deg)
        if tried.residual > _HOPELESS_FALL * before.residual:
            break
        if search.explains(tried, paths):
            paths = tried
    found = search.finished(paths)
    if paths is not first:
        return found

    # Part of the rank may be no path of its own: a diffuse echo, or a source that moved.
    def of_rank(problem: Problem, rank: int) -> Found:
        if rank == problem.rank:
            return found
        lower = _Search(problem._replace(rank=rank))
        return lower.finished(lower.first())

    return without_ghosts(problem, of_rank)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._elements = problem.manifold.elements
        self._stack = _stack(problem.manifold, problem.model.facing_deg)
        self._variances = problem.eigen.vector_variances(problem.rank, problem.samples)
        self._weights = self._weights_for(_PATTERN_ERROR)
        self.fit = self._fit_with(self._weights)

    def first(self) -> Paths:
        """A path for each signal. MUSIC's peaks are a quick start, and most often the right one."""
        rank, quick = self._problem.rank, None
        if rank > 1:
            start_deg = music.search(self._problem, rank).azimuths_deg
            quick = self.fit.refined(start_deg) if len(start_deg) == rank else None
            if quick and self.is_clean(quick):
                return quick
        paths = self.fit.grown(np.empty(0))
        for _ in range(1, rank):
            paths = self.fit.grown(paths.azimuths_deg)
        return quick if quick and quick.residual < paths.residual else paths

    def finished(self, paths: Paths) -> Found:
        azimuths_deg = paths.azimuths_deg
        error = paths.left[0] / self._weights[0]
        if self._problem.rank > 1 and error < _PATTERN_ERROR / 3:
            azimuths_deg = (
                self._fit_with(self._weights_for(error + _EXACT)).refined(azimuths_deg).azimuths_deg
            )
        return Found(azimuths_deg, self.fit.spectrum_db(azimuths_deg))

    def freedom(self, count: int) -> int:
        return 2 * self._problem.rank * (self._elements - count) - count

    def is_noise(self, paths: Paths, deviations: float = 3) -> bool:
        """Whether noise alone would leave as much."""
        freedom = self.freedom(len(paths.azimuths_deg))
        if freedom < 1 or self._problem.samples <= self._elements:
            return bool(np.all(paths.left < _EXACT * self._weights))
        statistic = 2 * np.sum(paths.left / self._weights * self._weights_for(_EXACT))
        return bool(statistic < chi_squared_limit(freedom, deviations))

    def is_clean(self, paths: Paths) -> bool:
        noise = (self._elements - len(paths.azimuths_deg)) * self._variances / INDEPENDENT_SHARE
        values, rank = self._problem.eigen.values, self._problem.rank
        noise += (
            _FLOOR_SPREAD * values[-1] / np.maximum(values[:rank] - values[-1], 1e-15)
        ) ** 2 / 3
        faint = np.all(paths.left / self._weights < _FAINTEST_ECHO + 3 * noise)
        return bool(faint) or self.is_noise(paths, 5)

    def explains(self, more: Paths, fewer: Paths) -> bool:
        """Whether the further paths take more of the misfit than they would of a random error."""
        count = len(more.azimuths_deg)
        choices = self._elements ** (count - len(fewer.azimuths_deg))
        by_chance = (_FALSE_ALARM / choices) ** (2 / self.freedom(count))
        fall = more.residual / fewer.residual
        return (
            fall < by_chance
            and (fall < _CLEAR_FALL or self.is_noise(more, 5))
            and self.likest(more.azimuths_deg) < SAME_DIRECTION
        )

    def likest(self, azimuths_deg: FloatArray) -> float:
        """The greatest squared cosine between two paths' steering vectors."""
        a = self._problem.manifold.response(azimuths_deg)
        a /= np.linalg.norm(a, axis=0)
        return float(np.abs(np.triu(a.conj().T @ a, 1)).max() ** 2)

    def _weights_for(self, pattern_error: float) -> FloatArray:
        return 1 / (self._variances + pattern_error / self._elements)

    def _fit_with(self, weights: FloatArray) -> SubspaceFit:
        vectors = self._problem.eigen.vectors[None, :, : self._problem.rank]
        return SubspaceFit(self._stack, vectors * np.sqrt(weights))


@lru_cache(maxsize=8)
def _stack(manifold: Manifold, facing_deg: float | None) -> Stack:
    return Stack([manifold], facing_deg)
