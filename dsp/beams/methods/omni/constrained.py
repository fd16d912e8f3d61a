"""The flattest pattern that has the given depths, widths and ripple.

Only magnitudes are asked for, so the problem is not convex. Many ideal patterns are relaxed
cheaply toward a flat magnitude, and the best few are finished by sequential quadratic programming.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ....errors import PhasemodeError
from ....types import ComplexArray, FloatArray
from ....units import offset_deg
from ...settings import Null
from .projection import Space, ideal_pattern

_RELAXATIONS = 40
_FINALISTS = 5
# A null's flank, over the number of modes. Each is tried in turn until the ripple can be met.
_FLANKS_DEG = (200, 248, 320, 420)
_WIDTH_POWER = 0.1
_NOISE_COST = 1e-3
_SLACK_COST = 3.0
_MET = 1e-4


def constrained(space: Space, nulls: Sequence[Null], ripple_db: float) -> ComplexArray:
    """Where the ripple or a width cannot be met, the nearest pattern is given."""
    starts = _starts(space, nulls)
    best = None
    for flank_deg in _FLANKS_DEG:
        problem = _Problem(space, nulls, ripple_db, flank_deg / space.size)
        results = [result for start in starts if (result := problem.solve(start))]
        if results:
            results.sort(key=lambda result: result[0])
            starts = [coordinates for _, _, coordinates in results[:3]]
            # A wider flank must earn its place.
            if best is None or results[0][1] < 0.8 * best[1]:
                best = results[0]
            if best[1] < _MET:
                break
    if best is None:
        raise PhasemodeError(
            "The solver found no pattern with those nulls. Ask for fewer, or move them apart."
        )
    return best[2]


def _starts(space: Space, nulls: Sequence[Null]) -> list[ComplexArray]:
    """Alternate between a flat magnitude and the nearest pattern that has the nulls' depths."""
    if len(nulls) <= 3:
        signs = np.array(list(product((1, -1), repeat=len(nulls))))
    else:
        signs = np.random.default_rng(0).choice((1, -1), (8, len(nulls)))
    reach = min(space.size // 2, 4)
    patterns = np.transpose(
        [
            ideal_pattern(space, nulls, each, turns)[0]
            for each in signs
            for turns in range(-reach, reach + 1)
        ]
    )
    at_nulls = space.at([null.azimuth_deg for null in nulls])
    to_nulls, levels = np.linalg.pinv(at_nulls), np.array([[null.level] for null in nulls])
    for _ in range(_RELAXATIONS):
        z = space.project(patterns)
        if nulls:
            z += to_nulls @ (
                (levels / np.maximum(np.abs(at_nulls @ z), 1e-12) - 1) * (at_nulls @ z)
            )
        patterns = space.responses @ z
        magnitudes = np.maximum(np.abs(patterns), 1e-12)
        patterns /= magnitudes
    errors = np.mean((magnitudes - 1) ** 2, axis=0) + _NOISE_COST * space.noise @ np.abs(z) ** 2
    # Mirror images tie, and one of each is enough.
    distinct = np.unique(np.round(np.log(errors + 1e-9), 2), return_index=True)[1]
    return [z[:, k] / magnitudes[:, k].max() for k in distinct[:_FINALISTS]]


class _Problem:
    """The unknowns are z's real and imaginary parts, and the slack by which limits are missed."""

    def __init__(
        self, space: Space, nulls: Sequence[Null], ripple_db: float, flank_deg: float
    ) -> None:
        self._space = space
        azimuths_deg = np.array([null.azimuth_deg for null in nulls])
        halves_deg = np.array([(null.width_deg or 0) / 2 for null in nulls])
        flanks_deg = np.maximum(flank_deg, halves_deg + 0.75 * flank_deg)
        circle_deg = space.circle_deg
        covered_deg = np.r_[circle_deg, azimuths_deg - flanks_deg, azimuths_deg + flanks_deg]
        clear = np.abs(offset_deg(covered_deg[:, None], azimuths_deg)) > flanks_deg - 1e-6
        # Each limit is sign × (|F|² - bound) ≥ -slack × give.
        limits: list[tuple[FloatArray, int, float, float]] = [
            (circle_deg, -1, 1.0, 0),
            (covered_deg[clear.all(axis=1)], 1, 10 ** (-0.096 * ripple_db), 1),
        ]
        for null, half_deg in zip(nulls, halves_deg, strict=True):
            if half_deg and null.level**2 < _WIDTH_POWER:
                inside = np.linspace(-half_deg, half_deg, 2 + round(half_deg * space.size / 30))
                limits.append((null.azimuth_deg + 0.97 * inside, -1, _WIDTH_POWER, 0.1))
                limits.append((null.azimuth_deg + 0.995 * inside[[0, -1]], 1, _WIDTH_POWER, 0.1))
        self._limited = space.at(np.concatenate([limit[0] for limit in limits]))
        self._signs, self._bounds, self._gives = np.repeat(
            [limit[1:] for limit in limits], [len(limit[0]) for limit in limits], axis=0
        ).T
        self._at, self._slope = space.at(azimuths_deg), space.at(azimuths_deg, 1)
        self._levels = np.array([null.level for null in nulls])

    def solve(self, start: ComplexArray) -> tuple[float, float, ComplexArray] | None:
        """The cost, the slack and the coordinates, or None if the nulls were not made."""
        from scipy.optimize import minimize

        # At its bottom a null passes the origin on one side or the other, which the start decides.
        sides = np.where(((self._at @ start) * (self._slope @ start).conj()).imag < 0, -1, 1)
        x = np.r_[np.ascontiguousarray(start).view(float), 0]
        x[-1] = max(-self._limits(x).min(), 0)
        constraints = [{"type": "ineq", "fun": self._limits, "jac": self._limit_slopes}]
        if len(sides):
            constraints.append(
                {"type": "eq", "fun": self._depths, "jac": self._depth_slopes, "args": (sides,)}
            )
        result = minimize(
            self._cost,
            x,
            jac=True,
            method="SLSQP",
            constraints=constraints,
            options={"maxiter": 60, "ftol": 1e-6},
        )
        x = result.x
        misses = np.abs(self._depths(x, sides)).max(initial=0)
        if not (misses < 1e-5 and self._limits(x).min() > -1e-3):
            return None
        return float(result.fun), float(x[-1]), x[:-1].view(complex)

    def _cost(self, x: FloatArray) -> tuple[float, FloatArray]:
        space, z = self._space, x[:-1].view(complex)
        pattern = space.responses @ z
        magnitude = np.maximum(np.abs(pattern), 1e-9)
        noise = _NOISE_COST * space.noise * z
        cost = np.mean((magnitude - 1) ** 2) + np.vdot(z, noise).real + _SLACK_COST * x[-1]
        gradient = 2 * (space.project(pattern - pattern / magnitude) + noise)
        return cost, np.r_[gradient.view(float), _SLACK_COST]

    def _limits(self, x: FloatArray) -> FloatArray:
        power = np.abs(self._limited @ x[:-1].view(complex)) ** 2
        return np.append(self._signs * (power - self._bounds) + self._gives * x[-1], x[-1])

    def _limit_slopes(self, x: FloatArray) -> FloatArray:
        pattern = self._limited @ x[:-1].view(complex)
        slopes = np.zeros((len(pattern) + 1, len(x)))
        slopes[:-1, :-1] = np.ascontiguousarray(
            (2 * self._signs * pattern)[:, None] * self._limited.conj()
        ).view(float)
        slopes[:, -1] = np.append(self._gives, 1)
        return slopes

    def _depths(self, x: FloatArray, sides: FloatArray) -> FloatArray:
        """F - j level F'/|F'|, which is 0 where |F| is at that level and at its lowest."""
        z = x[:-1].view(complex)
        miss = self._at @ z - 1j * sides * self._levels * np.exp(1j * np.angle(self._slope @ z))
        return np.concatenate([miss.real, miss.imag])

    def _depth_slopes(self, x: FloatArray, sides: FloatArray) -> FloatArray:
        slope = self._slope @ x[:-1].view(complex)
        directions = np.kron(np.eye(self._space.size), [1, 1j])
        turning = (self._slope @ directions / (slope + 1e-12)[:, None]).imag
        bottom = sides * self._levels * np.exp(1j * np.angle(slope))
        moves = self._at @ directions + bottom[:, None] * turning
        return np.pad(np.concatenate([moves.real, moves.imag]), ((0, 0), (0, 1)))
