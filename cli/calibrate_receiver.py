"""`phasemode calibrate-receiver`: each channel's gain, phase and delay."""

import click

from ..dsp import PhasemodeError
from ..fileio.files import require_distinct
from ..hwconfig import Antenna
from ..sdr import measure_receivers
from ..sdr.calibration.receivers import UNKNOWN_DELAYS
from ..sdr.sources.behind import files_of
from ..sdr.sources.opening import SourceRequest
from . import options
from .facts import print_facts, receiver_facts
from .output import warn
from .sources import opened, source_options


@click.command()
@source_options()
@click.option(
    "--splitter", is_flag=True, help="One signal reaches every channel through a splitter."
)
@click.option("--bearing", type=float, metavar="DEG", help="One source stands at this azimuth.")
@click.option(
    "--tone", is_flag=True, help="TRANSMIT the radio's own tone from TX1, as that signal."
)
@options.seconds_option
@options.output_option("FILE", "receiver calibration")
@options.json_option
def calibrate_receiver(
    request: SourceRequest,
    splitter: bool,
    bearing: float | None,
    tone: bool,
    seconds: float | None,
    output: str,
    as_json: bool,
) -> None:
    """Measure the gain, phase and delay of each of SOURCE's channels.

    Delays need a wide signal, such as a noise source's. Use the result with
    --receiver-calibration, at the same tuning.
    """
    if splitter == (bearing is not None):
        raise PhasemodeError(
            "Say what the channels receive: give either --splitter or --bearing DEG."
        )
    with opened(request, seconds or 1) as source:
        array = None if isinstance(request.array, Antenna) else request.array
        require_distinct(output, array, request.calibration, request.radio, *files_of(source))
        calibration = measure_receivers(source, bearing, seconds=seconds, tone=tone)
    calibration.save(output)
    if calibration.delay_samples is None:
        warn(UNKNOWN_DELAYS)
    print_facts(receiver_facts(calibration), as_json)
    click.echo(f"Wrote {output}", err=True)
