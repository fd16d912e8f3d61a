"""Put nulls into a beam, changing its pattern as little as can be."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import PhasemodeError
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray
from ..units import offset_deg
from .cone import ConeProgram
from .coverage import error_power, known_patterns, raised, steering_matrix
from .measures import sampled_power
from .settings import Null

_PASSES = 20
# No pattern is 0 all over a sector, so a wide null with no depth gets this one.
WIDE_NULL_DB = 40.0
# A level this far under the floor that the patterns' error sets is within 0.5 dB of none at all.
UNDER_FLOOR = 0.3
# In the change of a pattern, weights that hardly radiate count as this much an element.
_LEAST_POWER = 1e-4


def place_nulls(
    weights: ComplexArray,
    model: ArrayModel,
    look_deg: float,
    nulls: Sequence[Null],
    metric: ComplexArray | None = None,
) -> ComplexArray:
    """Minimise the change of the pattern, or of wᴴ metric w, keeping a response of 1 at the look.

    The constraints use the manifold and not the virtual line, whose aliasing would fill the nulls.
    A null with a depth is constrained only if the pattern there is not already that low. Where the
    patterns have a known error, a null is deepened only while that outweighs the error it adds.
    """
    require_room(model, nulls, look_deg)
    manifold = model.assumed
    if any(null.width_deg for null in nulls):
        program = ConeProgram(manifold, look_deg)
        limit_nulls(program, model, nulls, float(np.linalg.norm(weights)))
        return program.nearest(weights, partial(_projected, manifold, metric))
    nulls = merged(nulls)
    steering = steering_matrix(model, look_deg, nulls)
    limits = np.array([null.level for null in nulls])
    if metric is None:
        vectors, powers = _pattern_metric(manifold)
        spread = (vectors / powers) @ (vectors.conj().T @ steering)
    else:
        spread = np.asarray(np.linalg.solve(metric, steering), complex)
    error = error_power(model.actual)
    natural = steering.conj().T @ weights
    active = np.zeros(len(nulls), dtype=bool)
    placed, before = weights, None
    for _ in range(_PASSES):
        # Depth is relative to the peak, which each pass moves a little.
        peak = np.sqrt(sampled_power(placed, manifold).max()) if limits.any() else 1.0
        response = steering[:, 1:].conj().T @ placed
        excess = np.abs(response) - limits * peak
        tolerance = (1e-4 * limits + 1e-10) * peak
        if (np.where(active, np.abs(excess), excess) <= tolerance).all():
            break
        if before is not None and (np.abs(response - before) <= tolerance).all():
            break
        before = response
        active |= excess > 0
        used = np.concatenate([[True], active])
        wanted = np.concatenate([natural[:1], limits * peak * np.exp(1j * np.angle(response))])
        placed = weights + _change(
            steering[:, used], spread[:, used], (wanted - natural)[used], error
        )
    return placed


def _change(
    steering: ComplexArray, spread: ComplexArray, wanted: ComplexArray, error: float
) -> ComplexArray:
    """The d among `spread`'s columns, unseen at the look, of least |Aᴴd - wanted|² + error ‖d‖²."""
    seen = steering[:, 0].conj() @ spread
    unseen = spread[:, 1:] - spread[:, :1] * (seen[1:] / seen[0])
    system = np.concatenate([steering[:, 1:].conj().T @ unseen, math.sqrt(error) * unseen])
    right = np.concatenate([wanted[1:], np.zeros(len(unseen))])
    return np.asarray(unseen @ np.linalg.lstsq(system, right, rcond=1e-13)[0])


def _pattern_metric(manifold: Manifold) -> tuple[ComplexArray, FloatArray]:
    """The eigenvectors and eigenvalues of the mean of a aᴴ, where the patterns are known."""
    known = known_patterns(manifold)
    vectors, levels = known.basis
    return vectors, np.maximum(levels**2, _LEAST_POWER * known.elements * known.mean_power)


def _projected(
    manifold: Manifold, metric: ComplexArray | None, basis: ComplexArray
) -> ComplexArray:
    if metric is not None:
        return np.asarray(basis.conj().T @ metric @ basis)
    vectors, powers = _pattern_metric(manifold)
    parts = basis.conj().T @ vectors
    load = error_power(manifold) + _LEAST_POWER * powers[0]
    return np.asarray((parts * powers) @ parts.conj().T + load * np.eye(len(parts)))


def limit_nulls(
    program: ConeProgram, model: ArrayModel, nulls: Sequence[Null], norm: float
) -> None:
    """Add the nulls to a program, relative to the look. `norm` is about that of the weights."""
    for null in nulls:
        cut = raised(model, null.elevation_deg)
        floor = UNDER_FLOOR * norm * math.sqrt(error_power(cut.actual))
        if null.width_deg is None:
            program.limit([null.azimuth_deg], max(null.level, floor * (floor > 1e-6)), cut.assumed)
            continue
        # Chebyshev's nodes crowd toward the edges, as the ripples of a wide null do.
        points = 24 + math.ceil(null.width_deg * cut.assumed.order / 60)
        across_deg = null.width_deg / 2 * np.cos(np.linspace(0, np.pi, points))
        level = null.level or 10 ** (-WIDE_NULL_DB / 20)
        program.limit(null.azimuth_deg + across_deg, max(0.98 * level, floor), cut.assumed)


def merged(nulls: Sequence[Null]) -> list[Null]:
    """One null for each direction: the deepest that was requested."""
    by_depth = sorted(nulls, key=lambda null: -null.level)
    return list(
        {(round(null.azimuth_deg % 360, 6), null.elevation_deg): null for null in by_depth}.values()
    )


def _likeness(steering: ComplexArray) -> list[float]:
    """The normalised correlation, 0 to 1, of each further steering vector with the first."""
    unit = steering / np.maximum(np.linalg.norm(steering, axis=0), 1e-150)
    return list(np.abs(unit[:, 0].conj() @ unit[:, 1:]).tolist())


def require_room(model: ArrayModel, nulls: Sequence[Null], look_deg: float | None) -> None:
    """Refuse more nulls than there are degrees of freedom, and a null on the look."""
    count, elements = len(merged(nulls)), model.assumed.elements
    if count >= elements:
        raise PhasemodeError(
            f"{count} nulls were requested, and {elements} elements can place at most "
            f"{elements - 1}. Remove {count - elements + 1}."
        )
    if look_deg is None:
        return
    alike = _likeness(steering_matrix(model, look_deg, nulls))
    for null, cosine in zip(nulls, alike, strict=True):
        level = null.elevation_deg in (None, model.array.elevation_deg)
        covers = level and abs(offset_deg(look_deg, null.azimuth_deg)) <= (null.width_deg or 0) / 2
        if cosine > 0.9995 or covers:
            raise PhasemodeError(
                f"The array cannot tell the null at {null.azimuth_deg:g}° from the look "
                f"direction, {look_deg:g}°. Move one of them."
            )


def clear_of_look(
    model: ArrayModel, look_deg: float, nulls: Sequence[Null], max_correlation: float
) -> list[Null]:
    """The nulls whose steering vectors correlate less than that with the look direction's."""
    correlations = _likeness(steering_matrix(model, look_deg, nulls))
    return [null for null, c in zip(nulls, correlations, strict=True) if c < max_correlation]
