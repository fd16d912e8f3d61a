"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

import click

from ..dsp import Null, PhasemodeError
from ..dsp.beams.methods import BEAM_METHODS
from ..dsp.model import COMPENSATIONS
from ..hwconfig.text import parse_frequency

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _null(text: str) -> Null:
    try:
        numbers = [float(part) for part in text.split(":", 1)]
    except ValueError:
        raise PhasemodeError(
            f"{text!r} is not a null. Write DEG or DEG:DB, such as 180:40."
        ) from None
    return Null(*numbers)


def _block(text: str) -> int | Literal["all"]:
    if text.lower() == "all":
        return "all"
    if not text.isdecimal() or int(text) < 1:
        raise PhasemodeError(f"{text!r} is not a block size. Give a number of samples, or all.")
    return int(text)


antenna_options = together(
    click.option("--array", metavar="FILE|PRESET", help="The array, if the source carries none."),
    click.option(
        "--calibration", metavar="CAL", help="The array's real patterns, from `calibrate`."
    ),
)
compensation_option = click.option(
    "--compensation",
    type=click.Choice(COMPENSATIONS, case_sensitive=False),
    help="How the real patterns are used.  [default: full with a calibration, else none]",
)
beam_options = together(
    click.option(
        "--method",
        type=click.Choice(list(BEAM_METHODS), case_sensitive=False),
        help="How the beam is formed.  [default: phase-mode on a ring, else conjugate]",
    ),
    click.option(
        "--look", "look_deg", type=float, metavar="DEG", help="Azimuth of the beam.  [default: 0]"
    ),
    click.option(
        "--sidelobes",
        "sidelobes_db",
        type=float,
        metavar="DB",
        help="Sidelobe level to ask for, in positive dB down.  [default: 30]",
    ),
    click.option(
        "--beamwidth",
        "beamwidth_deg",
        type=float,
        metavar="DEG",
        help="Null-to-null width to ask for, in place of --sidelobes.",
    ),
    click.option(
        "--null",
        "nulls",
        type=_null,
        multiple=True,
        metavar="DEG[:DB]",
        help="A null, at least DB deep, or as deep as can be. May be repeated.",
    ),
)
sources_option = click.option(
    "--sources",
    type=int,
    metavar="K",
    help="The number of sources.  [default: counted in each block]",
)
block_option = click.option(
    "--block",
    type=_block,
    metavar="N|all",
    help="Samples in a block.  [default: the recording's own, else 65536]",
)
frequency_option = click.option(
    "--frequency",
    "frequency_hz",
    type=parse_frequency,
    metavar="HZ",
    help="Work at this frequency, such as 2.4G, in place of the array's.",
)
seconds_option = click.option(
    "--seconds", type=float, metavar="S", help="Stop after this much of the source."
)
datatype_option = click.option(
    "--datatype", default="cf32_le", show_default=True, help="A complex SigMF datatype."
)
force_option = click.option(
    "--force", is_flag=True, help="Let a live recording replace an existing one."
)
report_option = click.option(
    "--report", metavar="PNG", help="Save a calibration's report as a picture."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def output_option(metavar: str, what: str) -> Callable[[Command], Command]:
    return click.option(
        "-o", "--output", required=True, metavar=metavar, help=f"The {what} to write."
    )


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave, which for `beam_options` are fields of BeamSettings."""
    return {name: value for name, value in options.items() if value not in (None, ())}
