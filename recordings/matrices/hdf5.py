"""The variables of a .mat of version 7.3, which is HDF5 with each matrix transposed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import PhasemodeError
from ..mapping import Extent
from .matrix import Matrix, complex_from, plane
from .variables import MAX_DEPTH, Variables, require_few_variables

MAX_CHUNK_BYTES = 2**28
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Deflate cannot pack tighter than 1032 to 1.
_MAX_PACKING = 1100


def is_hdf5(whole: Extent) -> bool:
    """MATLAB puts 512 bytes of its own first."""
    return _SIGNATURE in (whole.read(8), whole.part(512).read(8))


def read_hdf5(path: Path) -> Variables:
    """Links and values that lead to other files are passed over."""
    import h5py

    variables, seen = {}, 0
    with _opened(path) as file:
        groups = [(file, 1)]
        while groups:
            group, depth = groups.pop()
            for key in group:
                seen += 1
                require_few_variables(seen)
                if key[0] == "#" or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                    continue
                item = group[key]
                if isinstance(item, h5py.Group) and depth < MAX_DEPTH:
                    groups.append((item, depth + 1))
                elif isinstance(item, h5py.Dataset) and (matrix := _matrix(path, item)):
                    variables[item.name[1:].replace("/", ".")] = matrix
    return variables


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except PhasemodeError:
        raise
    except Exception as error:  # h5py raises whatever its input provokes
        raise PhasemodeError(
            f"{path.name} is cut off or damaged ({error}). Save or copy it again."
        ) from None


def _matrix(path: Path, dataset: Any) -> Matrix | None:
    dtype = dataset.dtype
    in_parts = dtype.names == ("real", "imag")
    component = dtype["real"] if in_parts else dtype
    if component.kind not in "iufc" or not dataset.size or dataset.external or dataset.is_virtual:
        return None
    if in_parts and dtype != np.dtype([("real", component), ("imag", component)]):
        # HDF5 would write past the end of the array if the parts overlapped.
        raise PhasemodeError(f"the type of `{dataset.name}` is damaged. Save or copy it again.")
    if "MATLAB_empty" in dataset.attrs or "MATLAB_int_decode" in dataset.attrs:
        return None  # an empty matrix's dimensions, or text
    if math.prod(dataset.chunks or ()) * dtype.itemsize > MAX_CHUNK_BYTES:
        raise PhasemodeError(
            f"`{dataset.name}` has chunks of over {MAX_CHUNK_BYTES // 2**20} MiB. "
            "Save it in smaller ones."
        )
    if math.prod(dataset.shape) * dtype.itemsize > _MAX_PACKING * path.stat().st_size:
        raise PhasemodeError(
            f"`{dataset.name}` claims more values than the file can hold. Save it again."
        )
    is_complex = in_parts or dtype.kind == "c"
    return Matrix(
        plane(dataset.shape[::-1]), component, is_complex, partial(_cut, path, dataset.name)
    )


def _cut(path: Path, name: str, axis: int, start: int, count: int) -> NDArray[Any]:
    with _opened(path) as file:
        dataset = file[name]
        shape = plane(dataset.shape[::-1])
        place = [slice(None)] * dataset.ndim
        if shape[1 - axis] > 1:
            long_axes = [n for n, length in enumerate(dataset.shape) if length > 1]
            place[long_axes[-axis]] = slice(start, start + count)
        values = np.asarray(dataset[tuple(place)]).T
        values = values.reshape((count, shape[1]) if axis else (shape[0], count))
    if values.dtype.names:
        values = complex_from(values["real"], values["imag"])
    return values.T if axis else values
