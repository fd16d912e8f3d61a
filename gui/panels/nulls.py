"""The list of nulls: an azimuth, a depth and a width for each."""

from collections.abc import Sequence

from ...dsp import Null
from ...dsp.units import wrap_deg
from ..angles import Angles
from ..qt import QtCore, QtWidgets, Signal
from .fields import OptionalNumber, Rows, azimuth_field, in_a_row, small_button


class _Row(QtWidgets.QWidget):
    def __init__(self, angles: Angles) -> None:
        super().__init__()
        self.azimuth = azimuth_field("The null's direction", angles)
        self.depth_db = OptionalNumber(
            "deepest", 1, 150, " dB", "The least depth, in dB below the peak", start=40
        )
        self.depth_db.setSingleStep(5)
        self.width_deg = OptionalNumber(
            "sharp", 1, 180, "°", "The null's width, in degrees", start=10
        )
        self.remove = small_button("×", "Remove this null")
        self.setLayout(in_a_row(self.azimuth, self.depth_db, self.width_deg, self.remove))


class NullList(Rows):
    """Nulls that follow tracks are shown with the tracks, and are kept as they are."""

    edited = Signal(tuple)

    def __init__(self, angles: Angles) -> None:
        super().__init__(self._row)
        self._angles = angles
        self._following: list[Null] = []

    def show_nulls(self, nulls: Sequence[Null]) -> None:
        self._following = [null for null in nulls if null.track]
        fixed = [null for null in nulls if not null.track]
        self.set_count(len(fixed))
        for row, null in zip(self.rows, fixed, strict=True):
            with QtCore.QSignalBlocker(row.azimuth):
                row.azimuth.setValue(wrap_deg(self._angles.swap(null.azimuth_deg), 1))
            row.depth_db.show_value(null.depth_db)
            row.width_deg.show_value(null.width_deg)

    def _row(self) -> _Row:
        row = _Row(self._angles)
        for signal in (row.azimuth.valueChanged, row.depth_db.edited, row.width_deg.edited):
            signal.connect(lambda *_: self._emit(None))
        row.remove.clicked.connect(lambda *_: self._emit(row))
        return row

    def _emit(self, removed: _Row | None) -> None:
        fixed = (
            Null(
                self._angles.swap(row.azimuth.value()),
                row.depth_db.number(),
                row.width_deg.number(),
            )
            for row in self.rows
            if row is not removed
        )
        self.edited.emit((*fixed, *self._following))
