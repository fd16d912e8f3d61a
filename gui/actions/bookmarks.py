"""Frequencies that are kept by name."""

from collections.abc import Callable

from ...dsp import PhasemodeError
from ...dsp.units import with_prefix
from ...hwconfig import Tuning
from ...sdr import Radio
from ..qt import QtWidgets
from ..state.preferences import Bookmark
from .context import ActionContext


class Bookmarks:
    """Fills the menu as it opens. `retune` tunes the open radio."""

    def __init__(self, context: ActionContext, retune: Callable[[Tuning], None]) -> None:
        self._context, self._retune = context, retune
        context.on(context.menus.add_bookmark, self._ask_for_name)
        context.menus.bookmarks.aboutToShow.connect(self._fill)
        self._removals = QtWidgets.QMenu("Remove", context.menus.bookmarks)

    def _fill(self) -> None:
        context, menu = self._context, self._context.menus.bookmarks
        self._removals.clear()
        # Under PySide6, `clear` would destroy the first action too, whoever owns it.
        for old in menu.actions()[1:]:
            menu.removeAction(old)
            if old.parent() is menu:
                old.deleteLater()
        menu.addSeparator()
        for bookmark in context.memory.now.bookmarks:
            text = f"{bookmark.name.replace('&', '&&')}\t{with_prefix(bookmark.frequency_hz, 'Hz')}"
            for parent, act in ((menu, self._tune), (self._removals, self._remove)):
                action = parent.addAction(text)
                assert action
                action.triggered.connect(lambda *_, act=act, to=bookmark: context.guarded(act)(to))
        if context.memory.now.bookmarks:
            menu.addSeparator()
            menu.addMenu(self._removals)

    def _radio(self) -> Radio:
        source = self._context.session.source
        if not isinstance(source, Radio):
            raise PhasemodeError("Bookmarks tune a radio. Connect to one first.")
        return source

    def _ask_for_name(self) -> None:
        memory, radio = self._context.memory, self._radio()
        frequency_hz = radio.status.tuning.frequency_hz or radio.antenna.array.frequency_hz
        shown = with_prefix(frequency_hz, "Hz")

        def add(name: str) -> None:
            new = Bookmark(" ".join(name.split()) or shown, frequency_hz)
            kept = {*memory.now.bookmarks, new}
            memory.update(bookmarks=tuple(sorted(kept, key=lambda b: (b.frequency_hz, b.name))))

        self._context.dialogs.ask("Bookmark", f"A name for {shown}:", [shown], add)

    def _tune(self, bookmark: Bookmark) -> None:
        self._radio()
        self._retune(Tuning(frequency_hz=bookmark.frequency_hz))

    def _remove(self, bookmark: Bookmark) -> None:
        memory = self._context.memory
        memory.update(bookmarks=tuple(each for each in memory.now.bookmarks if each != bookmark))
