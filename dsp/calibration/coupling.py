"""Explain measured patterns as ideal elements behind cables and a ring's symmetric coupling."""

from typing import NamedTuple

import numpy as np

from ..array import RingLayout
from ..manifold import Manifold
from ..types import ComplexArray

_ITERATIONS = 200


class Coupling(NamedTuple):
    """a ≈ gains ⊙ (matrix @ a_ideal). The gains have unit mean power."""

    gains: ComplexArray
    matrix: ComplexArray

    def applied(self, ideal: Manifold) -> Manifold:
        return ideal.through(self.gains[:, None] * self.matrix)

    def inverse_gains(self) -> ComplexArray:
        """1 / gains, which falls to 0 for a dead element."""
        return _inverse(self.gains)


def fit_coupling(actual: ComplexArray, wanted: ComplexArray, layout: RingLayout | None) -> Coupling:
    """Alternate least squares between a gain for each channel and a circulant matrix.

    Unequal cables are not circulant, so they are fitted apart. A circulant is diagonal in the
    ring's modes; a centre element mixes with mode 0 alone (Rogier). An array that is no ring
    gets the gains only. The real and the ideal patterns are coefficients, or samples, with a row
    for each element.
    """
    matrix = np.eye(len(actual), dtype=complex)
    gains = _row_factors(actual, wanted)
    if layout is not None:
        to_modes = _unitary_modes(layout, len(actual))
        ideal_modes = to_modes @ wanted
        # Mode 0 and the centre element come first, and are the only outputs that mix.
        mixing = 1 + len(actual) - len(layout.outer)
        unmix = np.linalg.pinv(ideal_modes[:mixing], rcond=1e-4)
        for _ in range(_ITERATIONS):
            modes = to_modes @ (_inverse(gains)[:, None] * actual)
            factors = np.diag(_row_factors(modes, ideal_modes))
            factors[:mixing, :mixing] = modes[:mixing] @ unmix
            matrix = to_modes.conj().T @ factors @ to_modes
            previous, gains = gains, _row_factors(actual, matrix @ wanted)
            if np.abs(gains - previous).max() < 1e-9:
                break
    scale = max(np.sqrt(np.mean(np.abs(gains) ** 2)), 1e-150) * np.exp(1j * np.angle(gains[0]))
    return Coupling(gains / scale, matrix * scale)


def _unitary_modes(layout: RingLayout, elements: int) -> ComplexArray:
    count = len(layout.outer)
    centre = np.delete(np.arange(elements), layout.outer)
    matrix = np.zeros((elements, elements), dtype=complex)
    matrix[: len(centre), centre] = 1
    phases = np.outer(np.arange(count), np.radians(layout.azimuths_deg))
    matrix[len(centre) :, layout.outer] = np.exp(1j * phases) / np.sqrt(count)
    return matrix


def _row_factors(target: ComplexArray, model: ComplexArray) -> ComplexArray:
    """For each row, the factor on the model that comes nearest to the target."""
    power = np.sum(np.abs(model) ** 2, axis=1)
    floor = max(1e-8 * power.max(), 1e-300)
    return np.asarray(np.sum(target * model.conj(), axis=1) / np.maximum(power, floor))


def _inverse(gains: ComplexArray) -> ComplexArray:
    power = np.abs(gains) ** 2
    return np.asarray(gains.conj() / np.maximum(power, max(1e-4 * power.max(), 1e-300)))
