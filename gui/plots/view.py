"""What every plot has: a heading, a readout under the pointer, data to export, and drags."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.types import FloatArray
from ...dsp.units import circle_deg, wrap_deg
from .. import theme
from ..angles import Angles
from ..pane import Pane
from ..qt import Qt, QtCore, QtGui, QtWidgets, Signal, place_of
from .canvas import Canvas
from .marks import Curve, Markers

# A mouse reports far more often than a result is worth redrawing.
_DRAG_INTERVAL_MS = 33


class View(Canvas, Pane):
    """Subclasses draw on `plot`. Whoever shows the view also shows its `heading`."""

    pointed = Signal(str)
    changed = Signal(object)

    def __init__(self, title: str, angles: Angles, least_height: int = 100) -> None:
        super().__init__()
        self.title, self.angles = title, angles
        self.heading = QtWidgets.QLabel(theme.heading(title))
        theme.fix_view(self.plot)
        self.setMinimumSize(160, least_height)
        self.setAccessibleName(title)
        self._dragging = False
        self._pointer: tuple[float, float] | None = None
        self._drag_timer = QtCore.QTimer(self)
        self._drag_timer.setSingleShot(True)
        self._drag_timer.setInterval(_DRAG_INTERVAL_MS)
        self._drag_timer.timeout.connect(self._follow_pointer)

    def set_heading(self, title: str, *keys: tuple[str, str]) -> None:
        self.heading.setText(theme.heading(title, *keys))

    def pixel_at(self, x: float, y: float) -> QtCore.QPoint:
        """Where a point of the plot lies on its viewport."""
        return QtCore.QPoint(self.mapFromScene(self.plot.vb.mapViewToScene(QtCore.QPointF(x, y))))

    def readout(self, x: float, y: float) -> str:
        return ""

    def press(self, x: float, y: float) -> bool:
        """Whether a drag begins there."""
        return False

    def drag(self, x: float, y: float) -> None:
        """The pointer has moved, with the button down."""

    def release(self) -> None:
        """The drag has ended."""

    def right_click(self, x: float, y: float) -> None:
        """The other button was pressed."""

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self.setFocus()
        if event.button() == Qt.MouseButton.LeftButton:
            self._dragging = self.press(*self._place(event))
        elif event.button() == Qt.MouseButton.RightButton and not self._dragging:
            self.right_click(*self._place(event))

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        place = self._place(event)
        if not self._dragging:
            self.pointed.emit(self.readout(*place))
            return
        self._pointer = place
        if not self._drag_timer.isActive():
            self._follow_pointer()

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._dragging:
            self._follow_pointer()
            self._dragging = False
            self.release()

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        self.pointed.emit("")

    def _follow_pointer(self) -> None:
        pointer, self._pointer = self._pointer, None
        if pointer:
            self._drag_timer.start()
            self.pointed.emit(self.readout(*pointer))
            self.drag(*pointer)

    def _place(self, event: QtGui.QMouseEvent) -> tuple[float, float]:
        pixel = place_of(event).toPoint()
        point = self.plot.vb.mapSceneToView(self.mapToScene(pixel))
        return point.x(), point.y()


class PlanView(View):
    """A view from above, which turns so that north is up under compass angles."""

    def __init__(self, title: str, angles: Angles) -> None:
        super().__init__(title, angles, 160)
        self.plot.hideAxis("left")
        self.plot.hideAxis("bottom")
        self.plot.setAspectLocked(True)
        self.plot.layout.setContentsMargins(2, 2, 2, 2)

    def curve(self, pen: QtGui.QPen, connect: str = "all", brush: str | None = None) -> Curve:
        return self.add(Curve(pen, connect, brush))

    def markers(self, symbol: str, colour: str, size: int) -> Markers:
        return self.add(Markers(symbol, colour, size))

    def xy(self, azimuth_deg: ArrayLike, radius: ArrayLike) -> tuple[FloatArray, FloatArray]:
        angle = np.radians(np.asarray(azimuth_deg, float) + self.angles.turn_deg)
        return np.multiply(radius, np.cos(angle)), np.multiply(radius, np.sin(angle))

    def spokes(
        self, azimuths_deg: Sequence[float], radius: float = 1
    ) -> tuple[FloatArray, FloatArray]:
        return self.xy(np.repeat(azimuths_deg, 2), np.tile([0, radius], len(azimuths_deg)))

    def azimuth_deg(self, x: float, y: float) -> float:
        return wrap_deg(round(2 * (math.degrees(math.atan2(y, x)) - self.angles.turn_deg)) / 2)

    def outline(
        self, pattern_db: FloatArray, range_db: float, radius: float = 1
    ) -> tuple[FloatArray, FloatArray]:
        """A pattern as a closed curve, with its peak at that radius."""
        closed = np.arange(len(pattern_db) + 1) % len(pattern_db)
        return self.xy(
            circle_deg(len(pattern_db))[closed],
            radius * np.fmax(1 + pattern_db[closed] / range_db, 0),
        )
