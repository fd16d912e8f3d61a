"""The main window, which joins a session to the views and the controls."""

from dataclasses import replace

from ..dsp import BeamSettings
from ..sdr import Frame, Settings
from . import theme
from .host import Host
from .live import LiveControl
from .menus import Menus
from .panels.controls import Controls
from .panels.figures import Figures
from .panels.messages import Messages
from .panels.radio import RadioPanel
from .panels.transport import Transport
from .qt import Qt, QtCore, QtGui, QtWidgets, Signal
from .session import FRAMES_PER_S, Request, Session
from .views import Views


class MainWindow(QtWidgets.QMainWindow):
    """Takes the newest frame on a timer, and never waits for the stream."""

    reported = Signal(str, bool)  # a message that has just appeared, and whether it is an error

    def __init__(self) -> None:
        super().__init__()
        self.host = Host()
        self.frame: Frame | None = None
        self.errors: list[str] = []
        self._warnings: list[str] = []

        self.menus = menus = Menus(self)
        self.transport = Transport(menus.open, menus.play, menus.loop, menus.record)
        self.radio = RadioPanel()
        self.radio.hide()
        self.live = LiveControl(self.host, menus, self.radio)
        self.controls, self.figures = Controls(), Figures()
        self.views, self.messages = Views(), Messages()
        self.antenna_label = theme.plain_label(colour=theme.MUTED)
        self._lay_out()
        self._connect()
        self.setWindowTitle("phasemode")
        self.resize(1280, 720)
        self.controls.setEnabled(False)
        self.views.polar.setFocus()
        self._since_frame = QtCore.QElapsedTimer()
        self._timer = QtCore.QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        # Twice the frame rate, so that the two clocks do not beat and lose frames.
        self._timer.start(500 // FRAMES_PER_S)

    @property
    def session(self) -> Session | None:
        return self.host.session

    def open(self, request: Request) -> None:
        """Play a source. If it cannot be opened, say why, and leave what is playing alone."""
        self.host.open(request)
        self.refresh()

    def refresh(self) -> None:
        """Show the stream's newest frame and its state."""
        if opened := self.host.poll():
            self._show_session(opened)
        errors, warnings = [self.host.error, *self.live.refresh()], []
        session = self.session
        if session:
            frame = session.stream.latest
            if frame and frame.displays and self._is_due(frame):
                self.frame = frame
                self._since_frame.start()
                self.views.show_frame(frame)
                self.figures.show_traces(frame.displays.trace, frame.displays.uncompensated)
                self.transport.show_frame(frame, session.stream.recorder)
            if self.live.stale:
                self.views.show_stale()
            errors += [session.stream.failure, session.stream.refusal]
            warnings = [*session.warnings, *(frame.warnings if frame else ())]
            self.menus.show_playing(session.stream.playing, session.source.length is None)
        self._show_messages([error for error in errors if error], warnings)

    def closeEvent(self, event: QtGui.QCloseEvent | None) -> None:
        self._timer.stop()
        self.host.close()
        super().closeEvent(event)

    def _show_session(self, session: Session) -> None:
        source = session.source
        self.frame = self.live.error = None
        self.setWindowTitle(f"{source.name}{' (simulated)' * source.simulated} – phasemode")
        summary = source.model().array.summary()
        self.antenna_label.setText(f"Array: {summary}; {source.antenna.patterns_summary()}.")
        self.transport.show_source(source, session.pace_hz)
        self.views.reset(session.block_samples, source.sample_rate_hz, session.pace_hz)
        self.figures.show_traces(None, None)
        self.controls.setEnabled(True)
        self._show_settings(session)

    def _is_due(self, frame: Frame) -> bool:
        """A frame that was only redone for a drag does not crowd out the new ones."""
        if self.frame is None or frame.sample != self.frame.sample:
            return True
        return frame is not self.frame and self._since_frame.hasExpired(1500 // FRAMES_PER_S)

    def _lay_out(self) -> None:
        self.antenna_label.setWordWrap(True)
        side = QtWidgets.QWidget()
        column = QtWidgets.QVBoxLayout(side)
        column.setContentsMargins(0, 0, 4, 0)
        for widget in (self.controls, self.figures, self.antenna_label):
            column.addWidget(widget)
        column.addStretch()
        scroll = QtWidgets.QScrollArea()
        scroll.setWidget(side)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        scroll.setFixedWidth(
            self.fontMetrics().horizontalAdvance("Width, null to null < -100 dB < -100 dB") + 72
        )
        body = QtWidgets.QWidget()
        grid = QtWidgets.QGridLayout(body)
        grid.setContentsMargins(6, 6, 6, 6)
        grid.addWidget(self.transport, 0, 0, 1, 2)
        grid.addWidget(self.radio, 1, 0, 1, 2)
        grid.addWidget(scroll, 2, 0)
        grid.addWidget(self.views, 2, 1)
        grid.addWidget(self.messages, 3, 0, 1, 2)
        grid.setRowStretch(2, 1)
        self.setCentralWidget(body)

    def _connect(self) -> None:
        menus, host = self.menus, self.host
        menus.requested.connect(self.open)
        menus.array_chosen.connect(host.choose_array)
        menus.calibration_chosen.connect(host.choose_calibration)
        for chosen in (menus.array_chosen, menus.calibration_chosen):
            chosen.connect(self.refresh)
        menus.play.triggered.connect(lambda *_: host.play_or_pause())
        menus.restart.triggered.connect(lambda *_: host.seek(0))
        menus.loop.toggled.connect(host.set_loop)
        menus.compensate.triggered.connect(lambda *_: self.controls.toggle_compensation())
        menus.add_null.triggered.connect(lambda *_: self.controls.add_null.click())
        self.transport.sought.connect(host.seek)
        self.controls.edited.connect(self._configure)
        self.views.polar.edited.connect(self._steer)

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
        self.messages.show_messages(errors, warnings, description)

    def _show_settings(self, session: Session) -> None:
        assert session.settings.beam
        self.controls.show_settings(session.settings, bool(session.source.antenna.calibration))
        self.views.polar.show_settings(session.settings.beam)

    def _configure(self, settings: Settings) -> None:
        if self.session:
            # Working on with what is open dismisses the news of what would not open.
            self.host.dismiss()
            self.live.error = None
            self.session.configure(settings)
            self._show_settings(self.session)

    def _steer(self, beam: BeamSettings) -> None:
        if self.session:
            self._configure(replace(self.session.settings, beam=beam))
