"""The RF waterfall, in which hue is bearing and brightness is power."""

import math
from collections.abc import Sequence

import numpy as np

from ...dsp.scanning.signals import FoundSignal
from ...dsp.scanning.waterfall import Rows
from ...dsp.units import offset_deg, with_prefix
from ...sdr import Frame, Radio, Settings
from ...sdr.pipeline.scanning import scan_obstacle
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..panels.fields import small_button
from ..qt import QtGui, Signal
from ..state import choosing
from ..state.session import Session
from .hues import RANGE_DB, Tiles, Wheel
from .marks import Boxes
from .view import View

_SHOWN_S, _CLICK_PIXELS, _LEAST_COLUMNS = 6.0, 5, 16


class WaterfallPlot(View):
    """The axes are absolute MHz and seconds. The newest row is at the top, at 0 s."""

    retuned = Signal(float)

    def __init__(self, angles: Angles) -> None:
        super().__init__("Waterfall", angles, 140)
        self.setToolTip(
            "Click a signal to make it the band and turn the beam to it. Right-click one to null "
            "it, or empty space for the whole band. The wheel zooms. A drag pans, and past the "
            "edge it retunes a radio."
        )
        self.plot.setLabel("bottom", "Frequency (MHz)")
        self.plot.setLabel("left", "Age (s)")
        for side in ("left", "bottom"):
            self.plot.getAxis(side).enableAutoSIPrefix(False)
        self.plot.getAxis("left").setWidth(52)
        self.plot.getAxis("bottom").tickStrings = _labels
        self.plot.getAxis("left").tickStrings = _labels
        self.plot.getAxis("left").setStyle(maxTextLevel=0)
        self.plot.vb.setBackgroundColor("k")
        self.tiles, self.band = self.add(Tiles()), self.add(Boxes("w", "#ffffff18"))
        self.wheel = Wheel(angles, self)
        self.plain = small_button("Power only", "Colour by power, and not by bearing")
        self.plain.setParent(self)
        self.plain.setCheckable(True)
        self.plain.setFixedSize(self.plain.sizeHint())
        self.plain.setStyleSheet(theme.checked_style(theme.colour.beam))
        self.plain.toggled.connect(self._repaint)
        self._emitters: Sequence[FoundSignal] = ()
        self._settings, self._shown_s = Settings(), 0.0
        self._limits_mhz: tuple[float, float] | None = None
        self._tunable = False
        self._obstacle: str | None = None
        self._grip: tuple[float, float, float] | None = None  # the press, and the view's left then
        self._moved = False
        self.show_settings(self._settings)
        self._repaint()

    def show_session(self, session: Session) -> None:
        source = session.source
        self._tunable = isinstance(source, Radio) and source.driver.tunable
        self._obstacle = scan_obstacle(source.antenna.array, source.sample_rate_hz, source.real)
        self._limits_mhz, self._emitters = None, ()
        self.tiles.show_dwells(())
        self._repaint()

    def show_settings(self, settings: Settings) -> None:
        self._settings = settings
        self.band.setVisible(bool(settings.bands))
        for band in settings.bands[:1]:
            self.band.setBoxes(band.low_hz / 1e6, band.high_hz / 1e6, -2 * _SHOWN_S, _SHOWN_S)

    def show_frame(self, frame: Frame) -> None:
        if not (frame.scan and frame.scan.waterfall):
            return
        dwells, self._emitters = frame.scan.waterfall, frame.scan.emitters
        last = dwells[-1]
        limits_mhz = last.low_hz / 1e6, last.high_hz / 1e6
        if limits_mhz != self._limits_mhz and not self._grip:
            self._limits_mhz = limits_mhz
            self._show_span(*self.plot.vb.viewRange()[0] if self._was_zoomed() else limits_mhz)
        # A dwell arrives whole, so the top lags the present by one, and moves with every frame.
        dwell_s = max(each.stop_s - each.start_s for each in dwells[-3:])
        top_s = min(max((frame.time_s or 0) - dwell_s, last.start_s), last.stop_s)
        shown_s = min(_SHOWN_S, 60 * dwell_s)
        if not math.isclose(shown_s, self._shown_s, rel_tol=0.05):
            self._shown_s = shown_s
            self.plot.setYRange(-shown_s, 0, padding=0)
        self.tiles.show_dwells([d for d in dwells if d.stop_s > top_s - self._shown_s], top_s)

    def show_whole(self, dwells: Sequence[Rows]) -> None:
        """All of a scan at once, for a picture."""
        self.plain.hide()
        self.plot.setLabel("left", "Time (s)")
        self.tiles.show_dwells(dwells)
        self._limits_mhz = min(d.low_hz for d in dwells) / 1e6, max(d.high_hz for d in dwells) / 1e6
        self._show_span(*self._limits_mhz)
        self.plot.setYRange(
            min(d.start_s for d in dwells), max(d.stop_s for d in dwells), padding=0
        )

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        if self._limits_mhz and self.tiles.dwells:
            x = self.plot.vb.mapSceneToView(self.mapToScene(event.position().toPoint())).x()
            low, high = self.plot.vb.viewRange()[0]
            columns = self.tiles.dwells[-1].power_db.shape[1]
            least = _LEAST_COLUMNS * (self._limits_mhz[1] - self._limits_mhz[0]) / columns
            factor = max(0.998 ** event.angleDelta().y(), least / (high - low))
            self._show_span(x + factor * (low - x), x + factor * (high - x))

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "plain" in vars(self):  # pyqtgraph resizes a view while it is being built
            self.plain.move(
                self.width() - self.plain.width() - 2, self.height() - self.plain.height()
            )
            self.wheel.move(self.width() - self.wheel.width() - 2, 6)
            self.plot.layout.setContentsMargins(4, 8, self.wheel.width() + 6, 4)

    def press(self, x: float, y: float) -> bool:
        self._grip, self._moved = (x, y, self.plot.vb.viewRange()[0][0]), False
        return True

    def drag(self, x: float, y: float) -> None:
        if self._grip and self._limits_mhz:
            shift, (low, high) = self._grip[0] - x, self.plot.vb.viewRange()[0]
            self._moved |= abs(shift) > _CLICK_PIXELS * self.plot.vb.viewPixelSize()[0]
            if self._moved and self._tunable:
                self.plot.setXRange(low + shift, high + shift, padding=0)
            elif self._moved:
                self._show_span(low + shift, high + shift)

    def release(self) -> None:
        grip, self._grip = self._grip, None
        if not (grip and self._limits_mhz):
            return
        if self._moved:
            (low, high), (first, last) = self.plot.vb.viewRange()[0], self._limits_mhz
            beyond_hz = 1e6 * (max(high - last, 0) + min(low - first, 0))
            self._show_span(low, high)
            if abs(beyond_hz) > 1e3:
                self.retuned.emit(round(5e5 * (first + last) + beyond_hz, -3))
        elif found := self._signal_at(*grip[:2]):
            self.changed.emit(choosing.choose(*found, self._settings))

    def right_click(self, x: float, y: float) -> None:
        signal, azimuth_deg = self._signal_at(x, y) or (None, None)
        if signal is None:
            self.changed.emit({"bands": ()})
        elif azimuth_deg is not None:
            others = [
                each.azimuth_deg
                for each in signal.bearings
                if not choosing.is_looked_at(each.azimuth_deg, self._settings)
            ]
            if choosing.is_looked_at(azimuth_deg, self._settings) and others:
                azimuth_deg = others[0]
            self.changed.emit(choosing.toggle_null(azimuth_deg, self._settings))

    def readout(self, x: float, y: float) -> str:
        if (cell := self._cell(x, y)) is None:
            return ""
        bearing = "" if math.isnan(cell[1]) else f", from {self.angles.text(cell[1])}"
        time_s = self.tiles.zero_s + y
        return f"{with_prefix(round(x * 1e6), 'Hz')}, {time_s:.2f} s, {cell[0]:.1f} dBFS{bearing}"

    def table(self) -> Table:
        """The newest row."""
        header = ("frequency_hz", "power_dbfs", self.angles.column)
        for rows in self.tiles.dwells[-1:]:
            places_hz = np.linspace(rows.low_hz, rows.high_hz, 2 * rows.power_db.shape[1] + 1)[1::2]
            angles = ["" if math.isnan(a) else a for a in self.angles.swapped(rows.azimuth_deg[-1])]
            return header, list(
                zip(places_hz.tolist(), rows.power_db[-1].tolist(), angles, strict=True)
            )
        return header, []

    def _was_zoomed(self) -> bool:
        assert self._limits_mhz
        (low, high), (first, last) = self.plot.vb.viewRange()[0], self._limits_mhz
        return bool(self.tiles.dwells) and high - low < 0.99 * (last - first)

    def _show_span(self, low: float, high: float) -> None:
        """As near to that as lies within the tuning."""
        assert self._limits_mhz
        first, last = self._limits_mhz
        width = min(high - low, last - first)
        low = min(max(low, first), last - width)
        self.plot.setXRange(low, low + width, padding=0)

    def _repaint(self) -> None:
        self.tiles.by_bearing = by_bearing = not self.plain.isChecked()
        self.wheel.setVisible(by_bearing)
        key = "hue is bearing, brightness is power" if by_bearing else "colour is power"
        self.set_heading(
            f"No waterfall. {self._obstacle}"
            if self._obstacle
            else f"Waterfall: {key}, over {RANGE_DB} dB"
        )
        self.tiles.update()

    def _cell(self, x: float, y: float) -> tuple[float, float] | None:
        """The power and the azimuth there."""
        for rows in self.tiles.dwells:
            across = (x * 1e6 - rows.low_hz) / (rows.high_hz - rows.low_hz)
            up = (self.tiles.zero_s + y - rows.start_s) / (rows.stop_s - rows.start_s)
            if 0 <= across < 1 and 0 <= up < 1:
                place = int(up * len(rows.power_db)), int(across * rows.power_db.shape[1])
                return float(rows.power_db[place]), float(rows.azimuth_deg[place])
        return None

    def _signal_at(self, x: float, y: float) -> tuple[FoundSignal, float | None] | None:
        """The emitter of the colour under the pointer, or else the narrowest that is there."""
        reach_hz = 1e6 * _CLICK_PIXELS * self.plot.vb.viewPixelSize()[0]
        seen_deg = (self._cell(x, y) or (0, math.nan))[1]

        def distance(signal: FoundSignal) -> tuple[bool, float, float]:
            turns = [abs(offset_deg(each.azimuth_deg, seen_deg)) for each in signal.bearings[:1]]
            outside_hz = max(signal.low_hz - x * 1e6, x * 1e6 - signal.high_hz, 0)
            return not any(turn < 10 for turn in turns), outside_hz, signal.high_hz - signal.low_hz

        near = [
            each
            for each in self._emitters
            if each.low_hz - reach_hz < x * 1e6 < each.high_hz + reach_hz
        ]
        if not near:
            return None
        signal = min(near, key=distance)
        return signal, signal.bearings[0].azimuth_deg if signal.bearings else None


def _labels(values: Sequence[float], scale: float, spacing: float) -> list[str]:
    """In full. An age has no sign."""
    digits = max(math.ceil(-math.log10(spacing) - 1e-9), 0)
    return [f"{abs(value):.{digits}f}" for value in values]
