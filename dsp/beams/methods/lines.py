"""Beams of equally spaced lines and grids."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...calibration.sectors import sector_azimuths
from ...errors import PhasemodeError
from ...manifold import ideal_response
from ...model import ArrayModel
from ...types import ComplexArray, FloatArray, IndexArray
from ...units import circle_deg, offset_deg, wrap_deg
from ..coverage import is_known
from ..settings import DEFAULT_SIDELOBES_DB, BeamSettings
from ..solution import WeightSolution
from ..tapers import make_taper


class Axis(NamedTuple):
    """A direction in which the elements are equally spaced: kd, and each element's place."""

    azimuth_deg: float
    step_rad: float
    places: IndexArray

    @property
    def length(self) -> int:
        return int(self.places.max()) + 1

    def cosine(self, azimuth_deg: float) -> float:
        return float(np.cos(np.radians(azimuth_deg - self.azimuth_deg)))


@lru_cache(maxsize=8)
def axes(model: ArrayModel) -> tuple[Axis, ...]:
    """One axis for an equally spaced line, two for a grid, and none for any other array."""
    array = model.array
    if model.facing_deg is None and not array.grid:
        return ()
    found = []
    for azimuth_deg in (0.0, 90.0) if model.facing_deg is None else (model.facing_deg - 90,):
        direction = np.radians(azimuth_deg)
        along = array.points() @ np.array([np.cos(direction), np.sin(direction)])
        along -= along.min()
        steps = len(np.unique((along / along.max()).round(6))) - 1
        places = along / along.max() * steps
        if np.abs(places - places.round()).max() > 0.1:
            return ()
        step_rad = array.wavenumber_rad_m * along.max() / steps
        found.append(Axis(azimuth_deg, step_rad, places.round().astype(int)))
    return tuple(found)


def tapered(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """A progressive phase under a taper, which for a grid is the product of two."""
    taper = np.ones(model.ideal.elements)
    for axis in _required_axes(model, "tapered", "line or grid", 2):
        width_deg = settings.beamwidth_deg
        first_null_deg = width_deg and _first_null_deg(axis, settings.look_deg, width_deg)
        level_db = settings.sidelobes_db or DEFAULT_SIDELOBES_DB
        taper *= make_taper(settings.taper, axis.length, level_db, first_null_deg)[axis.places]
    steering = ideal_response(model.array, np.array([settings.look_deg]))[:, 0]
    return WeightSolution(_decoupled(model, taper * steering))


def butler(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """The port of a Butler matrix whose beam is nearest the look."""
    looks_deg = butler_looks_deg(model, settings.look_deg)
    look_deg = float(looks_deg[np.abs(offset_deg(looks_deg, settings.look_deg)).argmin()])
    steering = ideal_response(model.array, np.array([look_deg]))[:, 0]
    return WeightSolution(_decoupled(model, steering), wrap_deg(look_deg))


def butler_looks_deg(model: ArrayModel, side_deg: float) -> FloatArray:
    """Where the orthogonal beams point, whose phase steps are odd multiples of π/N."""
    (axis,) = _required_axes(model, "butler", "line", 1)
    cosines = np.pi * np.arange(1 - axis.length, axis.length, 2) / axis.length / axis.step_rad
    if np.abs(cosines).min() > 1:
        raise PhasemodeError(
            "The line is shorter than half a wavelength, so no Butler beam points anywhere. "
            "Use the method conjugate."
        )
    return off_axis_deg(axis.azimuth_deg, cosines[np.abs(cosines) <= 1], side_deg)


def off_axis_deg(axis_deg: float, cosines: FloatArray, side_deg: float) -> FloatArray:
    """The azimuths with those cosines to the axis, on the side of `side_deg`."""
    side = 1 if (side_deg - axis_deg) % 360 <= 180 else -1
    return np.asarray((axis_deg + side * np.degrees(np.arccos(cosines))) % 360)


def grating_warning(model: ArrayModel, look_deg: float) -> tuple[str, ...]:
    """Name the directions in which the paths' phases repeat those of the look."""
    found = axes(model)
    if all(axis.step_rad * (1 + abs(axis.cosine(look_deg))) < 1.5 * np.pi for axis in found):
        return ()
    # A line's other half-plane is a mirror image.
    turn = 1 if (look_deg - found[0].azimuth_deg) % 360 <= 180 else -1
    circle = (found[0].azimuth_deg + turn * circle_deg(1440)) % 360
    factor, away = np.ones(len(circle)), np.zeros(len(circle), dtype=bool)
    for axis in found:
        cosines = np.cos(np.radians(circle - axis.azimuth_deg))
        cycles = axis.step_rad * (cosines - axis.cosine(look_deg)) / (2 * np.pi)
        rest = cycles - cycles.round()
        factor *= np.abs(np.sinc(axis.length * rest) / np.sinc(rest))
        away |= np.abs(cycles) > 0.5
    if len(found) == 1:
        away[len(circle) // 2 + 1 :] = False
    peaks = away & (factor > 0.9) & (factor >= np.roll(factor, 1)) & (factor > np.roll(factor, -1))
    peaks &= is_known(model.actual, circle)
    if not peaks.any():
        return ()
    where = ", ".join(f"{azimuth_deg:.0f}°" for azimuth_deg in circle[peaks][:6])
    spacing = max(axis.step_rad for axis in found) / model.array.wavenumber_rad_m
    spacing /= model.array.wavelength_m
    return (
        f"The elements are {spacing:.2f} wavelengths apart, so this look has a grating lobe at "
        f"{where}. Look nearer to broadside, or set the elements closer.",
    )


def _required_axes(model: ArrayModel, method: str, shape: str, most: int) -> tuple[Axis, ...]:
    found = axes(model)
    if not 1 <= len(found) <= most:
        raise PhasemodeError(
            f"The method {method} needs an equally spaced {shape}, and this array is not one "
            f"({model.array.summary()}). Use the method optimal, or phase-mode on a ring."
        )
    return found


def _first_null_deg(axis: Axis, look_deg: float, width_deg: float) -> float:
    """The phase step ψ, either side of the look's, at which the nulls are that far apart."""
    cosine, half = abs(axis.cosine(look_deg)), np.radians(min(width_deg, 180) / 2)
    if cosine < np.cos(half) ** 2:
        spread = np.sin(half) * np.sqrt(1 - (cosine / np.cos(half)) ** 2)
    else:  # the beam reaches the axis, and joins its mirror image
        spread = max(cosine - np.cos(half), cosine - np.cos(np.arccos(cosine) + half))
    return float(min(np.degrees(axis.step_rad * spread), 179))


def _decoupled(model: ArrayModel, weights: ComplexArray) -> ComplexArray:
    """The weights that give pattern multiplication's result on the coupled elements.

    The element factor is the modelled one or, if that fits worse, the mean of the real ones.
    """
    if model.compensation == "none":
        return weights
    points = 2 * (model.assumed.order + model.ideal.order) + 1
    azimuths_deg = sector_azimuths(model.actual.sector_deg, points)
    paths = ideal_response(model.array, azimuths_deg)
    responses = model.assumed.response(azimuths_deg)
    equalised = model.coupling.inverse_gains()[:, None] * responses
    elements = np.mean(
        np.array([model.ideal.response(azimuths_deg), equalised]) * paths.conj(), axis=1
    )
    wanted = elements * (weights.conj() @ paths)
    start = weights * model.coupling.inverse_gains().conj()
    normal = responses @ responses.conj().T + 1e-4 * points * np.eye(len(weights))
    fits = (
        start + np.linalg.solve(normal, responses @ (wanted - start.conj() @ responses).conj().T).T
    )
    misfits = np.linalg.norm(fits.conj() @ responses - wanted, axis=1) / np.linalg.norm(
        wanted, axis=1
    )
    return np.asarray(fits[misfits.argmin()])
