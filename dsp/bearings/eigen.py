"""A covariance's eigenvectors, and the block that an estimator is given."""

from typing import NamedTuple, Self

import numpy as np

from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray


class Eigen(NamedTuple):
    """A covariance's eigenvalues, largest first and relative to it, and their vectors."""

    values: FloatArray
    vectors: ComplexArray
    scale: float

    @classmethod
    def of(cls, matrix: ComplexArray) -> Self:
        values, vectors = np.linalg.eigh(matrix)
        return cls(np.maximum(values[::-1] / values[-1], 0), vectors[:, ::-1], float(values[-1]))

    def weighted(self, weights: FloatArray) -> ComplexArray:
        return (self.vectors * weights) @ self.vectors.conj().T

    def vector_variances(self, rank: int, samples: int) -> FloatArray:
        """How far noise turns each signal eigenvector, in power for each other dimension."""
        signal, noise = self.values[:rank], self.values[rank:].mean()
        return np.asarray(signal * noise / (samples * np.maximum(signal - noise, 1e-15) ** 2))


class Problem(NamedTuple):
    """A block on the usable elements' manifold. `rank` is the number of independent signals."""

    model: ArrayModel
    manifold: Manifold
    eigen: Eigen
    samples: int
    rank: int
    asked: int | None
    forward_backward: bool = False
    smoothing: int | None = None


class Found(NamedTuple):
    """Azimuths in any order, and a spectrum in dB at equal steps from 0°."""

    azimuths_deg: FloatArray
    spectrum_db: FloatArray
