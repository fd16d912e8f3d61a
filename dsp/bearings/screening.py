"""The first steps of the chain: leave out bad channels and artefacts, and count the signals."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..covariance import Covariance
from ..types import ComplexArray, FloatArray
from . import artefacts, messages
from .bearing import BearingSettings
from .count import (
    Count,
    beam_rises_from_noise,
    count_signals,
    equalised,
    floor_error,
    independent_snapshots,
    testable_rank,
)
from .space import SearchSpace
from .subspace import Subspace, eigen

# Clipping that flattens some share of the values puts at most this times as much into distortion.
_DISTORTION = 0.3
# A channel whose own noise is this many times the quietest one's holds a signal of its own.
_LONE_SIGNAL = 20
# A spur this far under the one signal is taken out without a word.
_FAINT_SPUR = 0.01


def screen(
    space: SearchSpace,
    covariances: Sequence[Covariance],
    settings: BearingSettings,
    bandwidth: float,
) -> list[Subspace]:
    """Each block's signal subspace.

    The covariances are those of the elements in use, and are of one `layout`.
    """
    switched = space.model.array.feed == "switched"
    # A switched ring's snapshots are correlations: constant by design, and far above their noise.
    if switched:
        covariances = [Covariance(each.matrix, each.count) for each in covariances]
    snapshots = independent_snapshots(covariances)
    matrices = np.array([each.matrix for each in covariances], dtype=complex)
    images = np.array([each.evidence.image for each in covariances if each.evidence], dtype=complex)
    spikes = _remove_constants(matrices, images, covariances, space, settings.dc)
    values, vectors, scales = eigen(matrices)
    count = count_signals(matrices / scales[:, None, None], values, vectors, snapshots)

    def split(rows: NDArray[np.intp]) -> None:
        values[rows], vectors[rows], scales[rows] = eigen(matrices[rows])

    if len(rows := _balance(matrices, images, count, snapshots)):
        split(rows)
        count.ranks[rows], count.floors[rows] = count_signals(
            matrices[rows] / scales[rows, None, None], values[rows], vectors[rows], snapshots[rows]
        )
    warnings: list[tuple[str, ...]] = [(messages.DC_SPIKE,) * each for each in spikes.tolist()]
    if len(rows := np.flatnonzero(~np.isnan(count.floors[:, 0]))):
        floors = count.floors[rows] * scales[rows, None]
        matrices[rows] = equalised(matrices[rows], Count(count.ranks[rows], floors))
        split(rows)
        for n, own in zip(rows.tolist(), floors, strict=True):
            warnings[n] += _lone_signal(space, own, covariances[n])

    subspaces, asked = [], 1 if switched else settings.sources
    numbers = zip(scales.tolist(), snapshots.tolist(), count.ranks.tolist(), strict=True)
    for n, (scale, independent, rank) in enumerate(numbers):
        subspace = Subspace(
            space,
            values[n],
            vectors[n],
            scale,
            independent,
            rank,
            floor_error(space.size, rank, independent),
            bandwidth=bandwidth,
            warnings=warnings[n],
        )
        subspace = _with_final_rank(subspace, asked)
        subspaces.append(_without_artefacts(subspace, covariances[n], settings))
    return subspaces


def layout(covariance: Covariance) -> Hashable:
    """What covariances must share to be screened together."""
    return covariance.mean is None, covariance.evidence and len(covariance.evidence.slices)


def _remove_constants(
    matrices: ComplexArray,
    images: ComplexArray,
    covariances: Sequence[Covariance],
    space: SearchSpace,
    choice: str,
) -> NDArray[np.bool_]:
    """Take out the means that are no carriers, and say which of them were DC spikes."""
    spikes = np.zeros(len(matrices), dtype=bool)
    if covariances[0].mean is None or choice == "keep":
        return spikes
    means = np.array([each.mean for each in covariances], dtype=complex)
    if choice == "auto":
        counts = np.array([each.count for each in covariances], dtype=float)
        carriers, spikes = artefacts.judge_constants(matrices, means, counts, space)
        means[carriers] = 0
    outer = means[:, :, None] * means.conj()[:, None]
    # The floor stands for rounding, where the constant was all that there was.
    floors = 1e-6 / space.size * np.vecdot(means, means).real
    matrices += floors[:, None, None] * np.eye(space.size) - outer
    if len(images):
        images[:, 0] -= means[:, :, None] * means[:, None]
        images[:, 1] -= outer.conj()
    return spikes


def _balance(
    matrices: ComplexArray, images: ComplexArray, count: Count, snapshots: FloatArray
) -> NDArray[np.intp]:
    """Take IQ imbalance out of the matrices in which an image may be counted, and list those."""
    if not len(images):
        return np.array([], dtype=np.intp)
    # A band's one signal can be an image only if the opposite band is far stronger.
    suspect = count.ranks > (images[:, 1, 0, 0].real < 10 * matrices[:, 0, 0].real)
    if not len(rows := np.flatnonzero(suspect & (snapshots > 4 * matrices.shape[1]))):
        return rows
    before = matrices[rows]
    matrices[rows] = after = artefacts.without_images(before, images[rows], snapshots[rows])
    return np.asarray(rows[(after != before).any(axis=(1, 2))])


def _lone_signal(space: SearchSpace, floors: FloatArray, covariance: Covariance) -> tuple[str, ...]:
    if space.elements is None:
        return ()
    unshared = floors > covariance.matrix.diagonal().real / 2
    floors = floors if covariance.gains is None else floors * np.abs(covariance.gains) ** 2
    loud = unshared & (floors > _LONE_SIGNAL * np.sort(floors)[(len(floors) - 1) // 2])
    if not loud.any():
        return ()
    channels = np.array(space.model.array.wiring)[list(space.elements)]
    return (messages.lone_signal(channels[loud], channels[~loud]),)


def _with_final_rank(subspace: Subspace, asked: int | None) -> Subspace:
    """Where the count cannot tell, the eigenvalues' levels and the user's word decide."""
    size, values, rank = subspace.space.size, subspace.values, subspace.rank
    if asked and subspace.snapshots <= 2 * size:
        return replace(subspace, rank=min(asked, int(np.sum(values > 1e-6))))
    if subspace.snapshots <= size:
        return replace(subspace, rank=0).warned(messages.FILTERED)
    if rank >= testable_rank(size):
        levels = values.tolist()
        rank = max(rank, sum(each > max(2 * levels[-1], 1e-3) for each in levels))
        if asked:
            noise = (1 + 8 / subspace.snapshots**0.5) * levels[-1] + 1e-6
            rank = max(rank, min(asked, sum(each > noise for each in levels)))
        return replace(subspace, rank=rank, saturated=size > 2 and rank != asked)
    if asked and not rank and beam_rises_from_noise(subspace):
        return replace(subspace, rank=1)
    return subspace


def _without_artefacts(
    subspace: Subspace, covariance: Covariance, settings: BearingSettings
) -> Subspace:
    if not subspace.rank:
        return subspace
    excerpt = covariance.evidence.excerpt if covariance.evidence else None
    if excerpt is not None and (share := artefacts.clipped_share(excerpt)):
        distortion = (
            _DISTORTION
            * share
            * float(np.vdot(excerpt, excerpt).real)
            / len(excerpt)
            / subspace.scale
        )
        subspace = replace(subspace, distortion=distortion).warned(messages.CLIPPED)
    if settings.elevation != "search":
        spur = artefacts.spur_vector(subspace, covariance.gains)
        if spur is not None:
            rest = subspace.without(spur[:, None])
            faint = (
                rest.rank
                and subspace.signals[-1] < _FAINT_SPUR * rest.scale / subspace.scale
                and subspace.rank == 2
            )
            return rest if faint else rest.warned(messages.SPUR)
    return subspace
