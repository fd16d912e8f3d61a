"""Maximum likelihood on the manifold, as Viberg and Ottersten's weighted subspace fit.

It reaches the Cramér-Rao bound, and separates coherent paths, which share one eigenvector. The
simplest explanation is tried first, on all blocks at once: one path for each signal, at the array's
own elevation. Blocks that it does not explain go on to selection.py.

The functions here take one block or a stack of them, and answer for each block.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..types import ComplexArray, FloatArray
from .fit import null_spectrum_db, refine
from .space import level_angles, peaks_deg, powers, unit_columns
from .subspace import PerBlock, Solution, Subspace, chi_squared_limit

# Until the fit shows better, this share of each eigenvector is taken for errors in the patterns.
# Else a strong source's errors would outweigh the whole of a weak one.
PATTERN_ERROR = 1e-2
# A misfit is put down to the patterns if turning the source by this angle would give as much.
_NEGLIGIBLE_DEG, _MOST_NEGLIGIBLE = 1.0, 3e-3
# Steering vectors this alike are a tenth of a beamwidth apart.
SAME_DIRECTION = 0.98
_NEAR_ECHO_FALL, _ROUNDING = 0.03, 1e-6
# What gains that are 0.5 dB and 4° out leave of a covariance that is built from the patterns.
_UNCORRELATED_LEFT = 0.15

Verdicts = NDArray[np.bool_]


def one_path_each(subspace: Subspace, rank: int) -> Solution:
    """A level path for each of the first `rank` eigenvectors, refined from MUSIC's peaks."""
    if not subspace.blocks:
        return one_path_each(Subspace.stack([subspace]), rank).blocks()[0]
    space, count, vectors = subspace.space, len(subspace.blocks), subspace.vectors[..., :rank]
    received = vectors.conj().mT.reshape(-1, space.size) @ space.scan
    shares = powers(received.reshape(count, rank, len(space.circle_deg)))
    spectra_db = null_spectrum_db(shares)
    if not rank:
        return Solution(subspace, np.empty((count, 2, 0)), 0, np.empty((count, 0)), spectra_db)
    starts_deg = _music_peaks(subspace, shares, rank)
    # The depth of MUSIC's shallowest null bounds the error in the patterns.
    nearest = np.rint(starts_deg / space.circle_deg[1]).astype(int) % shares.shape[1]
    errors = 1 - shares[np.arange(count)[:, None], nearest].min(axis=1, keepdims=True)
    scales = weights(subspace, rank, np.maximum(errors, 0))
    angles_deg, left = refine(space, vectors * np.sqrt(scales)[:, None], level_angles(starts_deg))
    return Solution(subspace, angles_deg, rank, left / scales, spectra_db)


def _music_peaks(stack: Subspace, shares: FloatArray, rank: int) -> FloatArray:
    space = stack.space
    # One noise vector may have more nulls than there are sources. The false ones have no power.
    spare = 2 * (1 < rank == space.size - 1)
    found_deg = peaks_deg(shares, rank + spare, space.searched)
    for subspace, row_deg in zip(stack.blocks, found_deg, strict=True) if spare else ():
        kept_deg = row_deg[~np.isnan(row_deg)]
        while len(kept_deg) > rank:
            levels = uncorrelated_fit(subspace, space.manifold.response(kept_deg))[0]
            kept_deg = np.delete(kept_deg, levels.argmin())
        row_deg[: len(kept_deg)] = kept_deg
    found_deg = found_deg[:, :rank]
    if not (missing := np.isnan(found_deg)).any():
        return found_deg
    # Sources that MUSIC cannot resolve start on either side of its highest peak.
    places = np.arange(rank)
    beside_deg = np.nan_to_num(found_deg[:, :1]) + places * (-1) ** places * space.step_deg
    return np.where(missing, beside_deg, found_deg)


def weights(subspace: Subspace, rank: int, pattern_error: PerBlock = PATTERN_ERROR) -> FloatArray:
    """Each eigenvector's weight: one over what noise, the patterns and weaker signals add to it."""
    error = np.minimum(pattern_error + 1e-7, PATTERN_ERROR)
    if rank < subspace.rank:
        error = error + (subspace.signals[..., rank, None] / subspace.signals[..., :rank]) ** 2
    return np.asarray(1 / (subspace.vector_variances[..., :rank] + error / subspace.space.size))


def noise_misfits(subspace: Subspace, rank: int, paths: int, deviations: float = 4) -> FloatArray:
    """The most that noise leaves of each eigenvector, outside that many true paths."""
    spare = max(subspace.space.size - paths, 1)
    limit = chi_squared_limit(2 * spare, deviations) / 2
    return np.asarray(limit * subspace.vector_variances[..., :rank] + floor_misfits(subspace, rank))


def floor_misfits(subspace: Subspace, rank: int) -> FloatArray:
    """How far the error in the noise floors may turn each eigenvector, in power."""
    return np.asarray((subspace.floor_error * subspace.noise / subspace.signals[..., :rank]) ** 2)


def negligible_misfit(subspace: Subspace) -> float:
    """What a sound array leaves, from its patterns' errors and the width of the band."""
    space = subspace.space
    turn = min((math.radians(_NEGLIGIBLE_DEG) * space.turn_rate) ** 2, _MOST_NEGLIGIBLE)
    known = min(3 * (space.manifold.error or 0), _MOST_NEGLIGIBLE)
    return float(turn + known + (subspace.bandwidth / 2 * space.turn_rate) ** 2)


def leaves_only_noise(subspace: Subspace, misfits: FloatArray, paths: int) -> Verdicts:
    allowed = noise_misfits(subspace, misfits.shape[-1], paths) + negligible_misfit(subspace)
    return np.asarray((misfits < allowed).all(axis=-1))


def is_complete(solution: Solution) -> Verdicts:
    """Whether distinct paths explain their eigenvectors, so that nothing else need be tried."""
    subspace, rank = solution.subspace, solution.rank
    clean = leaves_only_noise(subspace, solution.misfits, solution.angles_deg.shape[-1])
    if not (rank and clean.any()):
        return clean
    if rank == 1:
        return clean & ~hints_at_echo(solution)
    undistorted = (subspace.signals > subspace.distortion)[..., rank - 1]
    return np.asarray(clean & undistorted & are_sources(solution))


def hints_at_echo(solution: Solution) -> Verdicts:
    """Whether a lone path's small misfit is its own slope and curvature, as a near echo's is.

    Two paths within a beamwidth look almost like one between them.
    """
    subspace, space, misfit = solution.subspace, solution.subspace.space, solution.misfits[..., 0]
    if subspace.rank != 1 or space.size < 4:
        return np.zeros(misfit.shape, dtype=bool)
    noise = noise_misfits(subspace, 1, 1)[..., 0]
    if not (clear := np.asarray(misfit >= 2 * noise + _ROUNDING)).any():
        return clear
    order, azimuth = space.manifold.order, np.radians(solution.angles_deg[..., :1, :1])
    orders = 1j * np.arange(-order, order + 1)[:, None]
    span = np.linalg.qr(
        space.manifold.coefficients @ (np.exp(orders * azimuth) * orders ** np.arange(3))
    )[0]
    left = 1 - powers(span.conj().mT @ subspace.vectors[..., :1])[..., 0]
    return np.asarray(clear & (left < _NEAR_ECHO_FALL * misfit + noise))


def are_sources(solution: Solution) -> Verdicts:
    """Whether the paths are distinct and, past what the count can test, explain the whole block."""
    subspace, a = solution.subspace, solution.subspace.space.steering(solution.angles_deg)
    distinct = greatest_likeness(a) <= SAME_DIRECTION
    if not (subspace.saturated and solution.rank == subspace.rank == a.shape[-1]):
        return distinct
    # Two or three sources are common, and more may as well be a crowd, so those must fit closely.
    errors = _UNCORRELATED_LEFT if solution.rank <= 3 else 0.01
    allowed = errors + 2 * np.sqrt(solution.rank / subspace.snapshots)
    allowed += 2 * math.sqrt(subspace.space.manifold.error or 0)
    return np.asarray(distinct & (uncorrelated_fit(subspace, a)[1][..., None] < allowed)[..., 0])


def greatest_likeness(a: ComplexArray) -> FloatArray:
    """The greatest squared cosine between two steering vectors."""
    units = unit_columns(a)
    others = np.abs(units.conj().mT @ units) - np.eye(a.shape[-1])
    return np.asarray(others.max(axis=(-2, -1), initial=0) ** 2)


def uncorrelated_fit(subspace: Subspace, a: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """The powers of uncorrelated sources that best explain a covariance, and the share left."""
    signal = subspace.weighted(subspace.values - subspace.noise)
    received = np.vecdot(a.mT, (signal @ a).mT).real[..., None]
    levels = (np.linalg.pinv(np.abs(a.conj().mT @ a) ** 2, 1e-6) @ received).mT
    left = powers(signal - (a * levels) @ a.conj().mT).sum(axis=-1)
    return levels[..., 0, :], np.sqrt(left / (powers(signal).sum(axis=-1) + 1e-200))
