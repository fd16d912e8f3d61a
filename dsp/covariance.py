"""The spatial covariance of a block of samples."""

import cmath
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from . import kernel
from .arguments import check_fields
from .errors import PhasemodeError, require_range, require_shape
from .kernel.job import EXCERPT_SAMPLES, MOST_SLICED_CHANNELS, SLICES, Job, excerpt_step
from .types import ComplexArray, IndexArray, Samples


class Evidence(NamedTuple):
    """What else is kept of the samples, to show a receiver's faults.

    IQ imbalance adds a little of the mirror image m, which is x* at the opposite frequency. `image`
    holds the means of x mᴴ and of m mᴴ, which show it. `slices` holds what each consecutive part of
    the samples adds to the covariance, and their scatter shows how many snapshots are independent.
    `excerpt` is a few samples as received, shaped (samples, channels), which show clipping.
    """

    image: ComplexArray
    slices: ComplexArray
    excerpt: Samples

    def pooled(self, other: "Evidence", share: float) -> "Evidence":
        """The evidence of both, of whose samples this one has that share."""
        slices = np.concatenate([self.slices, other.slices], dtype=complex)
        shares = np.repeat([share, 1 - share], [len(self.slices), len(other.slices)])
        sizes = shares * np.abs(slices.trace(axis1=1, axis2=2))
        if len(slices) > 2 * SLICES and sizes.any() and np.isfinite(sizes).all():
            groups = (SLICES * (np.cumsum(sizes) - sizes / 2) / sizes.sum()).astype(int)
            sums = (shares * (groups == np.unique(groups)[:, None])) @ slices.reshape(
                len(slices), -1
            )
            slices = sums.reshape(-1, *slices.shape[1:])
        else:
            slices *= shares[:, None, None]
        louder = max(self.excerpt, other.excerpt, key=lambda each: np.abs(each).max())
        image = share * self.image + (1 - share) * other.image
        return Evidence(image, slices[-2 * SLICES :], louder)


@dataclass(frozen=True, eq=False)
class Covariance:
    """The spatial covariance matrix of some samples. Adding two pools their samples.

    Args:
        matrix: the mean of x xᴴ, shaped (channels, channels).
        count: the number of snapshots behind it.
        mean: the mean of x, where it is known.
        evidence: what `Covariance.of` keeps of the samples for the checks on bearings.
        gains: the receivers' gains that `without` has taken out.

    Raises PhasemodeError if the matrix is not square.

    >>> samples = np.array([[1, 1j, -1, -1j], [1j, -1, -1j, 1]])
    >>> Covariance.of(samples).matrix[1, 0].item()
    1j
    """

    matrix: ComplexArray
    count: int
    mean: ComplexArray | None = None
    evidence: Evidence | None = field(default=None, repr=False)
    gains: ComplexArray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_fields(self)
        require_shape("matrix", self.matrix, "channels", "channels")
        require_range("The number of snapshots", self.count, 0)

    @classmethod
    def of(cls, samples: Samples) -> Self:
        """The covariance of complex samples shaped (channels, samples)."""
        require_shape("samples", samples, "channels", "samples")
        if not samples.size:
            raise PhasemodeError(f"There are no samples: their shape is {samples.shape}.")
        return cls.of_products(samples, tile_products(samples))

    @classmethod
    def of_products(cls, samples: Samples, products: Job) -> Self:
        """The quick end of `of`, given the samples' `tile_products`."""
        (channels, length), moments = samples.shape, products.moments
        matrix = moments[0].copy()  # so that keeping it does not keep the slices
        if 1e-20 < length * sum(matrix.real.diagonal().tolist()) < 1e30:
            evidence = Evidence(moments[1:3], moments[3:], products.excerpt)
            return cls(
                matrix,
                length,
                products.mean,
                evidence if channels <= MOST_SLICED_CHANNELS else None,
            )
        # The squares of samples on such a scale do not fit single precision.
        with np.errstate(invalid="ignore", over="ignore"):
            wide = samples.astype(complex)
            matrix = wide @ wide.conj().T / length
            return cls(
                matrix, length, wide.mean(axis=1) if 0 < matrix.trace().real < np.inf else None
            )

    def __add__(self, other: "Covariance") -> "Covariance":
        count = self.count + other.count
        share = self.count / max(count, 1)
        sums = [each.mean * each.count for each in (self, other) if each.mean is not None]
        mean = np.sum(sums, axis=0) / count if sums else None
        with np.errstate(invalid="ignore"):
            matrix = share * self.matrix + (1 - share) * other.matrix
            both = self.evidence and other.evidence and self.evidence.pooled(other.evidence, share)
        return Covariance(matrix, count, mean, both or None, other.gains)

    def without(self, gains: ComplexArray | None) -> "Covariance":
        """The covariance that the samples had before each channel was multiplied by its gain."""
        if gains is None:
            return self
        require_shape("gains", gains, len(self.matrix))
        factors, evidence = np.outer(gains, gains.conj()), self.evidence
        if evidence:
            image = evidence.image / [np.outer(gains, gains), factors.conj()]
            evidence = Evidence(image, evidence.slices / factors, evidence.excerpt)
        mean = None if self.mean is None else self.mean / gains
        taken = gains if self.gains is None else gains * self.gains
        return Covariance(self.matrix / factors, self.count, mean, evidence, taken)

    def of_channels(self, channels: IndexArray) -> "Covariance":
        """The covariance of those channels alone, in the order given."""
        if np.asarray(channels).tolist() == list(range(len(self.matrix))):
            return self
        pairs, evidence = np.ix_(channels, channels), self.evidence
        if evidence:
            image, slices, excerpt = evidence
            evidence = Evidence(
                image[:, pairs[0], pairs[1]],
                slices[:, pairs[0], pairs[1]],
                excerpt.take(channels, axis=1),
            )
        mean, gains = (None if each is None else each[channels] for each in (self.mean, self.gains))
        return Covariance(self.matrix[pairs], self.count, mean, evidence, gains)

    @cached_property
    def finite(self) -> bool:
        matrix = self.matrix  # the first test is quicker, but may overflow
        return cmath.isfinite(np.vdot(matrix, matrix)) or bool(np.isfinite(matrix).all())


def excerpt_of(samples: Samples) -> Samples:
    """Samples from all over a block, shaped (samples, channels)."""
    step = excerpt_step(samples.shape[1])
    return np.array(samples.T[::step][:EXCERPT_SAMPLES], dtype=np.complex64, order="C")


def tile_products(samples: Samples) -> Job:
    """The kernel's pass over samples shaped (channels, samples)."""
    kernel.run([job := Job.of(samples)])
    return job
