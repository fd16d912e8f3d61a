"""A waterfall's tiles, with hue for bearing and brightness for power, and its colour wheel."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.scanning.waterfall import Rows
from .. import theme
from ..angles import Angles
from ..qt import Qt, QtCore, QtGui, QtWidgets, pg
from .marks import VIRIDIS, Mark

# The picture is painted again when the noise floor has moved this far.
_FLOOR_STEP_DB = 3
RANGE_DB, _UNDER_FLOOR_DB = 45, 3
# A signal with a bearing is this bright at so many dB over the floor, so that its hue can be read.
_LEAST_BRIGHTNESS, _FAINT_DB = 0.35, 2
_HUES = np.array(
    [QtGui.QColor.fromHsv(degree, 215, 255).getRgb()[:3] for degree in range(360)], np.float32
)


def _hue_index(azimuth_deg: ArrayLike) -> NDArray[np.intp]:
    return np.asarray(np.rint(azimuth_deg) % 360, np.intp)


def hue_of(azimuth_deg: float) -> QtGui.QColor:
    return QtGui.QColor(*map(int, _HUES[_hue_index(azimuth_deg)]))


def painted(rows: Rows, floor_db: float, by_bearing: bool) -> NDArray[np.uint8]:
    """Shaped (rows, columns, 3). What has no bearing is grey."""
    share = np.clip((rows.power_db - (floor_db - _UNDER_FLOOR_DB)) / RANGE_DB, 0, 1)
    if not by_bearing:
        return np.asarray(VIRIDIS[(255 * share).astype(np.uint8)])
    picture = np.repeat((255 * share).astype(np.uint8)[..., None], 3, axis=2)
    known = ~np.isnan(rows.azimuth_deg)
    brightness = _LEAST_BRIGHTNESS + (1 - _LEAST_BRIGHTNESS) * np.sqrt(share[known])
    brightness *= np.clip((rows.power_db[known] - floor_db) / _FAINT_DB, 0.2, 1)
    picture[known] = _HUES[_hue_index(rows.azimuth_deg[known])] * brightness[:, None]
    return picture


class Tiles(Mark):
    """A picture for each of the `dwells`, made once. The plot's y is the time from `zero_s`."""

    def __init__(self) -> None:
        super().__init__()
        self.dwells: Sequence[Rows] = ()
        self.zero_s, self.by_bearing, self._floor_db = 0.0, True, math.inf
        self._look: tuple[object, ...] = ()
        # The rows are kept beside each picture, so that their id is not given to others.
        self._tiles: dict[int, tuple[Rows, QtCore.QRectF, QtGui.QImage]] = {}

    def show_dwells(self, dwells: Sequence[Rows], zero_s: float = 0) -> None:
        self.dwells, self.zero_s = dwells, zero_s
        if dwells and abs(dwells[-1].floor_db - self._floor_db) > _FLOOR_STEP_DB:
            self._floor_db = dwells[-1].floor_db
        self.update()

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        if not self.dwells:
            return
        last = self.dwells[-1]
        pixels = max(abs(to_pixels.m11()) * (last.high_hz - last.low_hz) / 1e6, 1)
        step = 2 ** max(math.ceil(math.log2(last.power_db.shape[1] / pixels)), 0)
        look = step, self._floor_db, self.by_bearing
        known, self._look = self._tiles if look == self._look else {}, look
        self._tiles = {
            id(each): known.get(id(each)) or self._tile(each, step) for each in self.dwells
        }
        painter.setTransform(to_pixels)
        painter.translate(0, -self.zero_s)
        for _, box, picture in self._tiles.values():
            painter.drawImage(box, picture)
        painter.resetTransform()

    def _tile(self, rows: Rows, step: int) -> tuple[Rows, QtCore.QRectF, QtGui.QImage]:
        """Of each `step` columns the strongest is shown, so that no thin signal is lost."""
        shown, (height, columns) = rows, rows.power_db.shape
        if (step := min(step, columns)) > 1:
            picks = rows.power_db.reshape(height, -1, step).argmax(axis=2)
            cells = np.arange(height)[:, None], picks + np.arange(0, columns, step)
            shown = rows._replace(
                power_db=rows.power_db[cells], azimuth_deg=rows.azimuth_deg[cells]
            )
        colours, formats = painted(shown, self._floor_db, self.by_bearing), QtGui.QImage.Format
        picture = pg.functions.ndarray_to_qimage(colours, formats.Format_RGB888)
        width_mhz = (rows.high_hz - rows.low_hz) / 1e6
        box = QtCore.QRectF(rows.low_hz / 1e6, rows.start_s, width_mhz, rows.stop_s - rows.start_s)
        return rows, box, picture.convertToFormat(formats.Format_RGB32)


class Wheel(QtWidgets.QWidget):
    """The array from above, turned as the polar plot is."""

    def __init__(self, angles: Angles, parent: QtWidgets.QWidget) -> None:
        super().__init__(parent)
        self._angles = angles
        side = 5 * self.fontMetrics().height()
        self.setFixedSize(side, side)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAccessibleName("Colour wheel")
        self._picture = self._drawn()

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        QtGui.QPainter(self).drawPixmap(0, 0, self._picture)

    def _drawn(self) -> QtGui.QPixmap:
        scale, angles = self.devicePixelRatioF(), self._angles
        picture = QtGui.QPixmap(self.size() * scale)
        picture.setDevicePixelRatio(scale)
        picture.fill(Qt.GlobalColor.transparent)
        painter, whole = QtGui.QPainter(picture), QtCore.QRectF(self.rect())
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        gradient = QtGui.QConicalGradient(whole.center(), angles.turn_deg % 360)
        for degree in range(0, 361, 30):
            gradient.setColorAt(degree / 360, hue_of(degree))
        painter.setPen(QtGui.QPen(QtGui.QBrush(gradient), 9))
        painter.setBrush(QtGui.QColor(theme.colour.plot))
        painter.drawEllipse(whole.adjusted(5, 5, -5, -5))
        font = self.font()
        font.setPixelSize(max(self.fontMetrics().height() * 2 // 3, 9))
        painter.setFont(font)
        painter.setPen(QtGui.QColor(theme.colour.text))
        side = Qt.AlignmentFlag
        places = (
            side.AlignRight | side.AlignVCenter,
            side.AlignTop | side.AlignHCenter,
            side.AlignLeft | side.AlignVCenter,
            side.AlignBottom | side.AlignHCenter,
        )
        names = "ENWS" if angles.compass else ("0°", "90°", "180°", "270°")
        for place, name in zip(places, names, strict=True):
            painter.drawText(whole.adjusted(12, 11, -12, -11), int(place), name)
        painter.end()
        return picture
