"""The compared methods' patterns, overlaid."""

from collections.abc import Sequence

import numpy as np

from ...dsp import Beam
from ...sdr import Frame
from ...sdr.pipeline.frame import Compared
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import Qt, pg
from .dial import Dial
from .marks import Curve

_DASHES = (Qt.PenStyle.DotLine, Qt.PenStyle.DashLine, Qt.PenStyle.SolidLine)


def row_colour(label: str, place: int) -> str:
    return theme.colour.text if label.startswith("in use") else theme.colour.series(place)


class MethodsPlot(Dial):
    """The table of methods is its legend, and can pick one out."""

    def __init__(self, angles: Angles) -> None:
        super().__init__("Patterns of all methods", angles)
        self.curves: list[Curve] = []
        self._rows: Sequence[Compared] = ()
        self._drawn: dict[int, Beam] = {}
        self._picked: int | None = None

    def show_frame(self, frame: Frame) -> None:
        self.show_rows(frame.comparison)

    def show_rows(self, rows: Sequence[Compared]) -> None:
        labels = [each.row.label for each in rows]
        if labels != [each.row.label for each in self._rows]:
            for curve in self.curves:
                self.remove(curve)
            self.curves, self._drawn = [self.curve(pg.mkPen(None)) for _ in rows], {}
            self._rows = rows
            self.pick(None)
        self._rows = rows
        for place, (curve, each) in enumerate(zip(self.curves, rows, strict=True)):
            if self._drawn.get(place) is not each.row.beam:
                self._drawn[place] = each.row.beam
                curve.setData(*self.outline(each.row.pattern_db, self.range_db))
        if rows:
            self.show_aim(rows[-1].row.beam.settings)

    def pick(self, picked: int | None) -> None:
        """Bring one method forward, or with None all."""
        for place, (curve, each) in enumerate(zip(self.curves, self._rows, strict=True)):
            shade = row_colour(each.row.label, place) + ("" if picked in (None, place) else "40")
            # Switched beams are broken lines, so that colour is not all that tells them apart.
            style = _DASHES[2 if place > 3 else place % 2]
            curve.setPen(pg.mkPen(shade, width=3 if place == picked else 1, style=style))

    def table(self) -> Table:
        levels = [self.angles.resampled(each.row.pattern_db) for each in self._rows]
        header = [self.angles.column, *(f"{each.row.label}, dB" for each in self._rows)]
        return header, np.transpose([np.arange(360), *levels]).tolist() if levels else []
