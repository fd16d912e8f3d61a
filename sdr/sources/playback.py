"""A recording, real or simulated, as a source."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ...dsp import PhasemodeError
from ...dsp.errors import require_range
from ...dsp.types import Samples
from ...hwconfig import Antenna, ReceiverCalibration
from ...recordings import Recording
from ...recordings.recording import Segment, interleaved
from ...recordings.timeline import Timeline
from ..places.position import blur_warnings
from .source import DEFAULT_BLOCK_SAMPLES, Block, Source
from .stored import StoredBlock, StoredValues

_CALIBRATING = "The recording marks these samples as a calibration signal. Ignore their bearings."


class Playback(Source):
    def __init__(self, recording: Recording, antenna: Antenna | None) -> None:
        super().__init__(recording.name, recording.channels, _rewired(antenna, recording))
        self.known_antenna = antenna
        self.real = recording.datatype.startswith("r")
        self.length = recording.length
        self.sample_rate_hz = recording.sample_rate_hz
        self.frequency_hz = recording.segments[0].frequency_hz
        self.block_samples = recording.block_samples
        self.simulated = recording.simulated
        self.description = recording.description
        for segment in recording.segments:
            if segment.receiver and len(segment.receiver.gain_db) != recording.channels:
                raise PhasemodeError(
                    f"{recording.name} is damaged: its receiver calibration is for other channels."
                )
        self.recording = recording
        self._timeline = Timeline(recording)
        self._moves = len({s.pose for s in recording.stamps if s.pose and s.pose.place}) > 1
        self._starts = [segment.start for segment in recording.segments]
        self._calibrating = recording.remarks.calibrating()
        self._breaks = self._timeline.breaks | {start for start, _ in self._calibrating[1:]}
        self._cuts = sorted({*self._starts, *self._breaks, recording.length})
        uses_all, in_order = self.ports == recording.channels, tuple(range(self.ports))
        self._order = np.array(self._wiring) if uses_all and self._wiring != in_order else None
        self._position = 0
        self._expected = 0

    @property
    def station_moves(self) -> bool:
        return super().station_moves or self._moves

    @property
    def source_channels(self) -> tuple[int, ...] | None:
        """The radio's channel for each row of a block, if the recording says."""
        recorded = self.recording.source_channels
        return recorded and tuple(recorded[n] for n in self._wiring)

    def seek(self, sample: int) -> None:
        self._position = min(max(sample, 0), self.recording.length)

    def read(self, count: int = DEFAULT_BLOCK_SAMPLES) -> Block | None:
        return self._read(count)

    def stored_reader(self, ahead: bool) -> Callable[[int], Block | None] | None:
        """A `read` that gives `StoredBlock`s, if the file is quick to read again."""
        reader = interleaved(self.recording)
        if reader is None:
            return None
        return partial(self._read, stored=StoredValues(reader, self.recording.length, ahead))

    def _read(self, count: int, stored: StoredValues | None = None) -> Block | None:
        require_range("The block size", count, 1)
        start = self._position
        if start >= self.recording.length:
            return None
        segment = self.recording.segments[bisect_right(self._starts, start) - 1]
        stop = min(start + count, self._cuts[bisect_right(self._cuts, start)])
        read = partial(self._samples, start, stop - start)
        order = self._order if stored else None
        samples, integers = self._first_read(stored, start, stop - start)
        clipped = integers is None and self._clipped(samples)
        kind = partial(StoredBlock, integers=integers, order=order, read=read) if stored else Block
        clock = start + segment.lost
        gap = clock != self._expected or start in self._breaks
        self._position, self._expected = stop, stop + segment.lost
        time_s = clock / self.sample_rate_hz if self.sample_rate_hz else None
        utc_s, pose = self._timeline.utc_s(start), self._timeline.pose((start + stop) // 2)
        return kind(
            samples,
            start,
            time_s,
            segment.frequency_hz,
            gap,
            clipped,
            self._receiver_in(segment),
            warnings=self._warnings(start, stop),
            utc_s=utc_s,
            pose=pose,
        )

    def _first_read(
        self, stored: StoredValues | None, start: int, count: int
    ) -> tuple[Samples, NDArray[Any] | None]:
        """The samples or, where the kernel can convert the integers, zeros and those.

        Where an array uses all of a stored file's channels, they stay in the file's order.
        """
        if stored is None:
            return self._samples(start, count), None
        values = stored.read(start, count)
        if self.ports < self.recording.channels:
            return self._in_array_order(stored.datatype.decode(values)), None
        if stored.are_integers:
            return np.broadcast_to(np.complex64(0), (self.ports, count)), values
        return stored.datatype.decode(values), None

    def _samples(self, start: int, count: int) -> Samples:
        return self._in_array_order(self.recording.read(start, count))

    def _warnings(self, start: int, stop: int) -> tuple[str, ...]:
        blurred = blur_warnings(self._timeline.pose(start), self._timeline.pose(stop - 1))
        index = bisect_right(self._calibrating, (start, True))
        return (*blurred, _CALIBRATING) if index and self._calibrating[index - 1][1] else blurred

    def _receiver_in(self, segment: Segment) -> ReceiverCalibration | None:
        if self.receiver:
            return self.receiver.judged(segment.frequency_hz)
        return segment.receiver.picked(self._wiring) if segment.receiver else None

    def _clipped(self, samples: Samples) -> bool:
        if self.recording.clip_level is None:
            return False
        values = np.ascontiguousarray(samples.T).view(np.float32)
        return bool(values.max() >= self.recording.clip_level or values.min() <= -1)


def _rewired(antenna: Antenna | None, recording: Recording) -> Antenna | None:
    """An array's `channels` are the radio's, which recording may have put in another order."""
    wanted, recorded = antenna and antenna.array.channels, recording.source_channels
    if not (antenna and wanted and recorded and set(wanted) <= set(recorded)):
        return antenna
    array = replace(antenna.array, channels=tuple(map(recorded.index, wanted)))
    return Antenna(array, antenna.calibration)
