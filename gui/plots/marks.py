"""Curves, markers, text and pictures for a `Canvas`.

pyqtgraph's own items are made for thousands of points and for any transform. For a few points,
their bookkeeping costs several times what the painting does.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.types import FloatArray
from .. import theme
from ..qt import Qt, QtCore, QtGui, pg

VIRIDIS = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False)
_SMOOTH = QtGui.QPainter.RenderHint.Antialiasing


class Mark:
    """Those of a higher `layer` lie on top. The canvas sets `update`, to hear of each change."""

    layer = 0
    visible = True

    def __init__(self) -> None:
        self.update: Callable[[], None] = lambda: None

    def setVisible(self, visible: bool) -> None:
        if visible != self.visible:
            self.visible = visible
            self.update()

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        """The painter works in pixels, and need not be left as it was."""
        raise NotImplementedError


class Curve(Mark):
    """`connect` is as in pyqtgraph: all, pairs or finite. A `brush` fills what it encloses."""

    def __init__(
        self, pen: Any, connect: str = "all", brush: str | None = None, smooth: bool = True
    ) -> None:
        super().__init__()
        self._pen, self._brush = pg.mkPen(pen), pg.mkBrush(brush)
        self._connect, self._smooth = connect, smooth
        self._points: tuple[FloatArray, FloatArray] = np.empty(0), np.empty(0)
        self._path = QtGui.QPainterPath()

    def setPen(self, pen: QtGui.QPen) -> None:
        self._pen = pen
        self.update()

    def setData(self, x: ArrayLike, y: ArrayLike, joined: NDArray[np.bool_] | None = None) -> None:
        """`joined` says of each point whether a line goes on from it."""
        self._points = np.asarray(x, float), np.asarray(y, float)
        self._path = pg.arrayToQPath(*self._points, self._connect if joined is None else joined)
        self.update()

    def getData(self) -> tuple[FloatArray, FloatArray]:
        return self._points

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        if not self._path.isEmpty():
            painter.setRenderHint(_SMOOTH, self._smooth)
            painter.setPen(self._pen)
            painter.setBrush(self._brush)
            painter.drawPath(to_pixels.map(self._path))


class Boxes(Curve):
    """Upright rectangles."""

    def __init__(self, pen: Any, brush: str) -> None:
        super().__init__(pen, brush=brush, smooth=False)

    def setBoxes(self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        self._path = QtGui.QPainterPath()
        for x0, x1, y0, y1 in np.broadcast(left, right, low, high):
            self._path.addRect(x0, y0, x1 - x0, y1 - y0)
        self.update()


class Markers(Mark):
    """One of pyqtgraph's symbols at each point, `size` pixels across."""

    layer = 1

    def __init__(self, symbol: str, colour: str, size: int) -> None:
        super().__init__()
        self._symbol = pg.graphicsItems.ScatterPlotItem.Symbols[symbol]
        self._pen, self._colour = pg.mkPen(theme.colour.plot), colour
        self._marks: list[tuple[float, float, str]] = []
        self.setSize(size)

    def setSize(self, size: int) -> None:
        self._shape = QtGui.QTransform.fromScale(size, size).map(self._symbol)
        self.update()

    def setPen(self, colour: str, width: int) -> None:
        self._pen = pg.mkPen(colour, width=width)

    def setData(self, x: ArrayLike, y: ArrayLike, colours: Sequence[str] = ()) -> None:
        xs, ys = np.ravel(x).tolist(), np.ravel(y).tolist()
        marks = list(zip(xs, ys, colours or [self._colour] * len(xs), strict=True))
        if marks != self._marks:
            self._marks = marks
            self.update()

    def getData(self) -> tuple[FloatArray, FloatArray]:
        x, y = np.reshape([mark[:2] for mark in self._marks], (-1, 2)).T
        return x, y

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        painter.setRenderHint(_SMOOTH)
        painter.setPen(self._pen)
        for x, y, colour in self._marks:
            if math.isfinite(x + y):
                painter.setBrush(QtGui.QColor(colour))
                painter.drawPath(self._shape.translated(to_pixels.map(QtCore.QPointF(x, y))))


class Labels(Mark):
    """Plain text at each point. The `anchor` is where the point lies in its text, from top left."""

    layer = 2

    def __init__(self, colour: str, anchor: tuple[float, float] = (0.5, 0.5)) -> None:
        super().__init__()
        self._colour, self._anchor = QtGui.QColor(colour), anchor
        self.labels: list[tuple[float, float, str]] = []

    def setData(self, x: ArrayLike, y: ArrayLike, texts: Sequence[str] = ()) -> None:
        labels = list(zip(np.ravel(x).tolist(), np.ravel(y).tolist(), texts, strict=True))
        if labels != self.labels:
            self.labels = labels
            self.update()

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        painter.setPen(self._colour)
        metrics, (across, down) = painter.fontMetrics(), self._anchor
        for x, y, text in self.labels:
            shift = QtCore.QPointF(
                across * metrics.horizontalAdvance(text), down * metrics.height() - metrics.ascent()
            )
            painter.drawText(to_pixels.map(QtCore.QPointF(x, y)) - shift, text)


class Caption(Mark):
    """Lines of plain text in the top left corner."""

    layer = 2

    def __init__(self, colour: str) -> None:
        super().__init__()
        self._colour, self.text = QtGui.QColor(colour), ""

    def setText(self, text: str) -> None:
        self.text = text
        self.update()

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        painter.setPen(self._colour)
        box = painter.clipBoundingRect().adjusted(4, 4, 0, 0)
        painter.drawText(box, Qt.AlignmentFlag.AlignLeft, self.text)


class Picture(Mark):
    """An `image` of levels from 0 to 255 in viridis, shaped (rows, columns), that fills a box."""

    def __init__(self) -> None:
        super().__init__()
        self._shades = np.array([QtGui.qRgb(*each) for each in VIRIDIS.tolist()], np.uint32)
        self.setImage(np.zeros((1, 1), np.uint8), QtCore.QRectF())

    def setImage(self, image: NDArray[np.uint8], box: QtCore.QRectF) -> None:
        self.image, self._box = image, box
        self.update()

    def paint(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform) -> None:
        pixels = self._shades.take(self.image)
        picture = pg.functions.ndarray_to_qimage(pixels, QtGui.QImage.Format.Format_RGB32)
        painter.setRenderHint(_SMOOTH, False)
        painter.setTransform(to_pixels)
        painter.drawImage(self._box, picture)
        painter.resetTransform()
