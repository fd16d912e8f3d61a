"""Beams from a ring's phase modes."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...errors import PhasemodeError
from ...manifold import harmonics
from ...model import ArrayModel
from ...modes import WEAK_MODE, full_transform, mode_amplitudes
from ...types import FloatArray
from ...units import power_db, wrap_deg
from ..settings import DEFAULT_SIDELOBES_DB, BeamSettings
from ..solution import WeightSolution
from ..tapers import make_taper
from .asymmetry import toward_symmetric

# The radii that are tried as a cure for a weak mode, over the ring's own.
_RADIUS_RATIOS = np.geomspace(0.5, 3, 181)


def phase_mode(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """w = Tᴴ (c ⊙ v(look)), with c a taper over the lowest modes, by default all of -M..M."""
    most = 2 * model.max_mode + 1
    length = min(int(settings.modes or most), most)
    level_db = float(settings.sidelobes_db or DEFAULT_SIDELOBES_DB)
    first_null_deg = settings.beamwidth_deg and float(settings.beamwidth_deg / 2)
    taper, warnings = _mode_taper(model, settings.taper, length, level_db, first_null_deg)
    weights = model.transform.conj().T @ (taper * harmonics(settings.look_deg, model.max_mode))
    if model.compensation == "full" and length % 2:
        weights = toward_symmetric(weights, model, taper, settings.look_deg)
    if settings.modes and settings.modes > most:
        warnings += (
            f"{settings.modes} modes were requested, and this ring gives {most}, which are used. "
            "More need a larger ring, or more elements.",
        )
    return WeightSolution(weights, warnings=warnings)


@lru_cache(maxsize=16)
def _mode_taper(
    model: ArrayModel, name: str | None, length: int, level_db: float, first_null_deg: float | None
) -> tuple[FloatArray, tuple[str, ...]]:
    """The taper over -M..M and its warnings, which are the same for every look."""
    taper = np.zeros(2 * model.max_mode + 1)
    first = (len(taper) - length + 1) // 2
    taper[first : first + length] = make_taper(name, length, level_db, first_null_deg)
    return taper, tuple(_mode_warnings(model, taper))


def cardioid(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """Modes 0 and 1, which cancel opposite the look. A null, if one is given, sets the look."""
    if len(settings.nulls) > 1:
        raise PhasemodeError("A cardioid has one null. Remove the others, or use the method omni.")
    look_deg = (
        wrap_deg(settings.nulls[0].azimuth_deg + 180) if settings.nulls else settings.look_deg
    )
    butler_fed = model.array.feed == "butler"
    transform = full_transform(model.assumed, 1) if butler_fed else model.transform
    zeroth, first = transform[len(transform) // 2 :][:2]
    behind = model.assumed.response(look_deg + 180)
    factors = zeroth * (first @ behind) - first * (zeroth @ behind)
    return WeightSolution(
        factors.conj(),
        look_deg,
        () if butler_fed else tuple(_mode_warnings(model, _first_two(model), -10)),
    )


def _first_two(model: ArrayModel) -> FloatArray:
    return np.where(np.isin(np.arange(-model.max_mode, model.max_mode + 1), (0, 1)), 0.5, 0.0)


def _mode_warnings(model: ArrayModel, taper: FloatArray, least_db: float = 0) -> Iterator[str]:
    assert model.layout is not None
    count = len(model.layout.outer)
    kr = model.array.wavenumber_rad_m * model.array.radius_m
    if kr > 1.001 * count / 2:
        yield (
            f"The ring's elements are more than half a wavelength apart (kR = {kr:.2f} with "
            f"{count} elements), so its phase modes alias. Use a smaller ring or more elements."
        )
    if weak := _weak_mode(model, tuple(taper.tolist()), least_db):
        yield weak


def weak_mode_warning(model: ArrayModel) -> str | None:
    """Why a ring's usual phase-mode beam is noisier than one element, and the cure. Else None."""
    taper = make_taper(None, 2 * model.max_mode + 1, DEFAULT_SIDELOBES_DB, None)
    return _weak_mode(model, tuple(taper.tolist()), 0)


@lru_cache(maxsize=16)
def _weak_mode(model: ArrayModel, shares: tuple[float, ...], least_db: float) -> str | None:
    """The mode that brings the most noise, if the gain is under `least_db` or it is all but 0."""
    taper, butler = np.array(shares), model.butler
    if model.compensation != "none":
        butler = butler * model.coupling.inverse_gains()
    amplitudes = np.abs(mode_amplitudes(butler, model.assumed))
    noise = taper**2 * np.sum(np.abs(model.transform) ** 2, axis=1)
    gain_db = -float(power_db(noise.sum() * model.assumed.mean_power))
    faint = (amplitudes < WEAK_MODE) & (taper != 0)
    if gain_db > least_db - 0.05 and not faint.any():
        return None
    worst = int(
        np.where(faint, 1 / (amplitudes + 1e-100), 0).argmax() if faint.any() else noise.argmax()
    )
    mode, kr = abs(worst - model.max_mode), model.array.wavenumber_rad_m * model.array.radius_m
    raised = f" at {model.array.elevation_deg:g}° of elevation" * bool(model.array.elevation_deg)
    cause = "is too small for" if kr < mode + 0.5 else "is near a zero of"
    radius = _better_radius(model, kr, least_db)
    return (
        f"Phase mode {mode} is weak, at {amplitudes[worst]:.2f} of an element's response: "
        f"kR = {kr:.3f}{raised} {cause} the Bessel function J{mode}. Equalising it amplifies noise "
        f"and errors. Use the method conjugate{radius}."
    )


def _better_radius(model: ArrayModel, kr: float, least_db: float) -> str:
    """The nearest radius at which plain elements give within 1.5 dB of their best gain."""
    from scipy.special import jv

    assert model.layout
    count, gains_db = len(model.layout.outer), []
    sizes = kr * _RADIUS_RATIOS[kr * _RADIUS_RATIOS <= count / 2]
    for levels in np.abs(jv(np.arange((count + 1) // 2), sizes[:, None])):
        highest = int(np.flatnonzero(levels >= WEAK_MODE).max(initial=1))
        taper = make_taper(None, 2 * highest + 1, DEFAULT_SIDELOBES_DB, None)
        used = levels[np.abs(np.arange(-highest, highest + 1))]
        gains_db.append(-float(power_db(np.sum((taper / (used + 1e-9)) ** 2) / count)))
    if max(gains_db, default=-np.inf) < least_db + 1:
        return ""
    good = sizes[np.array(gains_db) >= max(max(gains_db) - 1.5, least_db + 1)] / kr
    ratio = good[np.abs(np.log(good)).argmin()]
    return f", or a radius of {ratio * model.array.radius_m:.3g} m" if abs(ratio - 1) > 0.02 else ""
