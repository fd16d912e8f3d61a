"""Read bare interleaved samples, whose datatype is stated by the user or by the file's name."""

import re
import warnings
import zlib
from pathlib import Path

from ...dsp import PhasemodeError, PhasemodeWarning
from ..datatypes import Datatype, Interleaved
from ..hints import Hints
from ..mapping import Extent
from ..named import named
from ..recording import Recording, Segment

# What GNU Radio, UHD and SoapySDR call SigMF's datatypes.
_ALIASES = {
    "cfile": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "cs32": "ci32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
}
_NAMES = ("cf32", "cf64", "ci32", "ci16", "cu16", "ci8", "cu8", *_ALIASES)
TYPED_SUFFIXES = tuple(f".{name}" for name in _NAMES)
UNTYPED_SUFFIXES = (".iq", ".raw", ".bin", ".dat")
_HEADERS = {
    rb".{8}WAVE|\x93NUMPY": "End its name in .wav or .npy",
    rb"MATLAB \d": "End its name in .mat",
    rb"\x5a\xb9\xf7\x2b": "End its name in .iqf",
    rb"PK\x03\x04|\x1f\x8b\x08[\x00\x08]|\xfd7zXZ|.{257}ustar": "Unpack it",
    rb".{0,150}\x02\x00\x07rx_rate": "It is GNU Radio's: record with a detached header",
}


class UnstatedFormatError(PhasemodeError):
    """A file may hold raw samples, but its datatype is unknown. Open it again with `format`.

    >>> from pathlib import Path
    >>> from phasemode.recordings import open_recording
    >>> _ = Path("capture.bin").write_bytes(bytes(400))
    >>> try:
    ...     recording = open_recording("capture.bin")
    ... except UnstatedFormatError:
    ...     recording = open_recording("capture.bin", format="ci16")
    >>> recording.length
    100
    """


def open_raw(path: Path, hints: Hints) -> Recording:
    """Without an array or a number of channels, there is one channel."""
    name = named(path)
    _require_no_header(Extent.of(path).read(512))
    datatype = raw_datatype(hints.format or name.format or _named_format(path))
    if hints.array and not hints.expected_channels:
        raise PhasemodeError(
            "a raw file does not say how many channels it has, and the array's `channels` uses "
            "only some of them. Give --channels."
        )
    channels, data = hints.expected_channels or 1, Extent.of(path)
    length, spare_bytes = divmod(data.size, datatype.frame_bytes(channels))
    if length < 1:
        raise PhasemodeError("it holds no whole sample. Record or copy it again.")
    if name.frequency_hz and channels > 1 and not hints.channels:
        warnings.warn(
            f"{path} is named by a program that records one channel, and is read as the array's "
            f"{channels}. Give a file for each channel or, if they are interleaved, --channels.",
            PhasemodeWarning,
            stacklevel=3,
        )
    if spare_bytes:
        warnings.warn(
            f"{path} is cut off in mid-sample: its last {spare_bytes} bytes are left out. If it is "
            f"complete, it is not {channels} channels of {datatype.name}: check --format and "
            "--channels.",
            PhasemodeWarning,
            stacklevel=3,
        )
    return Recording(
        path.name,
        channels,
        length,
        Interleaved(datatype, data, channels),
        datatype=datatype.name,
        sample_rate_hz=hints.sample_rate_hz or name.sample_rate_hz,
        segments=(Segment(0, hints.frequency_hz or name.frequency_hz),),
        clip_level=datatype.clip_level,
        files=(path,),
        stamps=name.stamps,
    )


def _require_no_header(start: bytes) -> None:
    cure = next((cure for sign, cure in _HEADERS.items() if re.match(sign, start, re.DOTALL)), "")
    # SDRangel's header has no signature, but ends in a checksum of itself.
    if len(start) > 32 and zlib.crc32(start[:28]).to_bytes(4, "little") == start[28:32]:
        cure = "It is SDRangel's: convert it to WAV or SigMF"
    if cure:
        raise PhasemodeError(f"it has a header, so is not raw. {cure}.")


def _named_format(path: Path) -> str:
    """The suffix, as in a.cf32, or else the one datatype among the name's words: a_cf32.iq."""
    if path.suffix.lower() in TYPED_SUFFIXES:
        return path.suffix.lower()[1:]
    word = rf"(?<![a-z\d])(?:{'|'.join(_NAMES)})(?:_[lb]e)?(?![a-z\d])"
    found: set[str] = set(re.findall(word, path.name.lower()))
    if len(found) != 1:
        raise UnstatedFormatError(
            "it is not a recording that states its format. If it holds raw samples, give their "
            "datatype with --format: cf32, ci16, ci8 or cu8."
        )
    return found.pop()


def raw_datatype(name: str) -> Datatype:
    """The datatype that `--format` names: little-endian, unless it says otherwise."""
    kind, _, order = name.partition("_")
    kind = _ALIASES.get(kind, kind)
    try:
        return Datatype.parse(kind if kind.endswith("8") else f"{kind}_{order or 'le'}")
    except PhasemodeError:
        raise PhasemodeError(
            f"--format {name} is not a datatype of raw samples. Give cf32, ci16, ci8, cu8, or any "
            "of SigMF's, such as ci16_be or rf32_le."
        ) from None
