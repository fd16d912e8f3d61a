"""A solver's far field, and the azimuth cut that is taken from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...dsp import PhasemodeError
from ...dsp.types import ComplexArray, FloatArray

# What each antenna takes of (E_theta, E_phi), with time as exp(+j omega t).
POLARISATIONS = {
    "vertical": (1, 0),
    "horizontal": (0, 1),
    "rhcp": (0.5**0.5, 0.5**0.5 * 1j),
    "lhcp": (0.5**0.5, -(0.5**0.5) * 1j),
}


@dataclass(frozen=True, eq=False)
class FarField:
    """One element at one frequency. `field` is (E_theta, E_phi), shaped (2, directions).

    Phase is referred to `centre_m`, or to the element's own place if that is None.
    """

    name: str
    frequency_hz: float | None
    theta_deg: FloatArray
    phi_deg: FloatArray
    field: ComplexArray
    centre_m: tuple[float, float, float] | None = (0, 0, 0)

    @classmethod
    def from_rows(
        cls,
        name: str,
        frequency_hz: float | None,
        rows: FloatArray,
        centre_m: tuple[float, float, float] | None = (0, 0, 0),
    ) -> Self:
        """From rows of theta, phi, and the real and imaginary parts of E_theta and of E_phi."""
        field = np.asarray(rows[:, 2::2] + 1j * rows[:, 3::2], dtype=complex).T
        return cls(name, frequency_hz, rows[:, 0], rows[:, 1], field, centre_m)

    def cut(self, elevation_deg: float) -> tuple[FloatArray, ComplexArray]:
        """Azimuths and the field at them, by a cubic in theta if no row is at the elevation."""
        # Past a pole, theta names the far side, where both unit vectors point the other way.
        theta = (self.theta_deg + 180) % 360 - 180
        over = (theta < 0) & (theta > -180)
        phi = np.round((self.phi_deg + 180 * over) % 360, 6) % 360
        theta, field = (
            np.asarray(np.abs(theta).round(6), dtype=float),
            np.where(over, -self.field, self.field),
        )
        wanted, rows = 90 - elevation_deg, np.unique(theta)
        if not rows[0] - 1e-3 <= wanted <= rows[-1] + 1e-3:
            raise PhasemodeError(
                f"{self.name} covers elevations {90 - rows[-1]:g}° to {90 - rows[0]:g}°, and not "
                f"{elevation_deg:g}°. Solve it there, or set the array's elevation_deg."
            )
        near = rows[np.argsort(np.abs(rows - wanted))[:4]]
        near = near[:1] if abs(near[0] - wanted) <= 1e-3 else near
        azimuths = np.unique(phi[theta == near[0]])
        total = np.zeros((2, len(azimuths)), dtype=complex)
        for row in near:
            found, first = np.unique(phi[theta == row], return_index=True)
            if not np.array_equal(found, azimuths):
                raise PhasemodeError(
                    f"{self.name} has other azimuths at theta {row:g}°. Export a full grid."
                )
            others = near[near != row]
            total += np.prod((wanted - others) / (row - others)) * field[:, theta == row][:, first]
        return azimuths, total


class Lines:
    """A file's lines that are not empty, read in turn. Errors name the line."""

    def __init__(self, text: str, comment: str | None = None) -> None:
        numbered = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
        self._lines = [
            (n, line) for n, line in numbered if line and not (comment and line.startswith(comment))
        ]
        self._next = 0

    @property
    def number(self) -> int:
        """The line last taken."""
        return self._lines[self._next - 1][0] if self._next else 0

    def peek(self) -> str:
        """The next line, or nothing at the end."""
        return self._lines[self._next][1] if self._next < len(self._lines) else ""

    def take(self) -> str:
        line = self.peek()
        if not line:
            raise PhasemodeError(f"it is cut off after line {self.number}. Export it again.")
        self._next += 1
        return line

    def numbers(self, count: int, words: list[str] | None = None) -> list[float]:
        """The first `count` numbers of the next line, or of `words` from the last."""
        words = self.take().split() if words is None else words
        try:
            values = [float(word) for word in words[:count]]
        except ValueError:
            values = []
        if len(values) < count or not all(abs(value) < 1e100 for value in values):
            raise PhasemodeError(
                f"line {self.number} should hold {count} finite numbers. "
                "If the file is cut off or damaged, export it again."
            )
        return values

    def rows(self, count: float, width: int) -> FloatArray:
        if count < 1:
            raise PhasemodeError(f"line {self.number} announces no samples. Export it again.")
        return np.array([self.numbers(width) for _ in range(int(count))])
