"""The beam on a polar plot, with handles for the look direction and the nulls."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ...dsp import BeamSettings, Bearing, Null
from ...dsp.types import FloatArray
from ...dsp.units import circle_deg, offset_deg, wrap_deg
from ...sdr.frame import Trace
from .. import theme
from ..qt import Qt, QtCore, QtGui, QtWidgets, Signal, pg

_RIM = 1.0
_BEARING_RADIUS = 1.05
_LABEL_RADIUS = 1.17
_GRAB_DISTANCE = 0.07
_DRAG_INTERVAL_MS = 33


def _xy(azimuth_deg: ArrayLike, radius: ArrayLike) -> tuple[FloatArray, FloatArray]:
    angle, length = np.radians(np.asarray(azimuth_deg, float)), np.asarray(radius, float)
    return length * np.cos(angle), length * np.sin(angle)


def _spokes(azimuths_deg: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    return _xy(np.repeat(azimuths_deg, 2), np.tile([0, _RIM], len(azimuths_deg)))


class PolarPlot(pg.PlotWidget):
    """Azimuth runs counter-clockwise from the right. The rim is the pattern's peak."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        theme.fix_view(self.plotItem)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked(True)
        self.setRange(xRange=(-1.27, 1.27), yRange=(-1.24, 1.24), padding=0)
        self.setMinimumSize(300, 260)
        self.setAccessibleName("Beam pattern")
        self._settings: BeamSettings | None = None
        self._traces: tuple[Trace | None, Trace | None] = (None, None)
        self._dragging = False
        self._held_null: int | None = None
        # A mouse reports far more often than a beam is worth redrawing.
        self._pointer: tuple[float, float] | None = None
        self._drag_timer = QtCore.QTimer(self)
        self._drag_timer.setSingleShot(True)
        self._drag_timer.setInterval(_DRAG_INTERVAL_MS)
        self._drag_timer.timeout.connect(self._follow_pointer)
        self._range_db = 0
        self._ring_labels: list[Any] = []

        self._grid = self._curve(pg.mkPen(theme.GRID), connect="finite")
        self._grid.setCacheMode(QtWidgets.QGraphicsItem.CacheMode.DeviceCoordinateCache)
        for azimuth in range(0, 360, 30):
            self._text(f"{azimuth}°", azimuth, _LABEL_RADIUS, (0.5, 0.5))
        fill = {"fillLevel": "enclosed"}
        self.uncompensated = self._curve(pg.mkPen(theme.FAINT), brush=theme.FAINT + "28", **fill)
        self.pattern = self._curve(pg.mkPen(theme.BEAM, width=2), brush=theme.BEAM + "38", **fill)
        dashes = Qt.PenStyle.DashLine
        self._look_line = self._curve(pg.mkPen(theme.LOOK, style=dashes), connect="pairs")
        self._null_lines = self._curve(pg.mkPen(theme.NULL, style=dashes), connect="pairs")
        self.look_handle = self._markers("o", theme.LOOK, 15)
        self.null_handles = self._markers("x", theme.NULL, 17)
        self.bearing_marks = self._markers("d", theme.BEARING, 15)
        self.mirror_marks = self._markers("d", theme.PLOT, 13)
        self.mirror_marks.setPen(theme.BEARING, width=2)
        self._set_range(50)

    def show_settings(self, settings: BeamSettings) -> None:
        """Move the handles. They lead the pattern, which comes with the next frame."""
        shown, self._settings = self._settings, settings
        if shown is None or shown.look_deg != settings.look_deg:
            self._look_line.setData(*_spokes([settings.look_deg]))
            self.look_handle.setData(*_xy([settings.look_deg], _RIM))
        if shown is None or shown.nulls != settings.nulls:
            nulls_deg = [null.azimuth_deg for null in settings.nulls]
            self._null_lines.setData(*_spokes(nulls_deg))
            self.null_handles.setData(*_xy(nulls_deg, _RIM))

    def show_traces(self, trace: Trace | None, uncompensated: Trace | None) -> None:
        if trace is self._traces[0] and uncompensated is self._traces[1]:
            return
        self._traces = (trace, uncompensated)
        sidelobe_db = (trace and trace.beam.measures.sidelobe_db) or 0
        self._set_range(min(max(50, 10 * math.ceil((5 - sidelobe_db) / 10)), 100))
        for curve, each in ((self.pattern, trace), (self.uncompensated, uncompensated)):
            if each is None:
                curve.setData([], [])
                continue
            radii = np.maximum(1 + each.pattern_db / self._range_db, 0)
            closed = np.arange(len(radii) + 1) % len(radii)
            curve.setData(*_xy(circle_deg(len(radii))[closed], radii[closed]))
        keys = [("uncompensated", theme.MUTED)] if uncompensated else []
        if trace:
            keys.insert(0, (f"compensation: {trace.beam.model.compensation}", theme.BEAM))
        theme.set_heading(self.plotItem, "Beam", *keys)

    def show_bearings(self, bearings: Sequence[Bearing]) -> None:
        self.bearing_marks.setData(*_xy([b.azimuth_deg for b in bearings], _BEARING_RADIUS))
        mirrors_deg = [b.mirror_deg for b in bearings if b.mirror_deg is not None]
        if mirrors_deg or len(self.mirror_marks.data):
            self.mirror_marks.setData(*_xy(mirrors_deg, _BEARING_RADIUS))

    def pixel(self, azimuth_deg: float, radius: float = _RIM) -> QtCore.QPoint:
        """Where a point of the plot lies on its viewport."""
        point = QtCore.QPointF(*map(float, _xy(azimuth_deg, radius)))
        return QtCore.QPoint(self.mapFromScene(self.plotItem.vb.mapViewToScene(point)))

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        x, y = self._place(event)
        if self._settings is None or math.hypot(x, y) > 1.3:
            return
        self.setFocus()
        near, nulls = self._null_near(x, y), self._settings.nulls
        if event.button() == Qt.MouseButton.LeftButton:
            self._dragging, self._held_null = True, near
            if near is None:
                self._drag_to(x, y)
        elif event.button() == Qt.MouseButton.RightButton and not self._dragging:
            if near is None:
                nulls = (*nulls, Null(self._azimuth_deg(x, y)))
            else:
                nulls = nulls[:near] + nulls[near + 1 :]
            self.edited.emit(replace(self._settings, nulls=nulls))

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        if self._dragging:
            self._pointer = self._place(event)
            if not self._drag_timer.isActive():
                self._follow_pointer()
        else:
            over_null = self._null_near(*self._place(event)) is not None
            shapes = Qt.CursorShape
            self.viewport().setCursor(shapes.OpenHandCursor if over_null else shapes.CrossCursor)

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._follow_pointer()
            self._dragging = False

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        turns: dict[int, int] = {Qt.Key.Key_Left: 1, Qt.Key.Key_Right: -1}
        if self._settings is None or event.key() not in turns:
            event.ignore()
            return
        step_deg = 10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
        look_deg = wrap_deg(self._settings.look_deg + turns[event.key()] * step_deg)
        self.edited.emit(replace(self._settings, look_deg=look_deg))

    def _follow_pointer(self) -> None:
        pointer, self._pointer = self._pointer, None
        if pointer:
            self._drag_timer.start()
            self._drag_to(*pointer)

    def _drag_to(self, x: float, y: float) -> None:
        assert self._settings
        azimuth_deg, held, nulls = self._azimuth_deg(x, y), self._held_null, self._settings.nulls
        if held is None:
            self.edited.emit(replace(self._settings, look_deg=azimuth_deg))
        elif held < len(nulls):
            moved = replace(nulls[held], azimuth_deg=azimuth_deg)
            self.edited.emit(
                replace(self._settings, nulls=(*nulls[:held], moved, *nulls[held + 1 :]))
            )

    def _place(self, event: QtGui.QMouseEvent) -> tuple[float, float]:
        pixel: QtCore.QPoint = (
            event.position().toPoint() if hasattr(event, "position") else event.pos()
        )
        point = self.plotItem.vb.mapSceneToView(self.mapToScene(pixel))
        return point.x(), point.y()

    @staticmethod
    def _azimuth_deg(x: float, y: float) -> float:
        return wrap_deg(round(2 * math.degrees(math.atan2(y, x))) / 2)

    def _null_near(self, x: float, y: float) -> int | None:
        """The null whose spoke is under the pointer, unless the look's is nearer."""
        if not (self._settings and self._settings.nulls):
            return None
        spokes = [null.azimuth_deg for null in self._settings.nulls] + [self._settings.look_deg]
        arcs = np.radians(np.abs(offset_deg(spokes, self._azimuth_deg(x, y)))) * math.hypot(x, y)
        nearest = int(arcs.argmin())
        return nearest if arcs[nearest] < _GRAB_DISTANCE and nearest < len(spokes) - 1 else None

    def _set_range(self, range_db: int) -> None:
        if range_db == self._range_db:
            return
        self._range_db = range_db
        for label in self._ring_labels:
            self.removeItem(label)
        levels_db = range(0, range_db, 10 if range_db <= 70 else 20)
        radii = [1 - level_db / range_db for level_db in levels_db]
        self._ring_labels = [
            self._text(f"{-level_db} dB", 285, radius, (0.5, 0.5))
            for level_db, radius in zip(levels_db, radii, strict=True)
        ]
        lines = [_xy(np.linspace(0, 360, 121), radius) for radius in radii]
        lines += [_spokes([azimuth]) for azimuth in range(0, 360, 30)]
        self._grid.setData(*np.hstack([np.c_[line, [np.nan, np.nan]] for line in lines]))

    def _curve(self, pen: QtGui.QPen, **options: Any) -> Any:
        curve = pg.PlotCurveItem(pen=pen, antialias=True, **options)
        curve.setSegmentedLineMode("off")
        self.addItem(curve)
        return curve

    def _markers(self, symbol: str, colour: str, size: int) -> Any:
        markers = pg.ScatterPlotItem(symbol=symbol, brush=colour, pen=theme.PLOT, size=size)
        markers.setZValue(2)
        self.addItem(markers)
        return markers

    def _text(
        self, text: str, azimuth_deg: float, radius: float, anchor: tuple[float, float]
    ) -> Any:
        label = pg.TextItem(text, theme.MUTED, anchor=anchor)
        label.setPos(*map(float, _xy(azimuth_deg, radius)))
        label.setZValue(1)
        self.addItem(label)
        return label
