"""Run the window as a program."""

import signal
from collections.abc import Callable

from .display import application
from .pictures import picture_format, save_picture
from .qt import QtCore
from .session import Request
from .window import MainWindow


def run_window(
    request: Request,
    report: Callable[[str, bool], None],
    screenshot: str | None = None,
    seconds: float | None = None,
) -> bool:
    """Show the window until it is closed, or for `seconds`. False if a timed run ends on an error.

    `report` is given each message that the window shows, and whether it is an error.
    """
    if screenshot:
        picture_format(screenshot)
    app = application(offscreen=bool(screenshot))
    window = MainWindow()
    window.reported.connect(report)
    window.show()
    window.open(request)
    if seconds is not None:
        QtCore.QTimer.singleShot(round(1000 * seconds), lambda: app.exit(0))
    # Python runs the handler when the window's timer next calls into it.
    interrupt = signal.signal(signal.SIGINT, lambda *_: app.exit(signal.SIGINT))
    try:
        if app.exec() == signal.SIGINT:
            raise KeyboardInterrupt
        window.refresh()
        if screenshot:
            save_picture(window, screenshot)
    finally:
        signal.signal(signal.SIGINT, interrupt)
        window.close()
    return seconds is None or not window.errors
