"""`phasemode gui`: the window."""

from typing import Any

import click

from ..dsp import BeamSettings, BearingSettings
from ..dsp.errors import require_range
from ..sdr.opening import SourceRequest
from ..sdr.simulation.scene import DEFAULT_SCENE, SCENE_PREFIX
from . import options
from .output import warn
from .sources import source_options

_SCREENSHOT_AFTER_S = 3.0


@click.command()
@source_options(default=SCENE_PREFIX + DEFAULT_SCENE)
@options.compensation_option
@options.beam_options
@options.sources_option
@click.option(
    "--screenshot", metavar="PNG", help="Save a picture of the window and exit. Needs no display."
)
@click.option(
    "--seconds", type=float, metavar="S", help="Close after this long.  [with a screenshot: 3]"
)
def gui(
    request: SourceRequest,
    compensation: str | None,
    sources: int | None,
    screenshot: str | None,
    seconds: float | None,
    **asked: Any,
) -> None:
    """Show beams, nulls and bearings live, on SOURCE or on a simulated scene."""
    if seconds is not None:
        require_range("--seconds", seconds, 0, 1e6)
    elif screenshot:
        seconds = _SCREENSHOT_AFTER_S
    beam = options.given(asked)
    BeamSettings(**beam)  # a bad number is refused before a window opens
    bearings = BearingSettings(sources=sources)

    from ..gui.application import run_window
    from ..gui.session import Request

    def report(text: str, is_error: bool) -> None:
        if not is_error:
            warn(text)
        else:
            click.echo(f"Error: {text}", err=True)

    wanted = Request(**vars(request), compensation=compensation, beam=beam, bearings=bearings)
    if not run_window(wanted, report, screenshot, seconds):
        raise click.exceptions.Exit(1)
