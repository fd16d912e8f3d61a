"""The group of subcommands."""

import importlib
import warnings
from typing import Any

import click

from ..dsp import PhasemodeError, PhasemodeWarning
from .output import warn

# Each is the name of its module and of the command in it. Only the one that runs is imported.
_COMMANDS = (
    "gui",
    "doa",
    "scan",
    "locate",
    "beam",
    "process",
    "listen",
    "compare",
    "record",
    "calibrate",
    "calibrate-receiver",
    "study",
    "papers",
    "simulate",
    "emulate",
    "info",
    "doctor",
)


def load_command(name: str) -> click.Command | None:
    if name not in _COMMANDS:
        return None
    name = name.replace("-", "_")
    command: click.Command = getattr(importlib.import_module(f".{name}", __package__), name)
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name)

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
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="phasemode")
@click.pass_context
def phasemode(context: click.Context) -> None:
    """Beams, nulls and bearings from an antenna array's real patterns.

    With no command, the window opens on a simulated scene.

    A SOURCE is a recording (SigMF, .npy, .npz, .mat, WAV, raw, or a folder), example:chamber,
    example:office, sim:SCENE, a radio (pluto:URI, fmcomms5:URI, fmcomms8:URI, kraken:HOST or
    soapy:driver=NAME), GNU Radio (zmq:tcp://HOST:PORT), or - for standard input.
    """
    if context.invoked_subcommand is None and (window := load_command("gui")):
        context.invoke(window)
