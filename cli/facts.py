"""What `info` and `calibrate` say about each kind of file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click

from ..dsp import Array
from ..dsp.units import with_prefix
from ..fileio.text import plain
from ..hwconfig import Calibration, ReceiverCalibration
from ..hwconfig.inputs.fields import FarField
from ..hwconfig.inputs.networks import Network
from ..hwconfig.inputs.pattern_csv import Patterns
from ..hwconfig.inputs.reference import MEANINGS
from ..hwconfig.radio import RadioFile
from ..recordings import Recording
from ..sdr.calibration.report import Report
from ..sdr.sources.simulation.scene import SceneFile
from .output import print_json, print_table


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
    antenna, segments = recording.antenna, recording.segments
    frequencies = list(dict.fromkeys(s.frequency_hz for s in segments if s.frequency_hz))
    stops = len(recording.stops)
    return [
        _plain("kind", "recording"),
        _simulated(recording.simulated),
        _plain("description", recording.description),
        _plain("datatype", recording.datatype),
        _plain("channels", recording.channels),
        *_extent(recording),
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


def _extent(recording: Recording) -> list[Fact]:
    rate_hz, stack = recording.sample_rate_hz, recording.covariances
    samples = None if stack and not stack.snapshots else recording.length
    return [
        *([_plain("covariances", stack.matrices)] if stack else []),
        Fact("samples", samples, "Samples", str(samples or "unknown")),
        *_timing(rate_hz, samples / rate_hz if samples and rate_hz else None),
    ]


def scene_facts(file: SceneFile) -> list[Fact]:
    scene, antenna = file.scene, file.antenna()
    return [
        _plain("kind", "scene"),
        _simulated(True),
        _plain("description", scene.description),
        _plain("emitters", len(scene.emitter)),
        _plain("echoes", sum(len(emitter.echo) for emitter in scene.emitter)),
        *([_plain("walls", len(scene.room.walls()))] if scene.room else []),
        *_timing(scene.sample_rate_hz, scene.duration_s),
        _array(antenna.array if antenna else None),
    ]


def setup_facts(path: str) -> list[Fact]:
    from ..gui.state.setups import load_setup

    setup = load_setup(path)
    return [
        _plain("kind", "set-up"),
        _plain("source", setup.source),
        _plain("command", setup.command_line()),
    ]


def array_facts(array: Array, kind: str = "array") -> list[Fact]:
    kr = array.wavenumber_rad_m * array.radius_m
    return [
        _plain("kind", kind),
        _array(array),
        _plain("elements", array.elements),
        Fact("kr", kr, "kR", f"{kr:.3f}"),
    ]


def print_calibration(calibration: Calibration, as_json: bool, picture: str | None) -> None:
    origin = calibration.origin
    error_db = origin.held_out_error_db
    facts = [
        *array_facts(calibration.array, "calibration"),
        _simulated(origin.simulated),
        _frequencies(sorted(calibration.manifolds)),
        Fact("origin", origin.kind, "Input", origin.kind),
        Fact("polarisation", origin.polarisation, "Polarisation", origin.polarisation or ""),
        Fact(
            "phase_reference",
            origin.phase_reference,
            "Solver's phase reference",
            MEANINGS.get(origin.phase_reference or "", ""),
        ),
        Fact("files", list(origin.files), "Made from", ", ".join(origin.files)),
        Fact("stops", origin.stops, "Azimuths", str(origin.stops or "")),
        Fact(
            "held_out_error_db",
            error_db,
            "Cross-validation error",
            "" if error_db is None else f"{error_db} dB",
        ),
    ]
    report = Report.of(calibration)
    if as_json:
        print_json({fact.key: fact.value for fact in facts} | report.as_json())
    else:
        click.echo("\n".join([report.verdict(), *(f"- {each}" for each in report.faults), ""]))
        print_facts(facts + _pattern_facts(report), as_json)
        for header, rows in report.tables():
            click.echo()
            print_table(rows, header)
    if picture:
        from ..gui.pictures import save_report

        save_report(report, picture)


def _pattern_facts(report: Report) -> list[Fact]:
    error_db, raised_deg = report.error_db, sorted(report.model.actual.cuts)
    error = "" if error_db is None else f"{error_db} dB"
    cuts = (
        f"{len(raised_deg)}, from {raised_deg[0]:g}° to {raised_deg[-1]:g}°" if raised_deg else ""
    )
    return [
        Fact("error_db", error_db, "Error of the patterns", error),
        Fact("elevations_deg", raised_deg, "Further elevations", cuts),
    ]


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
        Fact(
            "delay_samples",
            calibration.delay_samples,
            "Delay (samples)",
            " ".join(f"{d:7.3f}" for d in calibration.delay_samples or ()) or "unknown",
        ),
    ]


def radio_facts(file: RadioFile) -> list[Fact]:
    return [
        _plain("kind", "radio"),
        *(Fact(key, value, key, f"{value:g}") for key, value in plain(file.tuning).items()),
        _array(file.antenna.array if file.antenna else None),
    ]


def field_facts(fields: Sequence[FarField]) -> list[Fact]:
    first = fields[0]
    span = [float(90 - first.theta_deg.max()), float(90 - first.theta_deg.min())]
    return [
        _plain("kind", "far field"),
        _simulated(True),
        _plain("elements", len({field.name for field in fields})),
        _frequencies(sorted({field.frequency_hz for field in fields if field.frequency_hz})),
        _plain("directions", len(first.theta_deg)),
        Fact("elevations_deg", span, "Elevations", f"{span[0]:g}° to {span[1]:g}°"),
    ]


def network_facts(network: Network) -> list[Fact]:
    known = [] if network.frequencies_hz is None else network.frequencies_hz.tolist()
    return [
        _plain("kind", "network"),
        _plain("ports", network.impedance_ohm.shape[1]),
        _frequencies(known),
    ]


def list_facts(azimuths_deg: Sequence[float | None]) -> list[Fact]:
    return [_plain("kind", "list of recordings"), _plain("stops", len(azimuths_deg))]


def pattern_facts(found: dict[float | None, Patterns]) -> list[Fact]:
    elements, stops = next(iter(found.values())).responses.shape
    return [
        _plain("kind", "patterns"),
        _frequencies([hz for hz in found if hz]),
        _plain("elements", elements),
        Fact("stops", stops, "Azimuths", str(stops)),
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
    if len(values_hz) > 6:
        low, high = (with_prefix(end(values_hz), "Hz") for end in (min, max))
        text = f"{len(values_hz)}, from {low} to {high}"
    return Fact("frequencies_hz", values_hz, "Frequency", text or "unknown")


def _array(array: Array | None) -> Fact:
    return Fact(
        "array", array and plain(array), "Array", array.summary() if array else "none carried"
    )
