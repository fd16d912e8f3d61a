"""Check a radio: its link, firmware, receivers and the rate that it sustains."""

import re
import time
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ....dsp import PhasemodeError
from ....dsp.units import with_prefix
from ..opening import SourceRequest
from .adi import OneReceiverError
from .driver import RefusedError
from .libiio import load_adi
from .radio import Radio
from .status import RadioStatus

_LEAST_PLUTO_FIRMWARE = (0, 39)
_PATIENCE_S = 10
# Samples come in bursts, so a short count of them is rough.
_LEAST_SHARE = 0.6
# A program that asks for a whole core for this long, and gets less than that share, is crowded out.
_PROBE_S, _LEAST_CORE_SHARE = 0.2, 0.8
_RATE = "sustainable rate"


class Finding(NamedTuple):
    """`detail` says what was found and, unless all is well, its cure."""

    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def check_libiio() -> Finding:
    try:
        adi = load_adi()
    except PhasemodeError as error:
        return Finding("libiio", "warning", f"{error}. Only Pluto and FMComms need it.")
    import iio

    return Finding(
        "libiio", "ok", f"{iio.version[0]}.{iio.version[1]}, with pyadi-iio {adi.__version__}"
    )


def check_radio(request: SourceRequest, seconds: float) -> Iterator[Finding]:
    """Findings as they are made. It tunes the radio and streams from it for that long."""
    name = request.source
    try:
        radio = request.open()
    except OneReceiverError as error:
        yield Finding("link", "ok", "the radio answers")
        yield _firmware(name, error.firmware)
        yield Finding("second receiver", "failed", str(error))
        return
    except PhasemodeError as error:
        yield Finding("tuning" if isinstance(error, RefusedError) else "link", "failed", str(error))
        return
    assert isinstance(radio, Radio)
    with radio:
        driver = radio.driver
        yield Finding("link", "ok", radio.description)
        if driver.tunable:
            yield _firmware(name, driver.firmware)
        yield Finding(
            "second receiver" if driver.channels == 2 else "receivers",
            "ok",
            f"{driver.channels} receivers",
        )
        radio.patience_s = _PATIENCE_S
        try:
            yield from _streaming(radio, seconds)
        except PhasemodeError as error:
            yield Finding(_RATE, "failed", str(error))
        yield from (Finding("driver", "warning", warning) for warning in driver.warnings)


def _firmware(name: str, firmware: str | None) -> Finding:
    numbers = re.search(r"(\d+)\.(\d+)", firmware or "")
    old = numbers and tuple(map(int, numbers.groups())) < _LEAST_PLUTO_FIRMWARE
    if old and name.lower().startswith("pluto"):
        return Finding(
            "firmware", "warning", f"{firmware}. Two receivers want v0.39 or later: update it."
        )
    return Finding("firmware", "ok", firmware or "not reported")


def _streaming(radio: Radio, seconds: float) -> Iterator[Finding]:
    rate_hz = radio.sample_rate_hz
    size = max(round(rate_hz / 50), 1) if rate_hz else radio.block_samples or 1
    block = radio.read(size)
    before, start_s, samples = radio.status, time.monotonic(), 0
    while time.monotonic() - start_s < seconds and (block := radio.read(size)):
        samples += block.samples.shape[1]
    achieved_hz, after = samples / (time.monotonic() - start_s), radio.status
    if block is None:
        yield Finding(_RATE, "warning", "the samples ended before it was measured.")
    elif rate_hz is None:
        yield Finding(_RATE, "ok", f"{achieved_hz / size:.1f} sweeps a second")
    else:
        yield _rate(radio, rate_hz, achieved_hz, before, after)
    if after.clipped:
        yield Finding("level", "warning", "the samples clip. Lower the gain.")


def _rate(
    radio: Radio, rate_hz: float, achieved_hz: float, before: RadioStatus, after: RadioStatus
) -> Finding:
    rate, achieved = (with_prefix(hz, "S/s") for hz in (rate_hz, float(f"{achieved_hz:.3g}")))
    arrived = f"{achieved} arrived of {rate}, with {after.counts()}."
    layout = "" if radio.driver.tunable else " Check the rate, the channels and the format too."
    if after.reconnects > before.reconnects:
        return Finding(_RATE, "failed", f"{arrived} The link broke: check the cable and the power.")
    lossy = after.overflows + after.drops > before.overflows + before.drops
    if lossy or achieved_hz < _LEAST_SHARE * rate_hz:
        if (share := _core_share()) < _LEAST_CORE_SHARE:
            return Finding(
                _RATE,
                "warning",
                f"{arrived} This computer is busy, and gives phasemode {share:.0%} of one core, so "
                "the radio cannot be judged. Close other programs, and check again.",
            )
        cure = "Lower the sample rate, or use a faster link."
        return Finding(_RATE, "failed", f"{arrived} {cure}{layout}")
    if layout and achieved_hz > rate_hz / _LEAST_SHARE:
        return Finding(_RATE, "warning", f"{arrived} It is not in real time.{layout}")
    return Finding(_RATE, "ok", f"{rate} on each channel, with no loss")


def _core_share() -> float:
    """The share of a core that this process gets while it asks for all of one."""
    start_s, used_s = time.monotonic(), time.process_time()
    while (elapsed_s := time.monotonic() - start_s) < _PROBE_S:
        pass
    return (time.process_time() - used_s) / elapsed_s
