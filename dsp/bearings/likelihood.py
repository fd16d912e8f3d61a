"""Maximum likelihood on the manifold, as Viberg and Ottersten's weighted subspace fit.

It reaches the Cramér-Rao bound, and separates coherent paths, which share one eigenvector.
"""

from functools import lru_cache

import numpy as np

from ..array import in_half_plane
from ..manifold import Manifold
from ..types import FloatArray
from .count import INDEPENDENT_SHARE, chi_squared_limit
from .doubts import independent_fit
from .eigen import Found, Problem
from .fit import Paths, Stack, SubspaceFit
from .search import peaks_deg
from .spectral import SAME_DIRECTION, without_ghosts

# Until the fit shows better, this share of each eigenvector is taken for errors in the patterns.
# Else a strong source's errors would outweigh the whole of a weak one.
_PATTERN_ERROR = 1e-2
_EXACT = 1e-7
# A misfit under -25 dB is put down to the patterns, and not to an echo.
_FAINTEST_ECHO = 3e-3
_MOST_ECHOES = 3
_MOVEMENT = 0.05
_FALSE_ALARM = 1e-3
_CLEAR_FALL, _HOPELESS_FALL = 0.03, 0.7
# Noise floors that differ by 1 dB turn a weak source's eigenvector as this share of noise would.
_FLOOR_SPREAD = 0.15


def maximum_likelihood(problem: Problem) -> Found:
    """Fit a path for each independent signal, then further paths while they are needed."""
    if not problem.rank or problem.asked == 1:
        # One path fits the first eigenvector where MUSIC has its peak.
        found_deg, spectrum_db = _subspace_peaks(problem, 1)
        return Found(found_deg[: problem.rank], spectrum_db)
    search = _Search(problem)
    paths = first = search.first()
    if problem.asked:
        while len(paths.azimuths_deg) < problem.asked and not search.is_noise(paths):
            grown = search.fit.grown(paths.azimuths_deg)
            if search.likest(grown.azimuths_deg) > 0.9995:
                break  # two paths have met, to imitate the slope of one
            paths = grown
        return search.finished(paths)
    clean = search.is_clean(first)
    if not clean and (still := _rank_without_movement(problem)) < problem.rank:
        return maximum_likelihood(problem._replace(rank=still))
    if not clean and (paths := search.with_echoes(first)) is not first:
        found = search.finished(paths)
        if search.likest(found.azimuths_deg) < SAME_DIRECTION:
            return found

    # Part of the rank may be no path of its own, but a diffuse echo. A path that is fitted to that
    # drags the others along, which MUSIC's peaks do not.
    def of_rank(problem: Problem, rank: int) -> Found:
        if rank == problem.rank:
            return search.finished(first) if clean else search.music
        lower = _Search(problem._replace(rank=rank))
        return lower.finished(lower.first())

    return without_ghosts(problem, of_rank)


def _rank_without_movement(problem: Problem) -> int:
    """A source that moves within the block adds a weak eigenvector, along its steering's slope."""
    values, vectors = problem.eigen.values, problem.eigen.vectors
    for rank in range((problem.rank + 1) // 2, problem.rank):
        if values[rank] < _MOVEMENT * values[rank - 1] and 3 * rank <= len(values) + 1:
            a, slope = problem.manifold.with_slope(_subspace_peaks(problem, rank).azimuths_deg)
            span = np.linalg.qr(np.c_[a, slope])[0]
            if (
                np.sum(np.abs(span.conj().T @ vectors[:, rank : problem.rank]) ** 2, axis=0).min()
                > 0.8
            ):
                return rank
    return problem.rank


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._elements = problem.manifold.elements
        self._stack = _stack(problem.manifold, problem.model.facing_deg)
        self._variances = problem.eigen.vector_variances(problem.rank, problem.samples)
        self._weights = self._weights_for(_PATTERN_ERROR)
        self.fit = self._fit_with(self._weights)
        self._settled: Paths | None = None
        self.music = _subspace_peaks(problem, problem.rank)

    def first(self) -> Paths:
        """A path for each signal. MUSIC's peaks are a quick start, and most often the right one."""
        rank, quick, start_deg = self._problem.rank, None, self.music.azimuths_deg
        if len(start_deg) == rank:
            # The depth of MUSIC's shallowest null bounds the error in the patterns.
            levels_db = self.music.spectrum_db
            peaks = np.round(start_deg * len(levels_db) / 360).astype(int) % len(levels_db)
            self._settled = quick = self._refined(start_deg, 10 ** (-levels_db[peaks].min() / 10))
            if rank == 1 or self.is_clean(quick):
                return quick
            quick = self.fit.refined(start_deg)
            if rank > 2:  # a search from nothing costs the square of that, and seldom does better
                return quick
        paths = self.fit.grown(np.empty(0))
        for _ in range(1, rank):
            paths = self.fit.grown(paths.azimuths_deg)
        return quick if quick and quick.residual < paths.residual else paths

    def with_echoes(self, paths: Paths) -> Paths:
        """Add coherent paths, for as long as they explain what is left."""
        tried, rank = paths, self._problem.rank
        for count in range(rank + 1, min(rank + _MOST_ECHOES, self._elements // 2 + 1) + 1):
            if self.is_clean(paths) or self.freedom(count) < 2:
                break
            before, tried = tried, self.fit.grown(tried.azimuths_deg)
            if tried.residual > _HOPELESS_FALL * before.residual:
                break
            if self.explains(tried, paths):
                paths = tried
        return paths

    def finished(self, paths: Paths) -> Found:
        """Refine once more, allowing only the error in the patterns that the fit has shown."""
        if paths is self._settled:
            return Found(paths.azimuths_deg, self.music.spectrum_db)
        if self._problem.rank > 1:
            paths = self._refined(paths.azimuths_deg, paths.left[0] / self._weights[0])
        return Found(paths.azimuths_deg, self.fit.spectrum_db(paths.azimuths_deg))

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

    def _refined(self, azimuths_deg: FloatArray, pattern_error: float) -> Paths:
        """The fit under that error, with what it leaves on the usual weights."""
        weights = self._weights_for(min(pattern_error + _EXACT, _PATTERN_ERROR))
        paths = self._fit_with(weights).refined(azimuths_deg)
        return paths._replace(left=paths.left / weights * self._weights)

    def _weights_for(self, pattern_error: float) -> FloatArray:
        return 1 / (self._variances + pattern_error / self._elements)

    def _fit_with(self, weights: FloatArray) -> SubspaceFit:
        vectors = self._problem.eigen.vectors[None, :, : self._problem.rank]
        return SubspaceFit(self._stack, vectors * np.sqrt(weights))


def null_spectrum_db(shares: FloatArray) -> FloatArray:
    """MUSIC's spectrum, from each steering vector's share in the signal subspace."""
    return np.asarray(-10 * np.log10(np.maximum(1 - shares, _EXACT)))


def _subspace_peaks(problem: Problem, rank: int) -> Found:
    heard = problem.eigen.vectors[:, :rank].conj().T @ problem.manifold.scan
    shares = (heard.real**2 + heard.imag**2).sum(axis=0)
    spectrum_db = null_spectrum_db(shares)
    if (facing_deg := problem.model.facing_deg) is None:
        # One noise vector may have more nulls than there are sources. The false ones have no power.
        spare = rank + 2 if 1 < rank == len(problem.eigen.values) - 1 else 0
        found_deg = peaks_deg(shares, rank + spare)
        while len(found_deg) > rank:
            powers = independent_fit(problem.eigen, problem.manifold.response(found_deg))[0]
            found_deg = np.delete(found_deg, powers.argmin())
        return Found(found_deg, spectrum_db)
    found_deg = peaks_deg(shares, len(shares))
    return Found(
        found_deg[in_half_plane(found_deg, facing_deg, 0.5)][:rank]
        if len(found_deg)
        else found_deg,
        spectrum_db,
    )


@lru_cache(maxsize=8)
def _stack(manifold: Manifold, facing_deg: float | None) -> Stack:
    return Stack([manifold], facing_deg)
