"""Put nulls into a beam, changing its pattern as little as can be."""

from collections.abc import Sequence

import numpy as np

from ..errors import PhasemodeError
from ..manifold import Manifold
from ..modes import inverse_gram
from ..types import ComplexArray
from .measures import sampled_power
from .settings import Null

_PASSES = 20


def place_nulls(
    weights: ComplexArray, manifold: Manifold, look_deg: float, nulls: Sequence[Null]
) -> ComplexArray:
    """Minimise the mean square change of the pattern, keeping the response at the look.

    The constraints use the manifold and not the virtual line, whose aliasing would fill the nulls.
    A null with a depth is constrained only if the pattern there is not already that low.
    """
    nulls = _merged(nulls)
    steering = manifold.response([look_deg, *(null.azimuth_deg for null in nulls)])
    _require_room(steering, look_deg, nulls)
    limits = np.array([0 if n.depth_db is None else 10 ** (-n.depth_db / 20) for n in nulls])
    spread = inverse_gram(manifold) @ steering
    natural = steering.conj().T @ weights
    active = np.zeros(len(nulls), dtype=bool)
    placed = weights
    for _ in range(_PASSES):
        # Depth is relative to the peak, which each pass moves a little.
        peak = np.sqrt(sampled_power(placed, manifold).max())
        response = steering[:, 1:].conj().T @ placed
        excess = np.abs(response) - limits * peak
        if np.all(np.where(active, np.abs(excess), excess) <= (1e-4 * limits + 1e-10) * peak):
            break
        active |= excess > 0
        used = np.concatenate([[True], active])
        wanted = np.concatenate([natural[:1], limits * peak * np.exp(1j * np.angle(response))])
        system = steering[:, used].conj().T @ spread[:, used]
        step = np.linalg.lstsq(system, (wanted - natural)[used], rcond=1e-13)[0]
        placed = weights + spread[:, used] @ step
    return placed


def _merged(nulls: Sequence[Null]) -> list[Null]:
    """One null for each azimuth: the deepest that was asked."""
    by_depth = sorted(nulls, key=lambda null: null.depth_db or np.inf)
    return list({round(null.azimuth_deg % 360, 6): null for null in by_depth}.values())


def _require_room(steering: ComplexArray, look_deg: float, nulls: Sequence[Null]) -> None:
    elements = len(steering)
    if len(nulls) >= elements:
        raise PhasemodeError(
            f"{len(nulls)} nulls were asked, and {elements} elements can place at most "
            f"{elements - 1}. Remove {len(nulls) - elements + 1}."
        )
    unit = steering / np.maximum(np.linalg.norm(steering, axis=0), 1e-150)
    for null, likeness in zip(nulls, np.abs(unit[:, 0].conj() @ unit[:, 1:]), strict=True):
        if likeness > 0.9995:
            raise PhasemodeError(
                f"The array cannot tell the null at {null.azimuth_deg:g}° from the look "
                f"direction, {look_deg:g}°. Move one of them."
            )
