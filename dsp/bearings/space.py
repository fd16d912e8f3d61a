"""The directions in which sources are sought, and the steering vectors there.

Angles travel as arrays shaped (blocks, 2, paths): azimuths, then elevations, in degrees. An
elevation of NaN is not fitted: that path lies at the array's own elevation.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..array import Array
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray, IndexArray
from ..units import circle_deg, offset_deg

_DIFFERENCE_DEG = 1e-4
# Between neighbours on the sphere's grid, a steering vector turns by about this many radians.
_SPHERE_TURN = 0.3
# The most that the grid then leaves of a source between its points.
GRID_MISFIT = 0.03
_MOST_SPHERE_VALUES = 4e6


class SearchSpace:
    """An array's response, through a matrix that leaves out bad channels or an unwanted signal.

    `elements` lists those in use, and is None once a signal has been projected out.
    """

    def __init__(
        self, model: ArrayModel, matrix: ComplexArray | None, elements: tuple[int, ...] | None
    ) -> None:
        self.model, self.matrix, self.elements = model, matrix, elements
        self.manifold: Manifold = model.assumed if matrix is None else model.assumed.through(matrix)
        self.size = self.manifold.elements
        self.scan = self.manifold.scan
        self.circle_deg = circle_deg(self.scan.shape[1])
        self.searched = self.covers(self.circle_deg, 0.25)
        power = np.sum(np.abs(self.manifold.coefficients) ** 2, axis=0)
        orders = np.arange(len(power)) - self.manifold.order
        mean_order = power @ orders / power.sum()
        # How fast a steering vector turns, in radians for each radian of azimuth.
        self.turn_rate = max(math.sqrt(power @ (orders - mean_order) ** 2 / power.sum()), 1e-9)
        self.step_deg = float(np.clip(np.degrees(0.2 / self.turn_rate), 1, 6))
        self._latest_without: tuple[bytes, SearchSpace, ComplexArray] | None = None

    def without(self, vectors: ComplexArray) -> tuple["SearchSpace", ComplexArray]:
        """The space that is deaf to those columns, and the matrix that leads into it."""
        key, found = vectors.tobytes(), self._latest_without
        if found is None or found[0] != key:  # a spur's vector is the same from block to block
            matrix = np.linalg.svd(vectors)[0][:, vectors.shape[1] :].conj().T
            whole = matrix if self.matrix is None else matrix @ self.matrix
            found = self._latest_without = key, SearchSpace(self.model, whole, None), matrix
        return found[1:]

    def covers(self, azimuths_deg: FloatArray, margin_deg: float) -> NDArray[np.bool_]:
        """Whether each azimuth is inside the calibrated sector, or else on a line's facing side."""
        middle_deg, half_deg = self.facing_deg or 0.0, 180 if self.facing_deg is None else 90
        inside = np.abs(offset_deg(azimuths_deg, middle_deg)) <= half_deg + margin_deg
        if self.manifold.sector_deg:
            first_deg, span_deg = self.manifold.sector_deg
            off_deg = np.abs(offset_deg(azimuths_deg, first_deg + span_deg / 2))
            inside &= off_deg <= span_deg / 2 + margin_deg
        return np.asarray(inside)

    @cached_property
    def facing_deg(self) -> float | None:
        """The broadside of a line or an upright board, on the side where bearings are given."""
        facing_deg, sector_deg = self.model.facing_deg, self.manifold.sector_deg
        if facing_deg is None or sector_deg is None:
            return facing_deg
        behind = abs(offset_deg(sector_deg[0] + sector_deg[1] / 2, facing_deg)) > 90
        return (facing_deg + 180 * bool(behind)) % 360

    @cached_property
    def sees_elevation(self) -> bool:
        return self.size > 2 and sees_elevation(self.model)

    @cached_property
    def heights(self) -> int:
        """The number of heights at which elements stand, to a twentieth of a wavelength."""
        array = self.model.array
        return len(set(np.round(20 * array.positions()[:, 2] / array.wavelength_m).tolist()))

    def at(self, angles_deg: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The steering vectors (blocks, size, paths), and their slopes per radian.

        There is a slope for each azimuth and then, if any elevation is fitted, for each elevation.
        """
        blocks, _, paths = angles_deg.shape
        azimuths, elevations = angles_deg[:, 0], angles_deg[:, 1]
        level = np.isnan(elevations)
        if level.all():
            both = self.manifold.with_slope(azimuths.ravel()).reshape(2, self.size, blocks, paths)
            return both[0].swapaxes(0, 1), both[1].swapaxes(0, 1)
        elevations = np.where(level, self.model.array.elevation_deg, elevations)
        moved = self.response(
            np.hstack([azimuths, azimuths + _DIFFERENCE_DEG, azimuths]),
            np.hstack([elevations, elevations, elevations + _DIFFERENCE_DEG * ~level]),
        ).swapaxes(0, 1)
        a = moved[..., :paths]
        return a, (moved[..., paths:] - np.tile(a, 2)) / np.radians(_DIFFERENCE_DEG)

    def steering(self, angles_deg: FloatArray) -> ComplexArray:
        """The steering vectors alone. One block's angles, (2, paths), give (size, paths)."""
        if angles_deg.ndim == 3:
            return self.at(angles_deg)[0]
        azimuths_deg, elevations_deg = angles_deg
        if all(map(math.isnan, elevations_deg.tolist())):
            return np.asarray(self.manifold.with_slope(azimuths_deg)[0])
        own_deg = self.model.array.elevation_deg
        return self.response(
            azimuths_deg, np.where(np.isnan(elevations_deg), own_deg, elevations_deg)
        )

    def response(self, azimuths_deg: FloatArray, elevations_deg: FloatArray) -> ComplexArray:
        """a in any direction, shaped (size, *the angles' shape)."""
        a = self.model.sphere.response(azimuths_deg, elevations_deg)
        return a if self.matrix is None else np.tensordot(self.matrix, a, 1)

    def frequency_slopes(self, angles_deg: FloatArray, a: ComplexArray) -> ComplexArray:
        """How the steering vectors change with the logarithm of frequency, by geometry alone."""
        array = self.model.array
        if self.elements is None or array.feed == "butler":
            return np.zeros_like(a)
        azimuths = np.radians(angles_deg[:, 0])
        elevations = np.radians(
            np.where(np.isnan(angles_deg[:, 1]), array.elevation_deg, angles_deg[:, 1])
        )
        level = np.cos(elevations)
        toward = np.array([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])
        return np.asarray(1j * (self._places_rad @ toward.swapaxes(0, 1)) * a)

    @cached_property
    def _places_rad(self) -> FloatArray:
        array = self.model.array
        return np.asarray(
            2 * np.pi / array.wavelength_m * array.positions()[list(self.elements or ())]
        )

    def least_differences(self, azimuths_deg: FloatArray) -> FloatArray:
        """About 1 - cos² between each response and the likest in another searched lobe."""
        table = self._lobe_differences
        return np.asarray(table[np.rint(azimuths_deg / 360 * len(table)).astype(int) % len(table)])

    @cached_property
    def _lobe_differences(self) -> FloatArray:
        likeness = np.abs(self.scan[:, ::6].conj().T @ self.scan) * self.searched
        peaks, points = is_peak(likeness), len(self.circle_deg)
        near = math.ceil(points / 360) - 1  # its own peak lies within a degree
        own = np.arange(0, points, 6)[:, None] + np.arange(-near, near + 1)
        np.put_along_axis(peaks, own % points, False, axis=1)
        likest = np.max(likeness * peaks, axis=1) ** 2
        # Each entry stands for its neighbours too.
        return np.asarray(1 - np.max([np.roll(likest, n) for n in (-1, 0, 1)], axis=0))

    @cached_property
    def coarse(self) -> IndexArray:
        """The points of the circle at which pairs of paths are searched."""
        return np.flatnonzero(self.searched)[:: max(int(self.step_deg / self.circle_deg[1]), 1)]

    @cached_property
    def sphere_grid(self) -> tuple[FloatArray, ComplexArray]:
        """Directions spread evenly over the sky, shaped (2, points), and unit responses there."""
        array = self.model.array
        low, high = np.sin(np.radians(self.model.sphere.limits_deg))
        spread_m = np.linalg.norm(array.positions() - array.positions().mean(axis=0), ord=2)
        rate = 2 * np.pi / array.wavelength_m * spread_m / math.sqrt(array.elements)
        step = _SPHERE_TURN / max(rate, self.turn_rate, 2)
        points = int(min(2 * np.pi * (high - low) / step**2, _MOST_SPHERE_VALUES / self.size))
        # A Fibonacci spiral: equal steps in height, and the golden angle from each to the next.
        heights = low + (high - low) * (np.arange(points) + 0.5) / points
        angles_deg = np.array(
            [np.arange(points) * 137.50776405 % 360, np.degrees(np.arcsin(heights))]
        )
        angles_deg = angles_deg[:, self.covers(angles_deg[0], 0)]
        return angles_deg, unit_columns(self.response(*angles_deg))


@lru_cache(maxsize=256)
def space_of(model: ArrayModel, elements: tuple[int, ...]) -> SearchSpace:
    """The search space of those elements, which is kept from block to block."""
    count = model.assumed.elements
    matrix = None if len(elements) == count else np.eye(count, dtype=complex)[list(elements)]
    return SearchSpace(model, matrix, elements)


def sees_elevation(model: ArrayModel) -> bool:
    """Whether elevation can be told apart from azimuth. A line confuses the two."""
    if model.array.feed == "butler":
        return False
    return _dimensions(model.array) > 1 or (not model.array.radius_m and bool(model.assumed.cuts))


def _dimensions(array: Array) -> int:
    places = array.positions()
    spreads = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    return int(np.sum(spreads > 0.01 * spreads[0]))


def level_angles(azimuths_deg: FloatArray) -> FloatArray:
    """Paths at the array's own elevation: from (…, paths) to (…, 2, paths)."""
    angles_deg = np.full((*azimuths_deg.shape[:-1], 2, azimuths_deg.shape[-1]), np.nan)
    angles_deg[..., 0, :] = azimuths_deg
    return angles_deg


def powers(vectors: ComplexArray) -> FloatArray:
    """The squared length of each column."""
    squares = np.square(vectors.real)
    squares += np.square(vectors.imag)
    return np.asarray(np.add.reduce(squares, axis=-2))


def unit_columns(vectors: ComplexArray) -> ComplexArray:
    return np.asarray(vectors / np.sqrt(powers(vectors) + 1e-300)[..., None, :])


def is_peak(levels: FloatArray) -> NDArray[np.bool_]:
    """Which of the levels round a circle, shaped (blocks, points), are maxima."""
    ring = np.concatenate([levels[:, -1:], levels, levels[:, :1]], axis=1)
    rises = ring[:, 1:] > ring[:, :-1]
    return rises[:, :-1] > rises[:, 1:]


def peaks_deg(levels: FloatArray, count: int, searched: NDArray[np.bool_]) -> FloatArray:
    """The highest maxima of smooth levels round the circle, refined off the grid.

    `levels` is shaped (blocks, points), and the result (blocks, count). NaN stands for a maximum
    that is not there. The edge of what is searched counts as one.
    """
    points, rows = levels.shape[1], np.arange(len(levels))[:, None]
    heights = levels if searched.all() else np.where(searched, levels, -np.inf)
    if count > 1:
        heights = np.where(is_peak(heights), heights, -np.inf)
    peaks, found = (
        heights.argmax(axis=1)[:, None].repeat(count, 1),
        np.ones((len(rows), count), bool),
    )
    for n in range(1, count):
        heights[rows[:, 0], peaks[:, n - 1]] = -np.inf
        peaks[:, n] = heights.argmax(axis=1)
        found[:, n] = heights[rows[:, 0], peaks[:, n]] > -np.inf
    # The top of the quartic through five points.
    around = levels[rows[..., None], (peaks[..., None] + np.arange(-2, 3)) % points]
    slope, bend, third, fourth = (around @ _QUARTIC).transpose(2, 0, 1)
    bend = np.where(bend < 0, bend, -np.inf)
    x = (-slope / bend).clip(-1, 1)
    x = (-(slope + x * x * (third / 2 + fourth * x / 6)) / bend).clip(-1, 1)
    return np.asarray(np.where(found, (peaks + x) * 360 / points, np.nan))


# From five equally spaced values to the first four derivatives at the middle one.
_QUARTIC = (
    np.transpose(
        [[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6], [12, -48, 72, -48, 12]]
    )
    / 12
)
