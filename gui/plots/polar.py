"""The beam, with the bearings and their error bars round it."""

from collections.abc import Sequence

import numpy as np

from ...dsp import Bearing, Track
from ...dsp.types import FloatArray
from ...dsp.units import circle_deg
from ...sdr import Frame
from ...sdr.pipeline.frame import Trace
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import pg
from ..state.session import Session
from .dial import Dial
from .marks import Labels

_BEARING_RADIUS = 1.06
_NUMBER_RADIUS = 0.9
_NOTHING = np.empty(0), np.empty(0)
_ARC = np.append(np.linspace(-2, 2, 17), np.nan)


class PolarPlot(Dial):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Beam", angles)
        colour = theme.colour
        self._traces: tuple[Trace | None, Trace | None] = (None, None)
        self._numbers = self.add(Labels(colour.bearing))
        self.uncompensated = self.curve(pg.mkPen(colour.faint), brush=colour.faint + "28")
        self.pattern = self.curve(pg.mkPen(colour.beam, width=2), brush=colour.beam + "38")
        self.further = self.curve(pg.mkPen(colour.purple), connect="finite")
        self.error_bars = self.curve(pg.mkPen(colour.bearing, width=3), connect="finite")
        self.bearing_marks = self.markers("d", colour.bearing, 15)
        self.mirror_marks = self.markers("d", colour.plot, 13)
        self.mirror_marks.setPen(colour.bearing, width=2)

    def show_session(self, session: Session) -> None:
        self.show_traces(None, None)
        self.show_bearings(())

    def show_frame(self, frame: Frame) -> None:
        assert frame.displays
        self.show_traces(frame.displays.trace, frame.displays.uncompensated)
        self.show_further(frame.displays.further_db)
        self.show_bearings(frame.bearings, frame.tracks if frame.settings.tracks else ())

    def show_stale(self) -> None:
        self.show_bearings(())

    def show_traces(self, trace: Trace | None, uncompensated: Trace | None) -> None:
        if trace is self._traces[0] and uncompensated is self._traces[1]:
            return
        shown, range_db, self._traces = self._traces, self.range_db, (trace, uncompensated)
        self.fit_range(trace.beam.measures.sidelobe_db if trace else None)
        curves = self.pattern, self.uncompensated
        for curve, each, before in zip(curves, self._traces, shown, strict=True):
            if each is before and range_db == self.range_db:
                continue
            curve.setData(*(self.outline(each.pattern_db, self.range_db) if each else _NOTHING))
        if trace:
            self.show_aim(trace.beam.settings)
        self._show_heading()

    def show_further(self, patterns_db: Sequence[FloatArray]) -> None:
        """The beams of the bands after the first."""
        if patterns_db or len(self.further.getData()[0]):
            outlines = [
                np.c_[self.outline(each, self.range_db), [np.nan] * 2] for each in patterns_db
            ]
            self.further.setData(*np.hstack([np.empty((2, 0)), *outlines]))
            self._show_heading()

    def _show_heading(self) -> None:
        (trace, uncompensated), colour = self._traces, theme.colour
        keys = [(f"compensation: {trace.beam.model.compensation}", colour.beam)] if trace else []
        keys += [("none", colour.muted)] * bool(uncompensated)
        keys += [("other bands", colour.purple)] * bool(len(self.further.getData()[0]))
        self.set_heading("Beam", *keys)

    def show_bearings(self, bearings: Sequence[Bearing], tracks: Sequence[Track] = ()) -> None:
        """An arc spans 2σ either side. A hollow mark is a direction that cannot be ruled out."""
        self.bearing_marks.setData(*self.xy([b.azimuth_deg for b in bearings], _BEARING_RADIUS))
        arcs_deg = [
            b.azimuth_deg + min(b.sigma_deg, 90) * _ARC for b in bearings if b.sigma_deg > 0.2
        ]
        if arcs_deg or len(self.error_bars.getData()[0]):
            self.error_bars.setData(*self.xy(np.ravel(arcs_deg), _BEARING_RADIUS))
        others_deg = [
            each for b in bearings for each in (b.mirror_deg, *b.ambiguous_deg) if each is not None
        ]
        self.mirror_marks.setData(*self.xy(others_deg, _BEARING_RADIUS))
        self._numbers.setData(
            *self.xy([track.azimuth_deg for track in tracks], _NUMBER_RADIUS),
            [f"#{track.number}" if track.heard else f"(#{track.number})" for track in tracks],
        )

    def readout(self, x: float, y: float) -> str:
        text, trace = super().readout(x, y), self._traces[0]
        if not (text and trace):
            return text
        level_db = trace.beam.pattern_db(self.azimuth_deg(x, y))
        return (
            f"{text}; the beam there: {'unknown' if np.isnan(level_db) else f'{level_db:.1f} dB'}"
        )

    def table(self) -> Table:
        traces = [trace for trace in self._traces if trace]
        levels = [self.angles.resampled(trace.pattern_db) for trace in traces]
        header = [self.angles.column, *(f"{trace.beam.model.compensation}_db" for trace in traces)]
        return header, np.transpose(
            [circle_deg(len(levels[0])), *levels]
        ).tolist() if levels else []
