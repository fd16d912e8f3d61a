"""The prompts of a guided sweep."""

from collections.abc import Sequence

from .. import theme
from ..angles import Angles
from ..qt import QtWidgets, Signal


class SweepPage(QtWidgets.QWidget):
    captured = Signal()

    def __init__(self, angles: Angles, folder: str) -> None:
        super().__init__()
        self.folder, self._angles = folder, angles
        self.step = QtWidgets.QSpinBox()
        self.step.setRange(1, 45)
        self.step.setValue(10)
        self.step.setSuffix("°")
        self.step.setKeyboardTracking(False)
        self.step.setToolTip("The turn between stops, in degrees. On a ring of 8, 15° is enough")
        self.prompt = theme.plain_label()
        self.prompt.setStyleSheet("font-size: 14pt")
        self.progress = QtWidgets.QProgressBar()
        self.capture = QtWidgets.QPushButton("Record this stop")
        self.capture.setAutoDefault(True)
        self.capture.clicked.connect(lambda *_: self.captured.emit())
        kept = theme.plain_label(
            f"Stops are kept in {folder}. Close this, and the sweep can be resumed.",
            theme.colour.muted,
        )
        kept.setWordWrap(True)
        form = QtWidgets.QFormLayout(self)
        form.addRow("Step", self.step)
        for widget in (self.prompt, self.progress, self.capture, kept):
            form.addRow(widget)
        self.capture.setFocus()

    def show_remaining(self, remaining_deg: Sequence[float]) -> None:
        stops = round(360 / self.step.value())
        self.progress.setMaximum(stops)
        self.progress.setValue(stops - len(remaining_deg))
        if remaining_deg:
            self.prompt.setText(
                f"Put the source at {self._angles.text(remaining_deg[0])}, {self._angles.sense}"
            )
