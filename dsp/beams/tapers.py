"""Dolph-Chebyshev tapers, whose pattern is T_n(x0 cos(ψ/2)) with n one less than the length."""

import numpy as np

from ..errors import PhasemodeError
from ..types import FloatArray


def chebyshev_taper(length: int, sidelobes_db: float) -> FloatArray:
    """The taper with equal sidelobes that far down, summing to 1."""
    return _taper(length, np.cosh(np.arccosh(10 ** (sidelobes_db / 20)) / (length - 1)))


def chebyshev_taper_for_null(length: int, first_null_deg: float) -> FloatArray:
    """The taper whose first null lies at ψ = ±first_null_deg, summing to 1."""
    narrowest_deg = 180 / (length - 1)
    if first_null_deg <= narrowest_deg:
        raise PhasemodeError(
            f"With {length} modes the sidelobes reach the peak at a beamwidth of "
            f"{2 * narrowest_deg:.3g}°. Ask for a wider beam than that."
        )
    return _taper(
        length, np.cos(np.radians(narrowest_deg / 2)) / np.cos(np.radians(first_null_deg / 2))
    )


def _taper(length: int, x0: float) -> FloatArray:
    psi = 2 * np.pi * np.arange(length) / length
    # T_n(x) = cosh(n arccosh x), scaled by its peak's exponent so that long tapers cannot overflow.
    exponent = (length - 1) * np.arccosh(x0 * np.cos(psi / 2) + 0j)
    pattern = np.exp(exponent - exponent[0]) + np.exp(-exponent - exponent[0])
    taper = np.fft.fft(pattern * np.exp(0.5j * (length - 1) * psi)).real
    return np.asarray(taper / taper.sum())
