"""Save a widget, or a beam's pattern, as a picture."""

from pathlib import Path

from ..dsp import Beam, PhasemodeError
from ..hwconfig import Antenna
from ..hwconfig.files import PathLike, replacing
from ..sdr.calibration.report import Report
from ..sdr.displays import beam_traces
from . import theme
from .display import application
from .panels.figures import Figures
from .plots.polar import PolarPlot
from .qt import Qt, QtCore, QtWidgets
from .report import ReportPage

_FORMATS = {".png": "PNG", ".jpg": "JPG", ".jpeg": "JPG"}


def picture_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise PhasemodeError(f"{path} is not a picture's name. End it with .png or .jpg.")
    return _FORMATS[suffix]


def save_picture(widget: QtWidgets.QWidget, path: PathLike) -> None:
    buffer = QtCore.QBuffer()
    buffer.open(QtCore.QIODevice.OpenModeFlag.WriteOnly)
    if not widget.grab().save(buffer, picture_format(path)):
        raise PhasemodeError(f"Qt could not encode {path}. Try .png.")
    with replacing(path) as file:
        file.write(buffer.data().data())


def save_pattern(beam: Beam, antenna: Antenna, path: PathLike) -> None:
    """The polar plot and the figures, as the window shows them. It needs no display."""
    application(offscreen=True)
    traces = beam_traces(beam)
    polar, figures = PolarPlot(), Figures()
    polar.show_settings(beam.settings)
    polar.show_traces(*traces)
    figures.show_traces(*traces)
    caption = theme.plain_label(
        f"{beam.settings.method} beam; {beam.model.array.summary()}; {antenna.patterns_summary()}"
    )
    page = QtWidgets.QWidget()
    grid = QtWidgets.QGridLayout(page)
    grid.addWidget(polar, 0, 0)
    grid.addWidget(figures, 0, 1, Qt.AlignmentFlag.AlignTop)
    grid.addWidget(caption, 1, 0, 1, 2)
    grid.setColumnStretch(0, 1)
    _save_unshown(page, 1000, 720, path)


def save_report(report: Report, path: PathLike) -> None:
    application(offscreen=True)
    _save_unshown(ReportPage(report), 1200, 760, path)


def _save_unshown(page: QtWidgets.QWidget, width: int, height: int, path: PathLike) -> None:
    page.resize(width, height)
    page.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    page.show()
    application().processEvents()
    try:
        save_picture(page, path)
    finally:
        page.close()
