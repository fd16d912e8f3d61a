"""Find the paths whose steering vectors best span some target vectors.

The residual is ‖P⊥ targets‖², where P⊥ projects away from the paths' steering vectors.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..types import ComplexArray, FloatArray
from ..units import offset_deg
from .space import SearchSpace, level_angles, powers, unit_columns

_STEPS = 15
# The error left after a step this short is far shorter.
_SETTLED_DEG = 0.01
# A step that takes less of the residual than this is a small part of a standard deviation.
_LEAST_FALL = 0.01
# A steering vector with less than this outside the others' span adds nothing but rounding.
_DISTINCT = 2e-3
_SPHERE_STARTS, _PAIRED = 3, 2


@dataclass(frozen=True, eq=False)
class Paths:
    """Angles shaped (2, paths), and the power that they leave of each target."""

    angles_deg: FloatArray
    left: FloatArray

    @property
    def residual(self) -> float:
        return float(self.left.sum())

    @property
    def count(self) -> int:
        return int(self.angles_deg.shape[1])

    @property
    def unknowns(self) -> int:
        """The number of angles that were fitted."""
        return int(np.count_nonzero(~np.isnan(self.angles_deg)))


def refine(
    space: SearchSpace, targets: ComplexArray, angles_deg: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Damped Gauss-Newton steps off the grid, in many blocks or from many starts at once.

    `targets` is shaped (blocks, size, vectors). Gives the angles, and each target's power left.
    """
    found_deg, rows = angles_deg.copy(), np.arange(len(angles_deg))
    found_left, gradient, curvature = _slopes(space, targets, angles_deg)
    left, unknowns = found_left.sum(axis=1), gradient.shape[1]
    reach = np.full((len(rows), 1), math.radians(2 * space.step_deg))
    for _ in range(_STEPS):
        # This damping holds each angle's step within reach, and vanishes at the optimum.
        damping = np.abs(gradient) / reach + (1e-10 * curvature.max(axis=(1, 2))[:, None] + 1e-200)
        move = _solve(curvature + damping[:, None] * _identity(unknowns), gradient[..., None])
        tried_deg = _moved(space, found_deg[rows], move)
        longest = np.abs(move).max(axis=1)
        settled = longest[:, 0] < math.radians(_SETTLED_DEG)
        if settled.all():
            found_deg[rows] = tried_deg
            break
        tried = _slopes(space, targets, tried_deg)
        now_left = tried[0].sum(axis=1)
        better = now_left < left
        going = ~(settled | (better & (now_left >= (1 - _LEAST_FALL) * left)))
        better &= ~settled
        found_deg[rows[better | settled]] = tried_deg[better | settled]
        found_left[rows[better]], left[better] = tried[0][better], now_left[better]
        if not going.any():
            break
        if tried[1].shape == gradient.shape:
            gradient[better], curvature[better] = tried[1][better], tried[2][better]
        reach = np.where(better[:, None], reach, longest / 3)
        if not going.all():
            rows, targets, left, gradient, curvature, reach = (
                each[going] for each in (rows, targets, left, gradient, curvature, reach)
            )
    return found_deg, found_left


def _moved(space: SearchSpace, angles_deg: FloatArray, move: FloatArray) -> FloatArray:
    """In place, by radians for each azimuth and perhaps for each elevation."""
    move_deg = np.degrees(move).reshape(len(move), -1, angles_deg.shape[2])
    angles_deg[:, : move_deg.shape[1]] += move_deg
    if move_deg.shape[1] == 2:
        angles_deg[:, 1] = angles_deg[:, 1].clip(*space.model.sphere.limits_deg)
    return angles_deg


def _slopes(
    space: SearchSpace, targets: ComplexArray, angles_deg: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each target's power left, and half the residual's downward gradient and its curvature."""
    a, slopes = space.at(angles_deg)
    count = slopes.shape[2]
    both = np.concatenate([slopes, targets], axis=2)
    amounts = least_squares(a, both)
    outside = both - a @ amounts
    products = outside.conj().mT @ outside
    signals = amounts[:, :, count:]
    if count > a.shape[2]:
        signals = np.tile(signals, (1, 2, 1))
    return (
        products.diagonal(axis1=1, axis2=2)[:, count:].real.copy(),
        np.vecdot(signals, products[:, :count, count:]).real,
        (products[:, :count, :count] * (signals.conj() @ signals.mT)).real,
    )


def least_squares(a: ComplexArray, right: ComplexArray) -> ComplexArray:
    """The amounts of a's columns that come nearest to `right`, even where two coincide."""
    adjoint = a.conj().mT
    return loaded_solve(adjoint @ a, adjoint @ right)


def loaded_solve(matrices: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Solve with a stack of Hermitian matrices that may be singular."""
    load = 1e-12 * matrices.real.max(axis=(1, 2), keepdims=True) + 1e-200
    return _solve(matrices + load * _identity(matrices.shape[1]), right)


def _solve(matrices: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    return right / matrices if matrices.shape[1] == 1 else np.linalg.solve(matrices, right)


@cache
def _identity(size: int) -> FloatArray:
    return np.eye(size)


class PathFit:
    """The search for paths in one block. `targets` is shaped (size, vectors)."""

    def __init__(self, space: SearchSpace, targets: ComplexArray) -> None:
        self.space, self.targets = space, targets

    def best_from(self, starts_deg: FloatArray) -> Paths:
        """The best fit from any of several starts, shaped (starts, 2, paths)."""
        targets = self.targets[None].repeat(len(starts_deg), axis=0)
        angles_deg, left = refine(self.space, targets, starts_deg)
        best = left.sum(axis=1).argmin()
        return Paths(angles_deg[best], left[best])

    def grown(self, paths: Paths | None, *, raised: bool = False) -> Paths:
        """The best fit with one more path, which lies anywhere on the sphere if it is `raised`.

        A greedy choice falls between two coherent paths, so each of the nearest level paths is
        also searched again together with the new one.
        """
        old_deg = np.empty((2, 0)) if paths is None else paths.angles_deg
        if raised:
            return self.best_from(np.array([np.c_[old_deg, new] for new in self._in_sky(old_deg)]))
        space = self.space
        gains = np.where(space.searched, self.gains(old_deg, space.scan), -1)
        greedy_deg = np.c_[old_deg, level_angles(space.circle_deg[[gains.argmax()]])]
        starts = [greedy_deg]
        level = np.flatnonzero(np.isnan(old_deg[1]))
        nearest = np.argsort(np.abs(offset_deg(old_deg[0, level], greedy_deg[0, -1])))
        for old in level[nearest[:_PAIRED]]:
            others_deg = np.delete(old_deg, old, axis=1)
            pair_deg = self._best_pair(others_deg)
            turns_deg = np.abs(offset_deg(pair_deg[:, None], greedy_deg[0, [old, -1]]))
            if turns_deg.min(axis=0).max() > space.step_deg:
                starts.append(np.c_[others_deg, level_angles(pair_deg)])
        return self.best_from(np.array(starts))

    def spectrum_db(self, angles_deg: FloatArray) -> FloatArray:
        """How far the residual falls as one path goes round the circle, while the others stay."""
        space, shares = self.space, []
        for path, elevation_deg in enumerate(angles_deg[1]):
            scan, others_deg = space.scan, np.delete(angles_deg, path, axis=1)
            if not np.isnan(elevation_deg):
                scan = unit_columns(space.response(space.circle_deg, elevation_deg))
            targets, norms = self._outside(others_deg, scan)
            shares.append(
                powers(targets.conj().T @ scan) / norms / (powers(targets).sum() + 1e-300)
            )
        return null_spectrum_db(np.max(shares, axis=0))

    def errors(self, paths: Paths) -> FloatArray:
        """The power in each independent part of what the paths leave."""
        span = self._span(paths.angles_deg)
        return np.linalg.svdvals(self.targets - span @ (span.conj().T @ self.targets)) ** 2

    def gains(self, fixed_deg: FloatArray, scan: ComplexArray) -> FloatArray:
        """The fall in the residual that a further path gives, at each of some unit responses."""
        targets, norms = self._outside(fixed_deg, scan)
        return powers(targets.conj().T @ scan) / norms

    def _outside(
        self, fixed_deg: FloatArray, scan: ComplexArray
    ) -> tuple[ComplexArray, FloatArray]:
        """The targets outside the fixed paths' span, and each response's power outside it."""
        if not fixed_deg.size:
            return self.targets, np.ones(1)
        span = self._span(fixed_deg)
        norms = np.maximum(1 - powers(span.conj().T @ scan), _DISTINCT)
        return self.targets - span @ (span.conj().T @ self.targets), norms

    def _span(self, angles_deg: FloatArray) -> ComplexArray:
        a = self.space.steering(angles_deg)
        return unit_columns(a) if a.shape[1] == 1 else np.asarray(np.linalg.qr(a)[0])

    def _in_sky(self, fixed_deg: FloatArray) -> list[FloatArray]:
        """The best directions for a further path, each from a different lobe."""
        angles_deg, scan = self.space.sphere_grid
        gains = self.gains(fixed_deg, scan)
        near_best = np.flatnonzero(gains >= 0.8 * gains.max())
        starts: list[FloatArray] = []
        while len(near_best) and len(starts) < _SPHERE_STARTS:
            best = near_best[gains[near_best].argmax()]
            starts.append(angles_deg[:, best])
            near_best = near_best[np.abs(scan[:, best].conj() @ scan[:, near_best]) ** 2 < 0.7]
        return starts

    def _best_pair(self, fixed_deg: FloatArray) -> FloatArray:
        scan = self.space.scan[:, self.space.coarse]
        if fixed_deg.size:
            span = self._span(fixed_deg)
            scan = scan - span @ (span.conj().T @ scan)
            scan /= np.sqrt(np.maximum(powers(scan), _DISTINCT))
        received = scan.conj().T @ self.targets
        alike, shared = scan.conj().T @ scan, received.conj() @ received.T
        own, apart = shared.diagonal().real, 1 - alike.real**2 - alike.imag**2
        gains = (own[:, None] + own - 2 * (alike * shared).real) / np.maximum(apart, _DISTINCT)
        np.fill_diagonal(gains, 0)
        pair = np.array(np.unravel_index(gains.argmax(), gains.shape))
        return self.space.circle_deg[self.space.coarse[pair]]


def null_spectrum_db(shares: FloatArray) -> FloatArray:
    """MUSIC's spectrum, from each steering vector's share in the signal subspace."""
    left = np.maximum(1 - shares, 1e-7).astype(np.float32)  # whose logarithm is far quicker
    return np.asarray(np.multiply(np.log(left), -10 / np.log(10), dtype=float))
