"""One block's covariance, split into signal and noise: what every estimator is given."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..types import ComplexArray, FloatArray
from .space import SearchSpace

# A float for one block, and a column shaped (blocks, 1) for a stack of them.
PerBlock = Any


@dataclass(eq=False)
class Subspace:
    """The eigenvalues, largest first and divided by `scale`, and their vectors as columns.

    The noise is equal on every channel, but for a relative `floor_error`. `snapshots` is the
    number that are independent. The first `rank` vectors hold signal. `saturated` says that there
    are too few elements to show that no further ones do. An eigenvalue under `distortion` may be
    made by clipping. `bandwidth` is the width of the band over its frequency.

    A `stack` holds several `blocks` of one `kind`, and its arrays have the block as a first axis.
    """

    space: SearchSpace
    values: FloatArray
    vectors: ComplexArray
    scale: PerBlock
    snapshots: PerBlock
    rank: int
    floor_error: PerBlock = 0.0
    saturated: bool = False
    distortion: PerBlock = 0.0
    bandwidth: float = 0.0
    warnings: tuple[str, ...] = ()
    blocks: Sequence["Subspace"] = ()

    @classmethod
    def stack(cls, blocks: Sequence["Subspace"]) -> "Subspace":
        first = blocks[0]
        scale, snapshots, floor_error, distortion = np.array(
            [(each.scale, each.snapshots, each.floor_error, each.distortion) for each in blocks]
        ).T[..., None]
        return cls(
            first.space,
            np.array([each.values for each in blocks]),
            np.array([each.vectors for each in blocks]),
            scale,
            snapshots,
            first.rank,
            floor_error,
            first.saturated,
            distortion,
            first.bandwidth,
            blocks=blocks,
        )

    @property
    def kind(self) -> Hashable:
        return self.space, self.rank, self.saturated

    @cached_property
    def noise(self) -> PerBlock:
        quiet = self.values[..., self.rank :]
        if self.blocks:
            return np.maximum(quiet.sum(axis=1, keepdims=True) / quiet.shape[1], 1e-12)
        return max(sum(quiet.tolist()) / len(quiet), 1e-12)

    @cached_property
    def signals(self) -> FloatArray:
        """The signal eigenvalues, less the noise."""
        return np.asarray(np.maximum(self.values[..., : self.rank] - self.noise, 1e-3 * self.noise))

    @cached_property
    def vector_variances(self) -> FloatArray:
        """How far noise turns each signal eigenvector, in power for each other dimension."""
        ratios = self.noise / self.signals
        return np.asarray(ratios * (1 + ratios) / self.snapshots)

    def weighted(self, weights: FloatArray) -> ComplexArray:
        """The matrix with these vectors and other eigenvalues. Those left out are 0."""
        vectors = self.vectors[..., : weights.shape[-1]]
        return (vectors * weights[..., None, :]) @ vectors.conj().mT

    def warned(self, *warnings: str) -> "Subspace":
        return replace(self, warnings=(*self.warnings, *warnings))

    def without(self, unwanted: ComplexArray) -> "Subspace":
        """The block as an array would hear it that is deaf to those columns of the signal."""
        space, matrix = self.space.without(unwanted)
        values, vectors, scale = eigen(matrix @ self.weighted(self.values) @ matrix.conj().T)
        rank = max(self.rank - unwanted.shape[1], 0)
        return replace(
            self,
            space=space,
            values=values,
            vectors=vectors,
            scale=self.scale * float(scale),
            rank=rank,
        )


class Solution(NamedTuple):
    """Paths, shaped (2, paths), that explain the first `rank` eigenvectors of a block.

    `misfits` is the share of each that they leave. `rival` holds the paths of another explanation
    that cannot be ruled out. `spectrum_db` is at equal steps from 0°, on any scale. Where the
    subspace is a stack, the arrays have the block as a first axis.
    """

    subspace: Subspace
    angles_deg: FloatArray
    rank: int
    misfits: FloatArray
    spectrum_db: FloatArray
    rival_deg: FloatArray | None = None
    crowded: bool = False

    def blocks(self) -> list["Solution"]:
        """Each block of a stack."""
        rows = self.subspace.blocks, self.angles_deg, self.misfits, self.spectrum_db
        return [
            Solution(subspace, angles_deg, self.rank, misfits, spectrum_db)
            for subspace, angles_deg, misfits, spectrum_db in zip(*rows, strict=True)
        ]


def eigen(matrices: ComplexArray) -> tuple[FloatArray, ComplexArray, FloatArray]:
    """Of one matrix or a stack: eigenvalues over the largest, falling; vectors; the largest."""
    values, vectors = np.linalg.eigh(matrices)
    scales = np.maximum(values[..., -1], 1e-300)
    return np.maximum(values[..., ::-1] / scales[..., None], 0), vectors[..., ::-1], scales


def chi_squared_limit(freedom: float, deviations: float) -> float:
    """The χ² quantile that many standard deviations out, by Wilson and Hilferty's cube."""
    variance = 2 / (9 * freedom)
    return float(freedom * (1 - variance + deviations * variance**0.5) ** 3)
