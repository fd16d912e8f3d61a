"""Read embedded patterns from CSV: element, azimuth_deg, magnitude_db, phase_deg."""

from typing import NamedTuple

import numpy as np

from ...dsp import PhasemodeError
from ...dsp.array import MAX_ELEMENTS
from ...dsp.types import ComplexArray, FloatArray, IndexArray
from ...fileio.files import PathLike
from ...fileio.tables import Table, read_table

_MAX_LEVEL_DB = 500
_FREQUENCY_COLUMNS = {
    "frequency_hz": 1.0,
    "frequency_khz": 1e3,
    "frequency_mhz": 1e6,
    "frequency_ghz": 1e9,
}


class Patterns(NamedTuple):
    """Complex responses shaped (elements, azimuths), with phase referred to the array's origin."""

    azimuth_deg: FloatArray
    responses: ComplexArray


class _Rows(NamedTuple):
    lines: IndexArray
    elements: IndexArray
    azimuths_deg: FloatArray
    values: ComplexArray


def read_patterns(
    path: PathLike, elevation_deg: float | None = None
) -> dict[float | None, Patterns]:
    """The patterns at each frequency: at the elevation, or by default nearest to the horizon."""
    return {hz: cut_at(cuts, elevation_deg) for hz, cuts in read_pattern_cuts(path).items()}


def cut_at(cuts: dict[float | None, Patterns], elevation_deg: float | None) -> Patterns:
    nearest = min(cuts, key=lambda cut: abs((cut or 0) - (elevation_deg or 0)))
    if nearest is not None and elevation_deg is not None and abs(nearest - elevation_deg) > 0.5:
        raise PhasemodeError(
            f"it has no cut at elevation {elevation_deg:g}°. Set the array's elevation_deg, "
            f"or --elevation, to one that it has, such as {nearest:g}°."
        )
    return cuts[nearest]


def read_pattern_cuts(path: PathLike) -> dict[float | None, dict[float | None, Patterns]]:
    """The patterns by frequency in Hz, then by elevation. A key is None if no column gives it."""
    table = read_table(path, ("element", "azimuth_deg"))
    rows = _Rows(table.lines, _element_numbers(table), _azimuths(table), _complex_values(table))
    column = next((name for name in _FREQUENCY_COLUMNS if name in table.columns), None)
    frequencies_hz = table.numbers(column) * _FREQUENCY_COLUMNS[column] if column else None
    elevations_deg = table.numbers("elevation_deg") if "elevation_deg" in table.columns else None
    if elevations_deg is not None and np.abs(elevations_deg).max() > 90:
        line = table.lines[np.abs(elevations_deg).argmax()]
        raise PhasemodeError(
            f"line {line}: the elevation is beyond ±90°. Give it from the horizon."
        )
    del table  # it holds the whole text
    return {
        hz and round(hz, 3): {
            elevation: _patterns(_Rows._make(each[cut] for each in rows))
            for elevation, cut in _groups(elevations_deg, at)
        }
        for hz, at in _groups(frequencies_hz, np.arange(len(rows.lines)))
    }


def _groups(keys: FloatArray | None, rows: IndexArray) -> list[tuple[float | None, IndexArray]]:
    """The rows that share each value, rising."""
    if keys is None:
        return [(None, rows)]
    rows = rows[np.argsort(keys[rows], kind="stable")]
    groups = np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1)
    return [(float(keys[group[0]]), group) for group in groups]


def _patterns(rows: _Rows) -> Patterns:
    """Elements count from 0 or from 1. A direction given twice, as 0° and 360°, is averaged."""
    first = min(rows.elements.min(), 1)
    elements = rows.elements - first
    sizes = np.bincount(elements)
    if not sizes.all():
        raise PhasemodeError(
            f"element {sizes.argmin() + first} has no rows. Give a pattern for every element."
        )
    written, written_of = np.unique(rows.azimuths_deg, return_inverse=True)
    _require_no_repeats(rows, elements * len(written) + written_of)
    stops, stop_of = np.unique(np.round(written % 360, 6) % 360, return_inverse=True)
    cells = elements * len(stops) + stop_of[written_of]
    # No more cells than rows can be filled, so a first empty one lies within that many.
    size = min(len(sizes) * len(stops), len(cells) + 1)
    counts = np.bincount(cells[cells < size], minlength=size)
    if not counts.all():
        element, stop = divmod(counts.argmin(), len(stops))
        raise PhasemodeError(
            f"element {element + first} has no row at azimuth {stops[stop]:g}°. "
            "Give every element at the same azimuths."
        )
    means = np.zeros(size, dtype=complex)
    np.add.at(means, cells, rows.values)
    means /= counts
    return Patterns(stops, means.reshape(len(sizes), len(stops)))


def _azimuths(table: Table) -> FloatArray:
    azimuths = table.numbers("azimuth_deg")
    if np.abs(azimuths).max() > 720:
        line = table.lines[np.abs(azimuths).argmax()]
        raise PhasemodeError(f"line {line}: the azimuth is beyond ±720°. Give it in degrees.")
    return azimuths


def _element_numbers(table: Table) -> IndexArray:
    numbers = table.numbers("element")
    wrong = np.flatnonzero((numbers != numbers.round()) | (numbers < 0) | (numbers > MAX_ELEMENTS))
    if len(wrong):
        raise PhasemodeError(
            f"line {table.lines[wrong[0]]}: element is {numbers[wrong[0]]:g}. "
            f"Number the elements 0, 1, 2 and so on, up to {MAX_ELEMENTS} of them."
        )
    return numbers.astype(np.intp)


def _require_no_repeats(rows: _Rows, keys: IndexArray) -> None:
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats):
        one, other = order[repeats[0] : repeats[0] + 2]
        raise PhasemodeError(
            f"lines {rows.lines[one]} and {rows.lines[other]} both give element "
            f"{rows.elements[one]} at {rows.azimuths_deg[one]:g}°. Keep one polarisation, and put "
            "frequencies and elevations in the columns frequency_hz and elevation_deg."
        )


def _complex_values(table: Table) -> ComplexArray:
    columns = set(table.columns)
    if {"magnitude_db", "phase_deg"} <= columns:
        level_db = table.numbers("magnitude_db", allow_minus_infinity=True)
        if level_db.max() > _MAX_LEVEL_DB:
            line = table.lines[level_db.argmax()]
            raise PhasemodeError(
                f"line {line}: magnitude_db is above {_MAX_LEVEL_DB}. Give it in dB."
            )
        return np.asarray(
            10 ** (level_db / 20) * np.exp(1j * np.radians(table.numbers("phase_deg")))
        )
    for real, imaginary in (("real", "imag"), ("real", "imaginary"), ("re", "im")):
        if {real, imaginary} <= columns:
            return np.asarray(table.numbers(real) + 1j * table.numbers(imaginary), dtype=complex)
    missing = "phase_deg" if "magnitude_db" in columns else "magnitude_db"
    raise PhasemodeError(
        f"it has no column `{missing}`. Patterns need magnitude and phase: give the columns "
        "`magnitude_db` and `phase_deg`, or `real` and `imag`."
    )
