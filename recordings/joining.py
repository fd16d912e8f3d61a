"""Join recordings that were made together, such as one for each channel."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..dsp import PhasemodeError, PhasemodeWarning
from ..dsp.array import MAX_ELEMENTS
from ..dsp.errors import require_range
from .recording import Recording, Stop
from .remarks import Remarks
from .spatial import Placement

# Recorders that are stopped one by one differ by a few buffers. More is another recording.
_LEAST_SHARE = 0.9
_ALIKE: dict[str, Callable[[Recording], object]] = {
    "datatype": lambda part: part.datatype,
    "sample rate": lambda part: part.sample_rate_hz,
    "frequency": lambda part: part.segments[0].frequency_hz,
    "number of gaps and retunes": lambda part: len(part.segments) - 1,
}


def require_few_files(count: int) -> None:
    require_range("The number of files", count, 1, MAX_ELEMENTS)


def by_element(parts: Sequence[Recording]) -> list[Recording]:
    """In the order of their `spatial:channel_index`, if each has its own."""
    return (
        sorted(parts, key=lambda part: part.placement.first or 0)
        if are_numbered(parts)
        else [*parts]
    )


def are_numbered(parts: Sequence[Recording]) -> bool:
    return len({part.placement.first for part in parts} - {None}) == len(parts)


def _placement(parts: Sequence[Recording]) -> Placement:
    if not (are_numbered(parts) and all(part.placement.points_m for part in parts)):
        return Placement()
    return Placement(None, tuple(point for part in parts for point in part.placement.points_m))


def _remarks(parts: Sequence[Recording]) -> Remarks:
    """The first one's, with the annotations of all."""
    notes = {repr(note): note for part in parts for note in part.remarks.annotations}
    return parts[0].remarks._replace(annotations=tuple(notes.values()))


def joined(name: str, parts: Sequence[Recording]) -> Recording:
    """The channels of each part in turn. All are taken to start at the same instant."""
    first = parts[0]
    if len(parts) == 1:
        return replace(first, name=name)
    for part in parts:
        _require_alike(first, part)
    length = _common_length(name, parts)
    return replace(
        first,
        name=name,
        channels=sum(part.channels for part in parts),
        length=length,
        _reader=lambda start, count: np.vstack([part.read(start, count) for part in parts]),
        segments=tuple(segment for segment in first.segments if segment.start < length),
        stops=_stops_within(first, length),
        stamps=tuple(stamp for stamp in first.stamps if stamp.start < length),
        placement=_placement(parts),
        remarks=_remarks(parts),
        source_channels=None,
        clip_level=first.clip_level if all(part.clip_level for part in parts) else None,
        simulated=any(part.simulated for part in parts),
        files=tuple(file for part in parts for file in part.files),
    )


def _stops_within(recording: Recording, length: int) -> tuple[Stop, ...]:
    return tuple(
        stop._replace(length=min(stop.length, length - stop.start))
        for stop in recording.stops
        if stop.start < length
    )


def _common_length(name: str, parts: Sequence[Recording]) -> int:
    shortest, longest = (end(parts, key=lambda part: part.length) for end in (min, max))
    if shortest.length < longest.length:
        lengths = (
            f"{shortest.name} has {shortest.length} samples and {longest.name} has {longest.length}"
        )
        if shortest.length < _LEAST_SHARE * longest.length:
            raise PhasemodeError(f"{lengths}. Give files that were recorded together.")
        message = f"{name}: {lengths}. The first {shortest.length} of each are used."
        warnings.warn(message, PhasemodeWarning, stacklevel=5)
    return shortest.length


def _require_alike(first: Recording, part: Recording) -> None:
    cure = "Give files that were recorded together."
    if part.covariances:
        raise PhasemodeError(
            f"{part.name} holds covariances, which cannot be joined. Open it alone."
        )
    for what, of in _ALIKE.items():
        if of(part) != of(first):
            raise PhasemodeError(
                f"the {what} of {part.name} is {of(part)}, and that of {first.name} is "
                f"{of(first)}. {cure}"
            )
    if [s[:3] for s in part.segments] != [s[:3] for s in first.segments]:
        raise PhasemodeError(f"{part.name} has other gaps or retunes than {first.name}. {cure}")
    if any(segment.receiver for segment in part.segments):
        raise PhasemodeError(
            f"{part.name} carries a receiver calibration, which joining would lose. Open it alone."
        )
