"""Write a beam's IQ to a recording."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..dsp import design_beam
from ..dsp.types import Samples
from ..hwconfig.files import PathLike
from ..recordings.sigmf_writer import describe, write_sigmf
from .frame import Frame, Settings
from .pipeline import frames
from .playback import Playback
from .reports import beam_json


def write_beam_iq(
    source: Playback, settings: Settings, path: PathLike, on_frame: Callable[[Frame], None]
) -> None:
    """One cf32_le sample for each sample in, with the source's rate, frequencies and gaps."""
    assert settings.beam
    recording = source.recording
    beam = design_beam(source.model(settings.compensation), settings.beam)
    meta = describe(replace(recording, channels=1, antenna=None, block_samples=None), "cf32_le")
    meta.header.beam = beam_json(beam, source.antenna)
    meta.header.description = (
        f"{'Simulated. ' if recording.simulated else ''}The {beam.settings.method} beam toward "
        f"{beam.settings.look_deg:g} degrees, from {recording.name}."
    )

    def pieces() -> Iterator[Samples]:
        for frame in frames(source, replace(settings, beam_iq=True)):
            assert frame.iq is not None
            on_frame(frame)
            yield frame.iq[None]

    write_sigmf(path, meta, pieces(), recording.files)
