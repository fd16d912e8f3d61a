"""The power, the fit and the error bars of each path."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..types import ComplexArray, FloatArray
from ..units import offset_deg
from .fit import loaded_solve, refine
from .likelihood import floor_misfits, weights
from .space import SearchSpace, peaks_deg, powers, unit_columns
from .subspace import PerBlock, Solution, Subspace

# Where nothing is left over to check the model with, an echo 15 dB down is assumed.
_UNSEEN_ECHO = 0.03
# Echoes and coupling are smooth across the array, so they fill only a few of its dimensions.
_ERROR_DIMENSIONS = 2
# In a crowd, a bearing may lie between sources: as far off as turns its steering vector by this.
_CROWD_TURN = 0.35
# Noise floors are expected to differ by up to this ratio, about 1 dB.
_FLOOR_RATIO = 1.3
_LEAST_DOUBT, _MOST_DOUBT = 0.01, 0.1
_NEAREST_FOLD_DEG = 1.0


class Estimate(NamedTuple):
    """One path. `noise_deg` is the part of `sigma_deg` that noise causes, which averages out."""

    azimuth_deg: float
    sigma_deg: float
    noise_deg: float
    elevation_deg: float
    elevation_sigma_deg: float
    power: float
    fit: float
    twins_deg: tuple[float, ...] = ()


def estimates(stack: Subspace, solutions: Sequence[Solution]) -> list[list[Estimate]]:
    """For solutions with the same rank and number of paths, and the stack of their subspaces.

    The variance is the stochastic Cramér-Rao bound at the estimate (Stoica and Nehorai, 1990),
    plus what the model's own errors add.
    """
    blocks = _Blocks(stack, solutions)
    space, angles_deg, paths = blocks.space, blocks.angles_deg, blocks.paths
    bound, (modelled, fits, doubts) = blocks.bound(), blocks.model_errors()
    modelled[:, :paths] += np.radians(space.manifold.azimuth_error_deg) ** 2
    sigmas = np.sqrt(bound + modelled + blocks.unexplained())
    if (folds := _fold_distances(space, angles_deg)) is not None:
        sigmas = np.minimum(sigmas, np.sqrt(2 * sigmas * folds[:, : sigmas.shape[1]]))
    sigmas_deg, noises_deg = np.degrees([sigmas, np.minimum(np.sqrt(bound), sigmas)])
    columns = [
        angles_deg[:, 0],
        sigmas_deg[:, :paths],
        noises_deg[:, :paths],
        angles_deg[:, 1],
        sigmas_deg[:, -paths:] + 0 * angles_deg[:, 1],
        blocks.levels * stack.scale,
        fits,
        doubts := doubts.clip(_LEAST_DOUBT, _MOST_DOUBT),
        space.least_differences(angles_deg[:, 0]) > 2 * doubts,
    ]
    return [
        [_finished(Estimate(*row[:7]), row[7], row[8], solution) for row in rows]
        for rows, solution in zip(np.transpose(columns, (1, 2, 0)).tolist(), solutions, strict=True)
    ]


class _Blocks:
    """Arrays have the block on their first axis. Variances are in radians², one for each slope."""

    def __init__(self, stack: Subspace, solutions: Sequence[Solution]) -> None:
        self._stack, self.space, space, rank = stack, stack.space, stack.space, solutions[0].rank
        self.angles_deg = _on_facing_side(space, np.array([each.angles_deg for each in solutions]))
        self.paths = self.angles_deg.shape[2]
        self._a, slopes = space.at(self.angles_deg)
        if _fold_distances(space, self.angles_deg) is not None:
            slopes = space.at(_off_folds(space, self.angles_deg))[1]
        self._owners = np.arange(slopes.shape[2]) % self.paths
        self._vectors = stack.vectors[..., : stack.rank]
        table = np.zeros((5, len(solutions), 1, stack.rank))
        table[0, :, 0, :rank] = stack.signals[:, :rank]
        table[1, :, 0, rank:] = stack.signals[:, rank:]
        table[2, :, 0, :rank] = weights(stack, rank)
        table[3, :, 0, :rank] = stack.vector_variances[:, :rank]
        if stack.saturated:
            table[4, :, 0, :rank] = floor_misfits(stack, rank)
        explained, self._left_over, fit_weights, self._variances, self._floors = table

        adjoint = self._a.conj().mT
        self._inverse_gram = loaded_solve(
            adjoint @ self._a, np.eye(self.paths, dtype=complex)[None]
        )
        unmix = self._inverse_gram @ adjoint
        self._amounts: ComplexArray = unmix @ self._vectors
        self._sharp = slopes - self._a @ (unmix @ slopes)
        self._sharpness = self._sharp.conj().mT @ self._sharp
        self._signal: ComplexArray = (self._amounts * explained) @ self._amounts.conj().mT
        self.levels = np.maximum(_diagonal(self._signal), 1e-12)
        # The mix of eigenvectors that holds one of each path, and the least of the others. Only
        # coherent paths cannot be parted, and so share their errors.
        weighted = self._amounts * fit_weights
        picks = loaded_solve(weighted @ self._amounts.conj().mT, weighted).conj().mT
        shared = self._amounts @ picks
        shares = np.abs(_diagonal(shared))[:, None] + 1e-100
        self._picks: ComplexArray = picks / shares
        self._shared: ComplexArray = shared / shares
        self._sensitivity = self._inverse_information(shared / np.sqrt(shares * shares.mT))

    def _inverse_information(self, coupling: ComplexArray) -> FloatArray:
        information = (self._sharpness * coupling.mT[:, self._owners][:, :, self._owners]).real
        return np.abs(_diagonal(np.linalg.inv(information + 1e-7 * np.eye(len(self._owners)))))

    def bound(self) -> FloatArray:
        noise, snapshots = self._stack.noise[..., None], self._stack.snapshots[..., None]
        received = self._signal + noise * self._inverse_gram
        coherent = self._signal @ loaded_solve(received, self._signal)
        return self._inverse_information(coherent * (2 * snapshots / noise))

    def model_errors(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The variance from errors in the patterns; each path's fit; and its vector's doubt.

        Signal that lies outside the steering vectors, by more than noise explains, shows an error.
        An equal one is assumed along their slopes, where it moves the bearing unseen.
        """
        space, a, owners = self.space, self._a, self._owners
        stray = (self._vectors - a @ self._amounts) @ self._picks
        gains, outside, spare = powers(a) + 1e-300, powers(stray), space.size - self.paths
        by_chance = spare * (self._variances @ np.abs(self._picks) ** 2)[:, 0]
        floors = (self._floors @ np.abs(self._picks) ** 2)[:, 0]
        misfit = np.maximum(outside - 3 * by_chance, floors / space.size)
        # Errors are mostly in phase, which has one degree of freedom an element, less the angles'.
        freedom = np.clip(spare - 2 + np.isnan(self.angles_deg[:, 1]), 1, _ERROR_DIMENSIONS)
        coherent = (gains[:, None] @ np.abs(self._shared) ** 2)[:, 0]
        expected = (space.manifold.error or 0) / space.size + _UNSEEN_ECHO * (space.size <= 2)
        variance = (
            np.maximum(misfit / freedom, coherent * expected / 2)[:, owners] * self._sensitivity
        )
        # What another estimator leaves along the slope, and a signal away from the band's middle.
        detuned = space.frequency_slopes(self.angles_deg, a) * (self._stack.bandwidth / 12**0.5)
        pulls = np.array([stray, detuned]).mT[:, :, owners]
        bias, detuning = np.vecdot(self._sharp.mT, pulls).real * self._sensitivity
        unexplained_bias = bias**2 - by_chance[:, owners] / spare * self._sensitivity / 2
        return (
            np.maximum(variance, unexplained_bias) + detuning**2,
            gains / (gains + outside),
            (10 * by_chance + 2 * misfit) / spare / gains,
        )

    def unexplained(self) -> FloatArray:
        """A signal that no path explains may be a spread of directions round one: half of that."""
        along = (self._left_over @ np.abs(self._vectors.conj().mT @ self._sharp) ** 2)[:, 0]
        scale = self._sensitivity / self.levels[:, self._owners] / 4
        hidden = np.minimum(
            _hidden_signal(self._stack) * scale, (_CROWD_TURN / self.space.turn_rate) ** 2
        )
        return np.asarray(along * self._sensitivity * scale + hidden)


def _diagonal(matrices: NDArray[Any]) -> FloatArray:
    return np.asarray(matrices.diagonal(axis1=1, axis2=2).real)


def _hidden_signal(subspace: Subspace) -> PerBlock:
    """The power that may be signal and passes for noise, when the array is nearly full."""
    size, rank = subspace.space.size, subspace.rank
    if (rank > 3 and size < 2 * rank < 2 * size - 2) or (subspace.saturated and rank == size - 1):
        return subspace.noise
    if not subspace.saturated:
        return 0.0
    return np.maximum(subspace.values[:, [rank]] - _FLOOR_RATIO * subspace.values[:, -1:], 0)


def _on_facing_side(space: SearchSpace, angles_deg: FloatArray) -> FloatArray:
    """On a line, each azimuth or its mirror image, whichever lies on the facing side."""
    if space.facing_deg is not None:
        sines = np.sin(np.radians(angles_deg[:, 0] - space.facing_deg))
        angles_deg[:, 0] = space.facing_deg + np.degrees(np.arcsin(sines))
    return angles_deg


def _fold_distances(space: SearchSpace, angles_deg: FloatArray) -> FloatArray | None:
    """Radians from each angle to where the response folds back on itself, if it does anywhere.

    It does along a line's axis, and at a level array's horizon. The slope is 0 there, but the
    error is not infinite: it grows as the square root of the noise.
    """
    flat = not np.isnan(angles_deg[:, 1]).all() and space.model.array.is_level()
    if space.facing_deg is None and not flat:
        return None
    distances_deg = np.full(angles_deg.shape, 1e9)
    if space.facing_deg is not None:
        distances_deg[:, 0] = 90 - np.abs(angles_deg[:, 0] - space.facing_deg)
    if flat:
        distances_deg[:, 1] = np.abs(np.nan_to_num(angles_deg[:, 1]))
    distances: FloatArray = np.radians(np.maximum(distances_deg, _NEAREST_FOLD_DEG))
    return distances.reshape(len(angles_deg), -1)


def _off_folds(space: SearchSpace, angles_deg: FloatArray) -> FloatArray:
    moved_deg, reach_deg = angles_deg.copy(), 90 - _NEAREST_FOLD_DEG
    if (facing_deg := space.facing_deg) is not None:
        moved_deg[:, 0] = np.clip(moved_deg[:, 0], facing_deg - reach_deg, facing_deg + reach_deg)
    if space.model.array.is_level():
        moved_deg[:, 1][np.abs(moved_deg[:, 1]) < _NEAREST_FOLD_DEG] = _NEAREST_FOLD_DEG
    return moved_deg


def _finished(estimate: Estimate, doubt: float, unique: float, solution: Solution) -> Estimate:
    """Widen the error bar to cover a rival explanation or a crowd, and list the twins.

    A level path has none if it is `unique`: no other lobe is nearly as like it as the doubt.
    """
    space, sigma_deg = solution.subspace.space, estimate.sigma_deg
    if solution.rival_deg is not None:
        turns_deg = np.abs(offset_deg(solution.rival_deg[0], estimate.azimuth_deg))
        sigma_deg = max(sigma_deg, float(turns_deg.min()) / 2)
    if solution.crowded:
        sigma_deg = max(sigma_deg, float(np.degrees(_CROWD_TURN / space.turn_rate)))
    level = math.isnan(estimate.elevation_deg)
    if level and unique:
        return (
            estimate._replace(sigma_deg=sigma_deg) if sigma_deg > estimate.sigma_deg else estimate
        )
    twins_deg = (_level_twins if level else _raised_twins)(space, estimate, doubt)
    twins_deg = twins_deg[
        np.abs(offset_deg(twins_deg, estimate.azimuth_deg)) > max(2, 2 * sigma_deg)
    ]
    return estimate._replace(
        sigma_deg=sigma_deg, twins_deg=tuple(np.sort(twins_deg % 360).tolist())
    )


def _level_twins(space: SearchSpace, estimate: Estimate, doubt: float) -> FloatArray:
    """The azimuths whose response differs from the estimate's by less than the doubt."""
    a = unit_columns(space.manifold.response([estimate.azimuth_deg]))
    likeness = powers(a.conj().T @ space.scan)
    count = int(np.clip(np.sum(likeness > 1 - doubt), 2, len(likeness) // 2))
    found_deg = peaks_deg(likeness[None], count, space.searched)[0]
    found_deg = found_deg[~np.isnan(found_deg)]
    alike = powers(a.conj().T @ unit_columns(space.manifold.response(found_deg)))
    return np.asarray(found_deg[alike > 1 - doubt])


def _raised_twins(space: SearchSpace, estimate: Estimate, doubt: float) -> FloatArray:
    own_deg = np.array([estimate.azimuth_deg, estimate.elevation_deg])
    a, (grid_deg, scan) = unit_columns(space.response(*own_deg[:, None])), space.sphere_grid
    likeness = powers(a.conj().T @ scan)
    near = np.flatnonzero(likeness > 0.85)
    # A twin lies in a lobe of its own: half way to it, the response is unlike the estimate's.
    turns_deg = offset_deg(grid_deg[:, near], own_deg[:, None])
    between = unit_columns(space.response(*(own_deg[:, None] + turns_deg / 2)))
    near = near[powers(a.conj().T @ between) < likeness[near] - 0.05]
    if not len(near):
        return np.empty(0)
    starts_deg = grid_deg[:, near[np.argsort(-likeness[near])[:24]]].T[..., None]
    found_deg, left = refine(space, np.broadcast_to(a, (len(starts_deg), *a.shape)), starts_deg)
    found_deg = _on_facing_side(space, found_deg)[left[:, 0] < doubt, 0, 0]
    return np.asarray(found_deg[np.unique(np.round(found_deg / 2) % 180, return_index=True)[1]])
