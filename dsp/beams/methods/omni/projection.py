"""Ideal null patterns, and their projection onto those that the array can make."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....manifold import Manifold
from ....types import ComplexArray
from ....units import circle_deg
from ...settings import Null

# A pattern that costs 40 dB more noise than the cheapest is left out.
_WEAKEST = 0.01


class Space:
    """The array's patterns, in coordinates z on a basis that is orthonormal round the circle."""

    def __init__(self, manifold: Manifold) -> None:
        vectors, levels = manifold.basis
        kept = levels > _WEAKEST * levels[0]
        self.size = int(kept.sum())
        self._to_weights = vectors[:, kept] / levels[kept]
        self.manifold = manifold.through(self._to_weights.conj().T)
        self.circle_deg = circle_deg(120 * (1 + self.size // 6))
        self.responses = self.at(self.circle_deg)
        # The noise power that each coordinate brings, relative to a single element.
        self.noise = manifold.mean_power / levels[kept] ** 2

    def at(self, azimuths_deg: ArrayLike, derivative: int = 0) -> ComplexArray:
        """The matrix from z to the pattern there, shaped (azimuths, size)."""
        return self.manifold.response(azimuths_deg, derivative).T

    def project(self, patterns: ComplexArray) -> ComplexArray:
        return np.asarray(self.responses.conj().T @ patterns / len(self.circle_deg))

    def weights(self, coordinates: ComplexArray) -> ComplexArray:
        """The weights of that pattern, scaled to a peak of 1."""
        peak = np.abs(self.responses @ coordinates).max()
        return np.asarray(self._to_weights @ coordinates.conj() / peak)


def ideal_pattern(
    space: Space, nulls: Sequence[Null], signs: ArrayLike, turns: int
) -> tuple[ComplexArray, float]:
    """Unit magnitude, with a step of phase at each null, and the phase slope that closes it.

    The array's pattern passes through the middle of a step, so one of 2 acos(level) gives that
    depth (Abele). `signs` says which way each step goes, and `turns` adds whole turns.
    """
    steps = 2 * np.arccos([null.level for null in nulls]) * np.asarray(signs)
    slope = turns - (steps.sum() / (2 * np.pi) + 0.5) % 1 + 0.5
    angles = np.radians(space.circle_deg)
    pattern = np.exp(1j * slope * angles)
    for null, step in zip(nulls, steps, strict=True):
        past_deg = (space.circle_deg - null.azimuth_deg) % 360
        # A point is an average over its cell, so that a step need not lie on the grid.
        share = np.clip((past_deg + space.circle_deg[1] / 2) % 360 / space.circle_deg[1], 0, 1)
        crossed = space.circle_deg - null.azimuth_deg % 360 + space.circle_deg[1] / 2 >= 0
        pattern *= np.where(crossed, 1, np.exp(-1j * step)) * (
            share * np.exp(1j * step) + 1 - share
        )
    return pattern, float(slope)


def centred_patterns(space: Space, nulls: Sequence[Null]) -> list[tuple[ComplexArray, float]]:
    """The ideal patterns of least slope, with alternate steps."""
    signs = (-1) ** np.arange(len(nulls))
    patterns = (ideal_pattern(space, nulls, signs, turns) for turns in (0, -1, 1))
    return [(pattern, slope) for pattern, slope in patterns if abs(slope) < 0.75]


def projected(space: Space, nulls: Sequence[Null]) -> ComplexArray:
    """Project the ideal pattern, with its phase modes under a Hamming window."""
    pattern, slope = centred_patterns(space, nulls)[0]
    modes = np.fft.fftfreq(len(pattern), 1 / len(pattern))
    place = (modes - slope) / max(space.size - 1, 2)
    window = np.where(np.abs(place) <= 0.5 + 1e-9, 0.54 + 0.46 * np.cos(2 * np.pi * place), 0)
    return space.project(np.fft.ifft(np.fft.fft(pattern) * window))
