"""`phasemode doa`: bearings, a line a block."""

from contextlib import ExitStack, closing
from typing import Any, Literal

import click

from ..dsp import Band, Bearing, PhasemodeError
from ..dsp.units import wrap_deg
from ..sdr import BandFrame, Frame, Settings, frames
from ..sdr.outputs.bearings import CSV_COLUMNS, compass_deg, csv_lines, frame_json
from ..sdr.outputs.pacing import Pacer
from ..sdr.sources.assumptions import NO_FREQUENCY
from ..sdr.sources.opening import SourceRequest
from . import options
from .output import print_json, warn
from .sources import opened, source_options
from .station import station_options


@click.command()
@source_options()
@station_options
@options.compensation_option
@options.estimator_option("--method")
@options.bearing_options
@options.band_option
@options.tracking_options
@options.block_option
@options.seconds_option
@options.json_option
@options.csv_option
@click.option(
    "--serve",
    metavar="[HOST:]PORT",
    help="Serve KrakenSDR's CSV line and /doa.xml over HTTP. A file then plays in real time.",
)
@click.option("--station", default="phasemode", metavar="NAME", help="The station in that line.")
def doa(
    request: SourceRequest,
    bands: tuple[Band, ...],
    block: int | Literal["all"] | None,
    seconds: float | None,
    as_json: bool,
    as_csv: bool,
    serve: str | None,
    station: str,
    **values: Any,
) -> None:
    """Print the bearings in each block of SOURCE, strongest first."""
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    bearings = options.taken_bearings(values)
    settings = Settings(bearings=bearings, bands=bands, block_samples=block, **values)
    scanned, server = False, None
    with ExitStack() as stack:
        source = stack.enter_context(opened(request, seconds))
        results, pacer = frames(source, settings, seconds, read_ahead=True), Pacer(source)
        if serve:
            from ..sdr.outputs.kraken_csv import KrakenServer, Station

            place = Station(station, *(each or 0.0 for each in request.pose))
            server = KrakenServer(
                serve, place, source.antenna.array, source.sample_rate_hz, source.simulated
            )
            stack.enter_context(closing(server))
            click.echo(f"Serving {server.url}", err=True)
        for number, frame in enumerate(results):
            warn(*frame.warnings)
            scanned |= frame.bearing_spectrum_db is not None
            if as_json:
                print_json(frame_json(frame, source.simulated))
            elif as_csv:
                header = [",".join(CSV_COLUMNS)] * (number == 0)
                click.echo("\n".join([*header, *csv_lines(frame, source.simulated)]))
            else:
                if number == 0:
                    label = " (simulated)" if source.simulated else ""
                    click.echo(f"{'sample':>10} {'time_s':>10}  azimuth ± sigma, power{label}")
                click.echo(_table_line(frame))
            if server:
                server.send(frame)
                pacer.wait(frame)
    if not scanned:
        raise PhasemodeError(
            f"No block of {request.source} could give a bearing. The warnings say why."
        )


def _table_line(frame: Frame) -> str:
    heading_deg = frame.pose.heading_deg if frame.pose else None
    time = "-" if frame.time_s is None else f"{frame.time_s:.6f}"
    # An assumed frequency is said once, and sets no block apart from the others.
    warned = any(not text.startswith(NO_FREQUENCY) for text in frame.warnings)
    bands = "  |  ".join(_band_text(band, heading_deg, warned) for band in frame.bands)
    return f"{frame.sample:>10} {time:>10}  {bands}{'  (!)' * warned}"


def _band_text(band: BandFrame, heading_deg: float | None, warned: bool) -> str:
    if band.resting:
        return "resting"
    nothing = "unknown" if band.bearing_spectrum_db is None else "nothing on the air"
    nothing = "no bearing" if warned and band.bearing_spectrum_db is not None else nothing
    return "   ".join(bearing_text(bearing, heading_deg) for bearing in band.bearings) or nothing


def bearing_text(bearing: Bearing, heading_deg: float | None) -> str:
    azimuth_deg, sigma_deg = wrap_deg(bearing.azimuth_deg, 2), max(bearing.sigma_deg, 0.01)
    text = f"{azimuth_deg:6.2f}° ± {sigma_deg:4.2f}° {bearing.power_db:6.1f} dB"
    if bearing.elevation_deg is not None:
        rise_sigma_deg = max(bearing.elevation_sigma_deg or 0, 0.1)
        text += f" elevation {bearing.elevation_deg:.1f}° ± {rise_sigma_deg:.1f}°"
    others = [each for each in (bearing.mirror_deg, *bearing.ambiguous_deg) if each is not None]
    if others:
        text += f" (or {', '.join(f'{wrap_deg(each, 2):.2f}°' for each in others)})"
    if heading_deg is not None:
        text += f" compass {wrap_deg(compass_deg(bearing.azimuth_deg, heading_deg), 2):06.2f}°"
    return text if bearing.track is None else f"#{bearing.track} {text}"
