"""Round weights to the steps of a phase shifter and an attenuator."""

import numpy as np

from ..manifold import Manifold
from ..types import ComplexArray

_TRIALS = 16


def quantised(
    weights: ComplexArray,
    manifold: Manifold,
    phase_step_deg: float | None,
    gain_step_db: float | None,
) -> ComplexArray:
    """Phases and levels that are whole multiples of their steps. A weight of 0 stays off.

    A common factor does not change a pattern, but does change how it rounds. Of a grid of factors
    within half a step, the one whose rounding changes the pattern least is taken.
    """
    on = weights != 0
    shifts = (np.arange(_TRIALS) / _TRIALS - 0.5)[:, None]

    def rounded(values: np.ndarray, step: float | None) -> np.ndarray:
        return step * np.round(values / step + shifts) if step else values[None]

    levels_db = rounded(20 * np.log10(np.abs(np.where(on, weights, 1))), gain_step_db)
    phases_deg = rounded(np.angle(weights, deg=True), phase_step_deg)
    trials = on * 10 ** (levels_db[:, None] / 20) * np.exp(1j * np.radians(phases_deg))
    trials = trials.reshape(-1, len(weights))
    patterns = trials.conj() @ manifold.coefficients
    wanted = weights.conj() @ manifold.coefficients
    match = np.abs(patterns @ wanted.conj()) / np.maximum(np.linalg.norm(patterns, axis=1), 1e-300)
    return np.asarray(trials[match.argmax()], dtype=complex)
