import warnings

import pytest

from phasemode.gui.qt import Qt, QtCore, QtGui, QtWidgets
from phasemode.gui.state.session import Request
from phasemode.gui.theme import apply_theme
from phasemode.gui.window import MainWindow

PATIENCE_MS = 20_000


class User:
    """Works the window by mouse and keys, as the window system would deliver them."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window

    def until(self, condition):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)
        except self.qtbot.TimeoutError:
            messages = self.window.body.messages
            shown = (self.window.body.readout, messages.errors, messages.warnings)
            pytest.fail(f"Waited in vain. The window shows {[each.text() for each in shown]}")

    def settle(self):
        """The frame on show once a paused stream has done all that was asked of it."""
        stream = self.window.session.stream
        assert stream.wait(PATIENCE_MS / 1000)
        self.until(lambda: self.window.frame is stream.latest)
        self.window.refresh()
        return self.window.frame

    def press(self, *keys):
        self.qtbot.keyClick(self.window.focusWidget(), *keys)

    def pause(self):
        self.until(lambda: self.window.frame)
        self.click(self.window.body.transport.play)
        return self.settle()

    def reveal(self, widget):
        """Unfold the group of controls, or turn to the tab, that holds a widget."""
        for tabs in widget.window().findChildren(QtWidgets.QTabWidget):
            for number in range(tabs.count()):
                if tabs.widget(number).isAncestorOf(widget):
                    tabs.setCurrentIndex(number)
        for fold in self.window.body.folds.values():
            if fold.isAncestorOf(widget) and not fold.button.isChecked():
                self.qtbot.mouseClick(fold.button, Qt.MouseButton.LeftButton)

    def click(self, widget, **options):
        self.reveal(widget)
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **options)

    def type_into(self, field, text):
        self.reveal(field)
        self.qtbot.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def choose(self, field, text):
        """Pick from a list, without trying each entry on the way."""
        self.click(field)
        row, view = max(field.findData(text), field.findText(text)), field.view()
        assert row >= 0
        for _ in range(field.count()):
            if (at := view.currentIndex().row()) != row:
                self.qtbot.keyClick(view, Qt.Key.Key_Up if at > row else Qt.Key.Key_Down)
        self.qtbot.keyClick(view, Qt.Key.Key_Return)
        assert field.currentIndex() == row
        if field.window() is self.window:
            self.activate()

    def dialog(self, title=None):
        """The modal dialog, once one with that title has opened."""
        modal = QtWidgets.QApplication.activeModalWidget
        self.until(lambda: modal() and title in (None, modal().windowTitle()))
        return modal()

    def drag(self, *azimuths_deg):
        polar = self.window.body.views["polar"]
        self.drag_on(polar, *map(polar.pixel, azimuths_deg))

    def drag_on(self, view, *points):
        left = Qt.MouseButton.LeftButton
        self.qtbot.mousePress(view.viewport(), left, pos=points[0])
        for point in points[1:]:
            self.move_on(view, point, left)
        self.qtbot.mouseRelease(view.viewport(), left, pos=points[-1])

    def move_on(self, view, point, buttons=Qt.MouseButton.NoButton):
        point, plain = QtCore.QPointF(point), Qt.KeyboardModifier.NoModifier
        move = QtGui.QMouseEvent(
            QtCore.QEvent.Type.MouseMove, point, point, Qt.MouseButton.NoButton, buttons, plain
        )
        QtWidgets.QApplication.sendEvent(view.viewport(), move)

    def drop(self, path):
        data, place = QtCore.QMimeData(), self.window.rect().center()
        data.setUrls([QtCore.QUrl.fromLocalFile(str(path))])
        rest = (
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # in Qt 6 only
            entry = QtGui.QDragEnterEvent(place, *rest)
        for event in (entry, QtGui.QDropEvent(QtCore.QPointF(place), *rest)):
            QtWidgets.QApplication.sendEvent(self.window, event)

    def command(self, key):
        self.qtbot.keyClick(self.window, key, Qt.KeyboardModifier.ControlModifier)

    def page(self, title):
        """The page of that title, once it has opened."""

        def found():
            pages = QtWidgets.QApplication.topLevelWidgets()
            return [page for page in pages if page.isVisible() and page.windowTitle() == title]

        self.until(found)
        return found()[0]

    def answer(self, text, activate=True):
        self.until(QtWidgets.QApplication.activeModalWidget)
        self.type_into(
            QtWidgets.QApplication.activeModalWidget().findChild(QtWidgets.QLineEdit), text
        )
        if activate:
            self.activate()

    def right_click(self, azimuth_deg):
        polar = self.window.body.views["polar"]
        self.qtbot.mouseClick(
            polar.viewport(), Qt.MouseButton.RightButton, pos=polar.pixel(azimuth_deg)
        )

    def choose_file(self, key, path):
        self.command(key)
        self.name_file(path)

    def name_file(self, path):
        self.until(QtWidgets.QApplication.activeModalWidget)
        dialog = QtWidgets.QApplication.activeModalWidget()
        name = dialog.findChild(QtWidgets.QLineEdit, "fileNameEdit")
        name.setText(str(path))
        self.qtbot.keyClick(name, Qt.Key.Key_Return)
        self.until(lambda: QtWidgets.QApplication.activeModalWidget() is not dialog)
        self.window.activateWindow()
        self.qtbot.wait(20)
        self.window.refresh()  # which takes up the file, and may not be due yet

    def activate(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)


@pytest.fixture
def user(qapp, qtbot, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    apply_theme(qapp)
    window = MainWindow()
    qtbot.addWidget(window)
    window.show()
    user = User(qtbot, window)
    user.activate()
    return user


@pytest.fixture
def window(user):
    return user.window


@pytest.fixture
def demo(user):
    """The bundled scene, paused."""
    user.window.open(Request("sim:demo"))
    return user.pause()
