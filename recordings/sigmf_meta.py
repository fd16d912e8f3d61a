"""The parts of SigMF's metadata that we read and write, with our extension's keys."""

from pathlib import Path
from typing import Any

import msgspec

from ..dsp.errors import PhasemodeError, require_positive, require_range
from ..fileio.files import PathLike
from ..fileio.text import plain

EXTENSION = "phasemode"
EXTENSION_VERSION = "1.1.0"
SUFFIXES = (".sigmf-meta", ".sigmf-data")
_OURS = {
    "array",
    "calibration",
    "simulated",
    "block_samples",
    "source_channels",
    "beam",
    "azimuth_deg",
    "receiver",
    "radio",
    "heading_deg",
}
_SPATIAL = {
    "num_elements",
    "channel_index",
    "element_geometry",
    "aperture_azimuth",
    "aperture_bearing",
    "phase_offset",
}
_OTHERS = f"{EXTENSION}:others"


def _key(name: str) -> str:
    space = EXTENSION if name in {*_OURS, "others"} else "spatial" if name in _SPATIAL else "core"
    return f"{space}:{name}"


class _Object(msgspec.Struct, rename=_key, omit_defaults=True):
    """Other programs' keys are passed over in reading. Those in `others` are written."""

    def keys(self) -> dict[str, Any]:
        """The object as it is written."""
        own = plain(self)
        others = own.pop(_OTHERS, {})
        return own | {key: value for key, value in others.items() if key not in own}


class Global(_Object):
    datatype: str
    version: str = ""
    num_channels: int = 1
    sample_rate: float | None = None
    description: str = ""
    recorder: str = ""
    dataset: str = ""
    offset: int = 0
    trailing_bytes: int = 0
    extensions: Any = None
    simulated: bool = False
    block_samples: int | None = None
    source_channels: tuple[int, ...] | None = None
    array: dict[str, Any] | None = None
    calibration: dict[str, Any] | None = None
    beam: dict[str, Any] | None = None
    geolocation: Any = None
    heading_deg: Any = None
    num_elements: Any = None
    channel_index: Any = None
    element_geometry: Any = None
    others: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        require_range("core:num_channels", self.num_channels, 1)
        require_range("core:trailing_bytes", self.trailing_bytes, 0)
        if self.sample_rate is not None:
            require_positive("core:sample_rate", self.sample_rate)
        if self.block_samples is not None:
            require_range("phasemode:block_samples", self.block_samples, 1)
        if self.source_channels and len(set(self.source_channels)) != self.num_channels:
            raise PhasemodeError("phasemode:source_channels must name each channel once.")


class Capture(_Object):
    sample_start: int
    frequency: float | None = None
    global_index: int | None = None
    header_bytes: int = 0
    datetime: Any = None
    radio: dict[str, Any] | None = None
    receiver: dict[str, Any] | None = None
    geolocation: Any = None
    heading_deg: Any = None
    aperture_azimuth: Any = None
    aperture_bearing: Any = None
    element_geometry: Any = None
    phase_offset: float | None = None
    others: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        require_range("core:sample_start", self.sample_start, 0)
        require_range("spatial:phase_offset", self.phase_offset or 0)
        require_range("core:header_bytes", self.header_bytes, 0)
        require_range("core:frequency", self.frequency or 0)


class Annotation(_Object):
    sample_start: int
    sample_count: int | None = None
    azimuth_deg: float | None = None
    others: dict[str, Any] = msgspec.field(default_factory=dict)


class Metadata(msgspec.Struct):
    header: Global = msgspec.field(name="global")
    captures: list[Capture] = []
    annotations: list[Annotation] = []


def sigmf_paths(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files, from either's name or from the name that they share."""
    text = str(path)
    if text.lower().endswith(SUFFIXES):
        text = text[: -len(SUFFIXES[0])]
    return Path(text + SUFFIXES[0]), Path(text + SUFFIXES[1])
