"""Win back the sidelobes that a ring loses by not being symmetric."""

import numpy as np

from ...manifold import harmonics
from ...model import ArrayModel
from ...types import ComplexArray, FloatArray
from ...units import circle_deg, offset_deg

# An error of -25 dB cannot be seen in the main beam, and is a whole sidelobe outside it.
_MAIN_BEAM_WEIGHT = 0.02


def toward_symmetric(
    weights: ComplexArray, model: ArrayModel, taper: FloatArray, look_deg: float
) -> ComplexArray:
    """Fit the beam to the one that the ring would give if every element had their mean pattern.

    T spreads its error evenly round the circle. This fit moves the error into the main beam. It
    changes nothing on a symmetric ring, and is dropped if it does not lower the sidelobes.
    """
    responses, modes = model.symmetric_target
    points = responses.shape[1]
    # The taper's pattern over half the circle. Its modes -M..M are even about the middle.
    shape = np.fft.irfft(taper[model.max_mode :], points)[: points // 2]
    first_null_deg = np.argmax(shape <= 0) * 360 / points or 180
    outside = np.abs(offset_deg(circle_deg(points), look_deg)) >= first_null_deg
    if not outside.any():
        return weights
    error = (
        taper * harmonics(look_deg, model.max_mode)
    ).conj() @ modes - weights.conj() @ responses
    weighted = responses * np.where(outside, 1, _MAIN_BEAM_WEIGHT)
    normal = weighted @ responses.conj().T + 1e-4 * points * np.eye(len(weights))
    fitted = weights + np.linalg.solve(normal, weighted @ error.conj())
    levels = np.abs(np.array([weights, fitted]).conj() @ responses)
    before, after = levels[:, outside].max(axis=1) / levels.max(axis=1)
    return np.asarray(fitted if after < before else weights, dtype=complex)
