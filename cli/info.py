"""`phasemode info`: describe any file that we read."""

from pathlib import Path

import click

from ..hwconfig import load_antenna
from ..hwconfig.antenna import preset_names
from ..hwconfig.calibration import FORMAT as CALIBRATION
from ..hwconfig.files import about
from ..hwconfig.patterns import read_patterns
from ..hwconfig.radio import load_radio
from ..hwconfig.receiver import FORMAT as RECEIVER
from ..hwconfig.receiver import ReceiverCalibration
from ..hwconfig.text import names_format, read_toml
from ..recordings import open_recording
from ..recordings.formats import READERS, locate
from ..sdr.simulation.scene import SCENE_PREFIX, load_scene, scene_names
from . import options
from .facts import (
    Fact,
    array_facts,
    calibration_facts,
    pattern_facts,
    print_facts,
    radio_facts,
    receiver_facts,
    recording_facts,
    scene_facts,
)


@click.command()
@click.argument("file")
@options.antenna_options
@options.json_option
def info(file: str, array: str | None, calibration: str | None, as_json: bool) -> None:
    """Describe FILE: a recording, scene, array, preset, radio file, patterns or calibration."""
    kind = _kind(file)
    facts: list[Fact]
    if kind == "recording":
        given = load_antenna(array, calibration).array if array or calibration else None
        facts = recording_facts(open_recording(file, given))
    elif kind == "scene":
        facts = scene_facts(load_scene(file))
    elif kind == "receiver":
        facts = receiver_facts(ReceiverCalibration.load(file))
    elif kind == "radio":
        facts = radio_facts(load_radio(file))
    elif kind == "patterns":
        with about(file):
            facts = pattern_facts(read_patterns(file))
    else:
        antenna = load_antenna(file)
        facts = (
            calibration_facts(antenna.calibration)
            if antenna.calibration
            else array_facts(antenna.array)
        )
    print_facts(facts, as_json)


def _kind(file: str) -> str:
    if file in preset_names():
        return "antenna"
    if file.startswith(SCENE_PREFIX) or (file in scene_names() and not Path(file).is_file()):
        return "scene"
    with about(file):
        path = locate(file)
        suffix = path.suffix.lower()
        if suffix in READERS or path.is_dir():
            return "recording"
        if names_format(path, RECEIVER):
            return "receiver"
        if names_format(path, CALIBRATION):
            return "antenna"
        if suffix == ".toml":
            keys = read_toml(path).keys()
            if keys & {"emitter", "duration_s", "noise_db"}:
                return "scene"
            return "radio" if keys & {"array", "gain_db", "sample_rate_hz"} else "antenna"
    # Whatever else it is, the reader of recordings lists what can be opened.
    return "patterns" if suffix in (".csv", ".tsv", ".txt") else "recording"
