"""Options that several commands share."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeVar

import click

from ..dsp import Band, BearingSettings, Null, PhasemodeError
from ..dsp.beams.methods import BEAM_METHODS
from ..dsp.beams.settings import SYNTHESES
from ..dsp.beams.tapers import TAPERS
from ..dsp.bearings.bearing import DC_CHOICES, ELEVATION_CHOICES
from ..dsp.bearings.estimators import BEARING_METHODS
from ..dsp.model import COMPENSATIONS
from ..fileio.text import parse_frequency

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _null(text: str) -> Null:
    parts = text.split(":")
    try:
        track = int(parts[1]) if parts[0].lower() == "track" else None
        azimuth_deg, rest = (0.0, parts[2:]) if track else (float(parts[0]), parts[1:])
        depth_db, width_deg = (
            float(part) if part else None for part in [*rest, "", ""][: max(len(rest), 2)]
        )
    except (ValueError, IndexError):
        raise PhasemodeError(
            f"{text!r} is not a null. Write DEG, DEG:DB or DEG:DB:WIDTH, such as 180:40, "
            "with track:N in place of DEG to follow a track."
        ) from None
    return Null(azimuth_deg, depth_db, width_deg, track)


def parse_band(text: str) -> Band:
    edges, _, look = text.partition("@")
    try:
        low, high = edges.split(":")
        look_deg = float(look) if look else None
    except ValueError:
        raise PhasemodeError(f"{text!r} is not a band. Write LO:HI, such as 2.4G:2.41G.") from None
    return Band(parse_frequency(low), parse_frequency(high), look_deg)


def _elevation(text: str) -> float | str:
    if text.lower() in ELEVATION_CHOICES:
        return text.lower()
    try:
        return float(text)
    except ValueError:
        raise PhasemodeError(
            f"{text!r} is not an elevation. Give degrees, auto or search."
        ) from None


def _passband(text: str) -> tuple[float, float]:
    band = parse_band(text)
    return band.low_hz, band.high_hz


def _number(
    flag: str, name: str, metavar: str, text: str, kind: type = float
) -> Callable[[Any], Any]:
    return click.option(flag, name, type=kind, metavar=metavar, help=text)


def _choice(flag: str, choices: Iterable[str], text: str) -> Callable[[Any], Any]:
    return click.option(
        flag,
        type=click.Choice(list(choices), case_sensitive=False),
        metavar="NAME",
        help=f"{text}: {', '.join(choices)}.",
    )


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
beam_elevation_option = _number(
    "--elevation",
    "elevation_deg",
    "DEG",
    "Elevation of the look and the nulls.  [default: the array's own]",
)
_shape_options = together(
    _number(
        "--sidelobes",
        "sidelobes_db",
        "DB",
        "Sidelobe level to ask for, in positive dB down.  [default: 30]",
    ),
    _number(
        "--beamwidth",
        "beamwidth_deg",
        "DEG",
        "Null-to-null width to ask for, in place of --sidelobes.",
    ),
    click.option(
        "--null",
        "nulls",
        type=_null,
        multiple=True,
        metavar="DEG[:DB[:WIDTH]]",
        help="A null, at least DB deep, or as deep as can be. On a stream, DEG may be track:N. "
        "May be repeated.",
    ),
    _number("--beams", "beams", "B", "The number of fixed beams in a switched bank.", int),
)
aim_options = together(
    _number("--look", "look_deg", "DEG", "Azimuth of the beam.  [default: 0]"), _shape_options
)
listening_beam_options = together(
    _choice(
        "--method", BEAM_METHODS, "How the beam is formed, by default mvdr, or lcmv with nulls"
    ),
    _number("--look", "look_deg", "DEG", "Azimuth of the beam.  [default: the strongest bearing]"),
    _shape_options,
)
beam_options = together(
    _choice("--method", BEAM_METHODS, "How the beam is formed, by default phase-mode on a ring"),
    aim_options,
    _choice("--taper", TAPERS, "The taper of phase-mode and tapered"),
    _number("--modes", "modes", "N", "The number of phase modes to use.  [default: all]", int),
    _number(
        "--noise-gain",
        "noise_gain_db",
        "DB",
        "optimal: the most noise over the conjugate beam's.  [default: 20]",
    ),
    _number("--ripple", "ripple_db", "DB", "omni: the most ripple, peak to peak.  [default: 1]"),
    _choice("--synthesis", SYNTHESES, "omni: how it is found, by default the first"),
    _number(
        "--phase-weight",
        "phase_weight",
        "RATIO",
        "Weighted omni: phase error against amplitude error.  [default: critical]",
    ),
    _number(
        "--pointing",
        "pointing_deg",
        "DEG",
        "mvdr and lcmv: how far off the look may be.  [default: 5]",
    ),
    _number("--track", "track", "N", "On a stream, keep the look on that track.", int),
    click.option(
        "--passband",
        "passbands_hz",
        type=_passband,
        multiple=True,
        metavar="LO:HI",
        help="Wideband: a band to pass. May be repeated.",
    ),
    _number(
        "--stopband",
        "stopband_db",
        "DB",
        "wideband-idft: the level between the passbands, in dB down.  [default: 10]",
    ),
    _number(
        "--fewest-elements",
        "fewest_elements",
        "N",
        "wideband-idft: use as few as N elements along the look.",
        int,
    ),
    _number(
        "--phase-step", "phase_step_deg", "DEG", "Round the weights to a phase shifter's step."
    ),
    _number("--gain-step", "gain_step_db", "DB", "Round the weights to an attenuator's step."),
)
bearing_options = together(
    _number(
        "--sources", "sources", "K", "The number of sources.  [default: counted in each block]", int
    ),
    _number(
        "--squelch", "squelch_db", "DBFS", "Drop bearings weaker than this.  [default: only noise]"
    ),
    click.option(
        "--forward-backward", is_flag=True, help="Average the virtual line with its reverse."
    ),
    _number("--smoothing", "smoothing", "L", "Smooth the virtual line over L subarrays.", int),
    _choice("--dc", DC_CHOICES, "What becomes of a constant in the samples"),
    click.option(
        "--elevation",
        type=_elevation,
        metavar="DEG|auto|search",
        help="The sources' elevation. auto is the array's own, unless a raised source fits clearly "
        "better; search always fits it.  [default: auto]",
    ),
)
band_option = click.option(
    "--band",
    "bands",
    type=parse_band,
    multiple=True,
    metavar="LO:HI[@DEG]",
    help="A band in absolute Hz, with its own bearings, beam and look. May be repeated.",
)
tracking_options = together(
    click.option(
        "--wideband/--narrowband",
        default=None,
        help="A manifold for each frequency.  [default: if over 4% wide]",
    ),
    click.option("--average", type=int, default=1, metavar="N", help="Pool the last N blocks."),
    click.option("--tracks", is_flag=True, help="Number the emitters, and keep track of them."),
)


def estimator_option(flag: str) -> Callable[[Command], Command]:
    return click.option(
        flag,
        "estimator",
        type=click.Choice(list(BEARING_METHODS), case_sensitive=False),
        default=BearingSettings().method,
        show_default=True,
        help="The estimator.",
    )


def taken_bearings(options: dict[str, Any]) -> BearingSettings:
    """Take the estimator and the `bearing_options` out of a command's options."""
    values = {name: options.pop(name) for name in BearingSettings.__struct_fields__[1:]}
    return BearingSettings(options.pop("estimator"), **given(values))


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
csv_option = click.option(
    "--csv", "as_csv", is_flag=True, help="Print CSV, a row for each bearing."
)


def output_option(metavar: str, what: str) -> Callable[[Command], Command]:
    return click.option(
        "-o", "--output", required=True, metavar=metavar, help=f"The {what} to write."
    )


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave, which for `beam_options` are fields of BeamSettings."""
    return {name: value for name, value in options.items() if value not in (None, ())}
