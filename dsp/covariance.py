"""The spatial covariance of a block of samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .errors import PhasemodeError
from .types import ComplexArray, IndexArray, Samples

_TILE = 2048
_GLANCE = 16


@dataclass(frozen=True, eq=False)
class Covariance:
    """The mean of x xᴴ over `count` samples. Adding two pools their samples.

    `mean` is that of x, where it is known and large enough to matter.
    """

    matrix: ComplexArray
    count: int
    mean: ComplexArray | None = None

    @classmethod
    def of(cls, samples: Samples) -> Self:
        """The covariance of samples shaped (channels, samples)."""
        if samples.ndim != 2 or not samples.size:
            raise PhasemodeError(
                f"Samples must be shaped (channels, samples), not {samples.shape}."
            )
        with np.errstate(invalid="ignore", over="ignore"):
            total = _outer_sum(np.ascontiguousarray(samples.T, dtype=np.complex64))
            if not 1e-20 < total.diagonal().real.max() < 1e30:
                # The squares of samples on such a scale do not fit single precision.
                wide = samples.astype(complex)
                total = wide @ wide.conj().T
            matrix = total / samples.shape[1]
            return cls(matrix, samples.shape[1], _mean(samples, matrix))

    def __add__(self, other: "Covariance") -> "Covariance":
        count = self.count + other.count
        sums = [each.mean * each.count for each in (self, other) if each.mean is not None]
        with np.errstate(invalid="ignore"):
            matrix = (self.matrix * self.count + other.matrix * other.count) / count
        return Covariance(matrix, count, np.sum(sums, axis=0) / count if sums else None)

    def without(self, gains: ComplexArray | None) -> "Covariance":
        """The covariance that the samples had before each channel was multiplied by its gain."""
        if gains is None:
            return self
        mean = None if self.mean is None else self.mean / gains
        return Covariance(self.matrix / np.outer(gains, gains.conj()), self.count, mean)

    def of_channels(self, channels: IndexArray) -> "Covariance":
        if len(channels) == len(self.matrix):
            return self
        mean = None if self.mean is None else self.mean[channels]
        return Covariance(self.matrix[np.ix_(channels, channels)], self.count, mean)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.matrix).all())


def _mean(samples: Samples, matrix: ComplexArray) -> ComplexArray | None:
    """The mean, unless a sixteenth of a long block shows that there is none to speak of."""
    channels, length = samples.shape
    power = np.trace(matrix).real
    if not 0 < power < np.inf:
        return None
    if length >= _GLANCE * _TILE:
        glance = _sum(samples[:, : length // _GLANCE].T)
        loaded = matrix + 1e-7 * power * np.eye(channels)
        if (
            np.vdot(glance, np.linalg.solve(loaded, glance)).real
            < (2 * channels + 6) * length / _GLANCE
        ):
            return None
    return np.asarray(_sum(samples.T) / length)


def _sum(interleaved: Samples) -> ComplexArray:
    whole = len(interleaved) - len(interleaved) % _TILE
    tiles = interleaved[:whole].reshape(-1, _TILE, interleaved.shape[1])
    total = (np.ones(_TILE, np.complex64) @ tiles).sum(axis=0, dtype=complex)
    return np.asarray(total + interleaved[whole:].sum(axis=0, dtype=complex))


def _outer_sum(interleaved: Samples) -> ComplexArray:
    """Σ x xᴴ over the rows, as real products of tiles that are added in double precision.

    BLAS is slow on a long, thin complex product, and on the symmetric one that numpy would pick
    for XᵀX. Two general real products, one for each half of the columns, are three times as quick.
    """
    length, channels = interleaved.shape
    real = interleaved.view(np.float32)
    whole = length - length % _TILE
    gram = np.zeros((2 * channels, 2 * channels))
    for tiles in (real[:whole].reshape(-1, _TILE, 2 * channels), real[None, whole:]):
        for half in (slice(None, channels), slice(channels, None)):
            gram[half] += (tiles[:, :, half].swapaxes(1, 2) @ tiles).sum(axis=0, dtype=float)
    return np.asarray(
        gram[::2, ::2] + gram[1::2, 1::2] + 1j * (gram[1::2, ::2] - gram[::2, 1::2]), dtype=complex
    )
