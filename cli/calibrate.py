"""`phasemode calibrate`: a calibration from whatever the user has."""

import sys
from pathlib import Path

import click

from ..dsp import PhasemodeError
from ..fileio.files import about, require_distinct
from ..fileio.text import parse_frequency
from ..hwconfig import Antenna, Calibration, Tuning, load_antenna
from ..hwconfig.inputs.fields import POLARISATIONS
from ..hwconfig.inputs.reference import PHASE_REFERENCES
from ..recordings.sigmf_meta import SUFFIXES, sigmf_paths
from ..sdr.calibration import inputs
from ..sdr.calibration.free_turn import FreeTurn
from ..sdr.calibration.guided import GuidedSweep
from ..sdr.sources.opening import SourceRequest
from ..sdr.sources.radios.kinds import is_radio
from . import options
from .facts import print_calibration
from .output import warn
from .sources import opened


@click.command()
@click.argument("names", nargs=-1, required=True, metavar="INPUT...")
@click.option("--array", metavar="FILE|PRESET", help="The array, if the input carries none.")
@click.option(
    "--free-turn",
    is_flag=True,
    help="INPUT is a recording or a radio, and the array is turned once by hand.",
)
@click.option(
    "--frequency",
    "frequencies_hz",
    type=parse_frequency,
    multiple=True,
    metavar="HZ",
    help="Keep only this one. May be repeated.",
)
@click.option(
    "--polarisation",
    "--polarization",
    type=click.Choice(list(POLARISATIONS), case_sensitive=False),
    help="Of a solver's field.  [default: the stronger linear one]",
)
@click.option(
    "--phase-reference",
    type=click.Choice(PHASE_REFERENCES, case_sensitive=False),
    default="auto",
    show_default=True,
    help="Of a solver's field: the origin, or each element's own place.",
)
@click.option(
    "--elevation", type=float, metavar="DEG", help="In place of the array's elevation_deg."
)
@click.option(
    "--load",
    type=float,
    default=50.0,
    metavar="OHM",
    show_default=True,
    help="On each port of a network.",
)
@click.option("--simulated", is_flag=True, help="Label the input as simulated.")
@click.option(
    "--step",
    type=float,
    default=10.0,
    metavar="DEG",
    show_default=True,
    help="Between the stops of a live sweep.",
)
@click.option(
    "--radio",
    metavar="FILE|PRESET",
    help="A radio file: array, tuning and receiver calibration.",
)
@click.option("--receiver-calibration", metavar="FILE", help="For a live sweep or a free turn.")
@click.option("--gain", type=float, metavar="DB", help="A radio's gain, on every channel.")
@click.option(
    "--rate", type=parse_frequency, metavar="HZ", help="Of a radio, or a free turn's file."
)
@click.option("--format", metavar="TYPE", help="Of a free turn's raw file, such as cf32 or ci16.")
@click.option("--channels", type=int, metavar="N", help="In a free turn's raw file.")
@click.option("--seconds", type=float, metavar="S", help="End a free turn after this long.")
@click.option("--force", is_flag=True, help="Replace CAL even with a calibration that fails.")
@options.report_option
@options.output_option("CAL", "calibration")
@options.json_option
def calibrate(
    names: tuple[str, ...],
    array: str | None,
    free_turn: bool,
    frequencies_hz: tuple[float, ...],
    polarisation: str | None,
    phase_reference: str,
    elevation: float | None,
    load: float,
    simulated: bool,
    step: float,
    radio: str | None,
    receiver_calibration: str | None,
    gain: float | None,
    rate: float | None,
    format: str | None,
    channels: int | None,
    seconds: float | None,
    force: bool,
    report: str | None,
    output: str,
    as_json: bool,
) -> None:
    """Make a calibration, and report on it. INPUT is one of:

    \b
    - with --free-turn, a recording or a radio that hears one source through one turn
    - a CSV of patterns: element, azimuth_deg, magnitude_db, phase_deg
    - a SigMF sweep, or a CSV that lists recordings: file, azimuth_deg
    - a radio, for a guided sweep that is kept in the folder CAL.sweep and can be resumed
    - HFSS .ffd files, their table, or reports; CST .ffs or ASCII exports
    - FEKO .ffe, GRASP .cut, or NEC's output
    - Touchstone, or a CSV of impedances
    - calibrations at different frequencies, to be joined
    - the word published, for the ring of the preset monopole8
    """
    pairs = [path for name in names if name.endswith(SUFFIXES) for path in sigmf_paths(name)]
    require_distinct(output, *names, *pairs, array, radio, receiver_calibration)
    antenna = load_antenna(array) if array else None
    live = is_radio(names[0])
    if (live or free_turn) and (len(names) > 1 or len(frequencies_hz) > 1):
        raise PhasemodeError(
            f"A {'free turn' if free_turn else 'live sweep'} takes one source at one frequency. "
            "Join the results afterwards."
        )
    _require_only(free_turn, "--free-turn", format=format, channels=channels, seconds=seconds)
    tuned = {"gain": gain, "rate": rate, "receiver_calibration": receiver_calibration}
    _require_only(live or free_turn, "a radio or --free-turn", **tuned)
    if radio and not (live or free_turn):
        warn("--radio has no effect on this input: it is for a radio, or --free-turn.")
    tuning = Tuning(next(iter(frequencies_hz), None), rate, None, gain)
    request = SourceRequest(
        names[0], antenna, None, radio, tuning, receiver_calibration, format, channels
    )
    if live and not free_turn:
        antenna, listed = _guide(request, f"{output}.sweep", step)
        names = (str(listed),)
    if free_turn:
        calibration = _turn(request, seconds, elevation, simulated)
    else:
        calibration = inputs.calibrate(
            names,
            antenna.array if antenna else None,
            frequencies_hz=frequencies_hz,
            polarisation=polarisation,
            phase_reference=phase_reference,
            elevation_deg=elevation,
            load_ohm=load,
            simulated=simulated,
        )
    _deliver(calibration, output, as_json, report, force)


def _require_only(applies: bool, what: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None and not applies:
            raise PhasemodeError(f"--{name.replace('_', '-')} is only for {what}. Leave it out.")


def _deliver(
    calibration: Calibration, output: str, as_json: bool, picture: str | None, force: bool
) -> None:
    """A calibration that failed does not replace a file unasked, and is kept beside it."""
    doubtful = bool(calibration.origin.failure) and Path(output).is_file() and not force
    path = f"{output}.failed" if doubtful else output
    calibration.save(path)
    click.echo(f"Wrote {path}", err=True)
    print_calibration(calibration, as_json, picture)
    if not doubtful:
        return
    if sys.stdin.isatty() and click.confirm(f"Replace {output} with it even so?", err=True):
        with about(output):
            Path(path).replace(output)
    else:
        raise PhasemodeError(
            f"The calibration failed, so {output} is left as it was. --force replaces it."
        )


def _turn(
    request: SourceRequest, seconds: float | None, elevation_deg: float | None, simulated: bool
) -> Calibration:
    with opened(request, seconds) as source:
        turn = FreeTurn(source, elevation_deg=elevation_deg, simulated=simulated)
        if source.length is None:
            click.echo("Turn the array once, in about 20 seconds. Ctrl-C cancels.", err=True)
            shown = None
            for coverage in turn.follow(seconds):
                dial = "".join(".#"[cell] for cell in coverage.cells)
                if shown != (line := f"0° [{dial}] 360°  {coverage.advice}"):
                    click.echo(shown := line, err=True)
        else:
            turn.listen(seconds)
    return turn.calibration()


def _guide(request: SourceRequest, folder: str, step_deg: float) -> tuple[Antenna, Path]:
    with opened(request) as source:
        antenna = source.antenna
        sweep = GuidedSweep(source, folder, step_deg)
        click.echo(f"Stops are kept in {folder}. After Ctrl-C, the same command resumes.", err=True)
        while remaining := sweep.remaining_deg:
            click.prompt(
                f"{len(remaining)} to go. Put the source at {remaining[0]:g}° "
                "in the array's frame, and press Enter",
                default="",
                show_default=False,
                err=True,
            )
            try:
                sweep.capture(remaining[0])
            except PhasemodeError as error:
                click.echo(f"Not kept: {error}", err=True)
    return antenna, sweep.list_path
