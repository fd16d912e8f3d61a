"""`phasemode process`: a beam's IQ."""

from typing import Any, Literal

import click

from ..dsp import BeamSettings
from ..recordings.sigmf_meta import sigmf_paths
from ..sdr import Frame, Settings
from ..sdr.exporting import write_beam_iq
from ..sdr.opening import open_playback
from . import options
from .output import progress, warn


@click.command()
@click.argument("source")
@options.antenna_options
@options.compensation_option
@options.beam_options
@options.block_option
@options.output_option("OUT.sigmf-meta", "recording")
def process(
    source: str,
    array: str | None,
    calibration: str | None,
    compensation: str | None,
    block: int | Literal["all"] | None,
    output: str,
    **asked: Any,
) -> None:
    """Write the IQ of a beam on SOURCE: cf32_le, one sample for each sample in."""
    settings = Settings(
        compensation=compensation, beam=BeamSettings(**options.given(asked)), block_samples=block
    )
    with open_playback(source, array, calibration) as opened:
        length = opened.recording.length
        with progress("Forming the beam", length) as advance:

            def on_frame(frame: Frame) -> None:
                warn(*frame.warnings)
                advance(frame.count)

            write_beam_iq(opened, settings, output, on_frame)
    click.echo(f"Wrote {length} samples to {sigmf_paths(output)[0]}", err=True)
