"""Pieces that pages share."""

from collections.abc import Sequence
from typing import Any

from .. import theme
from ..qt import Qt, QtWidgets, pg


def plain_plot(title: str, unit: str, axis: str, keys: Sequence[tuple[str, str]]) -> Any:
    plot = pg.PlotWidget()
    theme.fix_view(plot.plotItem)
    plot.setTitle(theme.heading(title, *keys), size="9pt")
    plot.enableAutoRange(y=True)
    plot.setLabels(left=unit, bottom=axis)
    plot.showGrid(x=True, y=True, alpha=0.15)
    return plot


def azimuth_plot(title: str, unit: str, keys: Sequence[tuple[str, str]]) -> Any:
    plot = plain_plot(title, unit, "Azimuth in the array's frame", keys)
    plot.setXRange(0, 360, padding=0)
    plot.getAxis("bottom").setTicks([[(a, f"{a}°") for a in range(45, 360, 45)]])
    return plot


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> QtWidgets.QWidget:
    table = QtWidgets.QWidget()
    layout = QtWidgets.QHBoxLayout(table)
    layout.setSpacing(18)
    for cells in zip(header, *rows, strict=True):
        label = theme.plain_label("\n".join(cells))
        label.setAlignment(Qt.AlignmentFlag.AlignRight)
        layout.addWidget(label)
    return table


def captioned(content: QtWidgets.QWidget, caption: str) -> QtWidgets.QWidget:
    page = QtWidgets.QWidget()
    column = QtWidgets.QVBoxLayout(page)
    column.addWidget(content, 1)
    column.addWidget(theme.plain_label(caption, theme.colour.muted))
    return page
