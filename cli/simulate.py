"""`phasemode simulate`: a recording from a scene."""

from dataclasses import replace

import click
import msgspec

from ..hwconfig.antenna import given_antenna
from ..recordings import save_recording
from ..recordings.sigmf_meta import sigmf_paths
from ..sdr.sources.simulation.scene import DEFAULT_SCENE, load_scene
from ..sdr.sources.simulation.simulator import simulate_file
from . import options
from .output import progress


@click.command()
@click.argument("scene", default=DEFAULT_SCENE)
@options.antenna_options
@click.option("--seconds", type=float, metavar="S", help="The length, in place of the scene's own.")
@options.datatype_option
@options.output_option("OUT.sigmf-meta", "recording")
def simulate(
    scene: str,
    array: str | None,
    calibration: str | None,
    seconds: float | None,
    datatype: str,
    output: str,
) -> None:
    """Make a recording from SCENE: a TOML file, or a bundled one such as demo or office."""
    file = load_scene(scene)
    if seconds is not None:
        file = replace(file, scene=msgspec.structs.replace(file.scene, duration_s=seconds))
    recording, _ = simulate_file(file, given_antenna(array, calibration))
    with progress("Simulating", recording.length) as advance:
        save_recording(recording, output, datatype, on_progress=advance)
    click.echo(
        f"Wrote {recording.length} simulated samples on {recording.channels} channels to "
        f"{sigmf_paths(output)[0]}",
        err=True,
    )
