"""A recording, real or simulated, as a source."""

from bisect import bisect_right

import numpy as np

from ..dsp import Array, BeamSettings, PhasemodeError
from ..dsp.errors import require_range
from ..dsp.types import Samples
from ..hwconfig import Antenna
from ..recordings import Recording
from .source import DEFAULT_BLOCK_SAMPLES, Block, Source


class Playback(Source):
    def __init__(
        self, recording: Recording, antenna: Antenna, beam: BeamSettings | None = None
    ) -> None:
        _require_usable(recording, antenna.array)
        super().__init__(
            name=recording.name,
            antenna=antenna,
            length=recording.length,
            sample_rate_hz=recording.sample_rate_hz,
            frequency_hz=recording.segments[0].frequency_hz,
            block_samples=recording.block_samples,
            simulated=recording.simulated,
            description=recording.description,
            beam=beam,
        )
        self.recording = recording
        self._starts = [segment.start for segment in recording.segments]
        self._position = 0
        self._expected = 0

    def seek(self, sample: int) -> None:
        self._position = min(max(sample, 0), self.recording.length)

    def read(self, count: int = DEFAULT_BLOCK_SAMPLES) -> Block | None:
        require_range("The block size", count, 1)
        start = self._position
        if start >= self.recording.length:
            return None
        index = bisect_right(self._starts, start) - 1
        segment = self.recording.segments[index]
        stop = min(start + count, self.recording.length, *self._starts[index + 1 : index + 2])
        samples = self.recording.read(start, stop - start)
        channels = self.antenna.array.channels
        if channels and channels != tuple(range(len(samples))):
            samples = np.take(samples.T, channels, axis=1).T
        clock = start + segment.lost
        gap = clock != self._expected
        self._position, self._expected = stop, stop + segment.lost
        time_s = clock / self.sample_rate_hz if self.sample_rate_hz else None
        return Block(samples, start, time_s, segment.frequency_hz, gap, self._clipped(samples))

    def _clipped(self, samples: Samples) -> bool:
        if self.recording.clip_level is None:
            return False
        values = np.ascontiguousarray(samples.T).view(np.float32)
        return bool(values.max() >= self.recording.clip_level or values.min() <= -1)


def _require_usable(recording: Recording, array: Array) -> None:
    held = f"{recording.name} has {recording.channels} channel{'s' * (recording.channels != 1)}"
    if array.channels is None and recording.channels != array.elements:
        cure = "Give the array that made the recording"
        if recording.channels > array.elements:
            cure += ", or list each element's channel under `channels` in the array file"
        raise PhasemodeError(f"{held}, and the array has {array.elements} elements. {cure}.")
    if array.channels and max(array.channels) >= recording.channels:
        raise PhasemodeError(
            f"{held}, counted from 0, and the array's `channels` names channel "
            f"{max(array.channels)}. Correct the array file."
        )
    if recording.datatype.startswith("r"):
        raise PhasemodeError(
            f"{recording.name} holds real samples ({recording.datatype}), and beams and bearings "
            "need IQ. Convert it to a complex datatype."
        )
