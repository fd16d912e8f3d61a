"""The figures measured on the beam, beside those of the uncompensated one."""

from ...sdr.frame import Trace
from ...sdr.reports import beam_figures
from .. import theme
from ..qt import Qt, QtWidgets


class Figures(QtWidgets.QGroupBox):
    """Three labels, each a column of lines."""

    def __init__(self) -> None:
        super().__init__("Measured on the pattern")
        self.names = theme.plain_label()
        self.values = theme.plain_label(colour=theme.BEAM)
        self.uncompensated = theme.plain_label(colour=theme.MUTED)
        row = QtWidgets.QHBoxLayout(self)
        row.setSpacing(12)
        row.addWidget(self.names, 1, Qt.AlignmentFlag.AlignTop)
        for column in (self.values, self.uncompensated):
            column.setAlignment(Qt.AlignmentFlag.AlignRight)
            row.addWidget(column)

    def show_traces(self, trace: Trace | None, uncompensated: Trace | None) -> None:
        ideal = trace and trace.beam.model.measured is None
        self.setTitle("Measured on ideal elements" if ideal else "Measured on the pattern")
        rows = beam_figures(trace.beam) if trace else []
        self.names.setText(
            "\n".join(["Compensation", *(name for name, _ in rows)]) if trace else "No beam"
        )
        for label, each in ((self.values, trace), (self.uncompensated, uncompensated)):
            label.setVisible(each is not None)
            if each:
                values = (value for _, value in beam_figures(each.beam))
                label.setText("\n".join([each.beam.model.compensation, *values]))
