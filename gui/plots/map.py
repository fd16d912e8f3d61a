"""The route, the lines of bearing, the likelihood and the fixes, on a plain ground."""

import numpy as np

from ...dsp.places.chart import Chart
from ...dsp.places.earth import from_chart, to_chart
from ...dsp.places.fix import place_text
from ...dsp.pose import Pose
from ...sdr import Frame
from ...sdr.places.live_map import LiveMap
from ...sdr.places.maps import fix_text, length_text
from .. import theme
from ..angles import Angles
from ..pane import Table
from ..qt import Qt, QtCore, QtGui, pg
from ..state.session import Session
from .marks import Labels
from .view import PlanView

_NO_PLACE = (
    "The station's place is not known. Choose Radio > The station's position, or play a recording "
    "that has one."
)
_NOT_CURRENT = "The station's place is not known now, so nothing is added."
_NO_HEADING = "The station's heading is not known now, so no bearing is added."
_POLL_MS = 100
_MOST_NAMED, _MOST_NOTES = 30, 4
_BAR_PIXELS, _INSET = 140, 12


class MapView(PlanView):
    """North is up. The wheel zooms, a drag pans, and a right click shows everything again."""

    def __init__(self, angles: Angles) -> None:
        super().__init__("Map", angles)
        colour = theme.colour
        self.setToolTip("Zoom with the wheel, and drag to pan. A right click shows all.")
        self.chart: Chart | None = None
        self._drawn_pose: Pose | None = None
        self._following, self._grip = True, 0j
        self._names = self.add(Labels(colour.text, anchor=(-0.2, 1.2)))
        shade = QtGui.QColor(colour.blue)
        ramp = np.c_[
            np.full((256, 3), (shade.red(), shade.green(), shade.blue())), np.arange(256) * 0.9
        ]
        self.likelihood = pg.ImageItem(lut=ramp.astype(np.uint8), axisOrder="col-major")
        self.plot.addItem(self.likelihood)
        self.echoes, self.lines = (
            pg.PlotCurveItem(pen=pg.mkPen(shade + "60"), connect="pairs")
            for shade in (colour.faint, colour.bearing)
        )
        self.route = pg.ScatterPlotItem(symbol="o", brush=colour.beam, pen=None, size=4)
        for item in (self.echoes, self.lines, self.route):
            self.plot.addItem(item)
        self.ellipses = self.curve(pg.mkPen(colour.null, width=2), connect="finite")
        self.fixes = self.markers("+", colour.null, 11)
        self.station = self.markers("o", colour.look, 11)
        keys = ("route", colour.beam), ("bearings", colour.bearing), ("echoes", colour.faint)
        self.set_heading("Map", *keys, ("likelihood", colour.blue), ("95% ellipse", colour.null))
        self._map: LiveMap | None = None
        self._pose: Pose | None = None
        self._note: str | None = None
        # A chart may come after the last frame, so the map keeps its own time.
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MS)
        self.show_chart(None)

    def show_session(self, session: Session) -> None:
        self._map, self._pose, self._note = session.map, None, None
        self.show_chart(None)

    def show_frame(self, frame: Frame) -> None:
        self._pose = pose = frame.pose or Pose()
        self._note = _NO_HEADING if pose.heading_deg is None else None
        self._note = self._note if pose.place else _NOT_CURRENT

    def show_stale(self) -> None:
        self._pose, self._note = Pose(), _NOT_CURRENT

    def stop(self) -> None:
        self._timer.stop()

    def show_chart(self, chart: Chart | None) -> None:
        self.chart = chart
        for item in (
            self.likelihood,
            self.echoes,
            self.lines,
            self.route,
            self.ellipses,
            self.fixes,
            self._names,
        ):
            item.setVisible(chart is not None)
        if chart is None:
            self._following = True
            self.station.setData([], [])
        else:
            self._draw(chart)
        self.viewport().update()

    def notes(self) -> list[str]:
        if self.chart:
            return [*filter(None, [self._note]), *_notes(self.chart)]
        return [_NO_PLACE] if self._note == _NOT_CURRENT else []

    def scale_bar(self) -> tuple[float, int]:
        """A round length in metres, and its pixels."""
        metres_a_pixel = self.plot.vb.viewRect().width() / max(self.plot.vb.width(), 1)
        most_m = _BAR_PIXELS * metres_a_pixel
        decade = 10 ** np.floor(np.log10(most_m))
        length_m = float(max(n * decade for n in (1, 2, 5) if n * decade <= most_m * 1.001))
        return length_m, round(length_m / metres_a_pixel)

    def paint_over(self, painter: QtGui.QPainter) -> None:
        """The notes, the scale bar and north keep their places in pixels."""
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QtGui.QPen(QtGui.QColor(theme.colour.text), 2))
        area = self.viewport().rect().adjusted(_INSET, _INSET // 2, -_INSET, -_INSET)
        flags, text = Qt.TextFlag.TextWordWrap, "\n".join(self.notes())
        box = painter.boundingRect(area.adjusted(0, 0, -3 * _INSET, 0), flags, text)
        painter.fillRect(box.adjusted(-4, -2, 4, 2), pg.mkColor(theme.colour.plot + "d0"))
        painter.drawText(box, flags, text)
        if self.chart:
            length_m, pixels = self.scale_bar()
            x, y = area.left(), area.bottom()
            corners = (x, y - 5), (x, y), (x + pixels, y), (x + pixels, y - 5)
            painter.drawPolyline(QtGui.QPolygon([QtCore.QPoint(*each) for each in corners]))
            painter.drawText(x + 6, y - 6, length_text(length_m))
            x, y = area.right() - 6, area.top() + painter.fontMetrics().height()
            painter.drawText(x - painter.fontMetrics().horizontalAdvance("N") // 2, y - 3, "N")
            for dx, dy in ((0, 28), (-5, 9), (5, 9)):
                painter.drawLine(x, y + 2, x + dx, y + 2 + dy)

    def readout(self, x: float, y: float) -> str:
        return (
            place_text(*map(float, from_chart(self.chart.origin_deg, x, y))) if self.chart else ""
        )

    def table(self) -> Table:
        """The lines of bearing, as `locate` reads them."""
        rows = [
            (*line[:3], next(iter(line.others_deg), ""), each.name)
            for each in (self.chart.transmitters if self.chart else ())
            for line in each.lines
        ]
        return ("latitude_deg", "longitude_deg", "bearing_deg", "mirror_deg", "fix"), rows

    def press(self, x: float, y: float) -> bool:
        self._grip = complex(x, y)
        return True

    def drag(self, x: float, y: float) -> None:
        self._following = False
        self.plot.vb.translateBy(x=self._grip.real - x, y=self._grip.imag - y)

    def right_click(self, x: float, y: float) -> None:
        self._following = True
        self._show_all()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        factor = 0.8 ** (event.angleDelta().y() / 120)
        if self.chart and 2 < factor * self.plot.vb.viewRect().width() < 5e7:
            self._following = False
            about = self.plot.vb.mapSceneToView(self.mapToScene(event.position().toPoint()))
            self.plot.vb.scaleBy((factor, factor), about)

    def _poll(self) -> None:
        if self._map is None or not self.isVisible():
            return
        if (chart := self._map.poll()) is not self.chart:
            self.show_chart(chart)
        elif self._pose == self._drawn_pose:
            return
        # A station whose place is not current is not drawn.
        self._drawn_pose = pose = self._pose
        here = to_chart(chart.origin_deg, *pose.place) if chart and pose and pose.place else ()
        self.station.setData(*np.reshape(here, (2, -1)))
        self.viewport().update()

    def _draw(self, chart: Chart) -> None:
        low, high = chart.covered
        area = QtCore.QRectF(low.real, low.imag, (high - low).real, (high - low).imag)
        # Qt would draw each cell as a square, so they are smoothed first.
        smooth = _doubled(_doubled(chart.likelihood).T).T
        self.likelihood.setImage(_doubled(_doubled(smooth).T).T, levels=(0, 1), rect=area)
        edges = np.array([point for each in chart.outlines for point in (*each, np.nan)], complex)
        for item, points in (
            (self.lines, chart.lines.ravel()),
            (self.echoes, chart.echoes.ravel()),
            (self.route, chart.stations),
            (self.ellipses, edges),
            (self.fixes, np.array(chart.marks, complex)),
        ):
            item.setData(points.real, points.imag)
        names = [each.name for each in chart.transmitters if each.fix]
        names = names[:_MOST_NAMED] if len(names) > 1 else []
        named = np.array(chart.marks[: len(names)], complex)
        self._names.setData(named.real, named.imag, names[: len(named)])
        if self._following:
            self._show_all()

    def _show_all(self) -> None:
        if self.chart:
            low, high = self.chart.corners
            # There is room at the top for the notes.
            top = high.imag + 0.1 * (high - low).imag
            self.plot.setRange(xRange=(low.real, high.real), yRange=(low.imag, top), padding=0)


def _doubled(rows: np.ndarray) -> np.ndarray:
    """Twice as many rows over the same extent, by linear interpolation."""
    padded = np.r_[rows[:1], rows, rows[-1:]]
    halves = 0.75 * rows + 0.25 * padded[:-2], 0.75 * rows + 0.25 * padded[2:]
    return np.stack(halves, 1).reshape(-1, rows.shape[1])


def _notes(chart: Chart) -> list[str]:
    found = sorted(chart.transmitters, key=lambda each: each.fix is None)
    notes = []
    for each in found[:_MOST_NOTES]:
        name = f"{each.name}: " if len(found) > 1 else ""
        notes.append(name + (fix_text(each.fix) if each.fix else f"No fix: {each.reason}"))
    if len(found) > _MOST_NOTES:
        notes.append(f"and {len(found) - _MOST_NOTES} more")
    shown = (each.fix.warnings for each in found[:_MOST_NOTES] if each.fix)
    return [*notes, *list(dict.fromkeys(text for each in shown for text in each))[:2]]
