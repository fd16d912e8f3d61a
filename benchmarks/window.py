"""New frames painted a second, in the window on the bundled scenes, and how soon a drag shows.

The baseline, in the same run, is the rate at which the stream alone makes frames at its pace.
The CPU time is the window's own process's: a child that solves or finds bearings is not in it.
"""

import common  # isort: skip  # noqa: F401

import argparse
import cmath
import math
import time
from collections import deque

import numpy as np

from phasemode.gui.display import application
from phasemode.gui.qt import Qt, QtCore, QtGui
from phasemode.gui.state.session import Request, Session
from phasemode.gui.window import MainWindow


class PaintCounter(QtCore.QObject):
    """Lists the sample of each new frame that reaches the screen. A short scene repeats them."""

    def __init__(self, window, view, on_paint):
        super().__init__()
        self.window, self.painted = window, []
        self.on_paint = on_paint
        view.viewport().installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QtCore.QEvent.Type.Paint and self.window.frame:
            if self.painted[-1:] != [self.window.frame.sample]:
                self.painted.append(self.window.frame.sample)
            if self.on_paint:
                self.on_paint(self.window.frame)
        return False


def stream_alone(seconds):
    session = Session(Request("sim:demo"))
    time.sleep(seconds)
    session.stream.close()
    return session.stream.latest.sample / session.block_samples / seconds


def in_window(app, seconds, source="sim:demo", beam=None, dragged=None):
    """Frames a second, the CPU time of each, and the delay until each drag has been painted."""
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.open(Request(source, beam=beam or {}))
    views, left = window.body.views, Qt.MouseButton.LeftButton
    if source == "sim:walk":
        window.arrange("versus")
    view = views[{"sim:room": "floor", "sim:walk": "steered"}.get(source, "polar")]
    moved_at, asked, delays_s = [0.0], deque(maxlen=300), []
    views["polar"].changed.connect(lambda new: asked.append((moved_at[0], new["beam"])))

    def mouse(kind):
        azimuth_deg = 40 + abs((time.monotonic() - began) * 30 % 100 - 50) - 50
        if source == "sim:room":
            pixel = view.pixel(8.2 + 5.6j + 5.35 * cmath.exp(1j * math.radians(azimuth_deg)))
        else:
            pixel = view.pixel(azimuth_deg + 155 * (dragged == "null"), 0.8)
        place = QtCore.QPointF(pixel)
        event = QtGui.QMouseEvent(kind, place, place, left, left, Qt.KeyboardModifier.NoModifier)
        moved_at[0] = time.monotonic()
        app.sendEvent(view.viewport(), event)

    def painted(frame):
        """From a mouse event to the first painting of the beam that it asked for."""
        shown = [n for n, (_, beam) in enumerate(asked) if beam is frame.settings.beam]
        if shown:
            delays_s.append(time.monotonic() - asked[shown[0]][0])
            for _ in range(shown[0] + 1):
                asked.popleft()

    counter = PaintCounter(window, view, painted if dragged else None)
    drag = QtCore.QTimer()
    drag.timeout.connect(lambda: mouse(QtCore.QEvent.Type.MouseMove))
    for duration_s in (1, 1, seconds):  # the first two seconds warm up
        if dragged and window.frame and not drag.isActive():
            began = time.monotonic()
            mouse(QtCore.QEvent.Type.MouseButtonPress)
            drag.start(8)
        counter.painted.clear()
        delays_s.clear()
        start, cpu_start = time.monotonic(), time.process_time()
        QtCore.QTimer.singleShot(round(1000 * duration_s), lambda: app.exit(0))
        app.exec()
    rate = len(counter.painted) / (time.monotonic() - start)
    cpu_s = (time.process_time() - cpu_start) / max(len(counter.painted), 1)
    drag.stop()
    window.close()
    return rate, cpu_s, delays_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each case, at most 20")
    parser.add_argument("--only", default="", help="the cases whose names hold this word")
    arguments = parser.parse_args()
    seconds = min(arguments.seconds, 20)
    app = application(offscreen=True)
    baseline = stream_alone(seconds)
    cases = {
        "playing": {},
        "the look dragged": {"dragged": "look"},
        "optimal, the look dragged": {"beam": {"method": "optimal"}, "dragged": "look"},
        "omni, a null dragged": {"beam": {"method": "omni"}, "dragged": "null"},
        "the room, an emitter dragged": {"source": "sim:room", "dragged": "emitter"},
        "switched against steered": {"source": "sim:walk"},
    }
    print(f"On {app.platformName()}. The stream alone makes {baseline:.1f} frames a second.")
    print(f"{'':32} frames/s   / baseline   CPU ms   drag shown, ms: median, 95%")
    for case, options in cases.items():
        if arguments.only not in case:
            continue
        rate, cpu_s, delays_s = in_window(app, seconds, **options)
        delays = (
            "{:12.0f} {:6.0f}".format(*1e3 * np.percentile(delays_s, [50, 95])) if delays_s else ""
        )
        print(f"{case:32} {rate:8.1f} {rate / baseline:12.2f} {1e3 * cpu_s:8.0f} {delays}")


if __name__ == "__main__":
    main()
