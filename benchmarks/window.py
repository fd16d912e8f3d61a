"""New frames painted a second, in the window on the bundled scene.

The baseline, in the same run, is the rate at which the stream alone makes frames at its pace.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time

from phasemode.gui.display import application
from phasemode.gui.qt import Qt, QtCore, QtGui
from phasemode.gui.state.session import Request, Session
from phasemode.gui.window import MainWindow


class PaintCounter(QtCore.QObject):
    """Collects the samples of the frames that reach the screen."""

    def __init__(self, window):
        super().__init__()
        self.window, self.painted = window, set()
        window.body.views.bearings.viewport().installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QtCore.QEvent.Type.Paint and self.window.frame:
            self.painted.add(self.window.frame.sample)
        return False


def stream_alone(seconds):
    session = Session(Request("sim:demo"))
    time.sleep(seconds)
    session.stream.close()
    return session.stream.latest.sample / session.block_samples / seconds


def in_window(app, seconds, dragging):
    window = MainWindow()
    window.show()
    window.open(Request("sim:demo"))
    counter = PaintCounter(window)
    polar, left = window.body.views.polar, Qt.MouseButton.LeftButton

    def mouse(kind):
        place = QtCore.QPointF(polar.pixel(time.monotonic() * 40 % 100, 0.8))
        event = QtGui.QMouseEvent(kind, place, place, left, left, Qt.KeyboardModifier.NoModifier)
        app.sendEvent(polar.viewport(), event)

    drag = QtCore.QTimer()
    drag.timeout.connect(lambda: mouse(QtCore.QEvent.Type.MouseMove))
    if dragging:
        app.processEvents()
        mouse(QtCore.QEvent.Type.MouseButtonPress)
        drag.start(8)
    for duration_s in (1, seconds):  # the first second warms up
        counter.painted.clear()
        start = time.monotonic()
        QtCore.QTimer.singleShot(round(1000 * duration_s), lambda: app.exit(0))
        app.exec()
    rate = len(counter.painted) / (time.monotonic() - start)
    drag.stop()
    window.close()
    return rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each case, at most 20")
    seconds = min(parser.parse_args().seconds, 20)
    app = application(offscreen=True)
    rates = {
        "baseline: the stream alone": stream_alone(seconds),
        "window": in_window(app, seconds, dragging=False),
        "window, look dragged about": in_window(app, seconds, dragging=True),
    }
    print(f"{'on ' + app.platformName():32} frames/s   / baseline")
    for case, rate in rates.items():
        print(f"{case:32} {rate:8.1f} {rate / next(iter(rates.values())):12.2f}")


if __name__ == "__main__":
    main()
