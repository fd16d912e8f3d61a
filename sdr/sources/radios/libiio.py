"""Load pyadi-iio, and reach a radio at exactly the address that was given."""

import errno
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ....dsp import PhasemodeError

EMULATED_ATTRIBUTE = "phasemode,emulated"
_ADDRESSED = re.compile(r"ip:[\w\[]\S*|usb:\d+\.\d+\.\d+|serial:\S+|local:")
_UNSUPPORTED = (errno.EINVAL, errno.ENOENT, errno.ENOSYS, errno.EACCES, errno.EPERM)
_CURES = {
    errno.EBUSY: "another program is streaming from it. Close that program",
    errno.EINVAL: "it refused a request as invalid. Check the tuning, and update its firmware",
    errno.ETIMEDOUT: "it did not answer in time. Check the cable and the address",
    errno.ECONNREFUSED: "nothing is listening there. Check the address, and that the radio is on",
    errno.EPIPE: "the link closed or went silent. Check the cable and the power",
}


class Survey(NamedTuple):
    """What a radio says of itself: its attributes, and the input channels of each device."""

    attributes: dict[str, str]
    inputs: dict[str, set[str]]


def require_address(kind: str, uri: str) -> None:
    """Without an address, libiio would scan and open whatever it found."""
    if not _ADDRESSED.fullmatch(uri):
        raise PhasemodeError(
            f"{kind}:{uri} has no address. Give libiio's URI with its host, such as "
            f"{kind}:ip:192.168.2.1 or {kind}:usb:1.2.5. phasemode never scans for radios."
        )


def load_adi() -> Any:
    try:
        import adi
    # Without the C library, the bindings fail in a different way on each platform.
    except (ImportError, AttributeError, OSError, TypeError) as error:
        from importlib.metadata import version

        cure = "Install libiio 0.x from Analog Devices"
        if sys.platform == "linux":
            cure = "Run: sudo apt-get install libiio0"
        if int(version("pylibiio").partition(".")[0]) >= 1:
            cure = "pylibiio 1.0 does not work with libiio 0.x. Run: pip install 'pylibiio<1'"
        raise PhasemodeError(
            f"libiio cannot be loaded ({error}), and this radio needs it. {cure}"
        ) from None
    return adi


def load_ad9361() -> Any:
    """libad9361's bindings as pyadi-iio found them, or None. They align an FMComms5's chips."""
    load_adi()
    return sys.modules["adi.fmcomms5"].libad9361


def open_device(adi_class: str, uri: str) -> Any:
    """Open a pyadi-iio device, and leave its phase alone.

    pyadi-iio would align an FMComms5's chips at each connection. That leaves their phase random,
    so no receiver calibration would last from one command to the next.
    """
    ad9361, module = load_ad9361(), sys.modules["adi.fmcomms5"]
    vars(module)["libad9361"] = None
    try:
        return getattr(load_adi(), adi_class)(uri=uri)
    finally:
        vars(module)["libad9361"] = ad9361


def survey(uri: str) -> Survey:
    """Look before pyadi-iio does, since it hides why a connection failed and what is missing."""
    load_adi()
    import iio

    with link_errors(f"Cannot connect to {uri}"):
        context = iio.Context(uri)
        inputs = {
            device.name: {channel.id for channel in device.channels if not channel.output}
            for device in context.devices
        }
        return Survey(dict(context.attrs), inputs)


@contextmanager
def if_supported() -> Iterator[None]:
    """Pass over a feature that this firmware lacks. A fault of the link is still raised."""
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


@contextmanager
def link_errors(prefix: str) -> Iterator[None]:
    """Name the cause of whatever pyadi-iio raises, which is often a bare Exception."""
    try:
        yield
    except PhasemodeError:
        raise
    except Exception as error:
        # The traceback holds libiio's buffer. Left to the garbage collector, that could be freed
        # after its context, which crashes the process.
        traceback.clear_frames(error.__traceback__)
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        why = _CURES.get(getattr(cause, "errno", None) or 0)
        raise PhasemodeError(
            f"{prefix}: {why or f'{cause}. Check the address and the radio'}."
        ) from None
