"""The group of subcommands."""

import warnings
from typing import Any

import click

from ..dsp import PhasemodeError, PhasemodeWarning
from .beam import beam
from .calibrate import calibrate
from .calibrate_receiver import calibrate_receiver
from .compare import compare
from .doa import doa
from .doctor import doctor
from .emulate import emulate
from .gui import gui
from .info import info
from .output import warn
from .papers import papers
from .process import process
from .record import record
from .simulate import simulate
from .study import study


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(action="always", category=PhasemodeWarning):
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            try:
                return super().invoke(ctx)
            except PhasemodeError as error:
                raise click.ClickException(str(error)) from None
            except MemoryError:
                raise click.ClickException(
                    "Out of memory. Use shorter blocks or fewer elements."
                ) from None
            except KeyboardInterrupt:
                ctx.exit(130)


@click.group(
    cls=_Commands,
    commands=[
        gui,
        doa,
        beam,
        process,
        compare,
        record,
        calibrate,
        calibrate_receiver,
        study,
        papers,
        simulate,
        emulate,
        info,
        doctor,
    ],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="phasemode")
@click.pass_context
def phasemode(context: click.Context) -> None:
    """Beams, nulls and bearings from an antenna array's real patterns.

    With no command, the window opens on a simulated scene.

    A SOURCE is a SigMF or .npy file, a folder of .iqf frames, example:chamber, example:office,
    sim:SCENE, or a radio: pluto:URI, fmcomms5:URI, fmcomms8:URI or kraken:HOST.
    """
    if context.invoked_subcommand is None:
        context.invoke(gui)
