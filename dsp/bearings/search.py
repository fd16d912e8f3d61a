"""The search round the circle, shared by all estimators."""

import numpy as np

from ..array import in_half_plane
from ..manifold import Manifold, harmonics
from ..types import ComplexArray, FloatArray
from ..units import circle_deg

_NEWTON_STEPS = 8


def scan_scores(matrix: ComplexArray, manifold: Manifold) -> FloatArray:
    """aᴴQa / aᴴa on the manifold's scanning circle."""
    return np.asarray(np.einsum("ng,ng->g", manifold.scan.conj(), matrix @ manifold.scan).real)


def best_azimuths(
    matrix: ComplexArray,
    scores: FloatArray,
    manifold: Manifold,
    count: int,
    facing_deg: float | None,
) -> FloatArray:
    """Up to `count` maxima of the score, highest first, refined off the grid.

    With `facing_deg`, only that half-plane is searched.
    """
    circle = circle_deg(len(scores))
    step_deg = circle[1]
    peaks = np.flatnonzero((scores > np.roll(scores, 1)) & (scores >= np.roll(scores, -1)))
    if facing_deg is not None:
        peaks = peaks[in_half_plane(circle[peaks], facing_deg, step_deg)]
    # A sharp peak can fall between grid points, so some spares are refined before the choice.
    peaks = peaks[np.argsort(-scores[peaks])[: count + 1]]
    azimuths, heights = _refine(matrix, manifold, circle[peaks], step_deg)
    return azimuths[np.argsort(-heights)[:count]]


def peaks_deg(levels: FloatArray, count: int) -> FloatArray:
    """The highest maxima of smooth levels at equal steps from 0°, refined off the grid."""
    if count == 1:
        peaks = [int(levels.argmax())]
    else:
        ring = np.concatenate([levels[-1:], levels, levels[:1]])
        found = np.flatnonzero((levels > ring[:-2]) & (levels >= ring[2:]))
        peaks = found[np.argsort(-levels[found])[:count]].tolist()
    return np.array([(peak + _shift(levels, peak)) * 360 / len(levels) for peak in peaks])


def _shift(levels: FloatArray, peak: int) -> float:
    """How many steps from the peak lies the top of the quartic through five points."""
    a, b, c, d, e = levels.take(range(peak - 2, peak + 3), mode="wrap").tolist()
    slope, bend = (a - 8 * b + 8 * d - e) / 12, (16 * (b + d) - a - e - 30 * c) / 12
    third, fourth = (e - a) / 2 + b - d, a + e - 4 * (b + d) + 6 * c
    if not bend < 0:
        return 0.0
    x = -slope / bend
    x = -(slope + third * x**2 / 2 + fourth * x**3 / 6) / bend
    return float(min(max(x, -1), 1))


def _refine(
    matrix: ComplexArray, manifold: Manifold, start_deg: FloatArray, step_deg: float
) -> tuple[FloatArray, FloatArray]:
    """Newton's method on the ratio p/q = aᴴQa / aᴴa, kept within a grid step of its start."""
    orders = 1j * np.arange(-manifold.order, manifold.order + 1)
    derivatives = manifold.coefficients * (orders ** np.arange(3)[:, None])[:, None]
    azimuths = start_deg
    for _ in range(_NEWTON_STEPS):
        a = derivatives @ harmonics(azimuths, manifold.order)
        p, dp, ddp = _form_derivatives(a, matrix @ a)
        q, dq, ddq = _form_derivatives(a, a)
        height = p / q
        slope = dp - height * dq
        curvature = ddp - 2 * slope * dq / q - height * ddq
        move_deg = np.degrees(slope / np.maximum(-curvature, 1e-30))
        before = azimuths
        azimuths = np.clip(before + move_deg, start_deg - step_deg, start_deg + step_deg)
        # Convergence is quadratic, so the error left is far below the last move.
        if np.abs(azimuths - before).max(initial=0) < 2e-3:
            break
    return azimuths, height


def _form_derivatives(a: ComplexArray, qa: ComplexArray) -> tuple[FloatArray, ...]:
    """aᴴQa and its two derivatives, from a and Qa stacked with theirs."""
    products = np.einsum("ink,jnk->ijk", a.conj(), qa).real
    return products[0, 0], 2 * products[0, 1], 2 * (products[0, 2] + products[1, 1])
