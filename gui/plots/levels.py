"""The level of each phase mode, or of each element where the array is no ring."""

import math

import numpy as np

from ...sdr import Frame
from ...sdr.pipeline.frame import Levels
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..state.session import Session
from .marks import Boxes
from .scale import Ceiling
from .view import View

_RANGE_DB = 40


class LevelPlot(View):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Phase modes", angles)
        self.plot.setLabel("left", "dBFS")
        self._levels: Levels | None = None
        self.raw, self.transformed = (
            self.add(Boxes(None, colour)) for colour in (theme.colour.faint, theme.colour.beam)
        )
        self._ceiling = Ceiling()
        self._numbers: list[int] = []
        self.show_levels(None)

    def show_session(self, session: Session) -> None:
        self.show_levels(None)

    def show_frame(self, frame: Frame) -> None:
        self.show_levels(frame.displays and frame.displays.levels)

    def show_levels(self, levels: Levels | None) -> None:
        self._levels = levels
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
            self.plot.setYRange(
                self._ceiling.level_db - _RANGE_DB, self._ceiling.level_db, padding=0
            )
        floor_db = self._ceiling.level_db - _RANGE_DB
        for bars, level_db, shift in series:
            middles = levels.numbers + shift
            bars.setBoxes(middles - 0.18, middles + 0.18, floor_db, np.fmax(level_db, floor_db))

    def readout(self, x: float, y: float) -> str:
        return f"{y:.1f} dBFS"

    def table(self) -> Table:
        columns = [each for each in self._levels or () if each is not None]
        header = (
            ("mode", "butler_dbfs", "equalised_dbfs")
            if len(columns) == 3
            else ("element", "level_dbfs")
        )
        return header, np.transpose(columns).tolist()

    def _label(self, levels: Levels) -> None:
        self._numbers = numbers = levels.numbers.tolist()
        if levels.transformed_db is None:
            self.set_heading("Element levels")
        else:
            keys = ("Butler", theme.colour.muted), ("equalised", theme.colour.beam)
            self.set_heading("Phase modes", *keys)
        self.plot.setLabel("bottom", "Element" if levels.transformed_db is None else "Mode")
        every = math.ceil(len(numbers) / 16)
        self.plot.getAxis("bottom").setTicks([[(n, str(n)) for n in numbers if n % every == 0]])
        self.plot.setXRange(numbers[0] - 0.6, numbers[-1] + 0.6, padding=0)
