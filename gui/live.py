"""The window's handling of a radio and of recording."""

from collections.abc import Callable
from dataclasses import replace

from ..dsp import PhasemodeError
from ..hwconfig import ReceiverCalibration, Tuning
from ..sdr import Radio
from ..sdr.calibration.receivers import fit_receivers
from .host import Host
from .menus import Menus
from .panels.radio import RadioPanel
from .session import Session


class LiveControl:
    """Acts on whichever session is open. `error` says why the last action failed."""

    def __init__(self, host: Host, menus: Menus, panel: RadioPanel) -> None:
        self.error: str | None = None
        self.stale = False
        self._host = host
        self._menus, self._panel = menus, panel
        panel.edited.connect(self._guarded(self._retune))
        menus.record.triggered.connect(lambda *_: self._toggle_recording())
        menus.recording_chosen.connect(
            self._guarded(lambda s, path, force: s.stream.record(path, overwrite=force))
        )
        menus.receivers_measured.connect(self._guarded(self._calibrate))
        menus.receivers_chosen.connect(self._guarded(self._load))
        menus.receivers_saved.connect(self._guarded(self._save))

    def refresh(self) -> list[str | None]:
        """Show the state of the radio and the recorder, and give their errors."""
        session = self._host.session
        radio = session.source if session and isinstance(session.source, Radio) else None
        recorder = session.stream.recorder if session else None
        self._panel.setVisible(radio is not None)
        self._menus.record.setChecked(recorder is not None)
        self.stale = False
        if session is None:
            return []
        errors = [self.error, session.stream.recording_failure]
        if radio and not session.stream.closed:
            status = radio.status
            self.stale = status.stale is not None
            self._panel.show_status(
                status, radio.settled, _receivers(radio), session.stream.dropped
            )
            errors += [status.refusal, status.stale and f"The stream is stale. {status.stale}"]
        return errors

    def _guarded(self, action: Callable[..., None]) -> Callable[..., None]:
        def run(*arguments: object) -> None:
            self.error = None
            try:
                if self._host.session:
                    action(self._host.session, *arguments)
            except PhasemodeError as error:
                self.error = str(error)

        return run

    def _retune(self, session: Session, tuning: Tuning) -> None:
        assert isinstance(session.source, Radio)
        if tuning.sample_rate_hz is None:
            session.source.retune(tuning)
        elif session.stream.recorder:
            raise PhasemodeError(
                "A recording has one sample rate. Stop it before changing the rate."
            )
        else:
            session.source.require_rate(tuning.sample_rate_hz)
            request = session.repeated()
            self._host.open(replace(request, tuning=tuning.over(request.tuning)))

    def _toggle_recording(self) -> None:
        if self._host.session and self._host.session.stream.recorder:
            self._host.session.stream.stop_recording()
        elif self._host.session:
            self._menus.ask_for_recording()

    def _calibrate(self, session: Session, at_look: bool) -> None:
        frame, beam = session.stream.latest, session.settings.beam
        if frame is None or beam is None:
            raise PhasemodeError("There are no samples to calibrate on yet. Play the source.")
        bearing_deg = beam.look_deg if at_look else None
        session.source.receiver = fit_receivers(
            session.source, frame.covariance, frame.frequency_hz, frame.radio, bearing_deg
        )

    def _load(self, session: Session, path: str) -> None:
        session.source.receiver = ReceiverCalibration.load(path)

    def _save(self, session: Session, path: str) -> None:
        if session.source.receiver is None:
            raise PhasemodeError("There is no receiver calibration to save. Make one first.")
        session.source.receiver.save(path)


def _receivers(radio: Radio) -> str:
    if radio.receiver is None:
        return "self-calibrating" if radio.driver.self_calibrated else "receivers uncalibrated"
    judged = radio.receiver.judged(radio.status.tuning.frequency_hz, radio.state)
    return "calibration stale" if judged.stale else "receivers calibrated"
