"""The spatial covariance of a block of samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .errors import PhasemodeError
from .types import ComplexArray, Samples

_TILE = 2048


@dataclass(frozen=True, eq=False)
class Covariance:
    """The mean of x xᴴ over `count` samples. Adding two pools their samples."""

    matrix: ComplexArray
    count: int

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
            return cls(total / samples.shape[1], samples.shape[1])

    def __add__(self, other: "Covariance") -> "Covariance":
        count = self.count + other.count
        with np.errstate(invalid="ignore"):
            return Covariance(
                (self.matrix * self.count + other.matrix * other.count) / count, count
            )

    def without(self, gains: ComplexArray | None) -> "Covariance":
        """The covariance that the samples had before each channel was multiplied by its gain."""
        if gains is None:
            return self
        return Covariance(self.matrix / np.outer(gains, gains.conj()), self.count)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.matrix).all())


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
