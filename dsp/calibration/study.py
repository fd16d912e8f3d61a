"""Before a ring is built: its best radius, and what errors of position and weights will cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..array import Array
from ..beams.design import Beam, design_beam
from ..beams.measures import measure_pattern
from ..beams.settings import BeamSettings
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray
from ..units import circle_deg

LEFT_OUT = (
    "Position error only shifts the phase of each element's pattern here. Moving an element also "
    "changes the coupling, and nothing is allowed for its length, its tilt or its cable. The "
    "weights stay those of the perfect ring; a calibration of the built one "
    "wins most of the loss back."
)
_LOOKS = 11


class Spread(NamedTuple):
    """The worst look's sidelobe level: its median and 90th percentile over many rings."""

    median_db: float
    ninetieth_db: float


def position_error_study(
    model: ArrayModel, asked_db: float, error_m: float, trials: int = 30
) -> Spread:
    """Every element stands `error_m` from its place, in a random direction."""
    beams, actual = _beams(model, asked_db), model.actual
    shift = model.array.wavenumber_rad_m * error_m
    circle = circle_deg(2 * (actual.order + math.ceil(shift) + 6) + 1)
    responses = actual.on_circle(len(circle))
    directions = np.random.default_rng(0).uniform(
        0, 2 * np.pi, (trials if error_m else 1, actual.elements, 1)
    )
    levels_db = []
    for direction in directions:
        built = Manifold.from_circle(
            responses * np.exp(1j * shift * np.cos(np.radians(circle) - direction))
        )
        levels_db.append(_worst_db(beams, [beam.weights for beam in beams], built))
    return Spread(*np.percentile(levels_db, [50, 90]).tolist())


def resolution_study(model: ArrayModel, asked_db: float, step: float) -> float:
    """The worst sidelobe with real and imaginary parts rounded to `step` of the largest weight."""
    beams = _beams(model, asked_db)
    scaled = (beam.weights / np.abs(beam.weights).max() / step for beam in beams)
    return _worst_db(beams, [np.round(weights) for weights in scaled], model.actual)


def best_radius_m(array: Array, asked_db: float, error_m: float) -> float:
    """The radius at which ideal elements with that error give the lowest sidelobes.

    A larger ring aliases, and a smaller one must amplify its weak modes and their errors. Only
    radii that keep as many modes as any does are considered, since fewer would widen the beam.
    """
    assert array.ring
    krs = np.linspace(0.15, 0.55, 41) * array.ring.elements
    models = [
        ArrayModel(replace(array, ring=replace(array.ring, radius_m=kr / array.wavenumber_rad_m)))
        for kr in krs.tolist()
    ]
    most = max(model.max_mode for model in models)
    best = min(
        (model for model in models if model.max_mode == most),
        key=lambda model: position_error_study(model, asked_db, error_m, trials=5).median_db,
    )
    return best.array.radius_m


def _beams(model: ArrayModel, asked_db: float) -> list[Beam]:
    # A number of looks that is prime falls at many places between the elements.
    return [
        design_beam(model, BeamSettings("phase-mode", look, asked_db))
        for look in circle_deg(_LOOKS).tolist()
    ]


def _worst_db(beams: Sequence[Beam], weights: Sequence[ComplexArray], manifold: Manifold) -> float:
    measured = (
        measure_pattern(w, manifold, beam.settings.look_deg)
        for beam, w in zip(beams, weights, strict=True)
    )
    return max((m.sidelobe_db for m in measured if m.sidelobe_db is not None), default=0.0)
