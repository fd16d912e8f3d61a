"""How many terminals a kind of beam can serve at once, as in the thesis's appendix B."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..errors import PhasemodeError
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, power_db
from .design import design_beam
from .nulls import likeness, place_nulls
from .settings import BeamSettings, Null

SERVED_DB = 12.0
_ORDERS = 100
_STEERING_POINTS = 120
_TOO_NEAR = 0.9

# The power heard from each terminal, given the wanted one and the others that are on the air.
Receiver = Callable[[int, Sequence[int]], FloatArray]


class Service(NamedTuple):
    """Means of dB over terminals, or over ordered pairs. `users` counts the wanted one too."""

    system: str
    gain_db: float
    two_user_ci_db: float
    best_ci_db: float
    two_users_served: float
    mean_users: float
    most_users: int


def serve_users(
    model: ArrayModel, covariances: Sequence[ComplexArray], shape: BeamSettings
) -> list[Service]:
    """Each system's service to terminals with those covariances, under perfect power control.

    Omni is the mean element. Every other system has that element's noise, and takes its strongest
    beam for the wanted terminal. Nulls go on each interferer's strongest bearing.
    """
    terminals = np.array([c / np.trace(c).real * len(c) for c in covariances if c.any()])
    if len(terminals) < 2:
        raise PhasemodeError(
            "The office study needs two or more terminals. Give a recording of each, or a scene "
            "whose emitters are all on the air at its start."
        )

    def heard(weights: ComplexArray) -> FloatArray:
        powers = np.einsum("...n,tnm,...m->...t", weights.conj(), terminals, weights).real
        return np.asarray(powers / np.sum(np.abs(weights) ** 2, axis=-1, keepdims=True))

    def switched(weights: ComplexArray) -> Receiver:
        powers = heard(weights)
        return lambda wanted, _: powers[powers[:, wanted].argmax()]

    elements = model.ideal.elements
    systems: dict[str, Receiver] = {
        "omni": lambda *_: np.ones(len(terminals)),
        f"{elements} sectors": switched(np.eye(elements, dtype=complex)),
    }
    for count in range(4, 9):
        bank = design_beam(model, BeamSettings("switched", beams=count)).bank
        systems[f"{count} beams"] = switched(np.array([beam.weights for beam in bank]))

    steered = []
    for look_deg in circle_deg(_STEERING_POINTS).tolist():
        with contextlib.suppress(PhasemodeError):  # a line of directional elements is deaf behind
            steered.append(design_beam(model, replace(shape, look_deg=look_deg)))
    steered = steered or [design_beam(model, shape)]
    weights = np.array([beam.weights for beam in steered])
    chosen = [steered[n] for n in heard(weights).argmax(axis=0)]
    scan = model.assumed.scan
    bearings_deg = circle_deg(scan.shape[1])[
        np.sum(scan.conj() * (terminals @ scan), axis=1).real.argmax(axis=1)
    ]

    def nulled(wanted: int, others: Sequence[int]) -> FloatArray:
        beam, places_deg = chosen[wanted], bearings_deg[list(others)].tolist()
        look_deg = beam.settings.look_deg
        alike = likeness(model.assumed, look_deg, places_deg)
        nulls = [
            Null(deg) for deg, cosine in zip(places_deg, alike, strict=True) if cosine < _TOO_NEAR
        ]
        return heard(place_nulls(beam.weights, model.assumed, look_deg, nulls[: elements - 2]))

    name = str(steered[0].settings.method)
    systems |= {name: switched(weights), f"{name} with nulls": nulled}
    return [_service(name, receiver, len(terminals)) for name, receiver in systems.items()]


def _service(name: str, receiver: Receiver, terminals: int) -> Service:
    def ci_db(wanted: int, others: Sequence[int]) -> float:
        powers = receiver(wanted, others)
        return float(power_db(powers[wanted]) - power_db(powers[list(others)].sum()))

    everyone = range(terminals)
    pairs_db = np.array(
        [ci_db(wanted, [other]) for wanted in everyone for other in everyone if other != wanted]
    )
    users, rng = [], np.random.default_rng(0)
    for _ in range(_ORDERS):
        wanted, *others = rng.permutation(terminals).tolist()
        lost = (count for count in range(1, terminals) if ci_db(wanted, others[:count]) < SERVED_DB)
        users.append(next(lost, terminals))
    return Service(
        name,
        float(np.mean([power_db(receiver(wanted, [])[wanted]) for wanted in everyone])),
        float(pairs_db.mean()),
        float(pairs_db.max()),
        float(np.mean(pairs_db >= SERVED_DB)),
        float(np.mean(users)),
        max(users),
    )
