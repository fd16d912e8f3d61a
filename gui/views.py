"""The plots and figures that show a frame, and their places."""

from ..dsp import Bearing
from ..dsp.units import wrap_deg
from ..sdr import Frame
from . import theme
from .plots.bearings import BearingPlot
from .plots.levels import LevelPlot
from .plots.polar import PolarPlot
from .plots.spectrum import SpectrumPlot
from .qt import Qt, QtWidgets

_STALE = "Stale: these are not live"
_HISTORY_S = 8
_HINT = "Drag the look or a null. Right-click adds or removes a null."


class Views(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.polar, self.bearings = PolarPlot(), BearingPlot()
        self.levels, self.spectrum = LevelPlot(), SpectrumPlot()
        self.readout = theme.plain_label(colour=theme.BEARING)
        self._rate_hz: float | None = None
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        hint = theme.plain_label(_HINT, theme.MUTED)
        columns: list[list[QtWidgets.QWidget]] = [
            [self.polar, hint, self.levels],
            [self.bearings, self.readout, self.spectrum],
        ]
        policy = QtWidgets.QSizePolicy.Policy
        for column, widgets in enumerate(columns):
            for row, widget in enumerate(widgets):
                widget.setSizePolicy(policy.Ignored, policy.Ignored)
                grid.addWidget(widget, row, column)
            grid.setColumnStretch(column, 1)
        for label in (hint, self.readout):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            label.setSizePolicy(policy.Ignored, policy.Fixed)
        grid.setRowStretch(0, 7)
        grid.setRowStretch(2, 3)

    def reset(self, block_samples: int, rate_hz: float | None, pace_hz: float | None) -> None:
        """Clear all that the last source left."""
        self._rate_hz = rate_hz
        rows = round(_HISTORY_S * (pace_hz or rate_hz or 10 * block_samples) / block_samples)
        self.bearings.reset(min(max(rows, 16), 1000), block_samples, rate_hz)
        self.polar.show_traces(None, None)
        self.polar.show_bearings(())
        self.levels.show_levels(None)
        self.spectrum.show_nothing()
        self.readout.clear()

    def show_frame(self, frame: Frame) -> None:
        displays = frame.displays
        assert displays
        self.polar.show_traces(displays.trace, displays.uncompensated)
        self.polar.show_bearings(frame.bearings)
        self.bearings.show_frame(frame)
        self.levels.show_levels(displays.levels)
        if displays.spectrum:
            self.spectrum.show_spectrum(displays.spectrum, frame.frequency_hz, self._rate_hz)
        else:
            self.spectrum.show_nothing()
        self.readout.setText(_bearings_text(frame))

    def show_stale(self) -> None:
        """An old bearing must not pass for a live one."""
        if self.readout.text() != _STALE:
            self.polar.show_bearings(())
            self.readout.setText(_STALE)


def _bearings_text(frame: Frame) -> str:
    if not frame.bearings:
        return "No bearing" if frame.bearing_spectrum_db is None else "Nothing on the air"
    if len(frame.bearings) > 3:
        return "   ".join(f"{wrap_deg(b.azimuth_deg, 1):.1f}°" for b in frame.bearings)
    return "     ".join(map(_bearing_text, frame.bearings))


def _bearing_text(bearing: Bearing) -> str:
    mirror = "" if bearing.mirror_deg is None else f" or {wrap_deg(bearing.mirror_deg, 1):.1f}°"
    return f"{wrap_deg(bearing.azimuth_deg, 1):.1f}°{mirror} at {bearing.power_db:.0f} dBFS"
