"""Record blocks as they come."""

import threading
import time
from collections.abc import Iterator
from typing import Self

from msgspec.structs import replace

from ...dsp import PhasemodeError
from ...dsp.arguments import checked
from ...dsp.pose import Pose
from ...dsp.units import offset_deg
from ...fileio.files import PathLike, require_distinct
from ...fileio.text import plain
from ...hwconfig import Antenna
from ...recordings.datatypes import Datatype
from ...recordings.recording import Segment
from ...recordings.running import RunningRecording
from ...recordings.sigmf_meta import Capture, Global, sigmf_paths
from ...recordings.sigmf_writer import new_capture, new_header
from ...recordings.stamps import stamp_capture
from ..sources.behind import files_of
from ..sources.playback import Playback
from ..sources.source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span, default_block_samples
from .carrying import Carrier

# Blocks are written whole, so this is about the most that a killed recorder loses.
_PIECE_S = 0.1
# A smaller change of pose gets no capture of its own: it is far under any bearing's error.
_STEP_M, _TURN_DEG = 0.5, 0.05


class Recorder:
    """Writes blocks as SigMF that carries the array, calibrations, retunes and gaps.

    The blocks' time, place and heading go into the captures. A recording that is the source also
    gives its author, annotations and other programs' keys.

    Args:
        source: Where the blocks come from.
        path: Names the pair of files, .sigmf-meta and .sigmf-data.
        datatype: A complex SigMF datatype. Integers clip beyond ±1, which `clipped` counts.
        overwrite: Whether an existing recording may be replaced.
        block_samples: The block size that a replay takes.
        header: Replaces the source's description, for samples that were derived from it.

    Raises:
        PhasemodeError: The path exists or cannot be written, or the samples are real.

    >>> from phasemode.sdr import open_source
    >>> with open_source("sim:one") as source, Recorder(source, "take.sigmf-meta") as recorder:
    ...     recorder.write(source.read(1000))
    >>> recorder.length
    1000
    """

    @checked
    def __init__(
        self,
        source: Source,
        path: PathLike,
        *,
        datatype: str = "cf32_le",
        overwrite: bool = False,
        block_samples: int | None = None,
        header: Global | None = None,
    ) -> None:
        for output in sigmf_paths(path):
            require_distinct(output, *files_of(source))
        self._header = header or _describe(source, datatype, block_samples)
        self._carrier = None
        if isinstance(source, Playback):
            self._carrier = Carrier(source.recording, self._header, derived=header is not None)
        self._recording = RunningRecording(path, self._header, overwrite=overwrite)
        self._lock = threading.Lock()
        self._last: Block | None = None
        self._pose: Pose | None = None
        self._lost = 0
        self.path = self._recording.meta_path
        self.gaps = 0
        self.closed = False

    @property
    def length(self) -> int:
        return self._recording.length

    @property
    def size_bytes(self) -> int:
        """The size of the samples written so far."""
        datatype = Datatype.parse(self._header.datatype)
        return self.length * datatype.frame_bytes(self._header.num_channels)

    @property
    def clipped(self) -> int:
        """The samples that an integer datatype could not hold."""
        return self._recording.clipped

    @checked
    def write(self, block: Block) -> None:
        """Add a block. Once the recorder is closed, by any thread, this does nothing."""
        with self._lock:
            if self.closed:
                return
            for piece in self._carrier.pieces(block) if self._carrier else [block]:
                capture = self._capture(piece)
                if self._carrier:
                    self._carrier.note(piece, self.length, capture)
                self._recording.append(piece.samples, capture)
                self._last = piece

    def close(self) -> None:
        with self._lock:
            self.closed = True
            self._recording.close(self._carrier.annotations(self.length) if self._carrier else ())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _capture(self, block: Block) -> Capture | None:
        last = self._last
        follows = last and block.continues(last) and not _moved(self._pose, block.pose)
        if last and follows and not (self._carrier and self._carrier.differs(block, last)):
            return None
        if last and block.gap:
            self._lost += _skipped(last, block, self._header.sample_rate)
            self.gaps += 1
        capture = new_capture(
            Segment(self.length, block.frequency_hz, self._lost, block.receiver), True
        )
        if block.radio and not (last and block.continues(last)):
            capture.radio = plain(block.radio)
        utc_s = time.time() if block.utc_s is None and block.radio else block.utc_s
        stamp_capture(capture, utc_s, block.pose)
        self._pose = block.pose
        return capture


def _skipped(last: Block, block: Block, rate_hz: float | None) -> int:
    """Where a gap's length is not known, or time ran backward, it is still a gap."""
    if not rate_hz or block.time_s is None or last.time_s is None:
        return 1
    return max(round((block.time_s - last.time_s) * rate_hz) - int(last.samples.shape[1]), 1)


def _moved(before: Pose | None, now: Pose | None) -> bool:
    before, now = before or Pose(), now or Pose()
    if [each is None for each in before] != [each is None for each in now]:
        return True
    turn_deg = offset_deg(now.heading_deg or 0, before.heading_deg or 0)
    return bool((now.distance_m(before) or 0) > _STEP_M or abs(turn_deg) > _TURN_DEG)


def blocks_to_record(source: Source, seconds: float | None, realtime: bool) -> Iterator[Block]:
    """Short blocks, for that long. `realtime` paces a file as if it were a radio."""
    rate_hz, span = source.sample_rate_hz, Span(source, seconds)
    paced = realtime and source.length is not None
    if paced and not rate_hz:
        raise PhasemodeError(
            f"{source.name} has no sample rate to be paced at. Leave out --realtime."
        )
    size = default_block_samples(source)
    if rate_hz and (paced or source.length is None):
        size = min(max(round(_PIECE_S * rate_hz), 1), 4 * DEFAULT_BLOCK_SAMPLES)
    due = time.monotonic()
    while block := span.read(size):
        if paced and rate_hz:
            due += block.samples.shape[1] / rate_hz
            time.sleep(max(due - time.monotonic(), 0))
        yield block


def _describe(source: Source, datatype: str, block_samples: int | None) -> Global:
    source.require_iq("recording")
    antenna = source.known_antenna
    channels = source.source_channels if isinstance(source, Playback) else None
    if antenna:
        # Blocks are already in the array's order.
        channels = channels or antenna.array.channels
        antenna = Antenna(replace(antenna.array, channels=None), antenna.calibration)
    header = new_header(datatype, source.ports, antenna)
    header.sample_rate = source.sample_rate_hz
    header.description = source.description
    header.simulated = source.simulated
    header.source_channels = channels
    header.block_samples = block_samples or source.block_samples
    return header
