"""The bearing spectrum, over its history as a waterfall."""

import numpy as np

from ...dsp.units import circle_deg
from ...sdr import Frame
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import QtCore
from ..state.session import Session
from .marks import Curve, Markers, Picture
from .scale import Ceiling
from .view import View

_COLUMNS = 360
_HISTORY_S = 8
# Each row's colours span its own peak, within these limits, so that noise stays dark.
_CONTRAST_DB = (6, 30)


class BearingPlot(View):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Bearings", angles, 150)
        self._upper, self._lower = self.plot, self.addPlot(row=1, col=0)
        self.ci.layout.setRowStretchFactor(0, 2)
        self.ci.layout.setRowStretchFactor(1, 3)
        for plot in (self._upper, self._lower):
            theme.fix_view(plot)
            plot.setXRange(0, 360, padding=0)
            plot.getAxis("left").setWidth(52)
            plot.getAxis("bottom").setTicks(angles.ticks())
        self.set_heading("Bearing spectrum", ("bearings", theme.colour.bearing))
        self._upper.setLabel("left", "dB")
        self._upper.hideAxis("bottom")
        self._lower.getAxis("bottom").setStyle(hideOverlappingLabels=False)
        self._lower.setLabel("bottom", angles.name)
        self._lower.invertY(True)
        self.curve = self.add(Curve(theme.colour.text))
        self.marks = self.add(Markers("d", theme.colour.bearing, 13))
        self.waterfall = self.add(Picture(), self._lower)
        self._start_history(1, 1, None)

    def show_session(self, session: Session) -> None:
        size, rate_hz = session.block_samples, session.source.sample_rate_hz
        rows = round(_HISTORY_S * (session.pace_hz or rate_hz or 10 * size) / size)
        self._start_history(min(max(rows, 16), 1000), size, rate_hz)

    def _start_history(self, rows: int, block_samples: int, rate_hz: float | None) -> None:
        """Start a history with a row for each block."""
        self._block_samples = block_samples
        block_s = block_samples / rate_hz if rate_hz else None
        self._history = np.zeros((rows, _COLUMNS), dtype=np.uint8)
        self._sample: int | None = None
        self._ceiling = Ceiling()
        self.curve.setData([], [])
        self.marks.setData([], [])
        span = rows * (block_s or 1)
        self._box = QtCore.QRectF(-0.25, 0, 360, span)
        self.waterfall.setImage(self._history, self._box)
        self._lower.setLabel(
            "left", "Age" if block_s else "Age (blocks)", units="s" if block_s else ""
        )
        self._lower.setYRange(0, span, padding=0)

    def readout(self, x: float, y: float) -> str:
        angles, levels_db = self.curve.getData()
        if not (len(angles) and 0 <= x <= 360):
            return ""
        return f"{x:.1f}°: {np.interp(x, angles, levels_db):.1f} dB over the floor"

    def table(self) -> Table:
        return (self.angles.column, "level_db"), np.transpose(self.curve.getData()).tolist()

    def show_frame(self, frame: Frame) -> None:
        spectrum_db = frame.bearing_spectrum_db
        row = np.zeros(_COLUMNS)
        if spectrum_db is None:
            self.curve.setData([], [])
            self.marks.setData([], [])
        else:
            azimuths, spectrum_db = circle_deg(len(spectrum_db)), self.angles.resampled(spectrum_db)
            found = self.angles.swapped([bearing.azimuth_deg for bearing in frame.bearings])
            self.curve.setData(azimuths, spectrum_db)
            self.marks.setData(found, np.interp(found, azimuths, spectrum_db))
            peak_db = spectrum_db.max()
            if self._ceiling.moved_by(peak_db):
                self._upper.setYRange(0, self._ceiling.level_db, padding=0.04)
            row = spectrum_db.reshape(_COLUMNS, -1).max(axis=1) / np.clip(peak_db, *_CONTRAST_DB)
        # A frame redone under new settings replaces its row. Frames that the timer missed are
        # filled in, and a seek forward is left blank, so that the age axis stays true.
        passed = 1 if self._sample is None else frame.sample - self._sample
        rows = min(max(round(passed / self._block_samples), 1), len(self._history)) if passed else 0
        self._sample = frame.sample
        self._history[rows:] = self._history[: len(self._history) - rows]
        self._history[:rows] = 0
        self._history[: rows if 0 < rows <= max(4, len(self._history) // 12) else 1] = (
            255 * np.minimum(row, 1)
        )
        self.waterfall.setImage(self._history, self._box)
