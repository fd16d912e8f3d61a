"""Blocks that would give a confident wrong bearing: a deaf channel, a crowd, or a few samples."""

import math

import numpy as np
from numpy.typing import NDArray

from ..manifold import Manifold
from ..types import ComplexArray, FloatArray
from ..units import offset_deg
from .eigen import Eigen

CROWDED = (
    "There are more signals or echoes than the array can separate, so the bearings are doubtful "
    "and their sigma is widened. Choose a narrower band."
)
BRIEF = (
    "A block is too short to tell its signal from noise, so its bearings may be anywhere. "
    "Use longer blocks, or a wider band."
)
_CROWD_DEG = 60.0
_BESIDE_DEG = 20.0


def unrelated(matrices: ComplexArray, samples: int | NDArray[np.int_]) -> NDArray[np.bool_]:
    """In one covariance or a stack, the channels that share no signal while most others do."""
    elements = matrices.shape[-1]
    power = matrices.diagonal(axis1=-2, axis2=-1).real + 1e-100
    related = ((matrices.real**2 + matrices.imag**2) @ (1 / power)[..., None])[..., 0] / power - 1
    by_chance = (4 * elements + 10) / np.asarray(samples)[..., None]
    typical = np.sort(related, axis=-1)[..., elements // 3, None]
    return np.asarray(
        (related < np.maximum(by_chance, typical / 300))
        & (typical > 10 * by_chance)
        & (elements > 3)
    )


def should_hear(
    manifold: Manifold, covariance: ComplexArray, used: list[int], azimuths_deg: FloatArray
) -> bool:
    """Whether the signals that the used elements hear would reach another well above its power."""
    if not len(azimuths_deg):
        return False
    a = manifold.response(azimuths_deg)
    heard = covariance[np.ix_(used, used)]
    noise = np.linalg.eigvalsh(heard)[0]
    others = np.delete(a, used, axis=0) @ np.linalg.pinv(a[used], rcond=0.05)
    expected = np.sum((others @ (heard - noise * np.eye(len(used)))) * others.conj(), axis=1).real
    return bool(np.any(expected > 0.3 * np.delete(covariance.diagonal().real, used)))


def crowded_rank(eigen: Eigen, rank: int) -> int | None:
    """The rank by eigenvalues alone, if the count ran out of elements with signal to spare."""
    values = eigen.values
    spare = values > max(2 * values[-1], 0.003)
    return int(spare.sum()) if (len(values) - rank) ** 2 <= len(values) and spare[rank] else None


def independent_fit(eigen: Eigen, a: ComplexArray) -> tuple[FloatArray, float]:
    """The powers of uncorrelated sources that best explain a covariance, and the share left."""
    signal = eigen.weighted(eigen.values - eigen.values[-1])
    heard = np.sum(a.conj() * (signal @ a), axis=0).real
    powers = np.linalg.lstsq(np.abs(a.conj().T @ a) ** 2, heard, rcond=1e-6)[0]
    return powers, float(
        np.linalg.norm(signal - (a * powers) @ a.conj().T) / (np.linalg.norm(signal) + 1e-100)
    )


def widened_deg(sigmas_deg: FloatArray, powers: FloatArray, eigen: Eigen, rank: int) -> FloatArray:
    """Signal that no bearing accounts for may have pulled each by up to a beamwidth."""
    share = eigen.values[rank] / (powers * len(eigen.values))
    return np.asarray(np.maximum(sigmas_deg, _CROWD_DEG * np.sqrt(np.minimum(share, 1))))


def resolved(azimuths_deg: FloatArray, powers: FloatArray, sigmas_deg: FloatArray) -> int:
    """How many bearings stand clear of every stronger one. The rest may be its own movement."""
    apart_deg = np.abs(offset_deg(azimuths_deg[:, None], azimuths_deg))
    beside = (apart_deg < np.minimum(4 * sigmas_deg, _BESIDE_DEG)[:, None]) & (
        powers[:, None] < powers
    )
    return int(np.sum(~beside.any(axis=1)))


def could_be_noise(matrix: ComplexArray, samples: int, a: ComplexArray) -> bool:
    """Whether the best directions take that share of pure noise, once in a thousand blocks."""
    elements, count = a.shape
    span = np.linalg.qr(a)[0]
    share = np.vdot(span, matrix @ span).real / np.trace(matrix).real
    share = min(max(share, count / elements), 1 - 1e-12)
    rest = elements - count
    ratio = -count * math.log(share * elements / count) - rest * math.log(
        (1 - share) * elements / rest
    )
    return bool(samples * ratio < count * math.log(2 * elements) + 7)
