"""Plots whose axes are painted once, and whose marks are painted over them with every frame."""

from typing import Any, TypeVar

from ..qt import QtCore, QtGui, QtWidgets, pg
from .marks import Mark

AnyMark = TypeVar("AnyMark", bound=Mark)


class Canvas(pg.GraphicsLayoutWidget):
    """pyqtgraph's scene is kept as a picture, the backdrop, until something in it changes."""

    def __init__(self) -> None:
        self._backdrop: QtGui.QPixmap | None = None
        # Each plot's marks: those in the backdrop, and those over it.
        self._still: dict[Any, list[Mark]] = {}
        self._moving: dict[Any, list[Mark]] = {}
        super().__init__()
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        self.plot = self.addPlot(row=0, col=0)
        self.setViewportUpdateMode(QtWidgets.QGraphicsView.ViewportUpdateMode.NoViewportUpdate)
        self.viewport().setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.scene().changed.connect(self._scene_changed)

    def add(self, mark: AnyMark, plot: Any = None, *, still: bool = False) -> AnyMark:
        """Show a mark, by default on `plot`. One that seldom changes can lie `still`, beneath."""
        marks = (self._still if still else self._moving).setdefault(plot or self.plot, [])
        marks.append(mark)
        marks.sort(key=lambda each: each.layer)
        mark.update = self._outdate if still else self.viewport().update
        mark.update()
        return mark

    def remove(self, mark: Mark) -> None:
        """Take away a mark that moves on `plot`."""
        self._moving[self.plot].remove(mark)
        mark.update()

    def paint_over(self, painter: QtGui.QPainter) -> None:
        """Paint, in pixels, whatever lies over all the marks."""

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        self._hear_changes()
        if self._backdrop is None or self._backdrop.size() != self._pixels():
            self._backdrop = self._painted_backdrop()
        with QtGui.QPainter(self.viewport()) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            self._paint_marks(painter, self._moving)
            self.paint_over(painter)

    def _painted_backdrop(self) -> QtGui.QPixmap:
        self.scene().prepareForPaint()
        self._hear_changes()
        backdrop, whole = QtGui.QPixmap(self._pixels()), self.viewport().rect()
        backdrop.setDevicePixelRatio(self.devicePixelRatioF())
        backdrop.fill(self.backgroundBrush().color())
        with QtGui.QPainter(backdrop) as painter:
            self.render(painter, QtCore.QRectF(whole), whole)
            self._paint_marks(painter, self._still)
        return backdrop

    def _paint_marks(self, painter: QtGui.QPainter, marks: dict[Any, list[Mark]]) -> None:
        to_viewport = self.viewportTransform()
        for plot, some in marks.items():
            box = plot.vb
            painter.setClipRect(to_viewport.mapRect(box.mapRectToScene(box.rect())).toRect())
            to_pixels = box.childGroup.sceneTransform() * to_viewport
            for mark in some:
                if mark.visible:
                    mark.paint(painter, to_pixels)
        painter.setClipping(False)

    def _pixels(self) -> QtCore.QSize:
        return QtCore.QSize(self.viewport().size() * self.devicePixelRatioF())

    def _hear_changes(self) -> None:
        """The scene tells of its changes through the event queue, which may be too late."""
        QtCore.QCoreApplication.sendPostedEvents(self.scene(), QtCore.QEvent.Type.MetaCall)

    def _scene_changed(self, regions: list[QtCore.QRectF]) -> None:
        if regions:
            self._outdate()

    def _outdate(self) -> None:
        self._backdrop = None
        self.viewport().update()
