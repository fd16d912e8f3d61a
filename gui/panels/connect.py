"""Ask for a radio's address and wiring."""

from ...hwconfig.radio import radio_names
from .. import theme
from ..qt import QtWidgets
from ..state.session import Request

_OWN_ARRAY = "the array last chosen"
_EXAMPLES = (
    "Such as pluto:usb:1.2.5, fmcomms5:ip:HOST, fmcomms8:ip:HOST or kraken:HOST.\n"
    "`phasemode emulate` prints the address of a simulated radio."
)


class ConnectDialog(QtWidgets.QDialog):
    def __init__(self, parent: QtWidgets.QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect to a radio")
        self.address = QtWidgets.QLineEdit()
        self.wiring = QtWidgets.QComboBox()
        self.wiring.addItems([_OWN_ARRAY, *radio_names()])
        kinds = QtWidgets.QDialogButtonBox.StandardButton
        buttons = QtWidgets.QDialogButtonBox()
        for kind in (kinds.Ok, kinds.Cancel):
            buttons.addButton(kind)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QtWidgets.QFormLayout(self)
        form.addRow("Address", self.address)
        form.addRow(theme.plain_label(_EXAMPLES, theme.colour.muted))
        form.addRow("Wiring", self.wiring)
        form.addRow(buttons)

    def request(self) -> Request:
        preset = self.wiring.currentText() if self.wiring.currentIndex() else None
        return Request(self.address.text().strip(), radio=preset)
