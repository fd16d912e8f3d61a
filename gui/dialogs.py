"""Dialogs that never block the stream or the window's timer."""

from collections.abc import Callable, Sequence

from .qt import Qt, QtCore, QtWidgets


class Dialogs:
    def __init__(self, window: QtWidgets.QWidget) -> None:
        self._window = window
        self._folder = ""

    def open_file(self, what: str, kinds: str, choose: Callable[[str], object]) -> None:
        self._file(what, kinds, lambda paths: choose(paths[0])).setFileMode(
            QtWidgets.QFileDialog.FileMode.ExistingFile
        )

    def open_files(self, what: str, choose: Callable[[list[str]], object]) -> None:
        self._file(what, "", choose).setFileMode(QtWidgets.QFileDialog.FileMode.ExistingFiles)

    def save_file(
        self, what: str, kinds: str, choose: Callable[[str], object], suffix: str = ""
    ) -> None:
        dialog = self._file(what, kinds, lambda paths: choose(paths[0]))
        dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)

    def ask(
        self, title: str, question: str, choices: Sequence[str], choose: Callable[[str], None]
    ) -> None:
        """Text that can be typed, or picked from the choices."""
        dialog = QtWidgets.QInputDialog(self._window)
        dialog.setWindowTitle(title)
        dialog.setLabelText(question)
        dialog.setComboBoxItems(choices)
        dialog.setComboBoxEditable(True)
        dialog.textValueSelected.connect(choose)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def show_page(self, title: str, page: QtWidgets.QWidget) -> None:
        page.setParent(self._window, Qt.WindowType.Window)
        page.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        page.setWindowTitle(title)
        page.show()

    def _file(
        self, what: str, kinds: str, choose: Callable[[list[str]], object]
    ) -> QtWidgets.QFileDialog:
        """It opens when control returns to Qt, by which time the caller has set its mode."""
        filters = f"{kinds};;All files (*)".removeprefix(";;")
        dialog = QtWidgets.QFileDialog(self._window, f"Choose the {what}", self._folder, filters)

        def finish(accepted: int) -> None:
            dialog.deleteLater()
            if accepted:
                self._folder = dialog.directory().path()
                choose(dialog.selectedFiles())

        dialog.finished.connect(finish)
        QtCore.QTimer.singleShot(0, dialog.open)
        return dialog
