"""The window's handling of a radio and of recording."""

from dataclasses import replace
from pathlib import Path

from ...dsp import PhasemodeError
from ...hwconfig import ReceiverCalibration, Tuning
from ...recordings.sigmf_meta import sigmf_paths
from ...sdr import Radio
from ...sdr.calibration.receivers import fit_receivers
from ..panels.radio import RadioPanel
from .desk import Desk

_RECEIVERS = "receiver calibration"


class LiveControl:
    """Acts on whichever session is open."""

    def __init__(self, desk: Desk) -> None:
        self.stale = False
        self._desk = desk
        menus, dialogs = desk.menus, desk.dialogs
        desk.on(menus.record, self._toggle_recording)
        desk.on(menus.receivers_at_look, lambda: self._calibrate(at_look=True))
        desk.on(menus.receivers_split, lambda: self._calibrate(at_look=False))
        desk.on(
            menus.open_receivers,
            lambda: dialogs.open_file(_RECEIVERS, "", desk.guarded(self.load_receivers)),
        )
        desk.on(
            menus.save_receivers,
            lambda: dialogs.save_file(_RECEIVERS, "", desk.guarded(self._save)),
        )

    def refresh(self, panel: RadioPanel) -> list[str | None]:
        """Show the state of the radio and the recorder, and give their errors."""
        session = self._desk.host.session
        radio = session.source if session and isinstance(session.source, Radio) else None
        panel.setVisible(radio is not None)
        self._desk.menus.record.setChecked(bool(session and session.stream.recorder))
        self.stale = False
        if session is None:
            return []
        errors = [session.stream.recording_failure]
        if radio and not session.stream.closed:
            status = radio.status
            self.stale = status.stale is not None
            panel.show_status(status, radio.settled, _receivers(radio), session.stream.dropped)
            errors += [status.refusal, status.stale and f"The stream is stale. {status.stale}"]
        return errors

    def retune(self, tuning: Tuning) -> None:
        session = self._desk.session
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
            self._desk.host.open(replace(request, tuning=tuning.over(request.tuning)))

    def load_receivers(self, path: str) -> None:
        session = self._desk.session
        session.source.receiver = ReceiverCalibration.load(path)
        session.receiver_file = path

    def _toggle_recording(self) -> None:
        desk = self._desk
        if desk.session.stream.recorder:
            desk.session.stream.stop_recording()
        else:
            desk.dialogs.save_file(
                "recording to write", "SigMF (*.sigmf-meta)", desk.guarded(self._record)
            )

    def _record(self, path: str) -> None:
        # The dialog asked before replacing only the name that was typed.
        agreed = Path(path) in sigmf_paths(path) and Path(path).exists()
        self._desk.session.stream.record(path, overwrite=agreed)

    def _calibrate(self, at_look: bool) -> None:
        session = self._desk.session
        frame, beam = session.stream.latest, session.settings.beam
        if frame is None or beam is None:
            raise PhasemodeError("There are no samples to calibrate on yet. Play the source.")
        bearing_deg = beam.look_deg if at_look else None
        session.source.receiver = fit_receivers(
            session.source, frame.covariance, frame.frequency_hz, frame.radio, bearing_deg
        )
        session.receiver_file = None

    def _save(self, path: str) -> None:
        session = self._desk.session
        if session.source.receiver is None:
            raise PhasemodeError("There is no receiver calibration to save. Make one first.")
        session.source.receiver.save(path)
        session.receiver_file = path


def _receivers(radio: Radio) -> str:
    if radio.receiver is None:
        return "self-calibrating" if radio.driver.self_calibrated else "receivers uncalibrated"
    judged = radio.receiver.judged(radio.status.tuning.frequency_hz, radio.state)
    return "calibration stale" if judged.stale else "receivers calibrated"
