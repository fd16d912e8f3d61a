"""All that fills the window. It is built again for a new theme or new angles."""

from . import theme
from .angles import Angles
from .menus import Menus
from .panels.controls import Controls
from .panels.figures import Figures
from .panels.messages import Messages
from .panels.radio import RadioPanel
from .panels.status import StatusLine
from .panels.transport import Transport
from .qt import QtWidgets
from .state.lessons import Lesson
from .views import Views


class Body(QtWidgets.QWidget):
    def __init__(self, menus: Menus, angles: Angles) -> None:
        super().__init__()
        self.transport = Transport(menus.open, menus.play, menus.loop, menus.record)
        self.radio = RadioPanel()
        self.radio.hide()
        self.controls, self.figures = Controls(angles), Figures(angles)
        self.views, self.messages, self.status = Views(angles), Messages(), StatusLine()
        self.antenna_label = theme.plain_label(colour=theme.colour.muted)
        self.lesson = theme.plain_label(colour=theme.colour.beam)
        for label in (self.antenna_label, self.lesson):
            label.setWordWrap(True)
        self.lesson.hide()
        self.controls.setEnabled(False)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(6, 4, 6, 3)
        grid.setSpacing(4)
        for row, widget in enumerate(
            (self.transport, self.radio, self.lesson, None, self.messages, self.status)
        ):
            if widget:
                grid.addWidget(widget, row, 0, 1, 2)
        grid.addWidget(self._side(), 3, 0)
        grid.addWidget(self.views, 3, 1)
        grid.setRowStretch(3, 1)
        grid.setColumnStretch(1, 1)

    def show_lesson(self, lesson: Lesson | None) -> None:
        self.lesson.setText(f"{lesson.title}. {lesson.text}" if lesson else "")
        self.lesson.setVisible(lesson is not None)

    def _side(self) -> QtWidgets.QScrollArea:
        side = QtWidgets.QWidget()
        column = QtWidgets.QVBoxLayout(side)
        column.setContentsMargins(0, 0, 4, 0)
        column.setSpacing(4)
        for widget in (self.controls, self.figures, self.antenna_label):
            column.addWidget(widget)
        column.addStretch()
        scroll = QtWidgets.QScrollArea()
        scroll.setWidget(side)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        scroll.setFixedWidth(
            self.fontMetrics().horizontalAdvance("Width, null to null < -100 dB < -100 dB W")
            * 5
            // 4
            + 30
        )
        return scroll
