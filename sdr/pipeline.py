"""Blocks in, frames out. The window, the commands and library users all run this."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import add

import numpy as np

from ..dsp import (
    ArrayModel,
    Beam,
    BearingScan,
    Covariance,
    PhasemodeError,
    design_beam,
    find_bearings,
)
from ..dsp.bearings.finder import require_sources_fit
from ..dsp.health import check_channels
from ..dsp.types import ComplexArray, Samples
from ..hwconfig import Antenna
from ..hwconfig.antenna import SWITCHED_LIMIT
from .displays import beam_traces, make_displays
from .frame import Frame, Settings, Trace
from .source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span

_CLIPPED = "Samples reach full scale, and clipping bends beams and bearings. Lower the gain."
# Values read at once, over all elements. A longer block is gathered from pieces.
_PIECE_VALUES = 2**20


@dataclass(frozen=True)
class _Design:
    """All that depends on the settings and the frequency, and not on the samples."""

    settings: Settings
    frequency_hz: float | None
    model: ArrayModel
    beam: Beam | None
    traces: tuple[Trace | None, Trace | None]


@dataclass
class _Gathered:
    """The pieces of one frame."""

    first: Block
    last: Block
    covariance: Covariance
    clipped: bool
    iq: list[Samples] = field(default_factory=list)


class Pipeline:
    """Turns each block into a frame. It keeps only what averaging needs between blocks."""

    def __init__(
        self, antenna: Antenna, settings: Settings, frequency_hz: float | None = None
    ) -> None:
        self._antenna = antenna
        self._design = self._designed(settings, frequency_hz, None)
        self._history: deque[Covariance] = deque()
        self._shown: _Gathered | None = None

    @property
    def settings(self) -> Settings:
        return self._design.settings

    def configure(self, settings: Settings) -> None:
        """Swap the settings. If they cannot be met, the error leaves the old ones in force."""
        self._design = self._designed(settings, self._design.frequency_hz, self._design)

    def process(self, block: Block) -> Frame:
        return self._finish(self._gather(None, block))

    def redo(self) -> Frame | None:
        """The latest frame again under the present settings, without its IQ."""
        return self._frame(self._shown, None) if self._shown else None

    def run(self, source: Source, seconds: float | None = None) -> Iterator[Frame]:
        """Frames from the source's position to its end, or for that long, in bounded memory."""
        span = Span(source, seconds)
        piece = max(_PIECE_VALUES // self._antenna.array.ports, 1)
        gathered = None
        while True:
            size = self.settings.block_samples or source.block_samples or DEFAULT_BLOCK_SAMPLES
            wanted = math.inf if size == "all" else size
            held = gathered.covariance.count if gathered else 0
            block = span.read(int(max(min(wanted - held, piece), 1)))
            if block is None:
                break
            if gathered and not block.continues(gathered.last):
                yield self._finish(gathered)
                gathered = None
            gathered = self._gather(gathered, block)
            if gathered.covariance.count >= wanted:
                yield self._finish(gathered)
                gathered = None
        if gathered:
            yield self._finish(gathered)

    def _designed(
        self, settings: Settings, frequency_hz: float | None, old: _Design | None
    ) -> _Design:
        if settings.beam_iq and not settings.beam:
            raise PhasemodeError("Beam IQ was asked without a beam. Give the beam's settings too.")
        if settings.bearings:
            require_sources_fit(settings.bearings, self._antenna.array)
        if settings.beam_iq and self._antenna.array.feed == "switched":
            raise PhasemodeError(f"{SWITCHED_LIMIT} That needs a receiver for each element.")
        if old and (old.settings.compensation, old.frequency_hz) == (
            settings.compensation,
            frequency_hz,
        ):
            model = old.model
        else:
            model = self._antenna.model(settings.compensation, frequency_hz)
        beam = design_beam(model, settings.beam) if settings.beam else None
        traces = beam_traces(beam if settings.displays else None)
        return _Design(settings, frequency_hz, model, beam, traces)

    def _gather(self, gathered: _Gathered | None, block: Block) -> _Gathered:
        elements = self._design.model.ideal.elements
        if len(block.samples) != elements:
            raise PhasemodeError(
                f"The block has {len(block.samples)} channels and the array has {elements} "
                "elements. Give samples shaped (elements, samples)."
            )
        if block.frequency_hz not in (None, self._design.frequency_hz):
            self._design = self._designed(self.settings, block.frequency_hz, self._design)
        if gathered is None and self._shown and not block.continues(self._shown.last):
            self._history.clear()
        covariance = Covariance.of(block.samples)
        if gathered is None:
            gathered = _Gathered(block, block, covariance, block.clipped)
        else:
            gathered.last = block
            gathered.covariance += covariance
            gathered.clipped |= block.clipped
        if self._design.beam and self.settings.beam_iq:
            iq = self._design.beam.apply(block.samples, _gains(block))
            if not covariance.finite:
                iq[~np.isfinite(iq)] = 0
            gathered.iq.append(iq)
        return gathered

    def _finish(self, gathered: _Gathered) -> Frame:
        if gathered.covariance.finite:
            self._history.append(gathered.covariance)
        while len(self._history) > self.settings.average:
            self._history.popleft()
        pieces, gathered.iq = gathered.iq, []
        self._shown = gathered
        if len(pieces) > 1:
            pieces = [np.concatenate(pieces)]
        return self._frame(gathered, pieces[0] if pieces else None)

    def _frame(self, gathered: _Gathered, iq: Samples | None) -> Frame:
        design, covariance = self._design, gathered.covariance
        model, settings, last = design.model, design.settings, gathered.last
        gains = _gains(last)
        if covariance.finite and self._history:
            covariance = reduce(add, self._history)
        if settings.bearings:
            scan = find_bearings(model, covariance, settings.bearings, receiver_gains=gains)
        else:
            scan = BearingScan((), None, check_channels(covariance, model.array.channels).warnings)
        warnings = [*scan.warnings, *(design.beam.warnings if design.beam else model.warnings)]
        warnings += last.warnings
        if last.receiver and last.receiver.stale:
            warnings.append(
                f"The receiver calibration is stale: {last.receiver.stale}. It is still applied, "
                "but bearings may be wrong. Calibrate the receivers again."
            )
        if gathered.clipped:
            warnings.append(_CLIPPED)
        if iq is not None and not covariance.finite:
            warnings.append("The beam's IQ is 0 wherever a sample is not finite.")
        displays = None
        if settings.displays:
            displays = make_displays(model, design.traces, covariance, last.samples, gains)
        return Frame(
            sample=gathered.first.sample,
            count=gathered.covariance.count,
            time_s=gathered.first.time_s,
            frequency_hz=model.array.frequency_hz,
            gap=gathered.first.gap,
            settings=settings,
            bearings=scan.bearings,
            bearing_spectrum_db=scan.spectrum_db,
            beam=design.beam,
            iq=iq,
            displays=displays,
            covariance=gathered.covariance,
            radio=last.radio,
            warnings=tuple(dict.fromkeys(warnings)),
        )


def frames(source: Source, settings: Settings, seconds: float | None = None) -> Iterator[Frame]:
    """Run a source through a new pipeline, in the caller's thread."""
    return Pipeline(source.antenna, settings, source.frequency_hz).run(source, seconds)


def _gains(block: Block) -> ComplexArray | None:
    return block.receiver.gains() if block.receiver else None
