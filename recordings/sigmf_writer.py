"""Write a SigMF recording."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from ..dsp import PhasemodeError, PhasemodeWarning
from ..dsp.types import Samples
from ..hwconfig.files import PathLike, replacing, require_distinct
from ..hwconfig.text import plain, readable_json
from .datatypes import Datatype
from .recording import Recording
from .sigmf_meta import (
    EXTENSION,
    EXTENSION_VERSION,
    Annotation,
    Capture,
    Global,
    Metadata,
    sigmf_paths,
)

_PIECE = 65536


def save_recording(
    recording: Recording,
    path: PathLike,
    datatype: str = "cf32_le",
    *,
    on_progress: Callable[[int], None] | None = None,
) -> None:
    """Write a recording as SigMF, with its array and calibration.

    `on_progress` is called with the number of samples in each piece that has been written.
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
    antenna = recording.antenna
    header = Global(
        datatype=datatype,
        version="1.2.0",
        num_channels=recording.channels,
        sample_rate=recording.sample_rate_hz,
        description=recording.description,
        recorder=f"phasemode {version('phasemode')}",
        extensions=[{"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}],
        simulated=recording.simulated,
        block_samples=recording.block_samples,
        array=plain(antenna.array) if antenna else None,
        calibration=antenna.calibration.to_dict() if antenna and antenna.calibration else None,
    )
    has_gaps = any(segment.lost for segment in recording.segments)
    captures = [
        Capture(start, frequency_hz, start + lost if has_gaps else None)
        for start, frequency_hz, lost in recording.segments
    ]
    return Metadata(header, captures, [Annotation(*stop) for stop in sorted(recording.stops)])


def write_sigmf(
    path: PathLike, meta: Metadata, pieces: Iterable[Samples], inputs: Iterable[PathLike] = ()
) -> None:
    """Write both files, replacing them only once every piece is written. No input is replaced."""
    meta_path, data_path = sigmf_paths(path)
    for source in inputs:
        require_distinct(meta_path, source)
        require_distinct(data_path, source)
    datatype = Datatype.parse(meta.header.datatype)
    if not datatype.is_complex:
        raise PhasemodeError(
            f"{datatype.name} would lose Q. Choose a complex datatype, such as cf32_le."
        )
    document = plain(meta)
    document["global"] |= {
        "core:datatype": datatype.name,
        "core:num_channels": meta.header.num_channels,
    }
    _validate(document)
    clipped = 0
    with replacing(meta_path) as meta_file:
        meta_file.write(readable_json(document))
        meta_file.flush()
        with replacing(data_path) as data_file:
            for samples in pieces:
                if datatype.clip_level:
                    clipped += _count_clipped(samples)
                data_file.write(datatype.encode(samples).data)
    if clipped:
        warnings.warn(
            f"{clipped} samples were beyond the full scale of {datatype.name}, and were clipped. "
            "Lower the levels, or write cf32_le.",
            PhasemodeWarning,
            stacklevel=3,
        )


def _count_clipped(samples: Samples) -> int:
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
