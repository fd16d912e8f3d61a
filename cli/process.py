"""`phasemode process`: a beam's IQ."""

from typing import Any, Literal

import click

from ..dsp import BeamSettings
from ..recordings.sigmf_meta import sigmf_paths
from ..sdr import Frame, Settings
from ..sdr.exporting import write_beam_iq
from ..sdr.opening import SourceRequest
from . import options
from .output import progress, warn
from .sources import opened, source_options


@click.command()
@source_options()
@options.compensation_option
@options.beam_options
@options.block_option
@options.seconds_option
@options.force_option
@options.output_option("OUT.sigmf-meta", "recording")
def process(
    request: SourceRequest,
    compensation: str | None,
    block: int | Literal["all"] | None,
    seconds: float | None,
    force: bool,
    output: str,
    **asked: Any,
) -> None:
    """Write the IQ of a beam on SOURCE: cf32_le, one sample for each sample in."""
    settings = Settings(
        compensation=compensation, beam=BeamSettings(**options.given(asked)), block_samples=block
    )
    with (
        opened(request, seconds) as source,
        progress("Forming the beam", None if seconds else source.length) as advance,
    ):

        def on_frame(frame: Frame) -> None:
            warn(*frame.warnings)
            advance(frame.count)

        write_beam_iq(source, settings, output, on_frame, seconds, force)
    click.echo(f"Wrote {sigmf_paths(output)[0]}", err=True)
