"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..hwconfig.antenna import preset_names
from ..recordings.formats import EXAMPLE_PREFIX, READERS, example_names
from ..sdr.simulation.scene import DEFAULT_SCENE, SCENE_PREFIX
from .qt import Action, QtCore, QtGui, QtWidgets, Signal


class Menus(QtCore.QObject):
    """Fills a window's menu bar, and says what the user chose."""

    source_chosen = Signal(str)
    array_chosen = Signal(str)
    calibration_chosen = Signal(str)

    def __init__(self, window: QtWidgets.QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._folder = ""
        bar = QtWidgets.QMenuBar()
        window.setMenuBar(bar)
        file, array, playback, beam = (
            QtWidgets.QMenu(t, bar) for t in ("&File", "&Array", "&Playback", "&Beam")
        )
        for menu in (file, array, playback, beam):
            bar.addMenu(menu)

        self.open = self._add(file, "&Open…", "Ctrl+O", self._ask_for_source)
        file.addSeparator()
        self._add(
            file,
            "Simulated scene: demo",
            "",
            partial(self.source_chosen.emit, SCENE_PREFIX + DEFAULT_SCENE),
        )
        for name in example_names():
            self._add(
                file,
                f"Simulated recording: {name}",
                "",
                partial(self.source_chosen.emit, EXAMPLE_PREFIX + name),
            )
        file.addSeparator()
        self._add(file, "&Quit", "Ctrl+Q", window.close)

        self._add(
            array,
            "&Array file…",
            "Ctrl+R",
            partial(self._ask, "array", "Arrays (*.toml)", self.array_chosen.emit),
        )
        self._add(
            array,
            "&Calibration…",
            "Ctrl+K",
            partial(self._ask, "calibration", "", self.calibration_chosen.emit),
        )
        array.addSeparator()
        for name in preset_names():
            self._add(array, f"Preset: {name}", "", partial(self.array_chosen.emit, name))

        self.play = self._add(playback, "Pause", "Space")
        self.restart = self._add(playback, "Back to the start", "Ctrl+Home")
        self.loop = self._add(playback, "Loop", "L")
        self.loop.setCheckable(True)
        self.loop.setChecked(True)
        self.compensate = self._add(beam, "Switch compensation on or off", "C")
        self.add_null = self._add(beam, "Add a null", "N")

    def _add(
        self,
        menu: QtWidgets.QMenu,
        text: str,
        keys: str,
        respond: Callable[[], Any] | None = None,
    ) -> Action:
        action = menu.addAction(text)
        assert action
        action.setIconText(text.replace("&", ""))
        if keys:
            action.setShortcut(QtGui.QKeySequence(keys))
            action.setToolTip(f"Shortcut: {keys}")
        if respond:
            action.triggered.connect(lambda *_: respond())
        return action

    def _ask_for_source(self) -> None:
        def choose(path: str) -> None:
            self.source_chosen.emit(SCENE_PREFIX + path if path.lower().endswith(".toml") else path)

        patterns = " ".join(f"*{suffix}" for suffix in (*READERS, ".toml"))
        self._ask("recording or scene", f"Recordings and scenes ({patterns})", choose)

    def _ask(self, what: str, kinds: str, choose: Callable[[str], object]) -> None:
        filters = f"{kinds};;All files (*)".removeprefix(";;")
        dialog = QtWidgets.QFileDialog(self._window, f"Choose the {what}", self._folder, filters)
        dialog.setFileMode(QtWidgets.QFileDialog.FileMode.ExistingFile)

        def finish(accepted: int) -> None:
            dialog.deleteLater()
            if accepted:
                self._folder = dialog.directory().path()
                choose(dialog.selectedFiles()[0])

        dialog.finished.connect(finish)
        dialog.open()
