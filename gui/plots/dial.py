"""A polar grid in dB, with handles for the look direction and the nulls."""

import math

import numpy as np
from msgspec.structs import replace

from ...dsp import BeamSettings, Null
from ...dsp.types import FloatArray
from ...dsp.units import offset_deg, wrap_deg
from ...sdr import Settings
from .. import theme
from ..angles import Angles
from ..qt import Qt, QtCore, QtGui, pg
from .marks import Curve, Labels
from .view import PlanView

_LABEL_RADIUS = 1.19
_GRAB_DISTANCE = 0.07


class Dial(PlanView):
    """A polar grid whose rim is 0 dB, the pattern's peak."""

    def __init__(self, title: str, angles: Angles) -> None:
        super().__init__(title, angles)
        colour = theme.colour
        self.plot.setRange(xRange=(-1.3, 1.3), yRange=(-1.27, 1.27), padding=0)
        self.setToolTip("Drag the look or a null. Right-click adds or removes a null.")
        self.viewport().setCursor(Qt.CursorShape.CrossCursor)
        self.range_db = 0
        self._settings: BeamSettings | None = None
        self._aimed: tuple[float | None, list[float]] | None = None
        self._held_null: int | None = None
        self._grid = self.add(Curve(colour.grid, connect="finite"), still=True)
        self._ring_labels = self.add(Labels(colour.muted))
        names, spokes = dict(angles.ticks()[0]), range(0, 360, 30)
        self.add(Labels(colour.muted), still=True).setData(
            *self.xy([angles.swap(angle) for angle in spokes], _LABEL_RADIUS),
            [names.get(angle, f"{angle}°") for angle in spokes],
        )
        dashes = Qt.PenStyle.DashLine
        self._look_line = self.curve(pg.mkPen(colour.look, style=dashes), connect="pairs")
        self._null_lines = self.curve(pg.mkPen(colour.null, style=dashes), connect="pairs")
        self.look_handle = self.markers("o", colour.look, 15)
        self.null_handles = self.markers("x", colour.null, 17)
        self.set_range(50)
        self.plot.vb.sigResized.connect(lambda *_: self._label_rings())

    def show_settings(self, settings: Settings) -> None:
        if settings.beam:
            self.show_handles(settings.beam)

    def show_handles(self, settings: BeamSettings) -> None:
        """Move the handles. They lead the pattern, which comes with the next frame."""
        shown, self._settings = self._settings, settings
        if shown is None or shown.look_deg != settings.look_deg:
            self.look_handle.setData(*self.xy([settings.look_deg], 1))
        if shown is None or shown.nulls != settings.nulls:
            self.null_handles.setData(
                *self.xy([n.azimuth_deg for n in settings.nulls if not n.track], 1)
            )
        self.look_handle.setVisible(settings.method != "omni")

    def show_aim(self, settings: BeamSettings) -> None:
        """Dash the look and the nulls that are in force, which a stream may have moved."""
        look_deg = None if settings.method == "omni" else settings.look_deg
        aimed = (look_deg, [null.azimuth_deg for null in settings.nulls])
        if aimed != self._aimed:
            self._aimed = aimed
            self._look_line.setData(*self.spokes([] if look_deg is None else [look_deg]))
            self._null_lines.setData(*self.spokes(aimed[1]))

    def pixel(self, azimuth_deg: float, radius: float = 1) -> QtCore.QPoint:
        return self.pixel_at(*map(float, self.xy(azimuth_deg, radius)))

    def press(self, x: float, y: float) -> bool:
        if self._settings is None or math.hypot(x, y) > 1.3:
            return False
        self._held_null = self._null_near(x, y)
        if self._held_null is None:
            self.drag(x, y)
        return True

    def drag(self, x: float, y: float) -> None:
        assert self._settings
        azimuth_deg, held, nulls = self.azimuth_deg(x, y), self._held_null, self._settings.nulls
        if held is None:
            self._edit(replace(self._settings, look_deg=azimuth_deg, track=None))
        elif held < len(nulls):
            moved = replace(nulls[held], azimuth_deg=azimuth_deg)
            self._edit(replace(self._settings, nulls=(*nulls[:held], moved, *nulls[held + 1 :])))

    def right_click(self, x: float, y: float) -> None:
        if self._settings is None or math.hypot(x, y) > 1.3:
            return
        near, nulls = self._null_near(x, y), self._settings.nulls
        if near is None:
            nulls = (*nulls, Null(self.azimuth_deg(x, y)))
        else:
            nulls = nulls[:near] + nulls[near + 1 :]
        self._edit(replace(self._settings, nulls=nulls))

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        turns: dict[int, int] = {Qt.Key.Key_Left: 1, Qt.Key.Key_Right: -1}
        if self._settings is None or event.key() not in turns:
            event.ignore()
            return
        step_deg = 10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
        look_deg = wrap_deg(self._settings.look_deg + turns[event.key()] * step_deg)
        self._edit(replace(self._settings, look_deg=look_deg))

    def readout(self, x: float, y: float) -> str:
        level_db = (math.hypot(x, y) - 1) * self.range_db
        return (
            f"{self.angles.text(self.azimuth_deg(x, y))}, {level_db:.1f} dB"
            if level_db <= 0
            else ""
        )

    def fit_range(self, sidelobe_db: float | None) -> None:
        self.set_range(min(max(50, 10 * math.ceil((5 - (sidelobe_db or 0)) / 10)), 100))

    def set_range(self, range_db: int) -> None:
        if range_db == self.range_db:
            return
        self.range_db = range_db
        self._label_rings()
        radii = 1 - self._rings_db() / range_db
        lines = [self.xy(np.linspace(0, 360, 121), radius) for radius in radii]
        lines += [self.spokes([self.angles.swap(angle)]) for angle in range(0, 360, 30)]
        self._grid.setData(*np.hstack([np.c_[line, [np.nan, np.nan]] for line in lines]))

    def _rings_db(self) -> FloatArray:
        return np.arange(0.0, self.range_db, 10 if self.range_db <= 70 else 20)

    def _label_rings(self) -> None:
        """On a small dial, only every second or third ring has room for its level."""
        apart = min(self.width(), self.height()) / 2.6 / len(self._rings_db())
        down_db = self._rings_db()[:: math.ceil(1.2 * self.fontMetrics().height() / max(apart, 1))]
        self._ring_labels.setData(
            *self.xy(285 - self.angles.turn_deg, 1 - down_db / self.range_db),
            [f"{-each:.0f}" if each else "0 dB" for each in down_db],
        )

    def _edit(self, beam: BeamSettings) -> None:
        self.changed.emit({"beam": beam})

    def _null_near(self, x: float, y: float) -> int | None:
        """The null whose spoke is under the pointer, unless the look's is nearer."""
        if not (self._settings and self._settings.nulls):
            return None
        nulls = self._settings.nulls
        spokes = [null.azimuth_deg for null in nulls] + [self._settings.look_deg]
        arcs = np.radians(np.abs(offset_deg(spokes, self.azimuth_deg(x, y)))) * math.hypot(x, y)
        arcs[:-1][[bool(null.track) for null in nulls]] = np.inf
        nearest = int(arcs.argmin())
        return nearest if arcs[nearest] < _GRAB_DISTANCE and nearest < len(nulls) else None
