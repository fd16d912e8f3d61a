"""`phasemode beam`: weights and their pattern."""

from typing import Any

import click
import numpy as np

from ..dsp import BeamSettings, design_beam
from ..dsp.units import power_db
from ..hwconfig import load_antenna
from ..sdr.reports import beam_figures, beam_json
from . import options
from .output import print_json, print_table, warn


@click.command()
@options.antenna_options
@options.compensation_option
@options.frequency_option
@options.beam_options
@click.option("--plot", metavar="FILE", help="Save the pattern as a picture: .png or .jpg.")
@options.json_option
def beam(
    array: str | None,
    calibration: str | None,
    compensation: str | None,
    frequency_hz: float | None,
    plot: str | None,
    as_json: bool,
    **asked: Any,
) -> None:
    """Design a beam, and print its weights and the figures measured on its pattern."""
    antenna = load_antenna(array, calibration)
    designed = design_beam(
        antenna.model(compensation, frequency_hz), BeamSettings(**options.given(asked))
    )
    warn(*designed.warnings)
    if plot:
        from ..gui.pictures import save_pattern

        save_pattern(designed, antenna, plot)
    if as_json:
        print_json(beam_json(designed, antenna))
        return
    print_table(
        [
            ("Array", designed.model.array.summary()),
            ("Method", f"{designed.settings.method}, compensation {designed.model.compensation}"),
            ("Measured on", antenna.patterns_summary()),
            *beam_figures(designed),
        ]
    )
    click.echo("\nWeights w. The beam is the sum of conj(w) × x:")
    print_table(
        (
            (
                str(n),
                f"{w.real:.6f}",
                f"{w.imag:.6f}",
                f"{power_db(abs(w) ** 2):.2f}" if w else "off",
                f"{np.angle(w, deg=True):.2f}",
            )
            for n, w in enumerate(designed.weights)
        ),
        ("element", "real", "imag", "magnitude_db", "phase_deg"),
    )
