"""Write a beam's IQ to a recording."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...dsp import Band, Beam, PhasemodeError
from ...dsp.channel import decimation
from ...fileio.files import PathLike, moving, require_distinct, temporary_beside
from ...recordings.running import require_free
from ...recordings.sigmf_meta import Global, sigmf_paths
from ...recordings.sigmf_writer import new_header, with_header, write_sigmf
from ..pipeline.frame import BandFrame, Frame, Settings
from ..pipeline.pipeline import Pipeline
from ..sources.playback import Playback
from ..sources.source import Block, Source
from .recorder import Recorder
from .reports import beam_json


def write_beam_iq(
    source: Source,
    settings: Settings,
    path: PathLike,
    on_frame: Callable[[Frame], None],
    seconds: float | None = None,
    overwrite: bool = False,
) -> None:
    """One cf32_le sample for each sample in, with the source's rate, frequencies and gaps.

    Each band is a channel. A file's beam replaces the output when it is complete. A radio's is a
    running recording, which replaces nothing without `overwrite`.
    """
    assert settings.beam
    pipeline = Pipeline.for_source(source, replace(settings, beam_iq=True))
    frames, beam = pipeline.run(source, seconds, read_ahead=True), pipeline.beam
    assert beam
    header = _header(source, beam, len(settings.bands) or 1)

    def blocks() -> Iterator[Block]:
        for frame in frames:
            on_frame(frame)
            iq = np.array([band.iq for band in frame.bands])
            place = (frame.sample, frame.time_s, frame.frequency_hz, frame.gap)
            yield Block(iq, *place, utc_s=frame.utc_s, pose=frame.pose)

    if not isinstance(source, Playback):
        with Recorder(source, path, overwrite=overwrite, header=header) as recorder:
            for block in blocks():
                recorder.write(block)
        return
    recording = source.recording
    end = seconds * source.sample_rate_hz if seconds and source.sample_rate_hz else recording.length
    copy = replace(
        recording,
        length=min(max(round(end), 1), recording.length),
        segments=tuple(segment._replace(receiver=None) for segment in recording.segments),
        stops=tuple(stop for stop in recording.stops if stop.start + stop.length <= end),
        remarks=recording.remarks.derived(),
    )
    meta = with_header(copy, header)
    write_sigmf(path, meta, (block.samples for block in blocks()), recording.files)


def write_decimated_iq(
    source: Source,
    settings: Settings,
    path: PathLike,
    on_frame: Callable[[Frame], None],
    seconds: float | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """As `write_beam_iq`, with each band centred, at two to four times its width.

    SigMF has one rate and one frequency for all the channels of a recording. So several bands go
    to files of their own, with -1, -2 and so on after the name. Their paths are returned.
    """
    settings = replace(settings, beam_iq=True, decimate=True)
    pipeline, bands = Pipeline.for_source(source, settings), list(dict.fromkeys(settings.bands))
    stem = str(sigmf_paths(path)[0]).removesuffix(".sigmf-meta")
    names = [f"{stem}-{n + 1}" for n in range(len(bands))] if len(bands) > 1 else [stem]
    with ExitStack() as stack:
        writers = []
        for band, beam, name in zip(bands, pipeline.beams, names, strict=True):
            header = _header(source, beam, 1)
            header.sample_rate = decimated_rate_hz(source, band)
            header.description += f" The band {band}."
            recorder = stack.enter_context(_recording(source, name, header, overwrite))
            writers.append(_BandWriter(recorder, band, header.sample_rate))
        for frame in pipeline.run(source, seconds, read_ahead=True):
            on_frame(frame)
            for writer, part in zip(writers, frame.bands, strict=True):
                writer.write(frame, part)
    return [sigmf_paths(name)[0] for name in names]


@contextmanager
def _recording(source: Source, name: str, header: Global, overwrite: bool) -> Iterator[Recorder]:
    """A radio's recording grows in its place. A file's is moved there when it is complete."""
    with ExitStack() as stack:
        path: PathLike = name
        if isinstance(source, Playback):
            targets = require_free(name, overwrite=True)
            path = temporary_beside(targets[1])
            for temporary, target in zip(sigmf_paths(path), targets, strict=True):
                require_distinct(target, *source.recording.files)
                stack.enter_context(moving(temporary, target))
        yield stack.enter_context(Recorder(source, path, overwrite=overwrite, header=header))


def decimated_rate_hz(source: Source, band: Band) -> float:
    if not source.sample_rate_hz:
        raise PhasemodeError(f"{source.name} has no sample rate to lower. Give it with --rate.")
    return source.sample_rate_hz / decimation((band.high_hz - band.low_hz) / source.sample_rate_hz)


class _BandWriter:
    """A short frame may hold no decimated sample, and the first in any frame may come late."""

    def __init__(self, recorder: Recorder, band: Band, rate_hz: float) -> None:
        self._recorder, self._rate_hz = recorder, rate_hz
        self._middle_hz = (band.low_hz + band.high_hz) / 2
        self._next: tuple[int, float] | None = None

    def write(self, frame: Frame, part: BandFrame) -> None:
        assert part.iq is not None
        assert frame.time_s is not None
        if frame.gap or self._next is None:
            self._next = frame.sample // part.decimation, frame.time_s
        sample, time_s = self._next
        self._next = sample + len(part.iq), time_s + len(part.iq) / self._rate_hz
        utc_s = None if frame.utc_s is None else frame.utc_s + time_s - frame.time_s
        place = (sample, time_s, self._middle_hz, frame.gap)
        if len(part.iq):
            self._recorder.write(Block(part.iq[None], *place, utc_s=utc_s, pose=frame.pose))


def _header(source: Source, beam: Beam, channels: int) -> Global:
    header = new_header("cf32_le", channels, None)
    header.sample_rate, header.simulated = source.sample_rate_hz, source.simulated
    header.beam = beam_json(beam, source.antenna)
    header.description = (
        f"{'Simulated. ' if source.simulated else ''}The {beam.settings.method} beam toward "
        f"{beam.settings.look_deg:g} degrees, from {source.name}."
    )
    return header
