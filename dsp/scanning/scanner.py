"""Samples in, signals out."""

import math
from bisect import bisect
from collections.abc import Callable
from itertools import count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..covariance import Covariance
from ..model import ArrayModel
from ..pose import Pose
from ..types import ComplexArray, Samples
from .dwell import Dwell
from .emitters import Emitters
from .following import Followed, follow, has_ended
from .joining import Group, find_groups
from .measuring import Measured, Spectrum, measure
from .noise import Noise
from .signals import FoundSignal, Moment, ScanSettings
from .transform import short_time_spectra
from .waterfall import Rows, rows_of

DWELL_FRAMES = 256
# A dwell is shortened, to no fewer frames than this, if it holds too many values or lasts too long.
_SHORT_FRAMES, _DWELL_VALUES, _DWELL_S = 64, 2**23, 0.25
LEAST_FRAMES = 8
_RESOLUTION_HZ = 1200
# Signals last through a gap in the samples that is no longer than this.
_LONGEST_GAP_S = 1.0
# The bearings of a signal on the air are renewed when it has this many times the snapshots.
_RENEWAL = 3
_KEPT_DWELLS, _BACKGROUND_DWELLS, _MOST_WARNINGS = 64, 50, 16
# A signal has one pose and one bearing, so it is ended once the station has turned or gone this
# far. That way is 3° as seen from 500 m, so the bearing at its middle is true to far less.
_LEG_DEG, _LEG_M = 3.0, 25.0


class _History(NamedTuple):
    start: Moment
    stop: Moment
    warnings: tuple[str, ...]
    # When the steady part began, which gives the bearings, and the station's mean pose since.
    steady_s: float
    pose: Pose | None

    def extended(self, stop: Moment, steady: Moment | None) -> "_History":
        """`steady` is the start of a new steady part, if there is one."""
        first = steady or self.stop
        steady_s = steady.time_s if steady else self.steady_s
        pose = first.pose.toward(stop.pose, 0.5) if first.pose and stop.pose else None
        if pose and not steady:
            share = (stop.time_s - first.time_s) / (stop.time_s - steady_s or 1)
            pose = self.pose.toward(pose, share) if self.pose else None
        return self._replace(stop=stop, steady_s=steady_s, pose=pose)


def _has_moved(first: Pose | None, last: Pose | None) -> bool:
    first, last = first or Pose(), last or Pose()
    if [each is None for each in first] != [each is None for each in last]:
        return True  # a fix or a heading has come or gone
    turn_deg = math.remainder((last.heading_deg or 0) - (first.heading_deg or 0), 360)
    return abs(turn_deg) > _LEG_DEG or (first.distance_m(last) or 0) > _LEG_M


def bins_for(rate_hz: float, resolution_hz: float | None) -> int:
    least, most = (6, 16) if resolution_hz else (8, 13)
    power = round(math.log2(rate_hz) - math.log2(resolution_hz or _RESOLUTION_HZ))
    return int(2 ** min(max(power, least), most))


class Scanner:
    """Finds the signals in the samples that it is fed, a dwell at a time.

    It changes nothing that it holds in place, so `copy.copy` gives a scanner that goes its own way.
    `emitters` has each emitter's latest signal, and `waterfall` the last dwells, if it `draws`.
    """

    def __init__(
        self, settings: ScanSettings, rate_hz: float, model_at: Callable[[float], ArrayModel]
    ) -> None:
        self.settings, self._model_at, self._compensation = settings, model_at, ""
        self.emitters: tuple[FoundSignal, ...] = ()
        self.waterfall: tuple[Rows, ...] = ()
        self.dwells, self.draws = 0, False
        self._spectrum = Spectrum(math.nan, rate_hz, bins_for(rate_hz, settings.resolution_hz))
        self._waiting: tuple[Samples, ...] = ()
        # The first waiting sample, the frame that starts there, and whether a frame came before.
        self._moment, self._frame, self._fresh = Moment(0, 0.0), 0, True
        # The time at the middle of each waiting block, and its pose.
        self._poses: tuple[tuple[float, Pose | None], ...] = ()
        self._gains: ComplexArray | None = None
        self._noise: Noise | None = None
        self._background: Covariance | None = None
        self._followed: tuple[Followed, ...] = ()
        self._warnings: tuple[str, ...] = ()
        self._histories: dict[int, _History] = {}
        self._measured: dict[int, Measured] = {}
        self._known = Emitters()
        self._next_number = 1

    def configure(
        self, settings: ScanSettings, model_at: Callable[[float], ArrayModel], compensation: str
    ) -> None:
        """Change all but the resolution. The signals on the air get new bearings if need be."""
        if (settings.bearings, compensation) != (self.settings.bearings, self._compensation):
            self._measured = {}
        self.settings, self._model_at, self._compensation = settings, model_at, compensation

    def feed(
        self,
        samples: Samples,
        frequency_hz: float,
        moment: Moment,
        gains: ComplexArray | None = None,
        warnings: tuple[str, ...] = (),
    ) -> list[FoundSignal]:
        """Take finite samples, shaped (channels, samples), and give the signals that have ended.

        `moment` is that of the first sample, with the pose at their middle. `gains` are the
        receivers' gains in them. The `warnings` are passed on with each signal that is on the air.
        """
        ended, (_, rate_hz, bins) = [], self._spectrum
        expected = self._moment.later(sum(map(len, self._waiting)), rate_hz)
        pause_s = moment.time_s - expected.time_s
        if frequency_hz != self._spectrum.frequency_hz or not -0.01 < pause_s < _LONGEST_GAP_S:
            ended = self.finish()
            self._known = self._known.rewound() if pause_s < -0.01 else self._known
            self._spectrum = self._spectrum._replace(frequency_hz=frequency_hz)
        elif moment.sample != expected.sample or abs(pause_s) > 0.01:
            ended = self.interrupt()
        if not self._waiting:
            self._moment, self._poses = moment, ()
        self._poses += ((moment.time_s + samples.shape[1] / rate_hz / 2, moment.pose),)
        self._gains = gains
        self._warnings = tuple(dict.fromkeys(self._warnings + warnings))
        self._waiting += (np.array(samples.T, np.complex64, order="C"),)
        most = min(_DWELL_VALUES // (bins * len(samples)), int(2 * _DWELL_S * rate_hz / bins))
        frames = min(DWELL_FRAMES, max(most, _SHORT_FRAMES))
        while sum(map(len, self._waiting)) >= (frames + 1) * bins // 2:
            ended += self._dwell(frames, last=False)
            self._warnings = warnings
        return ended

    def interrupt(self) -> list[FoundSignal]:
        """Scan the waiting samples, as the next will not follow on. Signals may still go on."""
        frames = sum(map(len, self._waiting)) // (self._spectrum.bins // 2) - 1
        ended = self._dwell(frames, last=True) if frames >= LEAST_FRAMES else []
        self._waiting, self._fresh = (), True
        return ended

    def finish(self) -> list[FoundSignal]:
        """Scan the waiting samples, and end every signal."""
        ended = self.interrupt()
        ended += self._settle(list(self._followed), [])
        self._noise = self._background = None
        return ended

    def _dwell(self, frames: int, *, last: bool) -> list[FoundSignal]:
        hop, samples = self._spectrum.bins // 2, np.concatenate(self._waiting)
        spectra = short_time_spectra(samples[: (frames + 1) * hop], 2 * hop)
        dwell = Dwell(spectra, self._frame, 10 ** (self.settings.min_snr_db / 10), self._noise)
        groups = find_groups(dwell) if dwell.searchable else []
        self._pool_background(dwell)
        numbers = count(self._next_number)
        signals, owners = follow(self._followed, groups, numbers)
        self._next_number = next(numbers)

        def moment(frame: int) -> Moment:
            """A frame stands for the middle half of its samples, unless it is at an end."""
            offset = (frame - self._frame) * hop + hop // 2
            if frame == self._frame and self._fresh:
                offset = 0
            elif frame == self._frame + frames and last:
                offset = len(samples)
            return self._placed(self._moment.later(offset, self._spectrum.rate_hz))

        histories = {}
        for each in signals:
            start = moment(each.whole.start)
            old = self._histories.get(
                each.number, _History(start, start, (), start.time_s, start.pose)
            )
            warnings = tuple(dict.fromkeys(old.warnings + self._warnings))[:_MOST_WARNINGS]
            steady = moment(each.steady.start) if each.steady.start >= self._frame else None
            renewed = old.extended(moment(each.whole.stop), steady)._replace(warnings=warnings)
            histories[each.number] = renewed if each.number in owners else old
        self._histories, self._warnings = histories, ()
        over = [self._is_over(each, self._frame + frames) for each in signals]
        ended = self._settle(
            [each for each, done in zip(signals, over, strict=True) if done],
            [each for each, done in zip(signals, over, strict=True) if not done],
        )
        if dwell.searchable:
            self._noise, self.dwells = dwell.noise, self.dwells + 1
            if self.draws:
                times_s = moment(self._frame).time_s, moment(self._frame + frames).time_s
                self._draw(dwell, list(zip(groups, owners, strict=True)), times_s)
        self._waiting = (samples[frames * hop :],)
        self._moment = self._moment.later(frames * hop, self._spectrum.rate_hz)
        self._frame, self._fresh = self._frame + frames, False
        passed = bisect(self._poses, self._moment.time_s, key=itemgetter(0))
        self._poses = self._poses[max(passed - 1, 0) :]
        return ended

    def _placed(self, moment: Moment) -> Moment:
        _, pose = min(self._poses, key=lambda each: abs(each[0] - moment.time_s))
        return moment._replace(pose=pose)

    def _is_over(self, signal: Followed, frame: int) -> bool:
        start, stop, *_ = self._histories[signal.number]
        return has_ended(signal, frame) or _has_moved(start.pose, stop.pose)

    def _pool_background(self, dwell: Dwell) -> None:
        old, new = self._background, dwell.background
        if new is None and old is None and dwell.searchable:  # a signal fills the band
            new = Covariance(dwell.noise.shape, dwell.frames * self._spectrum.bins // 12)
        if old and new:
            new += Covariance(old.matrix, min(old.count, _BACKGROUND_DWELLS * new.count))
        self._background = new or old

    def _settle(self, over: list[Followed], going: list[Followed]) -> list[FoundSignal]:
        """Measure what needs it, report the signals that are `over`, and renew the list."""
        stale = [each for each in over if self._is_stale(each, 1.01)]
        stale += [each for each in going if self._is_stale(each, _RENEWAL)]
        measured = self._measured | measure(
            stale,
            self._spectrum,
            self._gains,
            self._background,
            self.settings.bearings,
            self._model_at,
        )
        self._measured = {each.number: measured[each.number] for each in (*over, *going)}
        ended = []
        for each in sorted(over, key=lambda each: (each.whole.stop, each.whole.low)):
            if signal := self._reported(each, on_air=False):
                ended.append(signal)
                self._known = self._known.including(signal, each.latest.signature)
        on_air = [self._reported(each, on_air=True) for each in going]
        self._followed, self.emitters = tuple(going), self._known.listed([*filter(None, on_air)])
        return ended

    def _is_stale(self, signal: Followed, growth: float) -> bool:
        known = self._measured.get(signal.number)
        if known is None or known.start != signal.steady.start:
            return True
        return signal.steady.count > growth * known.snapshots

    def _reported(self, signal: Followed, *, on_air: bool) -> FoundSignal | None:
        measured, whole = self._measured[signal.number], signal.whole
        (start, stop, warnings, _, pose), (low, high) = self._histories[signal.number], whole.band
        power_db = 10 * math.log10(whole.power)
        snr_db = power_db - 10 * math.log10(whole.floor * (high - low))
        squelch_db = self.settings.bearings.squelch_db
        squelched = squelch_db is not None and power_db < squelch_db
        if squelched or snr_db < self.settings.min_snr_db or not measured.real:
            return None
        band_hz = self._spectrum.hz(low), self._spectrum.hz(high)
        emitter, burst = self._known.place(signal.number, band_hz, signal.latest.signature)
        return FoundSignal(
            number=signal.number,
            emitter=emitter,
            burst=burst,
            start_s=start.time_s,
            stop_s=stop.time_s,
            low_hz=band_hz[0],
            high_hz=band_hz[1],
            snr_db=snr_db,
            power_db=power_db,
            bearings=measured.bearings,
            warnings=tuple(dict.fromkeys(measured.warnings + warnings)),
            sample=start.sample,
            count=stop.sample - start.sample,
            on_air=on_air,
            utc_s=start.utc_s,
            pose=pose,
        )

    def _draw(
        self, dwell: Dwell, owned: list[tuple[Group, int]], times_s: tuple[float, float]
    ) -> None:
        coloured = [
            (patch, measured.bearings[0].azimuth_deg)
            for group, number in owned
            if (measured := self._measured[number]).real and measured.bearings
            for patch in group.patches
        ]
        rows = rows_of(dwell, coloured, self._spectrum, times_s)
        earlier = [each for each in self.waterfall if each.start_s < rows.start_s]
        self.waterfall = (*earlier[1 - _KEPT_DWELLS :], rows)
