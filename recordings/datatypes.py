"""SigMF's sample datatypes, and their scaling to and from complex64 with full scale 1."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..dsp import PhasemodeError
from ..dsp.types import Samples
from .mapping import Extent


@dataclass(frozen=True)
class Datatype:
    """`component` is the type of one I, Q or real value."""

    name: str
    component: np.dtype[Any]
    is_complex: bool

    @classmethod
    def parse(cls, name: str) -> Self:
        match = re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?", name.lower())
        if not match or not (match[3] or match[2].endswith("8")):
            raise PhasemodeError(
                f"{name!r} is not a SigMF datatype. Write one such as cf32_le, ci16_le or cu8, "
                "with _le or _be for the byte order."
            )
        order = ">" if match[3] == "b" else "<"
        component = np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")
        return cls(match[0], component, match[1] == "c")

    @property
    def components(self) -> int:
        return 2 if self.is_complex else 1

    @property
    def full_scale(self) -> float:
        return 1.0 if self.component.kind == "f" else 2.0 ** (8 * self.component.itemsize - 1)

    @property
    def clip_level(self) -> float | None:
        return None if self.component.kind == "f" else 1 - 1 / self.full_scale

    def frame_bytes(self, channels: int) -> int:
        """The size of one sample on every channel."""
        return channels * self.components * self.component.itemsize

    def read(self, data: Extent, channels: int, start: int, count: int) -> Samples:
        """Samples from interleaved channels, shaped (channels, count)."""
        return self.decode(self.stored(data, channels, start, count))

    def stored(
        self, data: Extent, channels: int, start: int, count: int, prefetch: bool = True
    ) -> NDArray[Any]:
        """The same values as they are stored, shaped (count, channels × components)."""
        offset, shape = start * self.frame_bytes(channels), (count, channels * self.components)
        return data.mapped(self.component, offset, shape, prefetch)

    def decode(self, raw: NDArray[Any]) -> Samples:
        """Stored values shaped (samples, channels × components), as (channels, samples).

        Little-endian cf32 is not copied.
        """
        if self.is_complex and raw.dtype == np.float32:
            return raw.view(np.complex64).T
        if self.component.kind == "u":
            # Flipping the top bit moves mid-scale to 0 without losing a 32-bit value's low bits.
            flipped = raw ^ self.component.type(self.full_scale)
            raw = flipped.view(f"i{self.component.itemsize}")
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.astype(np.float32, copy=False)
        if self.full_scale != 1:
            values *= np.float32(1 / self.full_scale)
        return (values.view(np.complex64) if self.is_complex else values.astype(np.complex64)).T

    def encode(self, samples: Samples) -> NDArray[Any]:
        """Samples shaped (channels, samples), interleaved for storage. Integers saturate."""
        values = np.ascontiguousarray(samples.T, dtype=np.complex64).view(np.float32)
        if self.component.kind == "f":
            return values.astype(self.component, copy=False)
        scale = self.full_scale
        counts = np.clip(np.rint(values.astype(float) * scale), -scale, scale - 1)
        return np.asarray(counts + scale * (self.component.kind == "u")).astype(self.component)


@dataclass(frozen=True)
class Interleaved:
    """A recording's reader, where its samples are one plain run."""

    datatype: Datatype
    data: Extent
    channels: int

    def __call__(self, start: int, count: int) -> Samples:
        return self.datatype.read(self.data, self.channels, start, count)
