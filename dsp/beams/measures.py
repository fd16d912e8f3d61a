"""Figures of merit, measured on a pattern."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..array import in_half_plane
from ..manifold import Manifold
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, power_db, wrap_deg

_HALF_POWER = 10 ** (-3 / 10)


@dataclass(frozen=True)
class Measures:
    """Levels are in dB relative to the pattern's peak, and so negative.

    `beamwidth_deg` is null to null. `sidelobe_db` is None if the main beam fills the circle.
    `gain_db` is the signal-to-noise ratio at the look over that of the mean element.
    `null_db` has one level for each null that was asked.
    """

    peak_deg: float
    sidelobe_db: float | None
    beamwidth_deg: float
    half_power_beamwidth_deg: float
    gain_db: float
    null_db: tuple[float, ...]


def sampled_power(weights: ComplexArray, manifold: Manifold) -> FloatArray:
    """|wᴴa|² at equal steps of 0.1° or less, from 0°."""
    points = 3600 * math.ceil(manifold.order / 90 or 1)
    return np.asarray(np.abs(manifold.through(weights.conj()[None]).on_circle(points)[0]) ** 2)


def measure_pattern(
    weights: ComplexArray,
    manifold: Manifold,
    look_deg: float,
    nulls_deg: Sequence[float] = (),
    facing_deg: float | None = None,
) -> Measures:
    """Measure the lobe that holds the look, out to the first minimum below -3 dB on each side.

    With `facing_deg`, sidelobes are sought in that half-plane only: a line's other half is a
    mirror image.
    """
    power = sampled_power(weights, manifold)
    points = len(power)
    step_deg = 360 / points
    peak = max(power.max(), 1e-300)
    top = _summit(power, round(look_deg / step_deg) % points)
    # Each side runs from the top of the lobe all the way round to it again.
    ahead = power[(top + np.arange(points + 1)) % points]
    sides = (ahead, ahead[::-1])
    up, down = (_first_minimum(side, _HALF_POWER * peak) for side in sides)
    outside = (top + np.arange(up + 1, points - down)) % points
    main = np.where(np.isin(np.arange(points), outside), 0, power)
    if facing_deg is not None:
        outside = outside[in_half_plane(circle_deg(points)[outside], facing_deg)]
    half_power = sum(_first_crossing(side, _HALF_POWER * power[top]) for side in sides)
    levels = np.abs(weights.conj() @ manifold.response([look_deg, *nulls_deg])) ** 2
    noise = np.sum(np.abs(weights) ** 2) * manifold.mean_power
    highest = top if main[top] >= main.max() * (1 - 1e-6) else int(main.argmax())
    return Measures(
        peak_deg=wrap_deg(highest * step_deg),
        sidelobe_db=float(power_db(power[outside].max() / peak)) if len(outside) else None,
        beamwidth_deg=min(up + down, points) * step_deg,
        half_power_beamwidth_deg=min(half_power, points) * step_deg,
        gain_db=float(power_db(levels[0] / noise)),
        null_db=tuple(power_db(levels[1:] / peak).tolist()),
    )


def _summit(power: FloatArray, start: int) -> int:
    """The index of the maximum that is reached by climbing from `start`."""
    direction = 1 if power[(start + 1) % len(power)] > power[start] else -1
    path = (start + direction * np.arange(len(power) + 1)) % len(power)
    return int(path[np.argmax(np.diff(power[path]) <= 1e-12 * power[start])])


def _first_minimum(side: FloatArray, ceiling: float) -> int:
    minima = np.flatnonzero((side[1:-1] < ceiling) & (side[2:] > side[1:-1]))
    return int(minima[0]) + 1 if len(minima) else len(side) - 1


def _first_crossing(side: FloatArray, level: float) -> float:
    below = np.flatnonzero(side < level)
    if not len(below):
        return len(side) - 1
    index = below[0]
    return float(index - (level - side[index]) / (side[index - 1] - side[index]))
