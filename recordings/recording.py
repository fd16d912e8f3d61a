"""A recording of any format: what it is, and random access to its samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dsp import PhasemodeError
from ..dsp.arguments import check_fields, checked
from ..dsp.types import ComplexArray, Samples
from ..hwconfig import Antenna, ReceiverCalibration
from .datatypes import Interleaved
from .remarks import Remarks
from .spatial import Placement
from .stamps import Stamp


class Segment(NamedTuple):
    """A run of samples with no gap or retune in it. `lost` counts all missing before it."""

    start: int
    frequency_hz: float | None = None
    lost: int = 0
    receiver: ReceiverCalibration | None = None


class Stop(NamedTuple):
    """Samples during which a turntable held the source at one azimuth."""

    start: int
    length: int
    azimuth_deg: float


class Covariances(NamedTuple):
    """`read(index)` gives one of so many `matrices`: the mean of x xᴴ over `snapshots` samples."""

    matrices: int
    snapshots: int | None
    read: Callable[[int], ComplexArray]


@dataclass(frozen=True, eq=False)
class Recording:
    """Multichannel IQ with random access. `open_recording` and `simulate` make one.

    Attributes:
        name: What messages call it.
        channels: The number of channels.
        length: The number of samples on each.
        datatype: How they are stored, by SigMF's name. They are always read as complex64.
        sample_rate_hz: None if the file does not state it.
        segments: The runs between gaps and retunes, each with its centre frequency in Hz.
        stops: A turntable sweep's azimuths, with the samples of each.
        antenna: The array and calibration that the recording carries, if any.
        simulated: Whether the samples are simulated.
        description: The maker's own words.
        block_samples: The block size that the maker suggests.
        clip_level: The largest I or Q that an integer datatype can hold.
        files: The files that it reads, which nothing may overwrite.
        stamps: When and where the samples were taken, in the order of their starts.
        placement: The channels' order and places, from SigMF's `spatial` extension.
        remarks: Other programs' keys and annotations, which a copy keeps.
        covariances: Set if the file holds these in place of samples. `read` then raises.
        source_channels: The radio's number for each channel, if recording put them in an array's
            order.

    >>> from phasemode.recordings import open_recording
    >>> samples = open_recording("example:office").read(start=10, count=100)
    >>> samples.shape, samples.dtype.name
    ((8, 100), 'complex64')
    """

    name: str
    channels: int
    length: int
    _reader: Callable[[int, int], Samples] = field(repr=False)
    datatype: str = "cf32_le"
    sample_rate_hz: float | None = None
    segments: tuple[Segment, ...] = (Segment(0),)
    stops: tuple[Stop, ...] = ()
    antenna: Antenna | None = None
    simulated: bool = False
    description: str = ""
    block_samples: int | None = None
    clip_level: float | None = None
    files: tuple[Path, ...] = ()
    stamps: tuple[Stamp, ...] = ()
    placement: Placement = field(default_factory=Placement)
    remarks: Remarks = field(default_factory=Remarks, repr=False)
    covariances: Covariances | None = None
    source_channels: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_fields(self)

    @checked
    def read(self, start: int = 0, count: int | None = None) -> Samples:
        """Up to `count` samples from `start`, or all, shaped (channels, samples).

        The result may be a read-only view of the file.
        """
        if start < 0 or (count is not None and count < 0):
            raise PhasemodeError(
                "Samples count from 0: give a start and a count that are not negative."
            )
        stop = self.length if count is None else min(start + count, self.length)
        if stop <= start:
            return np.empty((self.channels, 0), dtype=np.complex64)
        return self._reader(start, stop - start)


def interleaved(recording: Recording) -> Interleaved | None:
    """The recording's reader, if its samples are one plain run in a file."""
    return recording._reader if isinstance(recording._reader, Interleaved) else None
