import pytest

from phasemode.gui.qt import Qt, QtCore, QtGui, QtWidgets
from phasemode.gui.session import Request
from phasemode.gui.theme import apply_theme
from phasemode.gui.window import MainWindow

PATIENCE_MS = 20_000


class User:
    """Works the window by mouse and keys, as the window system would deliver them."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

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
        self.click(self.window.transport.play)
        return self.settle()

    def click(self, widget, **options):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **options)

    def type_into(self, field, text):
        self.qtbot.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def drag(self, *azimuths_deg):
        polar, left = self.window.views.polar, Qt.MouseButton.LeftButton
        points = [polar.pixel(azimuth_deg) for azimuth_deg in azimuths_deg]
        self.qtbot.mousePress(polar.viewport(), left, pos=points[0])
        for point in map(QtCore.QPointF, points[1:]):
            move = QtGui.QMouseEvent(
                QtCore.QEvent.Type.MouseMove,
                point,
                point,
                Qt.MouseButton.NoButton,
                left,
                Qt.KeyboardModifier.NoModifier,
            )
            QtWidgets.QApplication.sendEvent(polar.viewport(), move)
        self.qtbot.mouseRelease(polar.viewport(), left, pos=points[-1])

    def right_click(self, azimuth_deg):
        polar = self.window.views.polar
        self.qtbot.mouseClick(
            polar.viewport(), Qt.MouseButton.RightButton, pos=polar.pixel(azimuth_deg)
        )

    def choose_file(self, key, path):
        self.qtbot.keyClick(self.window, key, Qt.KeyboardModifier.ControlModifier)
        self.until(QtWidgets.QApplication.activeModalWidget)
        name = QtWidgets.QApplication.activeModalWidget().findChild(
            QtWidgets.QLineEdit, "fileNameEdit"
        )
        name.setText(str(path))
        self.qtbot.keyClick(name, Qt.Key.Key_Return)
        self.until(lambda: not QtWidgets.QApplication.activeModalWidget())
        self.activate()

    def activate(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)


@pytest.fixture
def user(qapp, qtbot):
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
