"""Switched beams beside a steered beam, both on the wanted signal."""

import numpy as np

from ...dsp import BeamSettings
from ...dsp.beams.comparison import Row
from ...sdr import Frame
from ...sdr.outputs.reports import level_text
from ...sdr.pipeline.frame import Compared, Versus
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import pg
from ..state.session import Session
from .dial import Dial
from .marks import Caption


class _Contender(Dial):
    """The yellow dot is the wanted signal. A click chooses the signal nearest to it."""

    def __init__(self, title: str, angles: Angles, shade: str) -> None:
        super().__init__(title, angles)
        self.setToolTip("Click near a signal to make it the wanted one. Right-click adds a null.")
        self.figures = self.add(Caption(shade))
        self._row: Row | None = None
        self.pattern = self.curve(pg.mkPen(shade, width=2), brush=shade + "38")
        self.bearing_marks = self.markers("d", theme.colour.bearing, 13)

    def show_session(self, session: Session) -> None:
        self._row = None
        self.figures.setText("")
        for item in (self.pattern, self.bearing_marks):
            item.setData([], [])

    def show_frame(self, frame: Frame) -> None:
        if not (frame.displays and (versus := frame.displays.versus)):
            return
        row = self.contender(versus).row
        self.look_handle.setData(*self.xy([versus.aim_deg], 1))
        self.look_handle.setVisible(True)
        self.bearing_marks.setData(*self.xy([b.azimuth_deg for b in frame.bearings], 1.08))
        if row is not self._row:
            self._row = row
            self.pattern.setData(*self.outline(row.pattern_db, self.range_db))
            self.show_aim(row.beam.settings)
            self.set_heading(self.describe(row))
            measures = row.beam.measures
            self.figures.setText(
                f"Sidelobes {level_text(measures.sidelobe_db)}\n"
                f"SNR gain {level_text(measures.gain_db)}"
            )

    def contender(self, versus: Versus) -> Compared:
        raise NotImplementedError

    def describe(self, row: Row) -> str:
        raise NotImplementedError

    def table(self) -> Table:
        levels = self.angles.resampled(self._row.pattern_db) if self._row else ()
        return (self.angles.column, "level_db"), list(enumerate(map(float, levels)))


class SwitchedPlot(_Contender):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Switched beams", angles, theme.colour.warning)
        self._looks: list[BeamSettings] = []
        self.bank = self.markers("t1", theme.colour.warning, 8)

    def contender(self, versus: Versus) -> Compared:
        beams = versus.switched.row.beam.bank
        if (looks := [beam.settings for beam in beams]) != self._looks:
            self._looks = looks
            self.bank.setData(*self.xy(np.array([each.look_deg for each in looks]), 1))
        return versus.switched

    def describe(self, row: Row) -> str:
        return f"{len(row.beam.bank)} switched beams"


class SteeredPlot(_Contender):
    def __init__(self, angles: Angles) -> None:
        super().__init__("Steered beam", angles, theme.colour.beam)

    def contender(self, versus: Versus) -> Compared:
        return versus.steered

    def describe(self, row: Row) -> str:
        compensated = row.beam.model.compensation != "none"
        return f"{'Compensated' if compensated else 'Uncompensated'} {row.label} beam"
