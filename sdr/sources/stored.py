"""Blocks of a file on their way through the kernel, which never need to be held as floats."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import PhasemodeError
from ...dsp.kernel.job import INTEGERS
from ...dsp.types import IndexArray, Samples
from ...recordings.datatypes import Interleaved
from .source import Block

_WINDOW_BYTES = 2**24


class StoredValues:
    """A file's values as they are stored. Reading `ahead`, it maps several blocks at once."""

    def __init__(self, reader: Interleaved, length: int, ahead: bool) -> None:
        datatype = self.datatype = reader.datatype
        self.are_integers = datatype.is_complex and datatype.component in INTEGERS
        self._map = partial(datatype.stored, reader.data, reader.channels, prefetch=not ahead)
        self._least = _WINDOW_BYTES // datatype.frame_bytes(reader.channels) if ahead else 0
        self._length, self._start, self._window = length, 0, np.empty(0)

    def read(self, start: int, count: int) -> NDArray[Any]:
        """Shaped (count, channels × components)."""
        if not 0 <= start - self._start <= len(self._window) - count:
            longer = min(max(self._least // count, 1) * count, self._length - start)
            try:
                self._window = self._map(start, longer)
            except PhasemodeError:  # the file has been cut short, but perhaps after this block
                self._window = self._map(start, count)
            self._start = start
        return self._window[start - self._start :][:count]


@dataclass(frozen=True, eq=False)
class StoredBlock(Block):
    """A block before the kernel's pass. `read` gives its samples again.

    If it has `integers`, its `samples` are zeros that take no memory, and `clipped` is not known.
    If it has an `order`, its channels are still in the file's, and that lists each element's.
    """

    integers: NDArray[Any] | None = field(kw_only=True)
    order: IndexArray | None = field(kw_only=True)
    read: Callable[[], Samples] = field(kw_only=True)

    def kept(self, samples: Samples, clipped: bool) -> Block:
        if self.order is not None:
            samples = np.take(samples.T, self.order, axis=1).T
        return self._as(Block, clipped, samples=samples)

    def released(self, clipped: bool, on_read: Callable[[], None]) -> Block:
        """The block without its samples, which are read again if anything asks for them."""
        return self._as(_ReleasedBlock, clipped, _read=self.read, _on_read=on_read)

    def _as(self, kind: type[Block], clipped: bool, **others: Any) -> Block:
        """The fields are sound, and are not checked again."""
        block = object.__new__(kind)
        (fields := vars(block)).update(vars(self), clipped=self.clipped or clipped)
        del fields["samples"], fields["integers"], fields["order"], fields["read"]
        fields.update(others)
        return block


class _ReleasedBlock(Block):
    _read: Callable[[], Samples]
    _on_read: Callable[[], None]

    @cached_property
    def samples(self) -> Samples:
        self._on_read()
        return self._read()
