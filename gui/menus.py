"""The menus, their shortcuts, and the dialogs that they open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..hwconfig.antenna import preset_names
from ..recordings.formats import EXAMPLE_PREFIX, READERS, example_names
from ..recordings.sigmf_meta import sigmf_paths
from ..sdr.simulation.scene import DEFAULT_SCENE, SCENE_PREFIX
from .panels.connect import ConnectDialog
from .qt import Action, QtCore, QtGui, QtWidgets, Signal
from .session import Request


class Menus(QtCore.QObject):
    """Fills a window's menu bar, and says what the user chose."""

    requested = Signal(object)
    array_chosen = Signal(str)
    calibration_chosen = Signal(str)
    recording_chosen = Signal(str, bool)  # and whether the user agreed to replace it
    receivers_measured = Signal(bool)  # whether at the look direction, and not through a splitter
    receivers_chosen = Signal(str)
    receivers_saved = Signal(str)

    def __init__(self, window: QtWidgets.QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._folder = ""
        self._bar = QtWidgets.QMenuBar()
        window.setMenuBar(self._bar)
        self._file_menu()
        self._array_menu()
        self._radio_menu()
        self._begin("&Playback")
        self.play = self._add("Pause", "Space")
        self.restart = self._add("Back to the start", "Ctrl+Home")
        self.loop = self._add("Loop", "L")
        self.loop.setCheckable(True)
        self.loop.setChecked(True)
        self._begin("&Beam")
        self.compensate = self._add("Switch compensation on or off", "C")
        self.add_null = self._add("Add a null", "N")

    def show_playing(self, playing: bool, live: bool) -> None:
        text = ("Stop" if live else "Pause") if playing else "Play"
        self.play.setText(text)
        self.play.setIconText(text)
        self.loop.setEnabled(not live)

    def ask_for_recording(self) -> None:
        def choose(path: str) -> None:
            # The dialog asked before replacing only the name that was typed.
            self.recording_chosen.emit(
                path, Path(path) in sigmf_paths(path) and Path(path).exists()
            )

        self._ask("recording to write", "SigMF (*.sigmf-meta)", choose, saving=True)

    def _file_menu(self) -> None:
        self._begin("&File")
        patterns = " ".join(f"*{suffix}" for suffix in (*READERS, ".toml"))
        self.open = self._add(
            "&Open…",
            "Ctrl+O",
            self._ask,
            "recording or scene",
            f"Recordings and scenes ({patterns})",
            self._open_file,
        )
        self.record = self._add("&Record", "Ctrl+E")
        self.record.setCheckable(True)
        self._menu.addSeparator()
        self._add(
            "Simulated scene: demo", "", self.requested.emit, Request(SCENE_PREFIX + DEFAULT_SCENE)
        )
        for name in example_names():
            self._add(
                f"Simulated recording: {name}",
                "",
                self.requested.emit,
                Request(EXAMPLE_PREFIX + name),
            )
        self._menu.addSeparator()
        self._add("&Quit", "Ctrl+Q", self._window.close)

    def _array_menu(self) -> None:
        self._begin("&Array")
        self._add(
            "&Array file…", "Ctrl+R", self._ask, "array", "Arrays (*.toml)", self.array_chosen.emit
        )
        self._add(
            "&Calibration…", "Ctrl+K", self._ask, "calibration", "", self.calibration_chosen.emit
        )
        self._menu.addSeparator()
        for name in preset_names():
            self._add(f"Preset: {name}", "", self.array_chosen.emit, name)

    def _radio_menu(self) -> None:
        self._begin("&Radio")
        self._add("&Connect…", "Ctrl+D", self._ask_for_radio)
        self._menu.addSeparator()
        measured, what = self.receivers_measured.emit, "receiver calibration"
        self._add("Calibrate the receivers on a source at the &look", "Ctrl+B", measured, True)
        self._add("Calibrate the receivers through a s&plitter", "", measured, False)
        self._add(f"&Open a {what}…", "", self._ask, what, "", self.receivers_chosen.emit)
        self._add(
            f"&Save the {what}…",
            "Ctrl+S",
            partial(self._ask, saving=True),
            what,
            "",
            self.receivers_saved.emit,
        )

    def _begin(self, title: str) -> None:
        self._menu = QtWidgets.QMenu(title, self._bar)
        self._bar.addMenu(self._menu)

    def _add(
        self, text: str, keys: str, respond: Callable[..., Any] | None = None, *arguments: object
    ) -> Action:
        action = self._menu.addAction(text)
        assert action
        action.setIconText(text.replace("&", ""))
        if keys:
            action.setShortcut(QtGui.QKeySequence(keys))
            action.setToolTip(f"Shortcut: {keys}")
        if respond:
            action.triggered.connect(lambda *_: respond(*arguments))
        return action

    def _open_file(self, path: str) -> None:
        """A scene is simulated, and one .iqf frame stands for its folder."""
        names = {".toml": SCENE_PREFIX + path, ".iqf": str(Path(path).parent)}
        self.requested.emit(Request(names.get(Path(path).suffix.lower(), path)))

    def _ask_for_radio(self) -> None:
        dialog = ConnectDialog(self._window)
        dialog.accepted.connect(lambda: self.requested.emit(dialog.request()))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _ask(
        self, what: str, kinds: str, choose: Callable[[str], object], saving: bool = False
    ) -> None:
        filters = f"{kinds};;All files (*)".removeprefix(";;")
        dialog = QtWidgets.QFileDialog(self._window, f"Choose the {what}", self._folder, filters)
        if saving:
            dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptMode.AcceptSave)
        else:
            dialog.setFileMode(QtWidgets.QFileDialog.FileMode.ExistingFile)

        def finish(accepted: int) -> None:
            dialog.deleteLater()
            if accepted:
                self._folder = dialog.directory().path()
                choose(dialog.selectedFiles()[0])

        dialog.finished.connect(finish)
        dialog.open()
