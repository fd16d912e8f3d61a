"""Qt, through whichever binding pyqtgraph finds, but with PyQt5's types for the checker."""

from typing import TYPE_CHECKING

from ..dsp import PhasemodeError

INSTALL_HINT = (
    "In the checkout, `./run` installs the system libraries that Qt needs, or prints the line "
    "that does."
)

try:
    import pyqtgraph as pg
except ImportError as error:
    raise PhasemodeError(f"Qt cannot be loaded: {error}. {INSTALL_HINT}") from None

if TYPE_CHECKING:
    from PyQt5 import QtCore, QtGui, QtWidgets
    from PyQt5.QtCore import Qt
    from PyQt5.QtCore import pyqtSignal as Signal
    from PyQt5.QtWidgets import QAction as Action
else:
    from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

    Qt, Signal = QtCore.Qt, QtCore.Signal
    Action = getattr(QtGui, "QAction", None) or QtWidgets.QAction

__all__ = [
    "INSTALL_HINT",
    "Action",
    "Qt",
    "QtCore",
    "QtGui",
    "QtWidgets",
    "Signal",
    "pg",
    "place_of",
]


def place_of(event: QtGui.QMouseEvent) -> QtCore.QPointF:
    """The pointer in its widget, which Qt 5 and Qt 6 give by different names."""
    return QtCore.QPointF(event.position() if hasattr(event, "position") else event.pos())
