"""`phasemode info`: describe any file that we read."""

from collections.abc import Callable
from pathlib import Path

import click

from ..dsp import PhasemodeError
from ..fileio.files import about
from ..fileio.text import names_format, read_toml
from ..hwconfig import load_antenna
from ..hwconfig.antenna import given_antenna, preset_names
from ..hwconfig.calibration import FORMAT as CALIBRATION
from ..hwconfig.inputs.elements import read_fields
from ..hwconfig.inputs.networks import is_touchstone, read_impedances, read_touchstone
from ..hwconfig.inputs.pattern_csv import read_patterns
from ..hwconfig.radio import load_radio
from ..hwconfig.receiver import FORMAT as RECEIVER
from ..hwconfig.receiver import ReceiverCalibration
from ..recordings import open_recording
from ..recordings.formats import READERS, locate, names_several
from ..recordings.sigmf_meta import SUFFIXES
from ..sdr.calibration.inputs import kind_of
from ..sdr.calibration.sweeps import listed_recordings
from ..sdr.sources.simulation.scene import SCENE_PREFIX, load_scene, scene_names
from . import facts, options
from .sources import file_options

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".ffd", ".ffs", ".ffe", ".cut", ".out")
_READERS: dict[str, Callable[[str], list[facts.Fact]]] = {
    "antenna": lambda name: facts.array_facts(load_antenna(name).array),
    "scene": lambda name: facts.scene_facts(load_scene(name)),
    "setup": facts.setup_facts,
    "receiver": lambda name: facts.receiver_facts(ReceiverCalibration.load(name)),
    "radio": lambda name: facts.radio_facts(load_radio(name)),
    "solver": lambda name: facts.field_facts(read_fields([Path(name)], [])[0]),
    "positions": lambda name: facts.field_facts(read_fields([], [Path(name)])[0]),
    "list": lambda name: facts.list_facts([at for _, at in listed_recordings(Path(name))]),
}
# These do not name the file in their errors.
_BARE_READERS: dict[str, Callable[[Path], list[facts.Fact]]] = {
    "patterns": lambda path: facts.pattern_facts(read_patterns(path)),
    "touchstone": lambda path: facts.network_facts(read_touchstone(path)),
    "impedances": lambda path: facts.network_facts(read_impedances(path)),
}


@click.command()
@click.argument("file")
@options.antenna_options
@file_options
@options.report_option
@options.json_option
def info(
    file: str,
    array: str | None,
    calibration: str | None,
    format: str | None,
    channels: int | None,
    frequency: float | None,
    rate: float | None,
    snapshots: int | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Describe FILE: any recording, scene, array, preset, calibration or input to one."""
    kind = _kind(file)
    if kind != "recording" and any(o is not None for o in (format, channels, frequency, rate)):
        raise PhasemodeError(
            f"{file} is not a recording. Leave out --format, --channels, --frequency and --rate."
        )
    if kind == "antenna" and (loaded := load_antenna(file).calibration):
        facts.print_calibration(loaded, as_json, report)
        return
    if report:
        raise PhasemodeError(
            f"{file} is not a calibration, so it has no report. Leave out --report."
        )
    if kind == "recording":
        given = given_antenna(array, calibration)
        recording = open_recording(
            file,
            given.array if given else None,
            format=format,
            channels=channels,
            sample_rate_hz=rate,
            frequency_hz=frequency,
            snapshots=snapshots,
        )
        found = facts.recording_facts(recording)
    elif kind in _BARE_READERS:
        with about(file):
            found = _BARE_READERS[kind](Path(file))
    else:
        found = _READERS[kind](file)
    facts.print_facts(found, as_json)


def _toml_kind(path: Path) -> str:
    keys = read_toml(path).keys()
    if keys & {"emitter", "duration_s", "noise_db"}:
        return "scene"
    return "radio" if keys & {"array", "gain_db", "sample_rate_hz"} else "antenna"


def _kind(file: str) -> str:
    if file in preset_names():
        return "antenna"
    if file.startswith(SCENE_PREFIX) or (file in scene_names() and not Path(file).is_file()):
        return "scene"
    with about(file):
        path = locate(file)
        suffix = path.suffix.lower()
        if suffix in SUFFIXES or names_several(file) or path.is_dir():
            return "recording"
        from ..gui.state.setups import FORMAT as SETUP

        for format, kind in {SETUP: "setup", RECEIVER: "receiver", CALIBRATION: "antenna"}.items():
            if names_format(path, format):
                return kind
        if suffix in READERS:
            return "recording"
        if suffix == ".toml":
            return _toml_kind(path)
    return kind_of(path) if suffix in _TEXT_SUFFIXES or is_touchstone(path) else "recording"
