"""`phasemode emulate`: a simulated radio on loopback."""

import math
import time

import click

from ..dsp import PhasemodeError
from ..dsp.errors import require_choice, require_range
from ..dsp.units import with_prefix
from ..fileio.text import parse_frequency
from ..hwconfig.antenna import given_antenna
from ..lab.emulators.heimdall import HeimdallEmulator
from ..lab.emulators.iiod import IiodEmulator
from ..lab.emulators.starting import DEFAULT_PORTS, DEFAULT_SCENE, start_emulator
from . import options

_FAULTS = "\b\nFaults:\n" + "\n".join(
    f"  {name:16} {text}"
    for name, text in {**IiodEmulator.FAULTS, **HeimdallEmulator.FAULTS}.items()
)


def _fault(text: str) -> tuple[str, float, float]:
    name, _, when = text.partition("@")
    start, _, length = when.partition("+")
    try:
        return name, float(start or 0), float(length or math.inf)
    except ValueError:
        raise PhasemodeError(
            f"{text!r} is not a fault. Write NAME, or silent@5+3 for 3 s from 5 s."
        ) from None


@click.command(epilog=_FAULTS)
@click.argument("kind", type=click.Choice(list(DEFAULT_PORTS), case_sensitive=False))
@click.argument("scene", default=DEFAULT_SCENE)
@options.antenna_options
@click.option(
    "--port", type=click.IntRange(0, 65534), help="0 takes a free one.  [default: the real radio's]"
)
@click.option(
    "--random-phases", is_flag=True, help="Give each channel a phase and gain of its own."
)
@click.option(
    "--frequency",
    type=parse_frequency,
    metavar="HZ",
    help="Where the scene's signals are, however the radio is tuned.  [default: the array's]",
)
@click.option("--splitter", is_flag=True, help="Feed every channel the same signal.")
@click.option(
    "--fault",
    "faults",
    type=_fault,
    multiple=True,
    metavar="NAME[@S[+S]]",
    help="A fault, with its start and length.",
)
@click.option("--seconds", type=float, metavar="S", help="Stop after this long.")
def emulate(
    kind: str,
    scene: str,
    array: str | None,
    calibration: str | None,
    port: int | None,
    random_phases: bool,
    frequency: float | None,
    splitter: bool,
    faults: tuple[tuple[str, float, float], ...],
    seconds: float | None,
) -> None:
    """Serve SCENE on 127.0.0.1 as a radio would, and print the SOURCE that opens it."""
    require_range("--seconds", seconds or 0, 0)
    if port is None:
        port = DEFAULT_PORTS[kind]
    antenna = given_antenna(array, calibration)
    with start_emulator(
        kind, scene, antenna, port, frequency, random_phases=random_phases
    ) as emulator:
        emulator.air.splitter = splitter
        for name, _, _ in faults:
            require_choice("fault", name, emulator.FAULTS)

        def play_faults(now_s: float) -> None:
            due = {name for name, start_s, length_s in faults if 0 <= now_s - start_s < length_s}
            for name in due ^ emulator.faults:
                emulator.set_fault(name, name in due)
                click.echo(f"Fault {name} is {'on' if name in due else 'off'}.", err=True)

        play_faults(0)
        click.echo(emulator.source)
        array_text, centre_hz = emulator.air.antenna.array.summary(), emulator.air.frequency_hz
        click.echo(
            f"Simulating a {array_text}, with signals around {with_prefix(centre_hz, 'Hz')}. "
            "Ctrl-C stops it.",
            err=True,
        )
        start_s = time.monotonic()
        while (now_s := time.monotonic() - start_s) < (math.inf if seconds is None else seconds):
            play_faults(now_s)
            time.sleep(0.02)
