"""Write a SigMF recording."""

import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from .. import __version__
from ..dsp import Array, PhasemodeError, PhasemodeWarning
from ..dsp.arguments import checked
from ..dsp.types import Samples
from ..fileio.files import PathLike, replacing, require_distinct
from ..fileio.text import convert, plain, readable_json
from ..hwconfig import Antenna
from .datatypes import Datatype
from .recording import Recording, Segment
from .remarks import Remarks, Run, moved
from .sigmf_meta import (
    EXTENSION,
    EXTENSION_VERSION,
    Annotation,
    Capture,
    Global,
    Metadata,
    sigmf_paths,
)
from .spatial import SPATIAL, geometry_of
from .stamps import stamp_capture
from .timeline import Timeline

_PIECE = 65536


@checked
def save_recording(
    recording: Recording,
    path: PathLike,
    datatype: str = "cf32_le",
    *,
    on_progress: Callable[[int], None] | None = None,
) -> None:
    """Write a recording as SigMF, with its array, calibration, times, places and annotations.

    Args:
        recording: From `open_recording` or `simulate`.
        path: Names the pair of files, .sigmf-meta and .sigmf-data. Existing ones are replaced.
        datatype: A complex SigMF datatype. Integers clip beyond ±1, with a warning.
        on_progress: Called with the number of samples in each piece that has been written.

    Raises:
        PhasemodeError: The datatype is real, or the path is unwritable or the recording's own.

    >>> from phasemode.recordings import open_recording
    >>> save_recording(open_recording("example:office"), "copy.sigmf-meta")
    >>> open_recording("copy.sigmf-meta").channels
    8
    """

    def pieces() -> Iterator[Samples]:
        for start in range(0, recording.length, _PIECE):
            samples = recording.read(start, _PIECE)
            yield samples
            if on_progress:
                on_progress(samples.shape[1])

    write_sigmf(path, describe(recording, datatype), pieces(), recording.files)


def describe(recording: Recording, datatype: str) -> Metadata:
    """The metadata for a copy of the recording."""
    header = new_header(datatype, recording.channels, recording.antenna)
    header.sample_rate = recording.sample_rate_hz
    header.description = recording.description
    header.simulated = recording.simulated
    header.block_samples = recording.block_samples
    header.source_channels = recording.source_channels
    return with_header(recording, header)


def with_header(recording: Recording, header: Global) -> Metadata:
    """The recording's captures, annotations and other programs' keys, under a new header."""
    remarks = recording.remarks.allowed(recording.name)
    remarks.add_to(header)
    notes = copied_annotations(recording, remarks, [Run(0, 0, recording.length)])
    return Metadata(header, list(_captures(recording, remarks)), notes)


def copied_annotations(
    recording: Recording, remarks: Remarks, runs: Sequence[Run]
) -> list[Annotation]:
    """The turntable's stops and other programs' annotations, as they lie in a copy."""
    return moved([*(Annotation(*stop) for stop in recording.stops), *remarks.annotations], runs)


def _captures(recording: Recording, remarks: Remarks) -> Iterator[Capture]:
    """One for each segment, each stamp and each change in the remarks."""
    segments, timeline = recording.segments, Timeline(recording)
    has_gaps = any(segment.lost for segment in segments)
    starts = [segment.start for segment in segments]
    others = *(stamp.start for stamp in recording.stamps), *remarks.changes(0, recording.length)
    for start in sorted(start for start in {*starts, *others} if start < recording.length):
        segment = segments[bisect_right(starts, start) - 1]
        capture = new_capture(segment._replace(start=start), has_gaps)
        stamp_capture(capture, timeline.utc_s(start), timeline.pose(start))
        remarks.add_to_capture(capture, start)
        yield capture


def new_header(datatype: str, channels: int, antenna: Antenna | None) -> Global:
    parsed = Datatype.parse(datatype)
    if not parsed.is_complex:
        raise PhasemodeError(
            f"{datatype} would lose Q. Choose a complex datatype, such as cf32_le."
        )
    header = Global(
        datatype=parsed.name,
        version="1.2.0",
        num_channels=channels,
        recorder=f"phasemode {__version__}",
        extensions=[{"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}],
        array=plain(antenna.array) if antenna else None,
        calibration=antenna.calibration.to_dict() if antenna and antenna.calibration else None,
    )
    if antenna and antenna.array.feed != "butler":  # whose channels are modes, with no place
        header.extensions.append(SPATIAL)
        header.num_elements, header.channel_index = channels, 0
    return header


def new_capture(segment: Segment, indexed: bool) -> Capture:
    start, frequency_hz, lost, receiver = segment
    stored = receiver.to_dict() if receiver else None
    return Capture(start, frequency_hz, start + lost if indexed else None, receiver=stored)


def capture_keys(capture: Capture, header: Global) -> dict[str, Any]:
    """A capture as it is written, with the heading and the places as other programs read them."""
    if header.num_elements:
        capture = replace(capture, aperture_azimuth=capture.heading_deg)
        if not capture.sample_start:
            array = convert(header.array, Array)
            capture.element_geometry = geometry_of(array, header.num_channels)
    return capture.keys()


def meta_bytes(meta: Metadata) -> bytes:
    document = {
        "global": meta.header.keys() | {"core:num_channels": meta.header.num_channels},
        "captures": [capture_keys(capture, meta.header) for capture in meta.captures],
        "annotations": [note.keys() for note in meta.annotations],
    }
    _validate(document)
    return readable_json(document)


def write_sigmf(
    path: PathLike, meta: Metadata, pieces: Iterable[Samples], inputs: Iterable[PathLike] = ()
) -> None:
    """Write both files, replacing them only once every piece is written. No input is replaced."""
    meta_path, data_path = sigmf_paths(path)
    for source in inputs:
        require_distinct(meta_path, source)
        require_distinct(data_path, source)
    datatype = Datatype.parse(meta.header.datatype)
    clipped = 0
    with replacing(meta_path) as meta_file:
        meta_file.write(meta_bytes(meta))
        meta_file.flush()
        with replacing(data_path) as data_file:
            for samples in pieces:
                if datatype.clip_level:
                    clipped += count_clipped(samples)
                data_file.write(datatype.encode(samples).data)
    if clipped:
        warnings.warn(
            f"{clipped} samples were beyond the full scale of {datatype.name}, and were clipped. "
            "Lower the levels, or write cf32_le.",
            PhasemodeWarning,
            stacklevel=3,
        )


def count_clipped(samples: Samples) -> int:
    """How many samples an integer datatype would clip."""
    if not np.isfinite(samples).all():
        raise PhasemodeError(
            "Samples that are not finite cannot be stored as integers. Write cf32_le."
        )
    return int(np.count_nonzero(np.maximum(np.abs(samples.real), np.abs(samples.imag)) > 1))


def _validate(document: dict[str, Any]) -> None:
    from jsonschema import ValidationError
    from sigmf.validate import validate

    try:
        validate(document)
    except ValidationError as error:
        raise PhasemodeError(
            f"SigMF does not allow this {error.json_path}: {error.message}. Correct the source."
        ) from None
