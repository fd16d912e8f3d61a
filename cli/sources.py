"""The SOURCE argument, with the options that say how to open it."""

import functools
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..fileio.text import parse_frequency
from ..hwconfig import Tuning
from ..sdr import Radio, Source
from ..sdr.sources.assumptions import assumed_frequency
from ..sdr.sources.opening import SourceRequest
from . import options
from .output import warn

_LEAST_PATIENCE_S = 15
_HERTZ: dict[str, Any] = {"type": parse_frequency, "metavar": "HZ"}

file_options = options.together(
    click.option(
        "--format",
        metavar="TYPE",
        help="The datatype of raw samples, such as cf32, ci16, ci8 or cu8; or iq or real for WAV.",
    ),
    click.option(
        "--channels",
        type=int,
        metavar="N",
        help="The channels in a raw file, a pipe or zmq:.  [default: the array's, else 1]",
    ),
    click.option(
        "--frequency",
        help="The centre frequency of a radio, or of a file that lacks it.  [default: the array's]",
        **_HERTZ,
    ),
    click.option(
        "--rate",
        help="The sample rate of a radio, or of samples that lack it.  [a radio: 1M, unless fixed]",
        **_HERTZ,
    ),
    click.option(
        "--snapshots",
        type=int,
        metavar="N",
        help="The samples behind each of a file's covariances.",
    ),
)


@contextmanager
def opened(request: SourceRequest, seconds: float | None = None) -> Iterator[Source]:
    """A radio reports its link as it goes, and its losses at the end.

    A run of so many `seconds` gives up on a radio that has gone. Any other waits for it.
    """
    with _exit_on_signals(), request.open() as source:
        warn(*assumed_frequency(source))
        if not isinstance(source, Radio):
            yield source
            return
        source.on_notice = lambda text: click.echo(text, err=True)
        source.patience_s = None if seconds is None else max(seconds, _LEAST_PATIENCE_S)
        try:
            yield source
        except KeyboardInterrupt:
            _report(source)
            raise
        _report(source)


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Leave in order when terminated or hung up on, as on Ctrl-C: a tone must not stay on."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [n for n in numbers if in_main and signal.getsignal(n) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _report(radio: Radio) -> None:
    warn(*radio.driver.warnings)  # for the commands that make no frames
    click.echo(f"{radio.name}: {radio.status.counts()}", err=True)


def source_options(
    default: str | None = None,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give the command a `request` in place of the argument and its options."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(
            source: str, array: str | None, calibration: str | None, radio: str | None, **rest: Any
        ) -> None:
            tuning = Tuning(
                *(rest.pop(name) for name in ("frequency", "rate", "bandwidth", "gain"))
            )
            named = {
                key: rest.pop(key)
                for key in ("receiver_calibration", "format", "channels", "snapshots")
            }
            command(SourceRequest(source, array, calibration, radio, tuning, **named), **rest)

        return options.together(
            click.argument("source")
            if default is None
            else click.argument("source", default=default),
            options.antenna_options,
            click.option(
                "--receiver-calibration", metavar="FILE", help="From `calibrate-receiver`."
            ),
            click.option(
                "--radio", metavar="FILE|PRESET", help="A radio file: its array and tuning."
            ),
            file_options,
            click.option(
                "--bandwidth", help="A radio's RF bandwidth.  [default: the rate]", **_HERTZ
            ),
            click.option(
                "--gain", type=float, metavar="DB", help="A radio's gain, on every channel."
            ),
        )(run)

    return decorate
