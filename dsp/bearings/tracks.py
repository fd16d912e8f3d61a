"""Lasting identities for bearings, through 0°, crossings and short silences.

Each track is a Kalman filter on azimuth and its rate. Time is counted in blocks, so that it works
alike at any sample rate, or with none.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..units import offset_deg, wrap_deg
from .bearing import Bearing

_FIRST_RATE_DEG = 3.0
_ACCELERATION_DEG = 0.1
_GATE_DEG = (8.0, 40.0)
# Two emitters this near may give one bearing between them.
_MERGING_DEG = 10.0
_CONFIRMED = 3
_POWER_SPREAD_DB = 3.0
_SILENCE_S, _SILENCE_BLOCKS = 2.0, (10, 300)


@dataclass(frozen=True)
class Track:
    """An emitter over time, numbered from 1. While it is not `heard`, its azimuth is a forecast."""

    number: int
    azimuth_deg: float
    sigma_deg: float
    power_db: float
    heard: bool


class _Filter:
    def __init__(self, number: int, bearing: Bearing) -> None:
        self.number, self.power_db = number, bearing.power_db
        self.state = np.array([bearing.azimuth_deg, 0.0])
        self.covariance = np.diag([bearing.sigma_deg**2 + 1e-6, _FIRST_RATE_DEG**2])
        self.hits, self.silence = 1, 0.0

    def advance(self, blocks: float) -> None:
        motion = np.array([[1, blocks], [0, 1]])
        wander = np.array([[blocks**3 / 3, blocks**2 / 2], [blocks**2 / 2, blocks]])
        self.state = motion @ self.state
        self.covariance = motion @ self.covariance @ motion.T + _ACCELERATION_DEG**2 * wander

    def turn_deg(self, azimuth_deg: float) -> float:
        return float(offset_deg(azimuth_deg, self.state[0]))

    def cost(self, bearing: Bearing) -> float:
        """How unlike this track the bearing is. Outside the gate it is infinite."""
        spread_deg = np.sqrt(self.covariance[0, 0] + bearing.sigma_deg**2)
        turn_deg = self.turn_deg(bearing.azimuth_deg)
        if abs(turn_deg) > np.clip(4 * spread_deg, *_GATE_DEG):
            return np.inf
        spread_deg = float(np.clip(spread_deg, 1, 5))
        fading = min(((bearing.power_db - self.power_db) / _POWER_SPREAD_DB) ** 2, 9)
        return (turn_deg / spread_deg) ** 2 + fading + 4 * (self.hits < _CONFIRMED)

    def update(self, bearing: Bearing) -> None:
        turn_deg = self.turn_deg(bearing.azimuth_deg)
        spread = self.covariance[0, 0] + bearing.sigma_deg**2 + 1e-6
        gain = self.covariance[0] / spread
        self.covariance = self.covariance - np.outer(gain, self.covariance[0])
        # A jump that the motion does not explain moves the track, and does not hurl it on.
        usual_deg = float(np.clip(turn_deg, -3 * np.sqrt(spread), 3 * np.sqrt(spread)))
        self.state = self.state + gain * (turn_deg, usual_deg)
        self.power_db += 0.3 * (bearing.power_db - self.power_db)
        self.hits, self.silence = self.hits + 1, 0.0


class Tracker:
    """Give it each block's bearings in turn. Trackers that share `numbers` never repeat one."""

    def __init__(self, numbers: Iterator[int] | None = None) -> None:
        self.tracks: tuple[Track, ...] = ()
        self._filters: list[_Filter] = []
        self._numbers = numbers or count(1)

    def update(
        self, bearings: Sequence[Bearing], blocks: float = 1, block_s: float | None = None
    ) -> tuple[Bearing, ...]:
        """The bearings with their tracks' numbers, so many `blocks` after the last.

        A track outlives a silence of 2 s, taken as no fewer than 10 blocks and no more than 300.
        """
        patience = np.clip(_SILENCE_S / block_s if block_s else 0, *_SILENCE_BLOCKS)
        for each in self._filters:
            each.advance(blocks)
        owners = self._associate(bearings)
        unheard = [each for each in self._filters if each not in owners.values()]
        merged: set[_Filter] = set()
        for index, bearing in enumerate(bearings):
            if index not in owners:
                owners[index] = _Filter(next(self._numbers), bearing)
                self._filters.append(owners[index])
                continue
            # One bearing between two tracks belongs to neither, so both hold their course.
            owner = owners[index]
            near = {
                each
                for each in unheard
                if min(each.hits, owner.hits) >= _CONFIRMED
                and abs(each.turn_deg(bearing.azimuth_deg)) < _MERGING_DEG
                and each.power_db > owner.power_db - 15
            }
            merged |= near
            if near and abs(owner.turn_deg(bearing.azimuth_deg)) < _GATE_DEG[0]:
                owner.silence = 0
            else:
                owner.update(bearing)
        for each in unheard:
            each.silence += blocks / (5 if each in merged else 1)
            if each.silence > (patience if each.hits >= _CONFIRMED else 2):
                self._filters.remove(each)
        self.tracks = tuple(
            Track(
                each.number,
                wrap_deg(each.state[0]),
                float(min(np.sqrt(each.covariance[0, 0]), 180)),
                each.power_db,
                each not in unheard,
            )
            for each in self._filters
        )
        return tuple(replace(b, track=owners[index].number) for index, b in enumerate(bearings))

    def _associate(self, bearings: Sequence[Bearing]) -> dict[int, _Filter]:
        """The track of each bearing that has one, at the least total cost."""
        if not (bearings and self._filters):
            return {}
        costs = np.array([[each.cost(bearing) for each in self._filters] for bearing in bearings])
        rows, columns = np.nonzero(np.isfinite(costs))
        if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
            from scipy.optimize import linear_sum_assignment

            rows, columns = linear_sum_assignment(np.minimum(costs, 1e4))
        return {
            int(row): self._filters[column]
            for row, column in zip(rows, columns, strict=True)
            if np.isfinite(costs[row, column])
        }
