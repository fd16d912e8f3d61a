"""The spatial covariance of a block of samples."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .errors import PhasemodeError
from .types import ComplexArray, IndexArray, Samples

_TILE = 2048
_GLANCE = 16
# OpenBLAS has a quicker kernel for products of up to this many multiplications.
_SMALL_PRODUCT = 10**6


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
        return cls.of_products(samples, tile_products(samples))

    @classmethod
    def of_products(cls, samples: Samples, products: NDArray[np.float32]) -> Self:
        """The quick end of `of`, given the samples' `tile_products`."""
        with np.errstate(invalid="ignore", over="ignore"):
            summed = np.ones(len(products)) @ products.reshape(len(products), -1).astype(float)
            gram = summed.reshape(2 * len(samples), -1).view(complex)
            total = (gram[::2] - 1j * gram[1::2]).conj()
            if not 1e-20 < sum(total.diagonal().real.tolist()) < 1e30:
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

    @cached_property
    def finite(self) -> bool:
        return bool(np.isfinite(self.matrix).all())


def _mean(samples: Samples, matrix: ComplexArray) -> ComplexArray | None:
    """The mean, unless a sixteenth of a long block shows that there is none to speak of."""
    channels, length = samples.shape
    power = sum(matrix.diagonal().real.tolist())
    if not 0 < power < math.inf:
        return None
    if length >= _GLANCE * _TILE:
        count = length // _GLANCE
        glance, loaded = samples[:, :count] @ _ones(count), matrix.copy()
        loaded.flat[:: channels + 1] += 1e-7 * power
        if np.vdot(glance, np.linalg.solve(loaded, glance)).real < (2 * channels + 6) * count:
            return None
    return np.asarray(_sum(samples.T) / length)


@lru_cache(maxsize=4)
def _ones(count: int) -> Samples:
    return np.ones(count, np.complex64)


def _sum(interleaved: Samples) -> ComplexArray:
    whole = len(interleaved) - len(interleaved) % _TILE
    tiles = interleaved[:whole].reshape(-1, _TILE, interleaved.shape[1])
    total = (_ones(_TILE) @ tiles).sum(axis=0, dtype=complex)
    return np.asarray(total + interleaved[whole:].sum(axis=0, dtype=complex))


def tile_products(samples: Samples) -> NDArray[np.float32]:
    """For each tile of samples, the products of all their real and imaginary parts.

    BLAS is slow on a long, thin complex product, and on the symmetric one that numpy would pick
    for XᵀX. Two general real products, one for each half of the columns, are three times as quick,
    up to about 30 channels.
    """
    channels, length = samples.shape
    tile = next(
        (size for size in (_TILE, 1024, 512) if 2 * channels**2 * size <= _SMALL_PRODUCT), 0
    )
    whole = length - length % (tile or _TILE)
    with np.errstate(invalid="ignore", over="ignore"):
        real = np.ascontiguousarray(samples.T, dtype=np.complex64).view(np.float32)
        parts = [
            tiles.reshape(len(tiles), -1, 2, channels).transpose(0, 2, 3, 1) @ tiles[:, None]
            if tile
            else tiles.mT @ tiles
            for tiles in (real[:whole].reshape(-1, tile or _TILE, 2 * channels), real[None, whole:])
            if tiles.size
        ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
