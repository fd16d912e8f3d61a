"""Write SigMF annotations for a recording, whose samples are never touched."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from ..dsp import PhasemodeError
from ..fileio.files import MAX_TEXT_BYTES, PathLike, about, replacing, require_distinct
from ..fileio.text import convert, read_json
from .datatypes import Datatype
from .recording import Recording
from .sigmf_meta import SUFFIXES, sigmf_paths

GENERATOR = "phasemode scan"


class Note(NamedTuple):
    start: int
    length: int
    low_hz: float
    high_hz: float
    label: str
    comment: str


class _Existing(msgspec.Struct):
    header: dict[str, Any] = msgspec.field(name="global")
    annotations: list[dict[str, Any]] = []


class Annotator:
    """Checks the output's name at once, so that a long scan is not lost to it.

    A SigMF recording's metadata is copied whole, less the annotations of an earlier scan, so `path`
    may be that very file. `warning` says so if a viewer will find no samples for it.
    """

    def __init__(self, path: PathLike, recording: Recording) -> None:
        self._path, self._recording = Path(path), recording
        if self._path.suffix != SUFFIXES[0]:
            raise PhasemodeError(f"{path} is not a name for annotations. End it with .sigmf-meta.")
        if not self._path.parent.is_dir():
            raise PhasemodeError(f"{path} cannot be written: its folder does not exist. Make it.")
        files = recording.files
        paired = len(files) == 2 and files[0].suffix.lower() == SUFFIXES[0]
        self._meta = files[0] if paired else None
        self._data = files[1] if paired else _plain_samples(recording)
        self._own = bool(self._meta and self._path.exists() and self._path.samefile(self._meta))
        self._beside = bool(self._data and self._data.parent.samefile(self._path.parent))
        if not self._own:
            require_distinct(path, *files)
            self._require_free()
        self.warning = None
        if not (self._own or self._beside):
            self.warning = (
                f"{path} names no samples, so a viewer cannot draw them. For that, the annotations "
                "must lie beside a SigMF recording, or be written into its own metadata."
            )

    def save(self, notes: Iterable[Note]) -> None:
        document = self._document()
        starts = [each.get("core:sample_start", 0) for each in document["captures"]]
        offset = document["global"].get("core:offset") or 0
        origin = offset if min(starts, default=0) >= offset else 0
        kept = [each for each in document["annotations"] if each.get("core:generator") != GENERATOR]
        added = [
            {
                "core:sample_start": origin + note.start,
                "core:sample_count": min(note.length, self._recording.length - note.start),
                "core:freq_lower_edge": round(note.low_hz, 1),
                "core:freq_upper_edge": round(note.high_hz, 1),
                "core:label": note.label,
                "core:comment": note.comment,
                "core:generator": GENERATOR,
            }
            for note in notes
        ]
        document["annotations"] = sorted(kept + added, key=lambda each: each["core:sample_start"])
        text = json.dumps(document, indent=1).encode() + b"\n"
        if len(text) > MAX_TEXT_BYTES:
            raise PhasemodeError(
                f"{len(added)} annotations would make {self._path} too large to open, so it was "
                "not written. Scan less, or raise the least SNR."
            )
        with replacing(self._path) as file:
            file.write(text)

    def _require_free(self) -> None:
        """Refuse the metadata of another recording, even one whose samples are elsewhere."""
        sibling = sigmf_paths(self._path)[1]
        taken = sibling.exists() and not (self._data and sibling.samefile(self._data))
        if self._path.exists() and not taken:
            with about(self._path):
                old = convert(read_json(self._path), _Existing)
            points_here = self._data and old.header.get("core:dataset") == self._data.name
            made_here = any(each.get("core:generator") == GENERATOR for each in old.annotations)
            taken = not (points_here or old.header.get("core:metadata_only"))
            taken |= bool(old.annotations) and not made_here
        if taken:
            raise PhasemodeError(
                f"{self._path} belongs to another recording. Choose another name, or remove it."
            )

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"captures": [], "annotations": []}
        if self._meta:
            with about(self._meta):
                document = {**read_json(self._meta)}
            document |= {key: document.get(key) or [] for key in ("captures", "annotations")}
        else:
            document = _described(self._recording, self._data is not None)
        header = document["global"]
        if self._own:
            return document
        header.pop("core:dataset", None)
        if not (self._data and self._beside):
            header["core:metadata_only"] = True
        elif self._data.name != sigmf_paths(self._path)[1].name:
            header["core:dataset"] = self._data.name
        return document


def _plain_samples(recording: Recording) -> Path | None:
    """Its file, if that holds nothing but interleaved samples, which SigMF can point to."""
    if len(recording.files) != 1 or not recording.files[0].is_file() or recording.simulated:
        return None
    try:
        frame_bytes = Datatype.parse(recording.datatype).frame_bytes(recording.channels)
    except PhasemodeError:  # a matrix's, or 24 bits, for which SigMF has no name
        return None
    file = recording.files[0]
    return file if file.stat().st_size == recording.length * frame_bytes else None


def _described(recording: Recording, as_stored: bool) -> dict[str, Any]:
    header = {
        "core:datatype": recording.datatype if as_stored else "cf32_le",
        "core:version": "1.2.0",
        "core:num_channels": recording.channels,
        "core:sample_rate": recording.sample_rate_hz,
        "core:description": recording.description or f"The signals in {recording.name}.",
    }
    captures = [
        {"core:sample_start": each.start}
        | ({"core:frequency": each.frequency_hz} if each.frequency_hz else {})
        for each in recording.segments
    ]
    return {"global": header, "captures": captures, "annotations": []}
