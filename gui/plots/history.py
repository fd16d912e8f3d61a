"""The wanted signal's level and C/I over time, under switched beams and a steered beam."""

import numpy as np

from ...dsp.types import FloatArray
from ...sdr import Frame
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import Qt, pg
from ..state.session import Session
from .marks import Curve
from .view import View

_PAGE_BLOCKS = 900
# The line is broken where more blocks than this went unseen, as across a seek.
_JOINED_BLOCKS = 20
# Beyond this a null is only as deep as the calibration is exact.
_MOST_CI_DB = 60
_LEAST_SPANS_DB = (9, 30)
_NAMES = ("switched", "steered", "in_use")


class HistoryPlot(View):
    """The time axis is the source's own, a page at a time, so a replay draws over itself."""

    def __init__(self, angles: Angles) -> None:
        super().__init__("The wanted signal", angles, 130)
        colour = theme.colour
        self._plots = (self.plot, self.addPlot(row=1, col=0))
        self.ci.layout.setRowStretchFactor(0, 4)
        self.ci.layout.setRowStretchFactor(1, 5)
        pens = (colour.warning, colour.beam, colour.text)
        dots = pg.mkPen(colour.faint, style=Qt.PenStyle.DotLine)
        self.curves = [
            [self.add(Curve(pen, smooth=False), plot) for pen in pens] for plot in self._plots
        ]
        self._cursors = [self.add(Curve(dots, smooth=False), plot) for plot in self._plots]
        for plot, label in zip(self._plots, ("dBFS", "C/I, dB"), strict=True):
            theme.fix_view(plot)
            plot.setLabel("left", label)
            plot.getAxis("left").setWidth(52)
        self.plot.hideAxis("bottom")
        self._block_samples, self._block_s, self._blocks = 1, 1.0, _PAGE_BLOCKS
        self._timed, self._column = False, 0
        self._times: FloatArray = np.zeros(1)
        self._turn_page(0)

    def show_session(self, session: Session) -> None:
        source, self._block_samples = session.source, session.block_samples
        self._timed = source.sample_rate_hz is not None
        self._block_s = self._block_samples / (source.sample_rate_hz or self._block_samples)
        blocks = -(-source.length // self._block_samples) if source.length else _PAGE_BLOCKS
        self._blocks = min(blocks, _PAGE_BLOCKS)
        axis = self._plots[1].getAxis("bottom")
        axis.enableAutoSIPrefix(self._timed)
        axis.setLabel("Time" if self._timed else "Block", units="s" if self._timed else "")
        self._turn_page(0)

    def show_frame(self, frame: Frame) -> None:
        if not (frame.displays and (versus := frame.displays.versus)):
            return
        page, place = divmod(frame.sample // self._block_samples, self._blocks)
        if page != self._page:
            self._turn_page(page)
        elif 0 < place - self._column <= _JOINED_BLOCKS:
            self._values[..., self._column + 1 : place] = np.nan  # left from an earlier pass
        self._column, method = place, frame.beam.settings.method if frame.beam else None
        third = frame.settings.beam and method not in ("switched", versus.steered.row.label)
        rows = (versus.switched, versus.steered, versus.in_use)[: 3 if third else 2]
        self._values[..., place] = np.nan
        self._values[:, : len(rows), place] = np.array(
            [[each.level_db for each in rows], [each.ci_db for each in rows]], dtype=float
        )
        for number, cursor in enumerate(self._cursors):
            self._draw(number)
            cursor.setData([self._times[place]] * 2, self._plots[number].vb.viewRange()[1])
        colour = theme.colour
        keys = [("switched", colour.warning), ("steered", colour.beam)]
        keys += [(f"in use: {method}", colour.text)] * bool(third)
        alone = versus.steered.level_db is not None and versus.steered.ci_db is None
        note = "; no interferer is heard" if alone else ""
        self.set_heading(f"The wanted signal's level, and C/I{note}", *keys)

    def readout(self, x: float, y: float) -> str:
        level_db, ci_db = self._values[:, :2, int(np.abs(self._times - x).argmin())]
        if np.isnan(level_db).any():
            return ""
        text = f"Steered: level {level_db[1] - level_db[0]:+.1f} dB"
        return text if np.isnan(ci_db).any() else f"{text}, C/I {ci_db[1] - ci_db[0]:+.1f} dB"

    def table(self) -> Table:
        header = [f"{name}_{what}" for what in ("level_dbfs", "ci_db") for name in _NAMES]
        rows = np.c_[self._times, self._values.reshape(len(header), -1).T]
        return ["time_s" if self._timed else "block", *header], [
            [None if np.isnan(value) else value for value in row]
            for row in rows[np.isfinite(rows[:, 1])].tolist()
        ]

    def _turn_page(self, page: int) -> None:
        self._page, self._column = page, 0
        self._values: FloatArray = np.full((2, len(_NAMES), self._blocks), np.nan)
        self._times = (page * self._blocks + np.arange(self._blocks, dtype=float)) * self._block_s
        self._ranges: list[tuple[float, float] | None] = [None, None]
        for number, plot in enumerate(self._plots):
            plot.setXRange(self._times[0], self._times[-1] + self._block_s, padding=0)
            self._draw(number)

    def _draw(self, number: int) -> None:
        values = np.minimum(self._values[number], _MOST_CI_DB if number else np.inf)
        for curve, row in zip(self.curves[number], values, strict=True):
            seen = np.flatnonzero(np.isfinite(row))
            joined = np.diff(seen, append=0) <= _JOINED_BLOCKS
            curve.setData(self._times[seen], row[seen], joined)
        if not np.isfinite(values).any():
            return
        step = _LEAST_SPANS_DB[number] / 3
        high = step * np.ceil(np.nanmax(values) / step + 0.1)
        low = min(step * np.floor(np.nanmin(values) / step), high - _LEAST_SPANS_DB[number])
        if (low, high) != self._ranges[number]:
            self._ranges[number] = (low, high)
            self._plots[number].setYRange(low, high, padding=0.03)
