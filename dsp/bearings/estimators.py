"""The estimators. Each is a Hermitian matrix Q, scored as aᴴQa / aᴴa round the circle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..types import ComplexArray, FloatArray


class Eigen(NamedTuple):
    """A covariance's eigenvalues, largest first and relative to it, and their vectors."""

    values: FloatArray
    vectors: ComplexArray

    def weighted(self, weights: FloatArray) -> ComplexArray:
        return (self.vectors * weights) @ self.vectors.conj().T


def bartlett(eigen: Eigen, sources: int) -> ComplexArray:
    """R: the power of a conjugate beam."""
    return eigen.weighted(eigen.values)


def capon(eigen: Eigen, sources: int) -> ComplexArray:
    """R⁻¹, loaded 60 dB down so that a noiseless or short block has an inverse."""
    return eigen.weighted(1 / (eigen.values + 1e-6))


def music(eigen: Eigen, sources: int) -> ComplexArray:
    """The projector on the noise subspace (Schmidt)."""
    return eigen.weighted((np.arange(len(eigen.values)) >= sources).astype(float))


class Estimator(NamedTuple):
    """`inverted` says that the spectrum is the reciprocal of the score."""

    matrix: Callable[[Eigen, int], ComplexArray]
    inverted: bool
    summary: str


BEARING_METHODS = {
    "music": Estimator(music, True, "sharp; needs the right number of sources, and no echoes"),
    "capon": Estimator(capon, True, "sharp; sensitive to errors in the patterns"),
    "bartlett": Estimator(bartlett, False, "robust; resolves no better than the beam"),
}
