"""Reach the members of archives. What is compressed is unpacked to disk, within a limit."""

import lzma
import os
import struct
import tarfile
import tempfile
import warnings
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO, Literal

from ..dsp import PhasemodeError, PhasemodeWarning
from .mapping import Extent

MAX_UNPACKED_BYTES = 2**32
MAX_MEMBERS = 2**14
PIECE_BYTES = 2**20
_MAX_TAR_HEADER_BYTES = 2**20

Members = dict[str, Callable[[], Extent]]


class Scratch:
    """A temporary file with no name, which lasts as long as anything refers to it."""

    def __init__(self) -> None:
        self._file: BinaryIO | None = None
        self._size = 0

    def open(self, mode: Literal["rb"], /) -> BinaryIO:
        assert self._file
        return os.fdopen(os.dup(self._file.fileno()), mode)

    def __str__(self) -> str:
        return "The unpacked file"

    def require_room(self, size: int) -> None:
        if self._size + size > MAX_UNPACKED_BYTES:
            raise PhasemodeError(
                f"it unpacks to more than the {MAX_UNPACKED_BYTES / 2**30:g} GiB allowed for a "
                "compressed file. Save it without compression, which has no limit."
            )

    def add(self, pieces: Iterator[bytes]) -> Extent:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        start = self._file.seek(self._size)
        for piece in pieces:
            self.require_room(len(piece))
            try:
                written = self._file.write(piece)
            except OSError:
                written = 0
            if written < len(piece):
                raise PhasemodeError(
                    f"there is no room to unpack it in {tempfile.gettempdir()}. "
                    "Make room, or set TMPDIR to another folder."
                )
            self._size += written
        return Extent(self, start, self._size - start)


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the many errors of Python's archive readers into ours."""
    try:
        yield
    except PhasemodeError:
        raise
    except (
        *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error),
        *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
    ) as error:
        raise PhasemodeError(
            f"it cannot be unpacked ({error}), so it is cut off or damaged. Copy it again."
        ) from None


def zip_members(path: Path) -> Members:
    """A stored member is read in place, and a compressed one is unpacked when it is asked for."""
    whole, scratch = Extent.of(path), Scratch()

    def extent(member: zipfile.ZipInfo) -> Extent:
        if member.flag_bits & 1 or member.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise PhasemodeError("it is encrypted, or not compressed by deflate. Zip it again.")
        with unpacking(), zipfile.ZipFile(path) as archive, archive.open(member) as file:
            if member.compress_type == zipfile.ZIP_DEFLATED:
                scratch.require_room(member.file_size)
                return scratch.add(iter(partial(file.read, PIECE_BYTES), b""))
            # The local header is 30 bytes, a name and an extra field.
            lengths = struct.unpack("<HH", whole.part(member.header_offset + 26).read(4))
            return whole.part(member.header_offset + 30 + sum(lengths), member.file_size)

    with unpacking(), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    _require_few(len(members))
    return {member.filename: cache(partial(extent, member)) for member in members}


def tar_members(whole: Extent) -> Members:
    """The plain files of an uncompressed tar, in place. Links are passed over."""
    members: Members = {}
    with unpacking(), whole.file.open("rb") as file:
        file.seek(whole.offset)
        with tarfile.open(fileobj=file, mode="r:", tarinfo=_TarHeader) as archive:
            for count, member in enumerate(archive, 1):
                _require_few(count)
                if member.isfile():
                    if member.issparse():
                        raise PhasemodeError(f"{member.name} is sparse. Unpack it with tar.")
                    members[member.name] = partial(whole.part, member.offset_data, member.size)
                if member.offset_data + member.size + -member.size % 512 > whole.size:
                    message = f"{whole.file} is cut off in {member.name}. What is there is used."
                    warnings.warn(message, PhasemodeWarning, stacklevel=5)
                    break
    return members


class _TarHeader(tarfile.TarInfo):
    """tarfile reads an extended header whole, whatever size it claims."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if self.size < 0 or (not self.isfile() and self.size > _MAX_TAR_HEADER_BYTES):
            raise tarfile.ReadError(f"a header claims {self.size} bytes")
        member: tarfile.TarInfo = super()._proc_member(archive)  # type: ignore[misc]
        return member


def _require_few(members: int) -> None:
    if members > MAX_MEMBERS:
        raise PhasemodeError(f"it has over {MAX_MEMBERS} members. Save the recording alone.")
