"""Tell a receiver's DC spike from a carrier that lies at the centre frequency."""

import numpy as np

from ..covariance import Covariance
from ..manifold import Manifold
from ..types import ComplexArray
from .fit import Stack, SubspaceFit

_FALSE_ALARM = 2e-3
SPIKE = (
    "The samples hold a constant that comes from no one direction. It is taken for a receiver's "
    "DC spike, and left out. To keep it, give --dc keep."
)


def without_spike(
    covariance: Covariance, manifold: Manifold, choice: str
) -> tuple[ComplexArray, bool]:
    """The covariance matrix to search, and whether a constant that stood out was taken from it."""
    matrix, mean, elements = covariance.matrix, covariance.mean, manifold.elements
    if mean is None or choice == "keep" or (choice == "auto" and covariance.count <= 2 * elements):
        return matrix, False
    power = np.vdot(mean, mean).real
    # The floor stands for rounding, where the constant was all that there was.
    varying = matrix - np.outer(mean, mean.conj()) + 1e-6 * power * np.eye(elements) / elements
    if choice == "remove" or 4 * power**2 <= np.vdot(mean, varying @ mean).real:
        return varying, False
    # A vector taken at random fits one of about 2N directions this well once in 500 times.
    by_chance = 1 - (_FALSE_ALARM / (2 * elements)) ** (1 / (elements - 1))
    if np.abs(mean.conj() @ manifold.scan).max() ** 2 > by_chance * power:
        return matrix, False
    if elements >= 6 and power > np.trace(varying).real / 2:
        fit = SubspaceFit(Stack([manifold], None), mean[None, :, None])
        if fit.grown(fit.grown(np.empty(0)).azimuths_deg).residual < 0.01 * power:
            return matrix, False  # a carrier and its echo
    return varying, True
