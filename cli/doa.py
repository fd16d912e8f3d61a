"""`phasemode doa`: bearings, a line a block."""

from typing import Any, Literal

import click

from ..dsp import BearingSettings, PhasemodeError
from ..dsp.bearings.estimators import BEARING_METHODS
from ..dsp.units import wrap_deg
from ..sdr import Frame, Settings, frames
from ..sdr.opening import SourceRequest
from . import options
from .output import print_json, warn
from .sources import opened, source_options


@click.command()
@source_options()
@options.compensation_option
@click.option(
    "--method",
    type=click.Choice(list(BEARING_METHODS), case_sensitive=False),
    default=BearingSettings().method,
    show_default=True,
    help="The estimator.",
)
@options.sources_option
@options.block_option
@click.option("--average", type=int, default=1, metavar="N", help="Pool the last N blocks.")
@options.seconds_option
@options.json_option
def doa(
    request: SourceRequest,
    compensation: str | None,
    method: str,
    sources: int | None,
    block: int | Literal["all"] | None,
    average: int,
    seconds: float | None,
    as_json: bool,
) -> None:
    """Print the bearings in each block of SOURCE, strongest first."""
    settings = Settings(
        compensation=compensation,
        bearings=BearingSettings(method, sources),
        block_samples=block,
        average=average,
    )
    judged = False
    with opened(request, seconds) as source:
        for number, frame in enumerate(frames(source, settings, seconds)):
            warn(*frame.warnings)
            judged |= frame.bearing_spectrum_db is not None
            if as_json:
                print_json(_json_line(frame))
                continue
            if number == 0:
                label = " (simulated)" if source.simulated else ""
                click.echo(f"{'sample':>10} {'time_s':>10}  azimuth ± sigma, power{label}")
            click.echo(_table_line(frame))
    if not judged:
        raise PhasemodeError(
            f"No block of {request.source} could give a bearing. The warnings say why."
        )


def _json_line(frame: Frame) -> dict[str, Any]:
    bearings = [
        {
            "azimuth_deg": wrap_deg(bearing.azimuth_deg, 4),
            "sigma_deg": float(f"{bearing.sigma_deg:.4g}"),
            "power_db": round(bearing.power_db, 2),
        }
        | ({} if bearing.mirror_deg is None else {"mirror_deg": wrap_deg(bearing.mirror_deg, 4)})
        for bearing in frame.bearings
    ]
    return {"sample": frame.sample, "time_s": frame.time_s, "bearings": bearings}


def _table_line(frame: Frame) -> str:
    time = "-" if frame.time_s is None else f"{frame.time_s:.6f}"
    bearings = "   ".join(
        f"{wrap_deg(b.azimuth_deg, 2):6.2f}° ± {b.sigma_deg:4.2f}° {b.power_db:6.1f} dB"
        + ("" if b.mirror_deg is None else f" (or {wrap_deg(b.mirror_deg, 2):.2f}°)")
        for b in frame.bearings
    )
    nothing = "unknown" if frame.bearing_spectrum_db is None else "nothing on the air"
    return f"{frame.sample:>10} {time:>10}  {bearings or nothing}"
