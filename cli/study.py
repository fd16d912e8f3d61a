"""`phasemode study`: what to expect of a ring that is yet to be built."""

import math
from collections.abc import Iterable, Mapping

import click

from ..dsp import Array, PhasemodeError, Ring
from ..dsp.calibration import study as studies
from ..dsp.errors import require_range
from ..fileio.text import parse_frequency
from ..hwconfig import Antenna
from ..hwconfig.antenna import given_antenna
from . import options
from .output import print_json, print_table

_ERRORS_WAVELENGTHS = (0, 0.002, 0.005, 0.01, 0.02)
_BUILD_ERROR_WAVELENGTHS = 0.0035  # 0.2 mm at 5.2 GHz: the Bristol thesis, in docs/papers.md
_STEPS = (0.1, 0.03, 0.01, 0.001)


@click.command()
@options.antenna_options
@click.option(
    "--elements",
    type=click.IntRange(3, 64),
    help="In place of an array: a ring of this many, at its best radius.",
)
@click.option("--frequency", type=parse_frequency, metavar="HZ", help="That ring's frequency.")
@click.option(
    "--sidelobes",
    type=float,
    default=40.0,
    metavar="DB",
    show_default=True,
    help="The Chebyshev taper's sidelobe level.",
)
@click.option(
    "--error",
    "errors_mm",
    type=float,
    multiple=True,
    metavar="MM",
    help="A position error to try. May be repeated.",
)
@options.json_option
def study(
    array: str | None,
    calibration: str | None,
    elements: int | None,
    frequency: float | None,
    sidelobes: float,
    errors_mm: tuple[float, ...],
    as_json: bool,
) -> None:
    """Simulate a ring: its modes, its best radius, and what errors of building will cost."""
    antenna = given_antenna(array, calibration)
    plan = _ring_to_study(antenna, elements, frequency)
    assert plan.ring
    wavelength_m, count = plan.wavelength_m, plan.ring.elements
    for error_mm in errors_mm:
        require_range("--error", error_mm, 0, 250 * wavelength_m)
    best_m = studies.best_radius_m(plan, sidelobes, _BUILD_ERROR_WAVELENGTHS * wavelength_m)
    antenna = antenna or Antenna(Array(plan.frequency_hz, ring=Ring(count, best_m)))
    model = antenna.model(None, frequency)
    errors_m = [mm / 1e3 for mm in errors_mm] or [
        share * wavelength_m for share in _ERRORS_WAVELENGTHS
    ]
    spreads = {
        error_m: studies.position_error_study(model, sidelobes, error_m) for error_m in errors_m
    }
    levels_db = {step: studies.resolution_study(model, sidelobes, step) for step in _STEPS}
    radii_m = {
        "radius_m": model.array.radius_m,
        "best_radius_m": best_m,
        "thesis_radius_m": count * wavelength_m / 16,
        "largest_radius_m": count * wavelength_m / (4 * math.pi),
    }
    if as_json:
        print_json(
            {"simulated": True, "max_mode": model.max_mode, **radii_m}
            | {
                "position": [
                    {"error_m": error_m, **spread._asdict()} for error_m, spread in spreads.items()
                ],
                "resolution": [
                    {"step": step, "sidelobe_db": level} for step, level in levels_db.items()
                ],
                "left_out": studies.LEFT_OUT,
            }
        )
        return
    labels = (
        "Radius studied",
        "Best for ideal elements",
        "Rule of thumb, Nλ/16",
        "Largest, Nλ/4π",
    )
    print_table(
        [
            ("Simulated", f"{model.array.summary()}; {antenna.patterns_summary()}"),
            ("Usable modes", f"-{model.max_mode} to {model.max_mode}"),
            *(
                (label, f"{1e3 * m:.2f} mm")
                for label, m in zip(labels, radii_m.values(), strict=True)
            ),
        ]
    )
    _print_sidelobes(sidelobes, spreads, levels_db)


def _ring_to_study(antenna: Antenna | None, elements: int | None, frequency: float | None) -> Array:
    if antenna:
        plan = antenna.model(None, frequency).array
    elif elements and frequency and frequency > 0:
        plan = Array(frequency, ring=Ring(elements, radius_m=1e8 / frequency))  # any radius will do
    else:
        raise PhasemodeError("Give --elements and a --frequency above 0, or an --array.")
    if plan.ring is None or plan.ring_layout() is None:
        raise PhasemodeError(
            f"The study is of a [ring] of 3 or more, and this is a {plan.summary()}."
        )
    return plan


def _print_sidelobes(
    sidelobes: float, spreads: Mapping[float, Iterable[float]], levels_db: Mapping[float, float]
) -> None:
    click.echo(f"\nSidelobes at the worst look, with a {sidelobes:g} dB Chebyshev taper:")
    rows = ((f"{1e3 * m:.3g}", *(f"{db:.1f}" for db in spread)) for m, spread in spreads.items())
    print_table(rows, ("position_error_mm", "median_db", "90th_percentile_db"))
    click.echo()
    print_table(
        ((f"{step:g}", f"{db:.1f}") for step, db in levels_db.items()),
        ("weight_step", "sidelobe_db"),
    )
    click.echo(f"\n{studies.LEFT_OUT}")
