"""A simulated scene from above, in which the emitters can be dragged."""

from typing import Any

import numpy as np

from ...dsp.types import ComplexArray
from ...sdr import Frame
from ...sdr.sources.simulation.room import Rays
from ...sdr.sources.simulation.simulator import Simulator
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import Qt, QtCore, pg
from ..state.session import Session
from .marks import Curve, Labels
from .view import PlanView

# A far emitter is drawn at this distance, in a scene that has no room.
_FAR_M = 4.0
_RAYS_DRAWN = 5
_GRAB_PIXELS = 18
# A dragged emitter is drawn with the next frame, or by itself if none has come in this time.
_AWAITED_MS = 70


class FloorPlan(PlanView):
    """The array is at the plot's origin."""

    def __init__(self, angles: Angles) -> None:
        super().__init__("Floor plan", angles)
        colour = theme.colour
        self.setToolTip("Drag an emitter. The first is the wanted one.")
        self._turn = np.exp(1j * np.radians(angles.turn_deg))
        self._session: Session | None = None
        self._simulator: Simulator | None = None
        self._array_m, self._reach_m = 0j, _FAR_M
        self._places_m: list[complex] = []
        self._held: int | None = None
        self._sample = 0
        self._awaited = QtCore.QTimer(self)
        self._awaited.setSingleShot(True)
        self._awaited.timeout.connect(self._show_emitters)
        self._drawn: list[object] = []
        self._numbers, self._note = (self.add(Labels(each)) for each in (colour.plot, colour.muted))
        self._note.setData(0, _FAR_M / 2, ["Only a simulated scene has a floor plan."])
        self._walls = self.add(Curve(pg.mkPen(colour.muted, width=3), "finite"), still=True)
        self._rays = [
            self.curve(pg.mkPen(shade + "70"), connect="finite")
            for shade in (colour.look, colour.null)
        ]
        self.pattern = self.curve(pg.mkPen(colour.beam), brush=colour.beam + "38")
        self.bearings = self.curve(
            pg.mkPen(colour.bearing, style=Qt.PenStyle.DashLine), connect="pairs"
        )
        self.emitters = self.markers("o", colour.null, 20)
        self.markers("s", colour.text, 8).setData([0], [0])
        self.show_scene(None)

    def show_session(self, session: Session) -> None:
        self._session = session
        self.show_scene(session.simulator)

    def show_scene(self, simulator: Simulator | None) -> None:
        colour = theme.colour
        self._simulator, self._drawn, self._places_m = simulator, [], []
        self._note.setVisible(simulator is None)
        self._numbers.setData([], [])
        self.emitters.setData([], [])
        for curve in (self._walls, *self._rays, self.pattern, self.bearings):
            curve.setData([], [])
        room = simulator.scene.room if simulator else None
        self._array_m = complex(*room.array_m) if room else 0j
        walls = [
            np.array([complex(*w.from_m), complex(*w.to_m)]) for w in (room.walls() if room else ())
        ]
        self._walls.setData(*self._lines(walls))
        corners = (
            self._drawn_at(np.ravel(walls))
            if room
            else _FAR_M * np.array([-1.1 - 1.1j, 1.1 + 1.1j])
        )
        self._reach_m = min(room.size_m) / 4 if room else 0.7 * _FAR_M
        self.plot.setRange(
            xRange=(corners.real.min(), corners.real.max()),
            yRange=(corners.imag.min(), corners.imag.max()),
            padding=0.03,
        )
        if simulator is None:
            self.set_heading("Floor plan")
            return
        size = f", {room.size_m[0]:g} × {room.size_m[1]:g} m" if room else ""
        title = f"Floor plan{', north up' if self.angles.compass else size}"
        self.set_heading(title, ("wanted", colour.look), ("others", colour.null))

    def show_frame(self, frame: Frame) -> None:
        if self._simulator is None or frame.displays is None:
            return
        self._sample = frame.sample + frame.count // 2
        self._show_emitters()
        self.bearings.setData(
            *self.spokes([b.azimuth_deg for b in frame.bearings], 1.3 * self._reach_m)
        )
        if trace := frame.displays.trace:
            self.pattern.setData(*self.outline(trace.pattern_db[::2], 40, self._reach_m))

    def pixel(self, place_m: complex) -> QtCore.QPoint:
        drawn = self._drawn_at(np.array(place_m))
        return self.pixel_at(float(drawn.real), float(drawn.imag))

    def press(self, x: float, y: float) -> bool:
        if not self._places_m:
            return False
        apart_m = np.abs(np.array(self._places_m) - self._place_m(x, y))
        self._held = int(apart_m.argmin())
        return bool(apart_m.min() < _GRAB_PIXELS * self.plot.vb.viewPixelSize()[0])

    def drag(self, x: float, y: float) -> None:
        place_m = self._place_m(x, y)
        if self._session and self._held is not None:
            self._session.move(self._held, (place_m.real, place_m.imag))
            if not self._awaited.isActive():
                self._awaited.start(_AWAITED_MS)

    def release(self) -> None:
        self._show_emitters()

    def readout(self, x: float, y: float) -> str:
        place_m, angle = self._place_m(x, y), self.angles.text(self.azimuth_deg(x, y))
        return f"x {place_m.real:.1f} m, y {place_m.imag:.1f} m; {angle} from the array"

    def table(self) -> Table:
        rows = [
            (
                n + 1,
                place.real,
                place.imag,
                self.angles.swap(float(np.angle(place - self._array_m, deg=True))),
            )
            for n, place in enumerate(self._places_m)
        ]
        return ("emitter", "x_m", "y_m", self.angles.column), rows

    def _show_emitters(self) -> None:
        self._awaited.stop()
        if self._simulator is None:
            return
        arrivals = [
            self._simulator.arrivals(emitter, self._sample)
            for emitter in self._simulator.scene.emitter
        ]
        routes = [self._routes(rays) for rays in arrivals]
        drawn: list[object] = [route[0] for each in routes for route in each]
        if drawn == self._drawn:
            return
        self._drawn, self._places_m = drawn, [each[0][0] for each in routes]
        places = self._drawn_at(np.array(self._places_m))
        shades = [theme.colour.null if n else theme.colour.look for n in range(len(places))]
        self.emitters.setData(places.real, places.imag, shades)
        self._numbers.setData(places.real, places.imag, [str(n + 1) for n in range(len(places))])
        for curve, chosen in zip(self._rays, (routes[:1], routes[1:4]), strict=True):
            curve.setData(*self._lines([route for each in chosen for route in each]))

    def _routes(self, rays: Rays) -> list[ComplexArray]:
        ends = self._array_m + _FAR_M * np.exp(1j * np.radians(rays.azimuths_deg))
        return list(rays.routes[:_RAYS_DRAWN]) or [np.array([end, self._array_m]) for end in ends]

    def _lines(self, routes: list[ComplexArray]) -> tuple[Any, Any]:
        points = self._drawn_at(np.array([point for route in routes for point in (*route, np.nan)]))
        return points.real, points.imag

    def _drawn_at(self, places_m: ComplexArray) -> ComplexArray:
        return np.asarray((places_m - self._array_m) * self._turn)

    def _place_m(self, x: float, y: float) -> complex:
        return complex(complex(x, y) / self._turn + self._array_m)
