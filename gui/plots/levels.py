"""The level of each phase mode, or of each element where the array is no ring."""

import math

import numpy as np

from ...sdr.frame import Levels
from .. import theme
from ..qt import pg
from .scale import Ceiling

_RANGE_DB = 40


class LevelPlot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__()
        theme.fix_view(self.plotItem)
        self.setMinimumSize(300, 150)
        self.setAccessibleName("Phase mode levels")
        self.setLabel("left", "dBFS")
        self.raw, self.transformed = (
            pg.BarGraphItem(x=[0], height=[0], width=0.36, brush=colour, pen=pg.mkPen(None))
            for colour in (theme.FAINT, theme.BEAM)
        )
        self.addItem(self.raw)
        self.addItem(self.transformed)
        self._ceiling = Ceiling()
        self._numbers: list[int] = []
        self.show_levels(None)

    def show_levels(self, levels: Levels | None) -> None:
        self.raw.setVisible(levels is not None)
        self.transformed.setVisible(levels is not None and levels.transformed_db is not None)
        if levels is None:
            return
        if levels.numbers.tolist() != self._numbers:
            self._label(levels)
        series = [(self.raw, levels.raw_db, 0.0)]
        if levels.transformed_db is not None:
            series = [
                (self.raw, levels.raw_db, -0.19),
                (self.transformed, levels.transformed_db, 0.19),
            ]
        if self._ceiling.moved_by(max(level_db.max() for _, level_db, _ in series)):
            self.setYRange(self._ceiling.level_db - _RANGE_DB, self._ceiling.level_db, padding=0)
        floor_db = self._ceiling.level_db - _RANGE_DB
        for bars, level_db, shift in series:
            bars.setOpts(
                x=levels.numbers + shift, y0=floor_db, height=np.maximum(level_db - floor_db, 0)
            )

    def _label(self, levels: Levels) -> None:
        self._numbers = numbers = levels.numbers.tolist()
        if levels.transformed_db is None:
            theme.set_heading(self.plotItem, "Element levels")
        else:
            keys = ("Butler output", theme.MUTED), ("equalised", theme.BEAM)
            theme.set_heading(self.plotItem, "Phase modes", *keys)
        self.setLabel("bottom", "Element" if levels.transformed_db is None else "Mode")
        every = math.ceil(len(numbers) / 16)
        self.getAxis("bottom").setTicks([[(n, str(n)) for n in numbers if n % every == 0]])
        self.setXRange(numbers[0] - 0.6, numbers[-1] + 0.6, padding=0)
