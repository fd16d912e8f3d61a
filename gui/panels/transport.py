"""Open, play, pause, seek, loop, record and listen."""

from ...sdr import Frame, Source
from .. import theme
from ..qt import Action, Qt, QtCore, QtGui, QtWidgets, Signal, place_of

_STEPS = 10_000


class _SeekBar(QtWidgets.QSlider):
    """A slider that jumps to a click, as a player's does."""

    def mousePressEvent(self, event: QtGui.QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            x = place_of(event).x()
            self.setValue(round(self.maximum() * x / self.width()))
        super().mousePressEvent(event)


class Transport(QtWidgets.QWidget):
    sought = Signal(float)

    def __init__(self, *actions: Action) -> None:
        """The actions are open, play, loop, record and listen."""
        super().__init__()
        self.open, self.play, self.loop, self.record, self.listen = map(self._button, actions)
        self.listen.setStyleSheet(theme.checked_style(theme.colour.beam))
        self.record.setStyleSheet(theme.checked_style(theme.colour.error))
        self.recorded = theme.plain_label(colour=theme.colour.error)
        self.loop.setStyleSheet(theme.checked_style(theme.colour.beam))
        self.position = _SeekBar(Qt.Orientation.Horizontal)
        self.position.setRange(0, _STEPS)
        self.position.setSingleStep(_STEPS // 100)
        self.position.setPageStep(_STEPS // 10)
        self.position.setToolTip("Seek")
        self.position.valueChanged.connect(lambda value: self.sought.emit(value / _STEPS))
        self.clock = theme.plain_label()
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("000.00 / 000.00 ms"))
        self.speed = theme.plain_label(colour=theme.colour.muted)
        self.simulated = theme.plain_label("SIMULATED")
        self.simulated.setStyleSheet(
            f"background: {theme.colour.warning}; color: {theme.colour.plot}; font-weight: bold; "
            "padding: 2px 8px; border-radius: 3px"
        )
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (
            self.open,
            self.play,
            self.loop,
            self.listen,
            self.record,
            self.recorded,
            self.position,
            self.clock,
            self.speed,
            self.simulated,
        ):
            row.addWidget(widget, 1 if widget is self.position else 0)
        self.show_source(None, None)

    def show_source(self, source: Source | None, pace_hz: float | None) -> None:
        self._source = source
        self.position.setEnabled(bool(source and source.length))
        self.loop.setVisible(bool(source and source.length))
        self.simulated.setVisible(bool(source and source.simulated))
        rate_hz = source.sample_rate_hz if source else None
        slowed = rate_hz / pace_hz if rate_hz and pace_hz else 1
        self.speed.setText(
            f"slowed {slowed:,.{1 if slowed < 10 else 0}f}×" if slowed > 1.05 else ""
        )
        self.clock.clear()

    def show_frame(self, frame: Frame) -> None:
        if not (self._source and self._source.length):
            self.clock.setText(f"{frame.time_s or 0:.1f} s")
            return
        length, rate_hz = self._source.length, self._source.sample_rate_hz
        if not self.position.isSliderDown():
            with QtCore.QSignalBlocker(self.position):
                self.position.setValue(round(_STEPS * frame.sample / max(length - frame.count, 1)))
        if rate_hz is None:
            self.clock.setText(f"sample {frame.sample} / {length}")
            return
        unit, per_sample = ("s", 1 / rate_hz) if length >= rate_hz else ("ms", 1e3 / rate_hz)
        self.clock.setText(f"{frame.sample * per_sample:.2f} / {length * per_sample:.2f} {unit}")

    def _button(self, action: Action) -> QtWidgets.QToolButton:
        button = QtWidgets.QToolButton()
        button.setDefaultAction(action)
        button.setMinimumWidth(self.fontMetrics().horizontalAdvance("Pause") + 24)
        return button
