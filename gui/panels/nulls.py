"""The list of nulls: an azimuth and a depth for each."""

from collections.abc import Sequence

from ...dsp import Null
from ...dsp.units import wrap_deg
from ..qt import QtCore, QtWidgets, Signal
from .fields import azimuth_field, count_field


class _Row(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.azimuth = azimuth_field("The null's azimuth")
        self.depth_db = count_field(150, "deepest", "The least depth, in dB below the peak", " dB")
        self.depth_db.setSingleStep(5)
        self.remove = QtWidgets.QToolButton()
        self.remove.setText("×")
        self.remove.setToolTip("Remove this null")
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.azimuth, self.depth_db, self.remove):
            layout.addWidget(widget)


class NullList(QtWidgets.QWidget):
    edited = Signal(tuple)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[_Row] = []
        self._layout = QtWidgets.QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(3)

    def show_nulls(self, nulls: Sequence[Null]) -> None:
        while len(self.rows) > len(nulls):
            row = self.rows.pop()
            row.hide()
            row.deleteLater()
        while len(self.rows) < len(nulls):
            row = _Row()
            row.azimuth.valueChanged.connect(self._emit)
            row.depth_db.valueChanged.connect(self._emit)
            row.remove.clicked.connect(self._emit)
            self._layout.addWidget(row)
            self.rows.append(row)
        for row, null in zip(self.rows, nulls, strict=True):
            with QtCore.QSignalBlocker(row.azimuth), QtCore.QSignalBlocker(row.depth_db):
                row.azimuth.setValue(wrap_deg(null.azimuth_deg, 1))
                row.depth_db.setValue(round(null.depth_db or 0))

    def _emit(self) -> None:
        kept = (row for row in self.rows if row.remove is not self.sender())
        self.edited.emit(
            tuple(Null(row.azimuth.value(), row.depth_db.value() or None) for row in kept)
        )
