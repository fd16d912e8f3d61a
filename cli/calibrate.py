"""`phasemode calibrate`: a calibration from patterns."""

import click

from ..hwconfig import calibrating, load_antenna
from ..hwconfig.files import require_distinct
from . import options
from .facts import calibration_facts, print_facts


@click.command()
@click.argument("patterns")
@click.option("--array", metavar="FILE|PRESET", help="The array that the patterns belong to.")
@click.option("--simulated", is_flag=True, help="Label the patterns as a field solver's.")
@options.output_option("CAL", "calibration")
@options.json_option
def calibrate(
    patterns: str, array: str | None, simulated: bool, output: str, as_json: bool
) -> None:
    """Make a calibration from a CSV of PATTERNS.

    Its columns are element, azimuth_deg, magnitude_db and phase_deg, with phase referred to the
    array's origin.
    """
    require_distinct(output, patterns, array)
    calibration = calibrating.calibrate(patterns, load_antenna(array).array, simulated=simulated)
    facts = calibration_facts(calibration)
    calibration.save(output)
    print_facts(facts, as_json)
    click.echo(f"Wrote {output}", err=True)
