"""Estimators that score aᴴQa / aᴴa round the circle, each with its own Hermitian matrix Q."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..manifold import Manifold
from ..types import ComplexArray, FloatArray
from ..units import power_db
from .eigen import Eigen, Found, Problem
from .search import best_azimuths, scan_scores

_CLEAR_GAP = 0.1
# Steering vectors this alike are a tenth of a beamwidth apart.
SAME_DIRECTION = 0.98


@dataclass(frozen=True)
class Form:
    """`inverted` says that the spectrum is the reciprocal of the score."""

    matrix: Callable[[Eigen, int], ComplexArray]
    inverted: bool

    def __call__(self, problem: Problem) -> Found:
        if problem.asked:
            return self.search(problem, problem.asked if problem.rank else 0)
        return without_ghosts(problem, self.search)

    def search(self, problem: Problem, count: int) -> Found:
        form = self.matrix(problem.eigen, count)
        scores = scan_scores(form, problem.manifold)
        spectrum_db = power_db(np.maximum(scores, 1e-12))
        if self.inverted:
            form, scores, spectrum_db = -form, -scores, -spectrum_db
        if not count:
            return Found(np.empty(0), spectrum_db)
        facing_deg = problem.model.facing_deg
        return Found(best_azimuths(form, scores, problem.manifold, count, facing_deg), spectrum_db)


# R: the power of a conjugate beam.
bartlett = Form(lambda eigen, _: eigen.weighted(eigen.values), False)
# R⁻¹, loaded 60 dB down so that a noiseless or short block has an inverse.
capon = Form(lambda eigen, _: eigen.weighted(1 / (eigen.values + 1e-6)), True)
# The projector on the noise subspace (Schmidt).
music = Form(
    lambda eigen, count: eigen.weighted((np.arange(len(eigen.values)) >= count).astype(float)), True
)


def without_ghosts(problem: Problem, search: Callable[[Problem, int], Found]) -> Found:
    """Search for as many sources as the rank, and keep those that are sources of their own."""
    found = search(problem, problem.rank)
    if len(found.azimuths_deg) < 2:
        return found
    kept_deg = _sources_among(found.azimuths_deg, problem.eigen, problem.rank, problem.manifold)
    count, values = len(kept_deg), problem.eigen.values
    if count < problem.rank and values[count] < _CLEAR_GAP * values[count - 1]:
        # The further rank was movement or diffuse echo, which only blurs the peaks.
        return search(problem, count)
    return found._replace(azimuths_deg=kept_deg)


def _sources_among(
    azimuths_deg: FloatArray, eigen: Eigen, rank: int, manifold: Manifold
) -> FloatArray:
    """The strongest peak, and the others that lie in the signal subspace and apart.

    Diffuse echoes raise the rank without coming from any one direction. A vector taken at
    random has (N - K) / N of its power outside the signal subspace; a source has under a fifth
    of that. A source that moves during the block raises the rank too, and its peak splits.
    """
    a = manifold.response(azimuths_deg)
    a /= np.linalg.norm(a, axis=0)
    shares = np.abs(eigen.vectors.conj().T @ a) ** 2
    in_subspace = shares[rank:].sum(axis=0) < 0.2 * (1 - rank / len(a))
    likeness = np.abs(a.conj().T @ a) ** 2
    strongest, *others = np.argsort(-eigen.values @ shares)
    kept = [strongest]
    for peak in others:
        if in_subspace[peak] and likeness[peak, kept].max() < SAME_DIRECTION:
            kept.append(peak)
    return np.asarray(azimuths_deg[kept])
