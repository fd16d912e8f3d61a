"""Read CSV tables as people type them and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..dsp import PhasemodeError
from ..dsp.types import FloatArray
from .files import PathLike
from .text import read_text

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_LINES = 100


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header. `lines` holds each row's line in the file, from 1."""

    columns: list[str]
    rows: list[list[str]]
    lines: list[int]

    def texts(self, column: str) -> list[str]:
        index = self.columns.index(column)
        return [row[index] if index < len(row) else "" for row in self.rows]

    def where(self, chosen: Iterable[bool]) -> "Table":
        """The table of the chosen rows."""
        kept = [index for index, keep in enumerate(chosen) if keep]
        return Table(self.columns, [self.rows[n] for n in kept], [self.lines[n] for n in kept])

    def numbers(self, column: str, *, allow_minus_infinity: bool = False) -> FloatArray:
        """A column's values. A comma in a cell is a decimal comma, unless points are used too."""
        cells = self.texts(column)
        has_points = any("." in cell for cell in cells)
        values = []
        for line, cell in zip(self.lines, cells, strict=True):
            text = cell.replace("−", "-").removesuffix("°")
            try:
                value = float(text if has_points else text.replace(",", "."))
            except ValueError:
                value = math.nan
            if not (math.isfinite(value) or (allow_minus_infinity and value == -math.inf)):
                raise PhasemodeError(
                    f"line {line}: {column} is {repr(cell) if cell else 'empty'}. "
                    "Write a finite number, with one kind of decimal mark throughout."
                )
            values.append(value)
        return np.array(values)


def read_table(path: PathLike, required: Sequence[str]) -> Table:
    """The table under the first line that names all the required columns, in any order."""
    lines = read_text(path).split("\n")
    try:
        start, delimiter, columns = _find_header(lines, required)
        rows, numbers = [], []
        for number, line in enumerate(lines[start + 1 :], start + 2):
            cells = _cells(line, delimiter)
            if not any(cells) or cells[0].startswith("#"):
                continue
            if any(cells[len(columns) :]):
                raise PhasemodeError(
                    f"line {number} has more cells than the header. If its numbers have decimal "
                    "commas, save the file with semicolons between the cells."
                )
            rows.append(cells)
            numbers.append(number)
    except csv.Error as error:
        raise PhasemodeError(f"it is not a CSV table: {error}. Save it as CSV.") from None
    if not rows:
        raise PhasemodeError("there are no rows under its header. Export the table again.")
    return Table(columns, rows, numbers)


def has_columns(text: str, required: Sequence[str]) -> bool:
    """Whether the text has a header with those columns, and at least one more."""
    try:
        return len(_find_header(text.split("\n", _HEADER_SEARCH_LINES), required)[2]) > len(
            required
        )
    except (PhasemodeError, csv.Error):
        return False


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip(" ")
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _find_header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    nearest: set[str] = set()
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in _DELIMITERS:
            # "Azimuth (deg)" is azimuth_deg.
            cells = _cells(line.lstrip("#"), delimiter)
            names = ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]
            found = set(required) & set(names)
            if len(found) == len(required):
                if twice := [name for name in names if name and names.count(name) > 1]:
                    raise PhasemodeError(f"the column `{twice[0]}` is there twice. Remove one.")
                return index, delimiter, names
            nearest = max(nearest, found, key=len)
    missing = ", ".join(f"`{name}`" for name in required if name not in nearest)
    raise PhasemodeError(f"no header names the column {missing}. Add a first line that does.")
