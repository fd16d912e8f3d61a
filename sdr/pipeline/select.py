"""Choose the signals to work on, and observe each."""

import math
from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...dsp import ArrayModel, Band, PhasemodeError
from ...dsp.bands import ample_samples, fewest_samples, sound_subbands, taper_samples
from ...dsp.beams.steering import adapts
from ...dsp.bearings.chain import require_suitable
from ...dsp.observation import Observation
from ...dsp.types import Samples
from ...dsp.units import with_prefix
from .plan import Plan, Stage
from .work import Result, Signal, Work

# Shares of the frequency: a band that is wide, a subband, and an offset that needs no new manifold.
_WIDE, _SUBBAND, _NEAR = 0.04, 0.02, 0.005
# Wider subbands of sound keep its frames short: about 30 ms for speech, within one syllable.
_SOUND_SUBBAND = 0.05
_MOST_SUBBANDS = 48
# A short block gets fewer subbands, so that each has this many samples for each element.
_PER_ELEMENT = 4
_MOST_GATHERED_VALUES = 2**24
_TOO_SHORT = (
    "The band {} needs {:,} samples in a row to keep its neighbours out, and there are fewer here. "
    "A bearing may be a neighbour's. Use longer blocks, or a wider band."
)
_NO_BANDS = "A switched ring gives snapshots, which have no bands. Leave the band out."
_NO_RATE = "Bands and real samples need a sample rate. Give it with --rate."


class _OutsideTuningError(PhasemodeError):
    pass


class Select(Stage[Any]):
    """`signals` are those known before any samples, whose beams are designed with the plan.

    A selector that finds its signals in the samples overrides `step`. It makes each one with
    `signal_in`, under a key that it keeps for as long as the signal lasts, and calls `observe`.
    """

    takes_pieces = True
    signals: tuple[Signal, ...] = ()

    def step(self, work: Work, memory: Any) -> Any:
        before = memory if work.follows or not work.piece.opens else None
        for signal in self.signals:
            self.observe(work, signal, before)
        kept = max(map(self._gathered_samples, self.signals), default=0)
        if not (kept and work.piece.covariance.finite):
            return None
        if before is None or work.samples.shape[1] >= kept:
            return work.samples[:, -kept:]
        return np.hstack([before[:, -kept:], work.samples])

    def observe(self, work: Work, signal: Signal, before: Samples | None = None) -> None:
        """`before` are the samples that led up to this piece, in case it is too short."""
        _, rate_hz, real, _ = self.plan.sampling
        warnings: tuple[str, ...] = ()
        edges = (-0.5, 0.5) if signal.edges is None else signal.edges
        if signal.edges is None:
            seen = Observation((work.covariance,))
        elif real and signal.subbands:
            seen = sound_subbands(work.samples, signal.edges).without(work.gains)
        else:
            seen, warnings = self._in_band(work, signal, before)
        first = work.first
        bandwidth = (edges[1] - edges[0]) * (rate_hz or 0) / signal.model.array.frequency_hz
        observation = Observation(
            seen.parts, seen.cells, float(bandwidth), first.time_s, first.utc_s, first.pose
        )
        work.results.append(Result(signal, observation, warnings=warnings))

    def _gathered_samples(self, signal: Signal) -> int:
        """How long a piece that is too short is made. 0 where nothing rests on the covariance."""
        settings = self.plan.settings
        needed = settings.bearings or settings.tracks or (settings.beam and adapts(settings.beam))
        if not (needed and signal.band) or signal.edges is None:
            return 0
        most = _MOST_GATHERED_VALUES // self.plan.model.ideal.elements
        return min(ample_samples(signal.edges[-1] - signal.edges[0]), most)

    def _in_band(
        self, work: Work, signal: Signal, before: Samples | None
    ) -> tuple[Observation, tuple[str, ...]]:
        assert signal.edges is not None
        (low, high), own = signal.edges[[0, -1]], work.samples.shape[1]
        width, gathered = high - low, self._gathered_samples(signal)
        needed, ample = fewest_samples(width), ample_samples(width)
        blunt = bool(gathered) and taper_samples(width, own) < ample
        sharp = blunt and (own < needed or work.spectrum(width).is_crowded(low, high))
        lent = (
            before[:, own - gathered :] if sharp and before is not None and own < gathered else None
        )
        length = own + (0 if lent is None else lent.shape[1])
        spectrum = work.spectrum(width, lent, sharp=sharp)
        leaks = sharp and length < ample and (length < needed or spectrum.is_crowded(low, high))
        share = self._share(work, 0 if leaks else own / length)
        parts = (spectrum.covariance(*each).without(work.gains) for each in pairwise(signal.edges))
        seen = Observation(tuple(replace(p, count=math.ceil(share * p.count)) for p in parts))
        return seen, (_TOO_SHORT.format(signal.band, ample),) * leaks

    def _share(self, work: Work, new: float) -> float:
        """The share of an observation's snapshots that count, of which that share is new.

        In a pool, lent samples must not count twice, and one that leaks must not spoil the others.
        """
        pooled = self.plan.settings.average if work.piece.opens and work.piece.closes else math.inf
        return max(new, 1 / pooled) if new or pooled == 1 else 0


class WholeBand(Select):
    """One signal: all that the source gives."""

    def __init__(self, plan: Plan, old: Plan | None) -> None:
        super().__init__(plan, old)
        self.signals = (_signal_or_resting(plan, old, None, "whole band"),)


class UserBands(Select):
    """A signal for each of the settings' bands. Turning a band's beam keeps its identity."""

    def __init__(self, plan: Plan, old: Plan | None) -> None:
        super().__init__(plan, old)
        bands = list(dict.fromkeys(plan.settings.bands))
        limits = [(band.low_hz, band.high_hz) for band in bands]
        self.signals = tuple(
            _signal_or_resting(plan, old, band, (limits[n], limits[:n].count(limits[n])))
            for n, band in enumerate(bands)
        )


def signal_in(plan: Plan, band: Band | None, key: Hashable) -> Signal:
    """The signal in a band, or in the whole spectrum. PhasemodeError says why there can be none."""
    (_, rate_hz, real, _), model = plan.sampling, plan.model
    partial = bool(band or real)
    switched, asked = model.array.feed == "switched", partial or plan.settings.wideband
    if rate_hz is None or switched:
        if asked:
            raise PhasemodeError(_NO_BANDS if switched else _NO_RATE)
        return Signal(key, band, model)
    centre_hz = 0 if real else model.array.frequency_hz
    low_hz, high_hz = _limits_hz(model, band, centre_hz, rate_hz, real)
    middle_hz = (low_hz + high_hz) / 2
    if real or (band and abs(middle_hz / centre_hz - 1) > _NEAR):
        model = plan.model_at(middle_hz)
    try:
        models = _subband_models(plan, low_hz, high_hz, rate_hz)
    except PhasemodeError:
        if asked:
            raise
        models = ()  # nobody asked for subbands, so the whole band is taken at one frequency
    edges = (np.linspace(low_hz, high_hz, max(len(models), 1) + 1) - centre_hz) / rate_hz
    return Signal(key, band, model, edges if partial or models else None, models)


def _signal_or_resting(plan: Plan, old: Plan | None, band: Band | None, key: Hashable) -> Signal:
    """A band rests if a retune left it behind or could reach it. Otherwise it is refused."""
    try:
        return signal_in(plan, band, key)
    except PhasemodeError as error:
        left_behind = old is not None and any(
            each.key == key and (each.resting or old.sampling != plan.sampling)
            for each in old.stage(Select).signals
        )
        if not isinstance(error, _OutsideTuningError):
            if left_behind:
                return Signal(key, band, plan.model, resting=str(error))
            raise
        if left_behind or plan.sampling.tunable:
            reason = f"{error} It is resting until the tuning covers it."
            return Signal(key, band, plan.model, resting=reason)
        raise PhasemodeError(f"{error} Give a band inside that, in absolute Hz.") from None


def _subband_models(
    plan: Plan, low_hz: float, high_hz: float, rate_hz: float
) -> tuple[ArrayModel, ...]:
    """A model for each equal part of a wide band. A narrow band has none."""
    settings, share = plan.settings, 2 * (high_hz - low_hz) / (high_hz + low_hz)
    wide = (share > _WIDE or plan.sampling.real) if settings.wideband is None else settings.wideband
    if not (wide and settings.bearings):
        return ()
    require_suitable(settings.bearings, plan.model, wide=True)
    count = min(
        math.ceil(share / (_SOUND_SUBBAND if plan.sampling.real else _SUBBAND)), _MOST_SUBBANDS
    )
    if isinstance(settings.block_samples, int):
        independent = settings.block_samples * (high_hz - low_hz) / rate_hz
        count = max(min(count, int(independent / (_PER_ELEMENT * plan.model.array.ports))), 1)
    edges_hz = np.linspace(low_hz, high_hz, count + 1)
    return tuple(map(plan.model_at, ((edges_hz[1:] + edges_hz[:-1]) / 2).tolist()))


def _limits_hz(
    model: ArrayModel, band: Band | None, centre_hz: float, rate_hz: float, real: bool
) -> tuple[float, float]:
    lowest_hz, highest_hz = max(centre_hz - rate_hz / 2, 0), centre_hz + rate_hz / 2
    if band is None and real:
        # Up to where neighbours are half a wavelength apart.
        places = model.array.points() @ np.array([1, 1j])
        nearest_m = np.sort(np.abs(places - places[0]))[1]
        top_hz = min(model.array.wave_speed_m_s / (2 * nearest_m), 0.9 * highest_hz)
        return top_hz / 5, top_hz
    if band is None:
        return max(lowest_hz, highest_hz / 50), highest_hz
    slack_hz = 1e-9 * highest_hz
    if band.low_hz < lowest_hz - slack_hz or band.high_hz > highest_hz + slack_hz:
        raise _OutsideTuningError(
            f"The band {band} is not within the source's {with_prefix(lowest_hz, 'Hz')} to "
            f"{with_prefix(highest_hz, 'Hz')}."
        )
    return band.low_hz, band.high_hz
