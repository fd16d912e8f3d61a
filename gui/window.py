"""The main window, which joins a session to the views and the controls."""

import dataclasses
from typing import Any

from ..dsp import ArrayModel
from ..hwconfig import Tuning
from ..sdr import Frame
from .actions.appearance import Appearance
from .actions.bookmarks import Bookmarks
from .actions.calibrating import Calibrating
from .actions.context import ActionContext
from .actions.describing import Describing
from .actions.editing import Editing
from .actions.exports import Exports
from .actions.guiding import Guiding
from .actions.helping import offer_help
from .actions.listening import Listening
from .actions.live import LiveControl
from .actions.mapping import Mapping
from .actions.network import Network
from .actions.opening import Opening
from .actions.recording import Recording
from .actions.studies import Studies
from .angles import Angles
from .body import Body
from .dialogs import Dialogs
from .display import application, decoded, encoded, first_size
from .menus import Menus
from .qt import Qt, QtCore, QtGui, QtWidgets, Signal
from .state.arrangements import ARRANGEMENTS
from .state.host import Host
from .state.lessons import LESSONS, Lesson
from .state.preferences import Memory, Preferences
from .state.session import FRAMES_PER_S, Request, Session
from .state.setups import Setup
from .theme import apply_theme

# The window is refreshed as each frame arrives, but no more often than this, and no less.
_SOONEST_MS, _IDLE_MS = 400 // FRAMES_PER_S, 1500 // FRAMES_PER_S


class MainWindow(QtWidgets.QMainWindow):
    """Shows the newest frame, and never waits for the stream.

    Once it is closed, `preferences` holds all that it would remember.
    """

    reported = Signal(str, bool)  # a message that has just appeared, and whether it is an error
    _arrived = Signal()  # from the stream's thread

    def __init__(self, preferences: Preferences | None = None) -> None:
        super().__init__()
        self._memory = memory = Memory(preferences or Preferences())
        self.host, self.menus = Host(), Menus(self)
        self.frame: Frame | None = None
        self.errors: list[str] = []
        self._warnings: list[str] = []
        self._lesson: Lesson | None = None
        self._shown: Session | None = None
        self._wideband = False
        self.context = context = ActionContext(self.host, self.menus, Dialogs(self, memory), memory)
        self.editing = Editing(context, self._show_settings)
        self.live = LiveControl(context, self.editing)
        self.recording = Recording(context)
        self.listening = Listening(context)
        self.opening = Opening(context, self.live.load_receivers)
        self.describing = Describing(context)
        self.guiding = Guiding(context, self.describing)
        self.exports, self.network = (
            Exports(context, self, self._heading),
            Network(context, self._heading),
        )
        self.mapping = Mapping(context)
        self._others = (
            Calibrating(context, lambda: self.angles),
            Studies(context),
            Bookmarks(context, self.editing.retune),
            Appearance(context, self._rebuild),
        )
        offer_help(context)
        self._connect_menus()
        self.setWindowTitle("phasemode")
        self.setAcceptDrops(True)
        self.resize(first_size())
        self.restoreGeometry(decoded(self.preferences.geometry))
        self._build()
        self._since_frame = QtCore.QElapsedTimer()
        self._since_frame.start()
        self._timer = QtCore.QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_IDLE_MS)
        self._arrived.connect(self._hasten)

    @property
    def session(self) -> Session | None:
        return self.host.session

    @property
    def angles(self) -> Angles:
        return self.context.angles

    @property
    def preferences(self) -> Preferences:
        return self._memory.now

    def open(self, request: Request) -> None:
        """Play a source. If it cannot be opened, say why, and leave what is playing alone."""
        self.host.open(request)
        self.refresh()

    def teach(self, name: str) -> None:
        self.open(LESSONS[name].request)
        self._lesson = LESSONS[name]
        self.guiding.close()
        self._memory.update(use="lesson")
        self.body.show_lesson(self._lesson)
        self.arrange(self._lesson.arrangement)
        if self._lesson.controls is not None:
            self.body.unfold(self._lesson.controls)

    def arrange(self, name: str) -> None:
        self.body.arrange(name)
        self.frame = None

    def refresh(self) -> None:
        """Show the stream's newest frame and its state."""
        context, body = self.context, self.body
        context.poll()
        if opened := self.host.poll():
            self._take_up(opened)
        self.opening.poll()
        self.describing.poll()
        self.guiding.refresh(body)
        self.listening.refresh(body.listen)
        errors, warnings = [self.host.error, context.error, *self.live.refresh(body.radio)], []
        body.status.show_state(context.job, self.network.refresh() or context.note)
        for name, action in self.menus.views.items():
            action.setChecked(body.views.is_open(name))
        if session := self.session:
            self._ask_for_what_is_used(session)
            frame = session.stream.latest
            if frame and frame.displays and self._is_due(frame):
                self._show_frame(session, frame)
            if self.live.stale:
                body.views.show_stale()
                body.readout.show_stale()
            errors += [session.stream.failure, session.stream.refusal]
            warnings = [
                *session.warnings,
                *self.mapping.warnings(frame),
                *(frame.warnings if frame else ()),
            ]
            body.transport.recorded.setText(self.recording.progress())
            self.menus.show_playing(session.stream.playing, session.source.length is None)
        self._show_messages([*filter(None, errors)], [*filter(None, [context.notice]), *warnings])

    def showEvent(self, event: QtGui.QShowEvent | None) -> None:
        super().showEvent(event)
        if not self.preferences.docks and not (event and event.spontaneous()):
            self.body.views.share_room()

    def closeEvent(self, event: QtGui.QCloseEvent | None) -> None:
        self._timer.stop()
        self.context.cancel(wait_s=2)
        self._remember()
        self._remember_layout()
        self.body.views.stop()
        self.host.close()
        self.listening.close()
        self.network.close()
        super().closeEvent(event)

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent | None) -> None:
        if event and (data := event.mimeData()) and data.hasUrls():
            event.acceptProposedAction()

    def dropEvent(self, event: QtGui.QDropEvent | None) -> None:
        urls = data.urls() if event and (data := event.mimeData()) else []
        for url in urls:
            self.context.guarded(self.opening.open_dropped)(url)
            self.refresh()

    def _tick(self) -> None:
        self._timer.start(_IDLE_MS)
        self.refresh()

    def _hasten(self) -> None:
        if self._timer.isActive():
            self._timer.start(max(_SOONEST_MS - self._since_frame.elapsed(), 0))

    def _build(self) -> None:
        preferences = self.preferences
        apply_theme(application(), preferences.theme)
        self.menus.light.setChecked(preferences.theme == "light")
        self.menus.compass.setChecked(preferences.compass)
        self.menus.show_recent(preferences.recent)
        self.body = body = Body(self.menus, self.angles)
        self.setCentralWidget(body)
        views, context = body.views, self.context
        if preferences.docks:
            views.restoreState(decoded(preferences.docks))
        unfolded = preferences.unfolded
        body.unfold(ARRANGEMENTS["standard"].controls if unfolded is None else unfolded)
        body.show_lesson(self._lesson)
        body.transport.sought.connect(self.host.seek)
        body.radio.edited.connect(context.guarded(self.live.retune))
        body.radio.refused.connect(lambda reason: setattr(context, "error", reason))
        self.guiding.attach(body.guide)
        self.listening.attach(body.listen)
        body.controls.edited.connect(self.editing.configure)
        body.status.cancel.clicked.connect(lambda *_: context.cancel())
        views.changed.connect(context.guarded(lambda changes: self.editing.change(**changes)))
        views.retuned.connect(context.guarded(lambda hz: self.editing.retune(Tuning(hz))))
        views.exported.connect(context.guarded(self.exports.export_view))
        views.pointed.connect(body.status.pointer.setText)
        views["polar"].setFocus()
        if self.session:
            self._show_session(self.session)

    def _connect_menus(self) -> None:
        menus, host, on = self.menus, self.host, self.context.on
        menus.requested.connect(self.open)
        menus.loop.toggled.connect(host.set_loop)
        on(menus.quit, self.close)
        on(menus.play, host.play_or_pause)
        on(menus.restart, lambda: host.seek(0))
        on(menus.compensate, lambda: self.body.controls.toggle_compensation())
        on(menus.add_null, lambda: self.body.controls.beam.add_null.click())
        on(menus.tracks, lambda: self.body.controls.tracks.click())
        on(menus.clear_bands, lambda: self.editing.change(bands=()))
        for name, action in menus.lessons.items():
            action.triggered.connect(lambda *_, name=name: self.teach(name))
        for name, action in menus.arrangements.items():
            action.triggered.connect(lambda *_, name=name: self.arrange(name))
        for name, action in menus.views.items():
            action.triggered.connect(lambda *_, name=name: self._toggle_view(name))

    def _toggle_view(self, name: str) -> None:
        self.body.views.docks[name].setVisible(not self.body.views.is_open(name))
        self.frame = None

    def _rebuild(self) -> None:
        self._remember_layout()
        self.body.views.stop()
        self._build()

    def _remember_layout(self) -> None:
        self._memory.update(
            geometry=encoded(self.saveGeometry()),
            docks=encoded(self.body.views.saveState()),
            unfolded=self.body.unfolded(),
        )

    def _heading(self) -> float | None:
        return self.preferences.heading_deg if self.preferences.compass else None

    def _remember(self) -> None:
        if self._shown and not (self._lesson or self._shown.emulator):
            self._memory.now = self.preferences.with_recent(Setup.of(self._shown.repeated()))

    def _take_up(self, session: Session) -> None:
        self._remember()
        self.network.close()
        other = self._shown is None or self._shown.request.source != session.request.source
        self._shown, self._lesson = session, None
        session.listeners.add(lambda _: self._arrived.emit())
        self.editing.forget()
        self.guiding.source_opened()
        self._remember()
        self.menus.show_recent(self.preferences.recent)
        self.body.show_lesson(None)
        if other and session.use != self.preferences.use:
            self.arrange(session.use)
        self._memory.update(use=session.use)
        self._show_session(session)

    def _show_session(self, session: Session) -> None:
        source, body, self.frame = session.source, self.body, None
        self.setWindowTitle(f"{source.name}{' (simulated)' * source.simulated} – phasemode")
        summary = source.model().array.summary()
        body.antenna_label.setText(f"Array: {summary}; {source.antenna.patterns_summary()}.")
        body.transport.show_source(source, session.pace_hz)
        body.views.show_session(session)
        body.readout.clear()
        body.figures.show_traces(None, None)
        body.controls.setEnabled(True)
        body.controls.show_model(lambda: self._model(session))
        self._show_settings(session)

    def _model(self, session: Session) -> ArrayModel:
        beam = self.frame.beam if self.frame else None
        return beam.model if beam else session.source.model(session.settings.compensation)

    def _show_frame(self, session: Session, frame: Frame) -> None:
        assert frame.displays
        assert session.settings.beam
        body, trace = self.body, frame.displays.trace
        wideband = bool(trace and trace.wideband_db is not None)
        if wideband and not self._wideband and not body.views.is_open("wideband"):
            body.arrange("wideband")
        self.frame, self._wideband = frame, wideband
        self._since_frame.start()
        body.views.show_frame(frame)
        body.readout.show_frame(frame)
        body.figures.show_traces(frame.displays.trace, frame.displays.uncompensated)
        body.transport.show_frame(frame)
        body.controls.track_list.show_tracks(
            frame.tracks if frame.settings.tracks else (), session.settings.beam
        )

    def _is_due(self, frame: Frame) -> bool:
        """A frame that was only redone for a drag does not crowd out the new ones."""
        if self.frame is None or frame.sample != self.frame.sample:
            return True
        return frame is not self.frame and self._since_frame.hasExpired(_IDLE_MS - 5)

    def _ask_for_what_is_used(self, session: Session) -> None:
        used: dict[str, Any] = self.body.views.needs() | {
            "beam_iq": self.network.publisher is not None,
            "listen": self.listening.wanted,
        }
        if any(getattr(session.settings, name) != value for name, value in used.items()):
            session.configure(dataclasses.replace(session.settings, **used))
            self._show_settings(session)

    def _show_messages(self, errors: list[str], warnings: list[str]) -> None:
        for now, before, is_error in (
            (errors, self.errors, True),
            (warnings, self._warnings, False),
        ):
            for text in now:
                if text not in before:
                    self.reported.emit(text, is_error)
        self.errors, self._warnings = errors, warnings
        description = self.session.source.description if self.session else ""
        if self.host.connecting:
            description, warnings = f"Connecting to {self.host.connecting}…", []
        shown = self.angles.message
        self.body.messages.show_messages(
            [*map(shown, errors)], [*map(shown, warnings)], self.angles.quoted(description)
        )

    def _show_settings(self, session: Session) -> None:
        self.body.controls.show_settings(session.settings, session.source.antenna.has_patterns)
        self.body.views.show_settings(session.settings)
