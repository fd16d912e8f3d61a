"""One turn by hand: a dial that fills as the circle is covered, and says when to stop."""

import math
import time
from collections.abc import Callable

from ...sdr.calibration.free_turn import CELLS, Coverage
from .. import theme
from ..angles import Angles
from ..qt import Qt, QtCore, QtGui, QtWidgets, Signal, place_of

_INSTRUCTIONS = (
    "Switch on one steady source, some wavelengths away and clear of walls. Press Start, and turn "
    "the array once by hand in about 20 seconds, or carry the source round it. The speed need not "
    "be even, and either way will do."
)
_REHEARSAL = "SIMULATED. Drag round the dial to move the emulator's source."
_READY = Coverage("Press Start when the source is on.")
_TICK_MS = 50
_TURN_DEG_S = 40.0


class CoverageDial(QtWidgets.QWidget):
    """A ring of cells. `dragged` gives the azimuth under the pointer."""

    dragged = Signal(float)

    def __init__(self, angles: Angles) -> None:
        super().__init__()
        self._angles, self.coverage = angles, _READY
        self.source_deg: float | None = None
        self.setMinimumSize(260, 260)
        self.setAccessibleName("The part of the circle that has been covered")

    def point(self, azimuth_deg: float, radius: float = 1) -> QtCore.QPointF:
        """Where an azimuth lies on the widget, at that share of the ring's radius."""
        angle = math.radians(azimuth_deg + self._angles.turn_deg)
        length = 0.38 * radius * min(self.width(), self.height())
        centre = QtCore.QRectF(self.rect()).center()
        return centre + QtCore.QPointF(math.cos(angle), -math.sin(angle)) * length

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        colour, coverage = theme.colour, self.coverage
        with QtGui.QPainter(self) as painter:
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            filled = colour.bearing if coverage.whole else colour.beam
            for cell, heard in enumerate(coverage.cells):
                first, last = ((cell + share) * 360 / CELLS for share in (0.06, 0.94))
                corners = ((first, 0.8), (first, 1.05), (last, 1.05), (last, 0.8))
                painter.setBrush(QtGui.QColor(filled if heard else colour.grid))
                painter.drawPolygon(QtGui.QPolygonF([self.point(*each) for each in corners]))
            markers = ((coverage.azimuth_deg, 0.7, filled), (self.source_deg, 1.18, colour.look))
            for azimuth_deg, radius, fill in markers:
                if azimuth_deg is not None:
                    painter.setBrush(QtGui.QColor(fill))
                    painter.drawEllipse(self.point(azimuth_deg, radius), 7, 7)
            font = painter.font()
            font.setPointSize(22)
            painter.setFont(font)
            painter.setPen(self.palette().windowText().color())
            share = "Stop" if coverage.whole else f"{sum(coverage.cells) / CELLS:.0%}"
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, share)

    def mousePressEvent(self, event: QtGui.QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        place = place_of(event)
        arm = place - self.point(0, 0)
        self.dragged.emit(math.degrees(math.atan2(-arm.y(), arm.x())) - self._angles.turn_deg)


class TurnPage(QtWidgets.QWidget):
    """Shows `coverage` and `running`, which any thread may set.

    `move_source` puts an emulator's source at an azimuth, for a rehearsal.
    """

    started, finished, cancelled = Signal(), Signal(), Signal()

    def __init__(self, angles: Angles, move_source: Callable[[float], None] | None = None) -> None:
        super().__init__()
        self.coverage, self.running = _READY, False
        self._move_source, self._ticked_s = move_source, time.monotonic()
        self.dial = CoverageDial(angles)
        self.advice = theme.plain_label()
        self.advice.setStyleSheet("font-size: 13pt")
        self.start, self.finish, self.cancel, self.by_itself = (
            QtWidgets.QPushButton(text)
            for text in ("&Start", "&Finish now", "&Cancel", "&Turn it for me")
        )
        self.finish.setToolTip("Use what has been heard so far, if that is enough")
        self.by_itself.setCheckable(True)
        self.start.clicked.connect(lambda *_: self.started.emit())
        self.finish.clicked.connect(lambda *_: self.finished.emit())
        self.cancel.clicked.connect(lambda *_: self.cancelled.emit())
        self._lay_out()
        if move_source:
            self.dial.dragged.connect(self._move)
            self.dial.setCursor(Qt.CursorShape.OpenHandCursor)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._tick)
        timer.start(_TICK_MS)
        self._tick()

    def _lay_out(self) -> None:
        rehearsed = self._move_source is not None
        words = theme.plain_label(
            f"{_INSTRUCTIONS}\n\n{_REHEARSAL}" if rehearsed else _INSTRUCTIONS
        )
        buttons = QtWidgets.QHBoxLayout()
        for button in (self.start, self.by_itself, self.finish, self.cancel):
            buttons.addWidget(button)
        column = QtWidgets.QVBoxLayout(self)
        column.addWidget(words)
        column.addWidget(self.dial, 1)
        column.addWidget(self.advice)
        column.addLayout(buttons)
        for label in (words, self.advice):
            label.setWordWrap(True)
        self.by_itself.setHidden(not rehearsed)

    def hideEvent(self, event: QtGui.QHideEvent | None) -> None:
        if event and not event.spontaneous():  # closed or left, and not merely minimised
            self.cancelled.emit()

    def _move(self, azimuth_deg: float) -> None:
        assert self._move_source
        self.dial.source_deg = azimuth_deg % 360
        self._move_source(azimuth_deg % 360)

    def _tick(self) -> None:
        before_s, self._ticked_s = self._ticked_s, time.monotonic()
        if self.by_itself.isChecked() and self.running:
            self._move(
                (self.dial.source_deg or 0) + _TURN_DEG_S * min(self._ticked_s - before_s, 0.1)
            )
        self.dial.coverage = self.coverage
        self.dial.update()
        self.advice.setText(self.coverage.advice)
        self.start.setEnabled(not self.running)
        for button in (self.finish, self.cancel):
            button.setEnabled(self.running)
