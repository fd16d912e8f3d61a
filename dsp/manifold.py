"""The response of every element, as a Fourier series in azimuth."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .array import Array
from .errors import PhasemodeError
from .types import ComplexArray, FloatArray
from .units import circle_deg


def harmonics(azimuth_deg: ArrayLike, order: int) -> ComplexArray:
    """exp(j h azimuth) for h = -order..order, shaped (2 order + 1, *azimuth's shape)."""
    orders = np.arange(-order, order + 1)
    angles = np.radians(np.asarray(azimuth_deg, dtype=float))
    return np.asarray(np.exp(1j * np.multiply.outer(orders, angles)))


def ideal_response(array: Array, azimuth_deg: FloatArray) -> ComplexArray:
    """exp(+j k r·u) of ideal elements, through the feed, shaped (ports, azimuths)."""
    angles = np.radians(azimuth_deg)
    paths_m = array.points() @ np.array([np.cos(angles), np.sin(angles)])
    response = np.exp(1j * array.wavenumber_rad_m * paths_m)
    if array.feed == "butler":
        places = array.points() @ np.array([1, 1j]) / array.radius_m
        # A lossless matrix. Mode m answers exp(j m azimuth), however the ring is numbered.
        response = np.array([places**0, places]) @ response / np.sqrt(array.elements)
    return np.asarray(response)


def ideal_order(array: Array) -> int:
    """The harmonic past which J_h(kR), and so the ideal response, is below -200 dB."""
    kr = array.wavenumber_rad_m * array.radius_m
    return math.ceil(kr + 8 * math.cbrt(kr) + 4)


@dataclass(frozen=True, eq=False)
class Manifold:
    """a(azimuth) = sum over h of coefficients[:, order + h] exp(j h azimuth).

    `coefficients` is shaped (elements, 2 order + 1). Phase is referred to the array's origin.
    """

    coefficients: ComplexArray

    def __post_init__(self) -> None:
        shape = self.coefficients.shape
        if len(shape) != 2 or shape[1] % 2 == 0 or not np.isfinite(self.coefficients).all():
            raise PhasemodeError(
                "A manifold needs finite coefficients shaped (elements, an odd number)."
            )

    @classmethod
    def ideal(cls, array: Array) -> Self:
        """The manifold of isotropic, uncoupled elements."""
        return cls.from_circle(ideal_response(array, circle_deg(2 * ideal_order(array) + 1)))

    @classmethod
    def from_circle(cls, responses: ComplexArray) -> Self:
        """The series through an odd number of equally spaced responses, the first at 0°."""
        return cls(np.fft.fftshift(np.fft.fft(responses, norm="forward"), axes=-1))

    @property
    def elements(self) -> int:
        return int(self.coefficients.shape[0])

    @property
    def order(self) -> int:
        return int(self.coefficients.shape[1] // 2)

    @property
    def mean_power(self) -> float:
        """|a|² averaged over elements and azimuth."""
        return float(np.sum(np.abs(self.coefficients) ** 2) / self.elements)

    def response(self, azimuth_deg: ArrayLike, derivative: int = 0) -> ComplexArray:
        """a, or its derivative per radian, shaped (elements, *azimuth's shape)."""
        factors = (1j * np.arange(-self.order, self.order + 1)) ** derivative
        basis = harmonics(azimuth_deg, self.order)
        flat = (self.coefficients * factors) @ basis.reshape(len(basis), -1)
        return np.asarray(flat.reshape(self.elements, *basis.shape[1:]))

    def on_circle(self, points: int) -> ComplexArray:
        """a at `circle_deg(points)`, by FFT. `points` must exceed twice the order."""
        spectrum = np.zeros((self.elements, points), dtype=complex)
        spectrum[:, np.arange(-self.order, self.order + 1)] = self.coefficients
        return np.fft.ifft(spectrum, norm="forward")

    @cached_property
    def scan(self) -> ComplexArray:
        """Unit-length responses on a circle fine enough to catch every lobe."""
        responses = self.on_circle(720 * math.ceil(self.order / 45 or 1))
        return np.asarray(responses / np.maximum(np.linalg.norm(responses, axis=0), 1e-150))

    def padded(self, order: int) -> ComplexArray:
        """The coefficients of harmonics -order..order, cut or filled with zeros."""
        extra = order - self.order
        if extra >= 0:
            return np.pad(self.coefficients, ((0, 0), (extra, extra)))
        return self.coefficients[:, -extra:extra]

    def through(self, matrix: ComplexArray) -> "Manifold":
        """The manifold of the outputs `matrix @ x`."""
        return Manifold(matrix @ self.coefficients)
