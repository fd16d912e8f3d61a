"""What narrowband and wideband searches share: their obstacles, and the wording of results."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..manifold import Manifold
from ..model import ArrayModel
from ..types import FloatArray
from ..units import offset_deg, wrap_deg
from .bearing import Bearing, BearingScan, BearingSettings


def made(
    model: ArrayModel, azimuth_deg: float, sigma_deg: float, power: float, twins: Iterable[float]
) -> Bearing:
    facing_deg = model.facing_deg
    mirror_deg = None if facing_deg is None else wrap_deg(2 * facing_deg + 180 - azimuth_deg)
    level_db = 10 * math.log10(power)
    return Bearing(
        wrap_deg(azimuth_deg), float(sigma_deg), level_db, mirror_deg, tuple(map(wrap_deg, twins))
    )


def scan_of(
    model: ArrayModel,
    settings: BearingSettings,
    bearings: list[Bearing],
    spectrum_db: FloatArray,
    warnings: tuple[str, ...],
    faintest: float,
) -> BearingScan:
    """Sort and squelch the bearings, and say what the array cannot tell apart."""
    squelch_db = settings.squelch_db
    kept = [each for each in bearings if squelch_db is None or each.power_db >= squelch_db]
    if model.facing_deg is not None:
        warnings += (
            "A line of elements cannot tell a bearing from its mirror image in the line. "
            f"Bearings are given on the side of {model.facing_deg:g}°.",
        )
    if any(bearing.ambiguous_deg for bearing in kept):
        warnings += (
            "The array answers alike to more than one direction, so a bearing is ambiguous, and "
            "its other directions are listed with it. Set the elements closer together.",
        )
    return BearingScan(
        tuple(sorted(kept, key=lambda bearing: -bearing.power_db)),
        spectrum_db - spectrum_db.min(),
        warnings,
        10 * math.log10(max(faintest, 1e-20)) if squelch_db is None else squelch_db,
    )


def facing_side(azimuths_deg: FloatArray, facing_deg: float | None) -> FloatArray:
    """On a line, each azimuth or its mirror image, whichever lies on the facing side."""
    if facing_deg is None:
        return azimuths_deg
    sines = np.sin(np.radians(offset_deg(azimuths_deg, facing_deg)))
    return np.asarray(facing_deg + np.degrees(np.arcsin(sines)))


@lru_cache(maxsize=128)
def of_elements(manifold: Manifold, elements: tuple[int, ...]) -> Manifold:
    if len(elements) == manifold.elements:
        return manifold
    return Manifold(manifold.coefficients[list(elements)])


def obstacle_to(asked: int | None, elements: int, samples: int) -> str | None:
    if elements <= (asked or 1):
        return "Too few channels are left for that many sources. Mend them, or ask for fewer."
    if asked is None and samples <= elements:
        return (
            f"A block of {samples} independent samples is too short to count the sources on "
            f"{elements} elements, so it gives no bearing. Use longer blocks or a wider band, or "
            "give the number of sources."
        )
    if samples < (asked or 1):
        return f"A block of {samples} samples cannot separate that many sources. Use longer blocks."
    return None
