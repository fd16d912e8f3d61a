"""Blocks in, frames out. The window, the commands and library users all run this."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, Self

import numpy as np

from ...dsp import Beam, Covariance, design_beam
from ...dsp.arguments import checked
from ...dsp.audio.demodulator import Audio
from ...dsp.beams.steering import DesignSoon
from ...dsp.bearings.chain import estimate_bearings
from ...dsp.errors import require_positive, require_shape
from ...dsp.types import FloatArray
from ...dsp.units import circle_deg
from ...hwconfig import Antenna
from ..sources.source import Block, Source
from .ahead import Piece
from .apart import Estimate
from .beam import Beamform
from .filtering import BandFilters
from .frame import BandFrame, Frame, ScanReport, Settings
from .limits import require_possible
from .listen import Heard, Listen
from .pieces import batches
from .plan import Design, Plan, Sampling
from .scanning import Scan, Scanning
from .solver import Solver
from .stages import STAGES
from .work import Result, Work


class Pipeline:
    """Turns each block of samples into a frame of bearings, tracks and beams.

    Args:
        antenna: The array, with its calibration if it has one.
        settings: What to compute.
        frequency_hz: The centre frequency, by default the array's. A block's own overrides it.
        sample_rate_hz: Samples a second, which bands need.
        real: The samples have no imaginary part, and their spectrum starts at 0 Hz.
        tunable: A new band outside the tuning rests, and is not refused. A band that a retune
            leaves behind rests in either case.

    Raises:
        PhasemodeError: An argument has the wrong type, or the array cannot meet the settings.

    Example:
        >>> from phasemode.dsp import BearingSettings
        >>> from phasemode.sdr import open_source
        >>> source = open_source("example:chamber")
        >>> source.seek(9 * 384)
        >>> pipeline = Pipeline(source.antenna, Settings(bearings=BearingSettings()))
        >>> round(pipeline.process(source.read(384)).bearings[0].azimuth_deg)
        90
    """

    @checked
    def __init__(
        self,
        antenna: Antenna,
        settings: Settings,
        frequency_hz: float | None = None,
        *,
        sample_rate_hz: float | None = None,
        real: bool = False,
        tunable: bool = False,
    ) -> None:
        if sample_rate_hz is not None:
            require_positive("sample_rate_hz", sample_rate_hz)
        sampling = Sampling(None if real else frequency_hz, sample_rate_hz, real, tunable)
        self._design: Design = design_beam
        self._plan = Plan(antenna, settings, sampling, self._design, STAGES)
        # What each kind of stage remembers, and the latest piece with the memories before it.
        self._memories: dict[type, Any] = {}
        self._latest: tuple[Piece, dict[type, Any]] | None = None
        self._filters = BandFilters()
        self._design_soon: DesignSoon | None = None
        self._estimate: Estimate = estimate_bearings

    @classmethod
    @checked
    def for_source(cls, source: Source, settings: Settings, *, tunable: bool = False) -> Self:
        """A pipeline with the source's array, frequency and sample rate."""
        require_possible(settings, source)
        return cls(
            source.antenna,
            settings,
            source.frequency_hz,
            sample_rate_hz=source.sample_rate_hz,
            real=source.real,
            tunable=tunable,
        )

    @property
    def settings(self) -> Settings:
        return self._plan.settings

    @property
    def beam(self) -> Beam | None:
        """The first band's beam, before it has adapted to any samples."""
        return next(iter(self.beams), None)

    @property
    def beams(self) -> tuple[Beam, ...]:
        """Each band's beam, likewise."""
        return tuple(each.beam for each in self._plan.stage(Beamform).designs.values())

    @property
    def latest_block(self) -> Block | None:
        """The samples of the latest frame, as received. Of a very long block, its last piece."""
        return self._latest[0].block if self._latest else None

    def configure(self, settings: Settings) -> None:
        """Swap the settings. If they cannot be met, the error leaves the old ones in force."""
        self.adopt(self.plan(settings))

    @checked
    def plan(self, settings: Settings) -> Plan:
        """The slow half of `configure`, which another thread may run."""
        old = self._plan
        return Plan(old.antenna, settings, old.sampling, self._design, STAGES, old)

    @checked
    def adopt(self, plan: Plan) -> None:
        """The quick half of `configure`."""
        self._plan = plan

    def use_solver(self, solver: Solver) -> None:
        """Design `optimal` and `omni` beams in the solver's own process."""
        self._design = solver.design

    def solve_later(self, solver: Solver) -> None:
        """Let no block wait for `optimal` or `omni` to follow a track: they lag instead."""
        self._design_soon = solver.design_soon
        if solver.bearings:
            self._estimate = solver.bearings.estimate

    def retune(self, frequency_hz: float | None, *, hurried: bool = False) -> bool:
        """Plan for a block's frequency, and say whether it is new. `process` does this itself.

        A `hurried` plan keeps the old weights of a beam that is slow to design, with a warning,
        until the settings are planned again.
        """
        old = self._plan
        if frequency_hz in (None, old.sampling.frequency_hz) or old.sampling.real:
            return False
        sampling = old.sampling._replace(frequency_hz=frequency_hz)
        self._plan = Plan(old.antenna, old.settings, sampling, self._design, STAGES, old, hurried)
        return True

    def process(self, block: Block) -> Frame:
        """The frame of a block, whose samples are shaped (elements, samples).

        Its IQ is not cut to its band, which needs `feed` or `run`. A block that raises an error
        leaves no trace in the pipeline.
        """
        return self._frame(self._alone(block))

    def feed(self, block: Block) -> list[Frame]:
        """The frames that this block completes. A band's IQ waits for the samples after it."""
        return self._filtered(self._alone(block))

    def flush(self) -> list[Frame]:
        """The frames that `feed` still holds. Call it after the last block."""
        return self._filters.flush()

    def audio_tail(self) -> Audio:
        """The sound that no frame has given yet, faded out. Call it after the last block."""
        heard: Heard = self._memories.get(Listen) or Heard()
        return heard.tail()

    def end_scan(self) -> ScanReport | None:
        """Scan the samples that still wait, and end every signal. Call it after the last block."""
        if (memory := self._memories.get(Scan)) is None:
            return None
        ended: Scanning = memory.finished()
        self._memories = self._memories | {Scan: ended}
        return ended.report()

    def redo(self) -> Frame | None:
        """The latest frame under the present settings, without IQ. Later frames are unaffected."""
        if self._latest is None:
            return None
        piece, before = self._latest
        return self._frame(next(self._pass([piece], before, again=True)))

    @checked
    def run(
        self, source: Source, seconds: float | None = None, *, read_ahead: bool = False
    ) -> Iterator[Frame]:
        """Frames from the source's position to its end, or for that long, in bounded memory.

        `read_ahead` keeps a file up to a few hundred blocks ahead, using a second core for speed.
        """
        return self._run(
            batches(source, seconds, lambda: self.settings, read_ahead, self._fixed_beam)
        )

    def _fixed_beam(self) -> Beam | None:
        return self._plan.stage(Beamform).fixed

    def _run(self, read: Iterator[list[Piece]]) -> Iterator[Frame]:
        for batch in read:
            for _, pieces in groupby(batch, lambda piece: piece.block.frequency_hz):
                yield from self._run_batch(list(pieces))
        yield from self.flush()

    def _run_batch(self, pieces: Sequence[Piece]) -> Iterator[Frame]:
        for done, work in enumerate(self._advance(pieces), 1):
            plan = self._plan
            if work.piece.closes:
                yield from self._filtered(work)
            if self._plan is not plan:  # the caller has new settings, so the work ahead is void
                for piece in pieces[done:]:
                    yield from self._run_batch([piece])
                return

    @checked
    def _alone(self, block: Block) -> Work:
        self._require_shape(block)  # first, as transposed samples have a vast covariance
        return next(self._advance([Piece(block, True, True, Covariance.of(block.samples))]))

    def _require_shape(self, block: Block) -> None:
        require_shape(
            "A block's samples", block.samples, self._plan.model.ideal.elements, "samples"
        )

    def _advance(self, pieces: Sequence[Piece]) -> Iterator[Work]:
        """The only place where what the stages remember moves on."""
        if len(pieces[0].covariance.matrix) != self._plan.model.ideal.elements:
            self._require_shape(pieces[0].block)
        for work in self._pass(pieces, self._memories):
            if work.piece.closes:
                self._latest = (work.piece, self._memories)
            self._memories = work.memories
            yield work

    def _pass(
        self, pieces: Sequence[Piece], memories: dict[type, Any], again: bool = False
    ) -> Iterator[Work]:
        """Take pieces that share a frequency through each stage once."""
        self.retune(pieces[0].block.frequency_hz)
        soon = None if again else self._design_soon
        batch: Iterator[Work] = (Work(piece, again, soon, self._estimate) for piece in pieces)
        for stage in self._plan.stages:
            if stage.active:
                batch = stage.run(batch, memories.get(type(stage)))
        return batch

    def _filtered(self, work: Work) -> list[Frame]:
        return self._filters.push(self._frame(work), work.results, self._plan.sampling)

    def _frame(self, work: Work) -> Frame:
        first, results = work.first, work.results
        bands = tuple(map(_band_frame, results))
        warnings = [
            warning
            for each in results
            for warning in (*each.scan.warnings, *each.signal.model.warnings, *each.warnings)
        ]
        bearings = [bearing for band in bands for bearing in band.bearings]
        return Frame(
            sample=first.sample,
            count=work.received.count,
            time_s=first.time_s,
            utc_s=first.utc_s,
            pose=first.pose,
            audio=work.audio,
            frequency_hz=self._plan.model.array.frequency_hz,
            gap=first.gap,
            settings=self._plan.settings,
            bearings=tuple(sorted(bearings, key=lambda bearing: -bearing.power_db)),
            bearing_spectrum_db=_highest([band.bearing_spectrum_db for band in bands]),
            beam=bands[0].beam if bands else None,
            iq=bands[0].iq if bands else None,
            displays=work.displays,
            scan=work.scan,
            covariance=work.received,
            radio=work.piece.block.radio,
            warnings=tuple(dict.fromkeys([*warnings, *work.warnings, *self._plan.assumptions])),
            bands=bands,
            tracks=tuple(track for each in results for track in each.tracks),
            comparison=work.comparison,
        )


@checked
def frames(
    source: Source, settings: Settings, seconds: float | None = None, *, read_ahead: bool = False
) -> Iterator[Frame]:
    """Run a source through a new pipeline, in the caller's thread.

    Args:
        source: From `open_source`. It is read from its present position.
        settings: What to compute, and the size of a block.
        seconds: How much signal to read. None reads to the end.
        read_ahead: Work on a file several blocks at a time, which is quicker.

    Returns:
        An iterator with a Frame for each block. Memory does not grow with the source's length.

    Raises:
        PhasemodeError: An argument has the wrong type, the array cannot meet the settings, or,
            while iterating, the source fails.

    Example:
        >>> from phasemode.dsp import BearingSettings
        >>> from phasemode.sdr import open_source
        >>> found = frames(open_source("example:chamber"), Settings(bearings=BearingSettings()))
        >>> [round(frame.bearings[0].azimuth_deg) for frame in found][1:4]
        [10, 20, 30]
    """
    return Pipeline.for_source(source, settings).run(source, seconds, read_ahead=read_ahead)


def _band_frame(result: Result) -> BandFrame:
    matrix, resting = result.observation.total.matrix, result.signal.resting is not None
    power = sum(matrix.real.diagonal().tolist()) / len(matrix)
    return BandFrame(
        band=result.signal.band,
        power_db=10 * math.log10(power) if 0 < power < math.inf and not resting else None,
        bearings=result.scan.bearings,
        bearing_spectrum_db=result.scan.spectrum_db,
        squelch_db=result.scan.squelch_db,
        beam=result.beam,
        iq=result.iq,
        resting=resting,
    )


def _highest(spectra_db: list[FloatArray | None]) -> FloatArray | None:
    judged = [each for each in spectra_db if each is not None]
    if len(judged) < 2:
        return judged[0] if judged else None
    circle = circle_deg(720)
    return np.asarray(
        np.max([np.interp(circle, circle_deg(len(s)), s, period=360) for s in judged], axis=0)
    )
