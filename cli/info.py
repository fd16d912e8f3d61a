"""`phasemode info`: describe any file that we read."""

from pathlib import Path

import click
import msgspec

from ..hwconfig import load_antenna
from ..hwconfig.antenna import preset_names
from ..hwconfig.calibration import looks_like_calibration
from ..hwconfig.files import about
from ..hwconfig.patterns import read_patterns
from ..hwconfig.text import read_toml
from ..recordings import open_recording
from ..recordings.formats import READERS, locate
from ..sdr.simulation.scene import SCENE_PREFIX, Scene, load_scene, scene_names
from . import options
from .facts import (
    Fact,
    array_facts,
    calibration_facts,
    pattern_facts,
    print_facts,
    recording_facts,
    scene_facts,
)


@click.command()
@click.argument("file")
@options.antenna_options
@options.json_option
def info(file: str, array: str | None, calibration: str | None, as_json: bool) -> None:
    """Describe FILE: a recording, a scene, an array, a preset, patterns or a calibration."""
    kind = _kind(file)
    facts: list[Fact]
    if kind == "recording":
        given = load_antenna(array, calibration).array if array or calibration else None
        facts = recording_facts(open_recording(file, given))
    elif kind == "scene":
        facts = scene_facts(load_scene(file))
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
        if suffix in READERS:
            return "recording"
        if looks_like_calibration(path):
            return "antenna"
        if suffix == ".toml":
            scene_keys = {field.name for field in msgspec.structs.fields(Scene)}
            return "scene" if scene_keys & read_toml(path).keys() else "antenna"
    # Whatever else it is, the reader of recordings lists what can be opened.
    return "patterns" if suffix in (".csv", ".tsv", ".txt") else "recording"
