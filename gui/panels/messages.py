"""Errors and warnings, in a strip that never blocks the window."""

from collections.abc import Sequence

from .. import theme
from ..qt import Qt, QtWidgets


class Messages(QtWidgets.QWidget):
    """With nothing to report it shows the source's description, so the plots keep their size."""

    def __init__(self) -> None:
        super().__init__()
        self.errors = theme.plain_label(colour=theme.colour.error)
        self.warnings = theme.plain_label(colour=theme.colour.warning)
        self.description = theme.plain_label()
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(2, 0, 2, 0)
        layout.setSpacing(2)
        for label in (self.errors, self.warnings, self.description):
            label.setWordWrap(True)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            label.setSizePolicy(
                QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Preferred
            )
            layout.addWidget(label)

    def show_messages(
        self, errors: Sequence[str], warnings: Sequence[str], description: str
    ) -> None:
        self.errors.setText("\n".join(f"Error: {text}" for text in errors))
        self.warnings.setText("\n".join(f"Warning: {text}" for text in warnings))
        self.description.setText(" ".join(description.split())[:300])
        self.errors.setVisible(bool(errors))
        self.warnings.setVisible(bool(warnings))
        self.description.setVisible(not (errors or warnings))
