"""The emitters that the scan has found, by frequency, with a row for each bearing."""

from collections.abc import Sequence
from html import escape

from ...dsp import Bearing
from ...dsp.scanning.signals import FoundSignal
from ...sdr import Frame, Settings
from .. import theme
from ..angles import Angles
from ..plots.hues import hue_of
from ..qt import Qt, QtGui, QtWidgets, place_of
from ..state import choosing
from ..state.session import Session
from .view import TableView

_BEARING, _BEAM = 2, 6


class SignalTable(TableView):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Signals", angles)
        self.setToolTip(
            "Click a signal to make it the band and turn the beam to it. Click “null it”, or "
            "right-click a row, to put a null on that bearing."
        )
        self._settings = Settings()
        self._emitters: Sequence[FoundSignal] = ()
        self._now_s, self._stale = 0.0, False
        self._rows: list[tuple[FoundSignal, Bearing | None]] = []
        self._looks: list[object] = []
        self._show()
        self.across.setSectionResizeMode(QtWidgets.QHeaderView.ResizeMode.ResizeToContents)
        self.across.setResizeContentsPrecision(0)
        self.across.setStretchLastSection(True)

    def show_session(self, session: Session) -> None:
        self._emitters = ()
        self._show()

    def show_settings(self, settings: Settings) -> None:
        self._settings = settings
        self._show()

    def show_frame(self, frame: Frame) -> None:
        if frame.scan and (frame.scan.emitters is not self._emitters or self._stale):
            self._emitters, self._now_s, self._stale = frame.scan.emitters, frame.time_s or 0, False
            self._show()

    def show_stale(self) -> None:
        if not self._stale:
            self._stale = True
            self._show()

    def mousePressEvent(self, event: QtGui.QMouseEvent | None) -> None:
        if event is None or not (index := self.indexAt(place_of(event).toPoint())).isValid():
            return
        signal, bearing = self._rows[index.row()]
        azimuth_deg = bearing.azimuth_deg if bearing else None
        offered = index.column() == _BEAM and "null" in index.data()
        if azimuth_deg is not None and (offered or event.button() == Qt.MouseButton.RightButton):
            self.changed.emit(choosing.toggle_null(azimuth_deg, self._settings))
        elif event.button() == Qt.MouseButton.LeftButton:
            self.changed.emit(choosing.choose(signal, azimuth_deg, self._settings))

    def _show(self) -> None:
        self._rows = [(each, b) for each in self._emitters for b in each.bearings or (None,)]
        angle = "Bearing" if self.angles.compass else "Azimuth"
        self.show_cells(
            ["MHz", "Width, kHz", angle, "SNR, dB", "Bursts", "Heard", "Beam"],
            [self._texts(*row) for row in self._rows],
        )
        looks = [
            (
                round(bearing.azimuth_deg / 3) if bearing else None,
                choosing.is_chosen(signal, self._settings),
                signal.on_air and not self._stale,
                "\n".join(signal.warnings),
            )
            for signal, bearing in self._rows
        ]
        for row, look in enumerate(looks):
            if look not in self._looks[row : row + 1]:
                self._dress(row, *look)
        self._looks = [*looks]

    def _texts(self, signal: FoundSignal, bearing: Bearing | None) -> list[str]:
        angle, snr_db = "–", signal.snr_db
        if bearing:
            angles = self.angles.at(signal.pose)
            angle = " or ".join([angles.text(bearing.azimuth_deg), *angles.alternatives(bearing)])
            if len(signal.bearings) > 1:
                snr_db += bearing.power_db - signal.power_db
        silent_s = self._now_s - signal.stop_s
        heard = "now" if signal.on_air else f"{silent_s:.0f} s ago" if silent_s > 0 else "earlier"
        return [
            f"{(signal.low_hz + signal.high_hz) / 2e6:.3f}",
            f"{(signal.high_hz - signal.low_hz) / 1e3:.0f}",
            angle + " ⚠" * bool(signal.warnings),
            f"{snr_db:.0f}",
            f"{signal.burst}",
            "–" if self._stale else heard,
            self._beam_text(signal, bearing),
        ]

    def _beam_text(self, signal: FoundSignal, bearing: Bearing | None) -> str:
        settings = self._settings
        if not (bearing and choosing.is_chosen(signal, settings)):
            return ""
        if choosing.is_looked_at(bearing.azimuth_deg, settings):
            return "on it"
        if choosing.is_nulled(bearing.azimuth_deg, settings):
            return "nulled"
        return "null it"

    def _dress(self, row: int, hue: int | None, chosen: bool, on_air: bool, warnings: str) -> None:
        colour = theme.colour
        for column in range(self.columnCount()):
            cell = self.cell(row, column)
            shade = colour.null if column == _BEAM else colour.text if on_air else colour.muted
            cell.setForeground(QtGui.QColor(shade))
            cell.setBackground(QtGui.QColor(colour.button) if chosen else QtGui.QBrush())
        cell = self.cell(row, _BEARING)
        cell.setData(Qt.ItemDataRole.DecorationRole, None if hue is None else hue_of(3 * hue))
        cell.setToolTip(f"<p>{escape(warnings)}</p>" if warnings else "")
