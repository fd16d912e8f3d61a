"""The description of an array: where its elements stand, and at what frequency it works."""

from typing import NamedTuple

import numpy as np

from .arguments import check_fields, keep_as_tuple
from .description import Description
from .elements.element import Element
from .errors import PhasemodeError, require_choice, require_positive, require_range
from .types import FloatArray, IndexArray
from .units import offset_deg, with_prefix, wrap_deg

MAX_ELEMENTS = 4096
MAX_RADIUS_WAVELENGTHS = 100
FEEDS = ("direct", "butler", "switched")
SWITCH_PORTS = 8


class Ring(Description, frozen=True):
    """Equally spaced elements on a circle round the origin.

    Args:
        elements: the number on the circle, 2 or more.
        radius_m: the circle's radius.
        first_element_deg: the azimuth of the first of them.
        clockwise: whether they are numbered clockwise, seen from above.
        centre_element: whether there is one more at the origin. It is then element 0.

    Raises PhasemodeError for a value that is out of range.

    >>> Ring(elements=4, radius_m=0.1).points().round(3)[1].tolist()
    [0.0, 0.1]
    """

    elements: int
    radius_m: float
    first_element_deg: float = 0.0
    clockwise: bool = False
    centre_element: bool = False

    def __post_init__(self) -> None:
        check_fields(self)
        require_range("elements", self.elements, 2, MAX_ELEMENTS)
        require_positive("radius_m", self.radius_m)
        require_range("first_element_deg", self.first_element_deg)

    def points(self) -> FloatArray:
        step_deg = (-360 if self.clockwise else 360) / self.elements
        angles = np.radians(self.first_element_deg + step_deg * np.arange(self.elements))
        outer = self.radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.vstack([[0.0, 0.0], outer]) if self.centre_element else outer


class Line(Description, frozen=True):
    """Equally spaced elements on a line, centred on the origin.

    Args:
        elements: their number, 2 or more.
        spacing_m: the distance between neighbours.
        axis_deg: the azimuth toward which they are numbered.

    Raises PhasemodeError for a value that is out of range.

    >>> Line(elements=3, spacing_m=0.06).points()[:, 0].tolist()
    [-0.06, 0.0, 0.06]
    """

    elements: int
    spacing_m: float
    axis_deg: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self)
        require_range("elements", self.elements, 2, MAX_ELEMENTS)
        require_positive("spacing_m", self.spacing_m)
        require_range("axis_deg", self.axis_deg)

    def points(self) -> FloatArray:
        axis = np.radians(self.axis_deg)
        return np.outer(_centred(self.elements, self.spacing_m), [np.cos(axis), np.sin(axis)])


class Grid(Description, frozen=True):
    """A level rectangle of elements, centred on the origin and numbered along x first.

    Args:
        columns: the number of elements along x.
        rows: the number along y.
        spacing_m: the distance between neighbours, or one for x and one for y.

    Raises PhasemodeError for a value that is out of range.

    >>> Grid(columns=4, rows=2, spacing_m=0.06).points().shape
    (8, 2)
    """

    columns: int
    rows: int
    spacing_m: float | tuple[float, float]

    def __post_init__(self) -> None:
        check_fields(self)
        require_range("columns", self.columns, 1, MAX_ELEMENTS)
        require_range("rows", self.rows, 1, MAX_ELEMENTS)
        require_range("columns × rows", self.columns * self.rows, 2, MAX_ELEMENTS)
        for spacing_m in np.broadcast_to(self.spacing_m, 2):
            require_positive("spacing_m", spacing_m)

    def points(self) -> FloatArray:
        dx, dy = np.broadcast_to(self.spacing_m, 2)
        x, y = np.meshgrid(_centred(self.columns, dx), _centred(self.rows, dy))
        return np.column_stack([x.ravel(), y.ravel()])


class RingLayout(NamedTuple):
    """Which elements form a ring, and the azimuth of each from the origin."""

    outer: IndexArray
    azimuths_deg: FloatArray


class Array(Description, frozen=True):
    """Where the elements stand, with exactly one of `ring`, `line`, `grid` and `positions_m`.

    Args:
        frequency_hz: the frequency to work at, unless a source states its own.
        elevation_deg: the elevation of beams and patterns, and of sources until shown otherwise.
        wave_speed_m_s: that of light, or 343 for microphones.
        channels: the source's channel for each element. By default they are in order.
        ring, line, grid: a regular geometry.
        positions_m: (x, y) or (x, y, z) of each element. Elements may share a place.
        feed: how the elements reach the receivers: `direct`, one each; `butler`, as modes 0 and 1
            of an analogue Butler matrix; or `switched`, in turn through an SP8T switch.
        element: the pattern of one element. By default it is isotropic.

    Raises PhasemodeError for a value that is out of range, or values that do not go together.

    >>> Array(433.92e6, ring=Ring(elements=5, radius_m=0.25)).summary()
    'ring of 5, radius 250 mm, at 433.92 MHz'
    """

    frequency_hz: float
    elevation_deg: float = 0.0
    wave_speed_m_s: float = 299_792_458.0
    channels: tuple[int, ...] | None = None
    ring: Ring | None = None
    line: Line | None = None
    grid: Grid | None = None
    positions_m: tuple[tuple[float, ...], ...] | None = None
    feed: str = "direct"
    element: Element | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        keep_as_tuple(self, "channels")
        require_positive("frequency_hz", self.frequency_hz)
        require_positive("wave_speed_m_s", self.wave_speed_m_s)
        require_range("elevation_deg", self.elevation_deg, -89, 89)
        geometries = (self.ring, self.line, self.grid, self.positions_m)
        if sum(geometry is not None for geometry in geometries) != 1:
            raise PhasemodeError(
                "Give exactly one geometry: [ring], [line], [grid] or positions_m."
            )
        if self.positions_m is not None and any(len(at) not in (2, 3) for at in self.positions_m):
            raise PhasemodeError("Each entry of positions_m must be [x, y] or [x, y, z].")
        require_range("The number of elements", self.elements, 2, MAX_ELEMENTS)
        self._check_size()
        self._check_feed()
        self._check_channels()
        self._check_patches()

    def _check_size(self) -> None:
        if not np.isfinite(self.positions()).all():
            raise PhasemodeError("positions_m must give each element a finite place.")
        wavelengths = self.radius_m * self.frequency_hz / self.wave_speed_m_s
        # Directional elements may all stand at the origin, as crossed loops do.
        if wavelengths and not 1e-4 <= wavelengths <= MAX_RADIUS_WAVELENGTHS:
            raise PhasemodeError(
                f"At {with_prefix(self.frequency_hz, 'Hz')} the array reaches {wavelengths:.3g} "
                f"wavelengths from its origin, outside the 0.0001 to {MAX_RADIUS_WAVELENGTHS} that "
                "can be used. Give lengths in metres and frequency_hz in Hz."
            )

    def _check_feed(self) -> None:
        require_choice("feed", self.feed, FEEDS)
        if self.feed == "butler" and (
            not self.ring or self.ring.centre_element or self.elements < 3
        ):
            raise PhasemodeError(
                "A Butler matrix needs a [ring] of 3 or more, with no centre element."
            )
        if self.feed == "switched" and max(self.wiring) >= SWITCH_PORTS:
            raise PhasemodeError(
                f"An SP8T switch has ports 0 to {SWITCH_PORTS - 1}. Use no others."
            )

    def _check_patches(self) -> None:
        patch = self.element
        if not (patch and patch.model == "patch"):
            return
        if not self.ring or self.ring.centre_element:
            raise PhasemodeError(
                "Patches stand on a cylinder, so they need a [ring] with no centre element. "
                "For patches on a plane, use the model cosine."
            )
        arc_m = patch.width_m if patch.polarisation == "axial" else patch.length_m
        room_m = 2 * np.pi * self.ring.radius_m / self.ring.elements
        if arc_m and arc_m >= room_m:
            raise PhasemodeError(
                f"The patches overlap: each takes {arc_m:g} m of the ring and has {room_m:.3g} m. "
                "Give lengths in metres, or use a larger ring."
            )

    def _check_channels(self) -> None:
        if self.channels is None:
            return
        if len(self.channels) != self.ports or len(set(self.channels)) != self.ports:
            raise PhasemodeError(
                f"channels is {list(self.channels)}; it must name a different channel for each "
                f"of the {self.ports_summary()}."
            )
        for channel in self.channels:
            require_range("An entry of channels", channel, 0, MAX_ELEMENTS - 1)

    def points(self) -> FloatArray:
        """The elements' x and y in metres, shaped (elements, 2)."""
        geometry = self.ring or self.line or self.grid
        return geometry.points() if geometry else self.positions()[:, :2]

    def positions(self) -> FloatArray:
        """The elements' x, y and z in metres, shaped (elements, 3)."""
        if self.positions_m is None:
            points = self.points()
            return np.column_stack([points, np.zeros(len(points))])
        places = [(*place, 0)[:3] for place in self.positions_m]
        return np.array(places, dtype=float).reshape(-1, 3)

    def is_level(self) -> bool:
        """Whether all elements stand at one height, to a hundredth of a wavelength."""
        return bool(np.ptp(self.positions()[:, 2]) <= 0.01 * self.wavelength_m)

    @property
    def elements(self) -> int:
        return len(self.points())

    @property
    def ports(self) -> int:
        """The number of signals that the array gives, which is the size of a(azimuth)."""
        return 2 if self.feed == "butler" else self.elements

    @property
    def wiring(self) -> tuple[int, ...]:
        """The source's channel for each port."""
        return self.channels or tuple(range(self.ports))

    def ports_summary(self) -> str:
        return f"{self.ports} {'Butler modes' if self.feed == 'butler' else 'elements'}"

    @property
    def radius_m(self) -> float:
        """The distance from the origin to the farthest element."""
        return float(np.hypot.reduce(self.positions(), axis=1).max())

    @property
    def wavelength_m(self) -> float:
        return self.wave_speed_m_s / self.frequency_hz

    @property
    def wavenumber_rad_m(self) -> float:
        """The wavenumber in the array's plane, k cos(elevation)."""
        return float(2 * np.pi / self.wavelength_m * np.cos(np.radians(self.elevation_deg)))

    def ring_layout(self) -> RingLayout | None:
        """The ring that the elements form round the origin, in any order, or None.

        Surveyed `positions_m` count too, so each element may stray by 5% of the radius.
        """
        if self.feed == "butler":
            return None  # its ports are modes already
        tolerance = 0.05
        places = self.points() @ np.array([1, 1j])
        radius_m = np.abs(places).max()
        if not radius_m:
            return None
        places /= radius_m
        outer = np.flatnonzero(np.abs(places) > tolerance)
        count = len(outer)
        if count < 3 or len(places) - count > 1:
            return None
        places = places[outer] / np.abs(places[outer]).mean()
        step = 2 * np.pi / count
        turn = np.angle(np.sum(np.exp(1j * count * np.angle(places)))) / count
        slots = np.round((np.angle(places) - turn) / step).astype(int) % count
        angles = turn + step * slots
        strays = np.hypot(
            np.abs(places - np.exp(1j * angles)), np.ptp(self.positions()[outer, 2]) / 2 / radius_m
        )
        if len(set(slots)) < count or strays.max() > tolerance:
            return None
        return RingLayout(outer, np.degrees(angles))

    def axis_deg(self) -> float | None:
        """The direction in [0, 180) of a line of elements, or of an upright board. Else None."""
        points = self.points()
        _, spread, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
        if spread[1] >= 1e-3 * spread[0]:
            return None
        return wrap_deg(np.degrees(np.arctan2(directions[0, 1], directions[0, 0]))) % 180

    def summary(self) -> str:
        """The geometry and frequency in a few words."""
        if self.feed == "butler":
            shape = f"Butler modes 0 and 1 of a ring of {self.elements}"
        elif layout := self.ring_layout():
            centre = " and a centre element" if len(layout.outer) < self.elements else ""
            shape = f"ring of {len(layout.outer)}{centre}, radius {self.radius_m * 1e3:.5g} mm"
        elif self.axis_deg() is not None:
            shape = f"{'line' if self.is_level() else 'upright board'} of {self.elements}"
        else:
            shape = f"{self.elements} elements"
        if self.element and self.element.model != "isotropic":
            shape = f"{shape}, {self.element.model} model"
        if self.feed == "switched":
            shape = f"switched {shape}"
        return f"{shape}, at {with_prefix(self.frequency_hz, 'Hz')}"


def in_half_plane(azimuth_deg: FloatArray, facing_deg: float, margin_deg: float = 0) -> IndexArray:
    """The indices of the azimuths that lie within 90° of `facing_deg`."""
    return np.flatnonzero(np.abs(offset_deg(azimuth_deg, facing_deg)) <= 90 + margin_deg)


def _centred(count: int, spacing_m: float) -> FloatArray:
    return (np.arange(count, dtype=float) - (count - 1) / 2) * spacing_m
