"""Read a SigMF recording. The samples are mapped here, since the sigmf library copies them."""

import warnings
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path, PureWindowsPath

from ...dsp import Array, PhasemodeError, PhasemodeWarning
from ...dsp.array import MAX_ELEMENTS
from ...dsp.errors import require_range
from ...dsp.types import Samples
from ...fileio.text import convert, read_json
from ...hwconfig import Antenna, Calibration, ReceiverCalibration
from ..datatypes import Datatype, Interleaved
from ..hints import Hints
from ..mapping import Extent, read_runs
from ..recording import Recording, Segment, Stop
from ..remarks import read_remarks
from ..sigmf_meta import EXTENSION, EXTENSION_VERSION, Capture, Global, Metadata, sigmf_paths
from ..spatial import aligned, read_placement
from ..stamps import read_stamps


class _Dataset:
    """The data file: runs of interleaved samples, each after its capture's header bytes."""

    def __init__(self, data: Extent, header: Global, captures: list[Capture]) -> None:
        self._data = data
        self.datatype = Datatype.parse(header.datatype)
        self._channels = header.num_channels
        self._stride = self.datatype.frame_bytes(self._channels)
        runs = [c for c in captures if c.header_bytes or c is captures[0]]
        self._starts = [run.sample_start for run in runs]
        self._skipped = list(accumulate(run.header_bytes for run in runs))
        size = data.size - header.trailing_bytes
        run = max(
            (n for n in range(len(runs)) if self._offset(n, self._starts[n]) <= size), default=0
        )
        self.length, self.spare_bytes = divmod(size - self._skipped[run], self._stride)
        if run + 1 < len(runs):
            self.length = min(self.length, self._starts[run + 1])

    def _offset(self, run: int, sample: int) -> int:
        return self._skipped[run] + sample * self._stride

    def reader(self) -> Callable[[int, int], Samples]:
        runs = [
            Interleaved(self.datatype, self._data.part(skipped), self._channels)
            for skipped in self._skipped
        ]
        if len(runs) == 1:
            return runs[0]
        return partial(read_runs, self._starts, lambda run, start, count: runs[run](start, count))


def open_sigmf(path: Path, hints: Hints) -> Recording:
    """Open the pair by either name."""
    meta_path = sigmf_paths(path)[0]
    if not meta_path.exists():
        raise PhasemodeError(f"its metadata, {meta_path.name}, is missing. Put it beside the data.")
    return from_metadata(
        meta_path, read_json(meta_path), lambda data: Extent.of(data) if data.is_file() else None
    )


def from_metadata(
    meta_path: Path, document: object, find: Callable[[Path], Extent | None]
) -> Recording:
    """`find` gives the bytes of a file beside the metadata, on disk or in the same archive."""
    _drop_nulls(document)
    meta = convert(document, Metadata)
    header = meta.header
    _require_known_extension(header)
    data_path = sigmf_paths(meta_path)[1]
    if header.dataset:
        data_path = meta_path.parent / PureWindowsPath(header.dataset).name
    if (data := find(data_path)) is None:
        raise PhasemodeError(f"its samples, {data_path.name}, are missing. Put them beside it.")

    captures = sorted(meta.captures, key=lambda c: c.sample_start) or [Capture(0)]
    # Writers differ on whether sample indices include core:offset.
    origin = header.offset if captures[0].sample_start >= header.offset else 0
    remarks = read_remarks(document, meta, origin)
    for capture in captures:
        capture.sample_start -= origin
    if captures[0].sample_start:
        captures.insert(0, Capture(0, captures[0].frequency))
    dataset = _Dataset(data, header, captures)
    _check_length(dataset, data_path, header.num_channels)
    captures = [capture for capture in captures if capture.sample_start < dataset.length]
    is_turned = any(capture.phase_offset for capture in captures)
    return Recording(
        meta_path.name,
        header.num_channels,
        dataset.length,
        aligned(dataset.reader(), captures) if is_turned else dataset.reader(),
        datatype=dataset.datatype.name,
        sample_rate_hz=header.sample_rate,
        segments=_segments(captures),
        stops=_stops(meta, origin, dataset.length),
        antenna=_antenna(header),
        simulated=header.simulated,
        description=header.description,
        block_samples=header.block_samples,
        clip_level=None if is_turned else dataset.datatype.clip_level,
        files=(meta_path, data_path),
        stamps=read_stamps(meta_path.name, header, captures),
        placement=read_placement(meta_path.name, header, captures),
        remarks=remarks,
        source_channels=header.source_channels,
    )


def _drop_nulls(document: object) -> None:
    """Scripts write null for what they do not know."""
    if isinstance(document, dict) and isinstance(given := document.get("global"), dict):
        document["global"] = {key: value for key, value in given.items() if value is not None}


def _check_length(dataset: _Dataset, path: Path, channels: int) -> None:
    if dataset.length < 1:
        raise PhasemodeError(
            f"{path.name} holds no whole sample, with core:num_channels at {channels}. "
            "Correct that, or record or copy it again."
        )
    require_range("core:num_channels", channels, 1, MAX_ELEMENTS)
    if dataset.spare_bytes:
        warnings.warn(
            f"{path} is cut off in mid-sample: its last {dataset.spare_bytes} bytes are left "
            f"out, and the {dataset.length} whole samples are used. If it is complete, check "
            "core:datatype and core:num_channels.",
            PhasemodeWarning,
            stacklevel=4,
        )


def _require_known_extension(header: Global) -> None:
    for extension in header.extensions if isinstance(header.extensions, list) else []:
        if isinstance(extension, dict) and extension.get("name") == EXTENSION:
            version = str(extension.get("version", EXTENSION_VERSION))
            major = version.lstrip("v").partition(".")[0]
            if major.isdecimal() and int(major) > int(EXTENSION_VERSION.partition(".")[0]):
                raise PhasemodeError(
                    f"it has version {version} of phasemode's keys, and this release reads "
                    f"{EXTENSION_VERSION}. Upgrade phasemode."
                )


def _segments(captures: list[Capture]) -> tuple[Segment, ...]:
    """Captures that neither retune, skip samples nor recalibrate are joined."""
    segments: list[Segment] = []
    frequency_hz, lost, first_index = None, 0, None
    for capture in captures:
        # Baseband files often say 0 Hz, which is no frequency that an array works at.
        if capture.frequency and capture.frequency > 0:
            frequency_hz = capture.frequency
        if capture.global_index is not None:
            ahead = capture.global_index - capture.sample_start
            first_index = ahead if first_index is None else first_index
            lost = ahead - first_index
        receiver = ReceiverCalibration.from_dict(capture.receiver) if capture.receiver else None
        if not segments or (frequency_hz, lost, receiver) != segments[-1][1:]:
            segments.append(Segment(capture.sample_start, frequency_hz, lost, receiver))
    return tuple(segments)


def _stops(meta: Metadata, origin: int, length: int) -> tuple[Stop, ...]:
    stops = []
    starts = sorted(n.sample_start - origin for n in meta.annotations if n.azimuth_deg is not None)
    starts.append(max([length, *starts[-1:]]))
    for note in meta.annotations:
        start = note.sample_start - origin
        if note.azimuth_deg is not None and 0 <= start < length:
            # An annotation with no count runs to the next stop.
            count = note.sample_count or starts[bisect_right(starts, start)] - start
            stops.append(Stop(start, min(count, length - start), note.azimuth_deg))
    return tuple(stops)


def _antenna(header: Global) -> Antenna | None:
    calibration = None if header.calibration is None else Calibration.from_dict(header.calibration)
    if header.array is not None:
        return Antenna(convert(header.array, Array), calibration)
    return Antenna(calibration.array, calibration) if calibration else None
