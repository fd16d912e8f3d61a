"""What `info` and `calibrate` say about each kind of file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..dsp import Array, BeamSettings, design_beam
from ..dsp.model import COMPENSATIONS
from ..dsp.units import with_prefix
from ..hwconfig import Antenna, Calibration, ReceiverCalibration
from ..hwconfig.patterns import Patterns
from ..hwconfig.radio import RadioFile
from ..hwconfig.text import plain
from ..recordings import Recording
from ..sdr.simulation.scene import SceneFile
from .output import print_json, print_table

_ASKED_DB = 40
_LOOK_STEP_DEG = 2.5


class Fact(NamedTuple):
    """A JSON field, and its row in the table, which is left out where the text is empty."""

    key: str
    value: Any
    label: str
    text: str


def print_facts(facts: Sequence[Fact], as_json: bool) -> None:
    if as_json:
        print_json({fact.key: fact.value for fact in facts})
    else:
        print_table((fact.label, fact.text) for fact in facts if fact.text)


def recording_facts(recording: Recording) -> list[Fact]:
    rate_hz, antenna, segments = recording.sample_rate_hz, recording.antenna, recording.segments
    duration_s = recording.length / rate_hz if rate_hz else None
    frequencies = list(dict.fromkeys(s.frequency_hz for s in segments if s.frequency_hz))
    stops = len(recording.stops)
    return [
        _plain("kind", "recording"),
        _simulated(recording.simulated),
        _plain("description", recording.description),
        _plain("datatype", recording.datatype),
        _plain("channels", recording.channels),
        _plain("samples", recording.length),
        *_timing(rate_hz, duration_s),
        _frequencies(frequencies),
        Fact("segments", len(segments), "Gaps and retunes", str(len(segments) - 1 or "")),
        Fact("stops", stops, "Turntable stops", str(stops or "")),
        _array(antenna.array if antenna else None),
        Fact(
            "calibrated",
            bool(antenna and antenna.calibration),
            "Elements",
            antenna.patterns_summary() if antenna else "",
        ),
    ]


def scene_facts(file: SceneFile) -> list[Fact]:
    scene, antenna = file.scene, file.antenna()
    return [
        _plain("kind", "scene"),
        _simulated(True),
        _plain("description", scene.description),
        _plain("emitters", len(scene.emitter)),
        _plain("echoes", sum(len(emitter.echo) for emitter in scene.emitter)),
        *_timing(scene.sample_rate_hz, scene.duration_s),
        _array(antenna.array if antenna else None),
    ]


def array_facts(array: Array, kind: str = "array") -> list[Fact]:
    kr = array.wavenumber_rad_m * array.radius_m
    return [
        _plain("kind", kind),
        _array(array),
        _plain("elements", array.elements),
        Fact("kr", kr, "kR", f"{kr:.3f}"),
    ]


def calibration_facts(calibration: Calibration) -> list[Fact]:
    origin = calibration.origin
    error_db = origin.held_out_error_db
    facts = [
        *array_facts(calibration.array, "calibration"),
        _simulated(origin.simulated),
        _frequencies(sorted(calibration.manifolds)),
        Fact("files", list(origin.files), "Made from", ", ".join(origin.files)),
        Fact("stops", origin.stops, "Azimuths", str(origin.stops or "")),
        Fact(
            "held_out_error_db",
            error_db,
            "Error on stops left out",
            "" if error_db is None else f"{error_db} dB",
        ),
    ]
    return facts + (_ring_facts(calibration) if calibration.array.ring_layout() else [])


def receiver_facts(calibration: ReceiverCalibration) -> list[Fact]:
    state, bearing_deg = calibration.state, calibration.bearing_deg
    return [
        _plain("kind", "receiver calibration"),
        _simulated(calibration.simulated),
        Fact("radio", state and state.radio, "Radio", state.radio if state else ""),
        _frequencies([calibration.frequency_hz] if calibration.frequency_hz else []),
        Fact(
            "bearing_deg",
            bearing_deg,
            "Source",
            "a splitter" if bearing_deg is None else f"at {bearing_deg:g}°",
        ),
        Fact(
            "gain_db",
            calibration.gain_db,
            "Gain (dB)",
            " ".join(f"{g:7.2f}" for g in calibration.gain_db),
        ),
        Fact(
            "phase_deg",
            calibration.phase_deg,
            "Phase (°)",
            " ".join(f"{p:7.1f}" for p in calibration.phase_deg),
        ),
    ]


def radio_facts(file: RadioFile) -> list[Fact]:
    return [
        _plain("kind", "radio"),
        *(Fact(key, value, key, f"{value:g}") for key, value in plain(file.tuning).items()),
        _array(file.antenna.array if file.antenna else None),
    ]


def pattern_facts(patterns: Patterns) -> list[Fact]:
    elements, stops = patterns.responses.shape
    return [
        _plain("kind", "patterns"),
        _plain("elements", elements),
        Fact("stops", stops, "Azimuths", str(stops)),
    ]


def _ring_facts(calibration: Calibration) -> list[Fact]:
    antenna = Antenna(calibration.array, calibration)
    model = antenna.model()
    correction = [
        {
            "mode": mode,
            "magnitude": round(abs(value), 4),
            "phase_rad": round(np.angle(value), 4) + 0.0,
        }
        for mode, value in enumerate(model.mode_correction.tolist(), -model.max_mode)
    ]
    worst_db = {}
    for compensation in COMPENSATIONS:
        model = antenna.model(compensation)
        looks = np.arange(0, 360, _LOOK_STEP_DEG).tolist()
        beams = (design_beam(model, BeamSettings("phase-mode", look, _ASKED_DB)) for look in looks)
        levels = [b.measures.sidelobe_db for b in beams if b.measures.sidelobe_db is not None]
        worst_db[compensation] = round(max(levels), 1) if levels else None
    return [
        Fact(
            "mode_correction",
            correction,
            "Mode correction (rad)",
            ", ".join("{mode}: {magnitude:.2f} at {phase_rad:.2f}".format(**c) for c in correction),
        ),
        Fact(
            "worst_sidelobe_db",
            worst_db,
            f"Worst sidelobes, {_ASKED_DB} dB asked",
            ", ".join(f"{name} {db} dB" for name, db in worst_db.items() if db is not None),
        ),
    ]


def _plain(key: str, value: Any) -> Fact:
    return Fact(key, value, key.capitalize(), str(value))


def _timing(rate_hz: float | None, duration_s: float | None) -> list[Fact]:
    return [
        Fact(
            "sample_rate_hz",
            rate_hz,
            "Sample rate",
            with_prefix(rate_hz, "S/s") if rate_hz else "unknown",
        ),
        Fact("duration_s", duration_s, "Duration", f"{duration_s:.6g} s" if duration_s else ""),
    ]


def _simulated(simulated: bool) -> Fact:
    return Fact("simulated", simulated, "Simulated", "yes" if simulated else "")


def _frequencies(values_hz: list[float]) -> Fact:
    text = ", ".join(with_prefix(hz, "Hz") for hz in values_hz)
    return Fact("frequencies_hz", values_hz, "Frequency", text or "unknown")


def _array(array: Array | None) -> Fact:
    return Fact(
        "array", array and plain(array), "Array", array.summary() if array else "none carried"
    )
