"""Map parts of files into memory, and join them."""

import math
import mmap
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..dsp import PhasemodeError
from ..dsp.types import Samples

_PREFETCH_BYTES = 2**24


class Openable(Protocol):
    """A path, or a temporary file that has none."""

    def open(self, mode: Literal["rb"], /) -> BinaryIO: ...


@dataclass(frozen=True)
class Extent:
    """A stretch of a file: all of it, a member of an archive, or a matrix's values."""

    file: Openable
    offset: int
    size: int

    @classmethod
    def of(cls, path: Path) -> Self:
        return cls(path, 0, path.stat().st_size)

    def part(self, offset: int, size: int | None = None) -> "Extent":
        """As much of that part as there is."""
        left = max(self.size - offset, 0)
        return Extent(self.file, self.offset + offset, left if size is None else min(size, left))

    def read(self, count: int) -> bytes:
        """Up to `count` bytes from the start."""
        with self.file.open("rb") as file:
            file.seek(self.offset)
            return file.read(min(count, self.size))

    def mapped(
        self, dtype: np.dtype[Any], offset: int, shape: tuple[int, ...], prefetch: bool = True
    ) -> NDArray[Any]:
        return mapped(self.file, dtype, self.offset + offset, shape, prefetch)


def mapped(
    path: Openable, dtype: np.dtype[Any], offset: int, shape: tuple[int, ...], prefetch: bool = True
) -> NDArray[Any]:
    """A read-only view that lasts as long as the array does.

    Readers map anew for each block. Pages of one lasting map would count toward the process's
    memory until the whole file did, and a file that shrank would crash it. Without `prefetch`,
    the pages are fetched by whichever thread first reads them.
    """
    start = offset - offset % mmap.ALLOCATIONGRANULARITY
    size = offset - start + math.prod(shape) * dtype.itemsize
    try:
        with path.open("rb") as file:
            if sys.platform == "linux" and prefetch and size <= _PREFETCH_BYTES:
                flags = mmap.MAP_SHARED | mmap.MAP_POPULATE
                view = mmap.mmap(file.fileno(), size, flags, mmap.PROT_READ, offset=start)
            else:
                view = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ, offset=start)
        values = np.frombuffer(view, dtype, offset=offset - start).reshape(shape)
        return values if values.flags.aligned else values.copy()
    except (OSError, ValueError):
        raise PhasemodeError(
            f"{path} was removed or cut short while it was being read. Open it again."
        ) from None


def map_behind(values: NDArray[Any]) -> mmap.mmap | None:
    """The map that these values lie in, or None if they are a copy."""
    owner: Any = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    view = getattr(owner, "obj", None)
    return view if isinstance(view, mmap.mmap) else None


def release_pages(view: mmap.mmap) -> None:
    """Take a map's pages out of the process's memory. Reading them fetches them again."""
    if sys.platform != "win32":
        view.madvise(mmap.MADV_DONTNEED)


def read_runs(
    starts: Sequence[int], read_run: Callable[[int, int, int], Samples], start: int, count: int
) -> Samples:
    """Samples that are stored in runs beginning at `starts`, by `read_run(run, start, count)`."""
    pieces = []
    stop = start + count
    while start < stop:
        run = bisect_right(starts, start) - 1
        end = min([stop, *starts[run + 1 : run + 2]])
        pieces.append(read_run(run, start, end - start))
        start = end
    return pieces[0] if len(pieces) == 1 else np.hstack(pieces)
