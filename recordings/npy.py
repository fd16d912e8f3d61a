"""Read a NumPy .npy matrix of complex samples, with its channels along either axis."""

import warnings
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..dsp import Array, PhasemodeError, PhasemodeWarning
from ..dsp.types import Samples
from .mapping import mapped
from .recording import Recording


def open_npy(path: Path, array: Array | None) -> Recording:
    """The channel axis is the one that matches the array, or else the shorter."""
    shape, fortran_order, dtype, offset = _header(path)
    axis = _channel_axis(path, shape, array)
    channels, length = shape[axis], shape[1 - axis]
    interleaved = (axis == 1) != fortran_order
    stored = (path.stat().st_size - offset) // dtype.itemsize
    # Without interleaving, the last channel is the one that is short.
    whole = stored // channels if interleaved else stored - (channels - 1) * length
    if whole < length:
        if whole < 1:
            raise PhasemodeError("it is cut off, and whole channels are missing. Copy it again.")
        warnings.warn(
            f"{path} is cut off: {whole} of its {length} samples are there, and those are used.",
            PhasemodeWarning,
            stacklevel=3,
        )

    def read(start: int, count: int) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            if interleaved:
                rows = mapped(
                    path, dtype, offset + start * channels * dtype.itemsize, (count, channels)
                )
                return rows.astype(np.complex64, copy=False).T
            samples = np.empty((channels, count), dtype=np.complex64)
            for channel, row in enumerate(samples):
                row[:] = mapped(
                    path, dtype, offset + (channel * length + start) * dtype.itemsize, (count,)
                )
            return samples

    return Recording(
        path.name, channels, min(whole, length), read, datatype=dtype.name, files=(path,)
    )


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    formats = np.lib.format
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            first = formats.read_magic(file) == (1, 0)
            read_header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
        except (ValueError, SyntaxError, TypeError, TokenError):
            raise PhasemodeError(
                "it is not a .npy file, or is damaged. Write it with numpy.save."
            ) from None
        offset = file.tell()
    if dtype.kind != "c":
        raise PhasemodeError(
            f"it holds {dtype.name} values. Save the IQ as complex numbers, I + jQ."
        )
    if len(shape) != 2 or min(shape) < 1:
        raise PhasemodeError(f"its shape is {shape}. Save a matrix of (channels, samples).")
    return shape, fortran_order, dtype, offset


def _channel_axis(path: Path, shape: tuple[int, ...], array: Array | None) -> int:
    if shape[0] == shape[1]:
        warnings.warn(
            f"{path} is square, so its rows are taken to be the channels.",
            PhasemodeWarning,
            stacklevel=4,
        )
    if array is not None and array.channels is None and array.ports in shape:
        return shape.index(array.ports)
    return shape.index(min(shape))
