"""Colours, from Okabe and Ito's palette for colour-blind readers, and the look of the plots."""

from typing import Any

from .qt import Qt, QtGui, QtWidgets, pg

PANEL = "#20242b"
PLOT = "#14171c"
BUTTON = "#333a45"
GRID = "#39404b"
TEXT = "#e3e6ea"
MUTED = "#9aa3b0"
FAINT = "#7d8794"
BEAM = "#56b4e9"
LOOK = "#f0e442"
NULL = "#f07b3c"
BEARING = "#2fc79b"
WARNING = "#e69f00"
ERROR = "#ff8a70"

CHECKED_STYLE = f"QAbstractButton:checked {{ background: {BEAM}; color: {PLOT} }}"


def apply_theme(application: QtWidgets.QApplication) -> None:
    application.setStyle("Fusion")
    role = QtGui.QPalette.ColorRole
    palette = QtGui.QPalette(QtGui.QColor(BUTTON), QtGui.QColor(PANEL))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText), TEXT),
        ((role.Base, role.HighlightedText), PLOT),
        ((role.Highlight,), BEAM),
    ):
        for each in roles:
            palette.setColor(each, QtGui.QColor(colour))
            if colour == TEXT:
                palette.setColor(QtGui.QPalette.ColorGroup.Disabled, each, QtGui.QColor(FAINT))
    application.setPalette(palette)
    pg.setConfigOptions(background=PLOT, foreground=MUTED)


def plain_label(text: str = "", colour: str | None = None) -> QtWidgets.QLabel:
    """A label that never reads its text as markup."""
    label = QtWidgets.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    if colour:
        label.setStyleSheet(f"color: {colour}")
    return label


def set_heading(plot: Any, title: str, *keys: tuple[str, str]) -> None:
    """A title, followed by the name of each trace in its colour. All of it is our own text."""
    legend = "".join(
        f" &nbsp; <span style='color:{colour}'>■ {name}</span>" for name, colour in keys
    )
    heading = f"<b style='color:{TEXT}'>{title}</b>{legend}"
    if heading != plot.titleLabel.text:
        plot.setTitle(heading, size="9pt")


def fix_view(plot: Any) -> None:
    """Turn off pyqtgraph's panning, zooming and menus."""
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.layout.setContentsMargins(4, 2, 18, 4)
