"""The RF spectrum before and after the beam, with the bands and the squelch."""

import numpy as np
from msgspec.structs import replace

from ...dsp import Band, BearingSettings
from ...dsp.spectrum import RfSpectrum
from ...dsp.units import with_prefix
from ...sdr import Frame, Settings
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import Qt, pg
from ..state.session import Session
from .marks import Boxes, Curve
from .scale import Ceiling
from .view import View

_RANGE_DB = 80
_BEYOND_DB = 1000
_GRAB_PIXELS = 6


class SpectrumPlot(View):
    """The axis is in Hz from the centre. Bands and the squelch lead the frames that obey them."""

    def __init__(self, angles: Angles) -> None:
        super().__init__("Spectrum", angles)
        colour = theme.colour
        self.setToolTip(
            "Drag across a signal to give it a band. Drag the dashed squelch, in dBFS: a signal's "
            "whole power must pass it. Right-click removes either."
        )
        self.plot.setLabel("left", "dBFS")
        self.plot.getAxis("left").setWidth(52)
        dashes = pg.mkPen(colour.warning, style=Qt.PenStyle.DashLine)
        self.before, self.after, self.squelch = (
            self.add(Curve(pen, connect, smooth=False))
            for pen, connect in ((colour.faint, "all"), (colour.beam, "all"), (dashes, "pairs"))
        )
        self._regions = self.add(Boxes(colour.bearing, colour.bearing + "30"))
        self._bands: tuple[Band, ...] = ()
        self._bearings = BearingSettings()
        self._ceiling = Ceiling()
        self._rate_hz: float | None = None
        self._real = False
        self._centre_hz: float | None = None
        self._spectrum: RfSpectrum | None = None
        # The band being dragged, and its fixed edge. With no band, it is the squelch.
        self._held: tuple[int, float] | None = None
        self.show_source(None, False)

    def show_session(self, session: Session) -> None:
        self.show_source(session.source.sample_rate_hz, session.source.real)

    def show_settings(self, settings: Settings) -> None:
        self._bearings = settings.bearings or BearingSettings()
        self.show_bands(settings.bands)

    def show_source(self, rate_hz: float | None, real: bool) -> None:
        self._rate_hz, self._real, self._centre_hz, self._spectrum = rate_hz, real, None, None
        for curve in (self.before, self.after, self.squelch):
            curve.setData([], [])
        self.set_heading("No spectrum")
        self.plot.hideAxis("left")
        self.plot.hideAxis("bottom")

    def show_frame(self, frame: Frame) -> None:
        spectrum = frame.displays.spectrum if frame.displays else None
        if spectrum is None:
            self.show_source(self._rate_hz, self._real)
            return
        self._spectrum, scale = spectrum, self._rate_hz or 1
        if self._centre_hz != (centre_hz := 0 if self._real else frame.frequency_hz):
            self._show_axis(centre_hz)
        self.before.setData(scale * spectrum.offsets, spectrum.element_db)
        self.after.setVisible(spectrum.beam_db is not None)
        if spectrum.beam_db is not None:
            self.after.setData(scale * spectrum.offsets, spectrum.beam_db)
        lines = [
            (
                np.subtract((each.band.low_hz, each.band.high_hz), centre_hz)
                if each.band
                else self._limits(),
                each.squelch_db,
            )
            for each in frame.bands
            if each.squelch_db is not None
        ]
        self.squelch.setData(np.ravel([x for x, _ in lines]), np.repeat([y for _, y in lines], 2))
        if self._ceiling.moved_by(spectrum.element_db.max()):
            self.plot.setYRange(
                self._ceiling.level_db - _RANGE_DB, self._ceiling.level_db, padding=0
            )

    def show_bands(self, bands: tuple[Band, ...]) -> None:
        self._bands = bands
        edges_hz = np.reshape([(each.low_hz, each.high_hz) for each in bands], (-1, 2))
        lows_hz, highs_hz = edges_hz.T - (self._centre_hz or 0)
        self._regions.setBoxes(lows_hz, highs_hz, -_BEYOND_DB, _BEYOND_DB)

    def press(self, x: float, y: float) -> bool:
        if self._centre_hz is None:
            return False
        hz, reach_hz = self._hz(x), _GRAB_PIXELS * self.plot.vb.viewPixelSize()[0]
        self._held = None if self._on_squelch(y) else (len(self._bands), hz)
        for number, band in enumerate(self._bands):
            for edge_hz, other_hz in ((band.low_hz, band.high_hz), (band.high_hz, band.low_hz)):
                if abs(edge_hz - hz) < reach_hz:
                    self._held = (number, other_hz)
        return self._held is None or self._rate_hz is not None

    def drag(self, x: float, y: float) -> None:
        if self._held is None:
            self._edit_squelch(round(float(np.clip(y, -200, 100)), 1))
            return
        number, fixed_hz = self._held
        low_hz, high_hz = sorted((fixed_hz, self._hz(x)))
        if high_hz - low_hz > 2 * self.plot.vb.viewPixelSize()[0]:
            bands = self._bands
            edited = (*bands[:number], Band(low_hz, high_hz), *bands[number + 1 :])
            self.changed.emit({"bands": edited})

    def right_click(self, x: float, y: float) -> None:
        if self._on_squelch(y):
            self._edit_squelch(None)
        elif self._centre_hz is not None:
            kept = tuple(b for b in self._bands if not b.low_hz <= self._hz(x) <= b.high_hz)
            self.changed.emit({"bands": kept})

    def readout(self, x: float, y: float) -> str:
        if self._centre_hz is None:
            return ""
        place = with_prefix(self._hz(x), "Hz") if self._rate_hz else f"{x:.3f} cycles a sample"
        return f"{place}, {y:.1f} dBFS"

    def table(self) -> Table:
        header = (
            "frequency_hz" if self._rate_hz else "cycles_per_sample",
            "element_dbfs",
            "beam_dbfs",
        )
        if (spectrum := self._spectrum) is None:
            return header, []
        places = (
            spectrum.offsets * self._rate_hz + (self._centre_hz or 0)
            if self._rate_hz
            else spectrum.offsets
        )
        columns = [each for each in (places, *spectrum[1:]) if each is not None]
        return header[: len(columns)], np.transpose(columns).tolist()

    def _edit_squelch(self, level_db: float | None) -> None:
        self.changed.emit({"bearings": replace(self._bearings, squelch_db=level_db)})

    def _show_axis(self, centre_hz: float) -> None:
        colour, self._centre_hz = theme.colour, centre_hz
        keys = ("element", colour.muted), ("beam", colour.beam), ("squelch", colour.warning)
        self.set_heading("Spectrum", *keys)
        self.plot.showAxis("left")
        label = "Frequency" if self._real else f"Offset from {with_prefix(centre_hz, 'Hz')}"
        self.plot.getAxis("bottom").enableAutoSIPrefix(bool(self._rate_hz))
        self.plot.setLabel("bottom", label, units="Hz" if self._rate_hz else "cycles a sample")
        self.plot.setXRange(*self._limits(), padding=0)
        self.show_bands(self._bands)

    def _limits(self) -> tuple[float, float]:
        half = (self._rate_hz or 1) / 2
        return 0 if self._real else -half, half

    def _hz(self, x: float) -> float:
        """Rounded to about a pixel, so that the band reads well on a command line."""
        digits = 3 - int(np.log10(self._rate_hz or 1))
        return (self._centre_hz or 0) + float(np.clip(round(x, digits), *self._limits()))

    def _on_squelch(self, y: float) -> bool:
        levels_db = self.squelch.getData()[1]
        return bool(np.any(np.abs(levels_db - y) < _GRAB_PIXELS * self.plot.vb.viewPixelSize()[1]))
