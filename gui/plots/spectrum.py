"""The RF spectrum before and after the beam."""

from ...dsp.spectrum import RfSpectrum
from ...dsp.units import with_prefix
from .. import theme
from ..qt import pg
from .scale import Ceiling

_RANGE_DB = 75


class SpectrumPlot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__()
        theme.fix_view(self.plotItem)
        self.setMinimumSize(300, 150)
        self.setAccessibleName("RF spectrum")
        self.setLabel("left", "dBFS")
        self.getAxis("left").setWidth(52)
        self.before, self.after = (pg.PlotCurveItem(pen=c) for c in (theme.FAINT, theme.BEAM))
        self.addItem(self.before)
        self.addItem(self.after)
        self._ceiling = Ceiling()
        self._tuning: tuple[float, float | None] | None = None
        self.show_nothing()

    def show_spectrum(
        self, spectrum: RfSpectrum, frequency_hz: float, rate_hz: float | None
    ) -> None:
        scale = rate_hz or 1
        if self._tuning != (frequency_hz, rate_hz):
            self._tuning = (frequency_hz, rate_hz)
            keys = ("mean element", theme.MUTED), ("after the beam", theme.BEAM)
            theme.set_heading(self.plotItem, "RF spectrum", *keys)
            self.showAxis("left")
            label = f"Offset from {with_prefix(frequency_hz, 'Hz')}"
            self.getAxis("bottom").enableAutoSIPrefix(bool(rate_hz))
            self.setLabel("bottom", label, units="Hz" if rate_hz else "cycles a sample")
            self.setXRange(-scale / 2, scale / 2, padding=0)
        self.before.setData(scale * spectrum.offsets, spectrum.element_db)
        self.after.setVisible(spectrum.beam_db is not None)
        if spectrum.beam_db is not None:
            self.after.setData(scale * spectrum.offsets, spectrum.beam_db)
        if self._ceiling.moved_by(spectrum.element_db.max()):
            self.setYRange(self._ceiling.level_db - _RANGE_DB, self._ceiling.level_db, padding=0)

    def show_nothing(self) -> None:
        self.before.setData([], [])
        self.after.setData([], [])
        self._tuning = None
        theme.set_heading(self.plotItem, "No RF spectrum")
        self.hideAxis("left")
        self.hideAxis("bottom")
