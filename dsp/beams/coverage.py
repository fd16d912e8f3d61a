"""Where a beam can be designed and measured: its elevation, and the sector that is calibrated."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray

from ..calibration.sectors import sector_azimuths
from ..errors import PhasemodeError
from ..manifold import Manifold, harmonics
from ..model import ArrayModel
from ..types import ComplexArray
from ..units import offset_deg, wrap_deg
from .settings import BeamSettings, Null

_ROUNDING_DEG = 1e-6


def raised(model: ArrayModel, elevation_deg: float | None) -> ArrayModel:
    """The model at an elevation. None is the model's own."""
    return model if elevation_deg is None else model.at_elevation(elevation_deg)


def pinned(model: ArrayModel, nulls: Sequence[Null]) -> list[Null]:
    """The nulls with the model's elevation where they had none, so that the look can leave it."""
    own_deg = model.array.elevation_deg
    return [replace(n, elevation_deg=own_deg) if n.elevation_deg is None else n for n in nulls]


def steering_vector(manifold: Manifold, azimuth_deg: float) -> ComplexArray:
    """a(azimuth), read-only. Each step of a design asks for those of the look and the nulls."""
    return _steering_once(manifold, float(azimuth_deg))


@lru_cache(maxsize=16)
def _steering_once(manifold: Manifold, azimuth_deg: float) -> ComplexArray:
    vector = manifold.coefficients @ harmonics(azimuth_deg, manifold.order)
    vector.flags.writeable = False
    return vector


def steering_matrix(model: ArrayModel, look_deg: float, nulls: Sequence[Null]) -> ComplexArray:
    """The assumed steering vectors as columns: the look's, then each null's at its elevation."""
    others = (steering_vector(raised(model, n.elevation_deg).assumed, n.azimuth_deg) for n in nulls)
    return np.array([steering_vector(model.assumed, look_deg), *others]).T


def side_deg(model: ArrayModel, look_deg: float) -> float | None:
    """For a line or an upright board, the broadside of the half-plane that holds the look."""
    facing_deg = model.facing_deg
    if facing_deg is not None and abs(offset_deg(look_deg, facing_deg)) > 90:
        return facing_deg + 180
    return facing_deg


def is_known(manifold: Manifold, azimuths_deg: ArrayLike) -> NDArray[np.bool_]:
    """Whether the patterns hold at each azimuth."""
    first_deg, span_deg = manifold.sector_deg or (0, 360)
    past_deg = (np.subtract(azimuths_deg, first_deg) + _ROUNDING_DEG) % 360
    return np.asarray(past_deg <= span_deg + 2 * _ROUNDING_DEG)


def sector_ends_deg(manifold: Manifold, look_deg: float) -> tuple[float, float]:
    """The turns from a look to the two ends of the sector: the first is at most 0."""
    if manifold.sector_deg is None:
        return -180.0, 180.0
    first_deg, span_deg = manifold.sector_deg
    past_deg = (look_deg - first_deg + _ROUNDING_DEG) % 360
    return -past_deg, span_deg - past_deg


@lru_cache(maxsize=8)
def known_patterns(manifold: Manifold) -> Manifold:
    """A manifold whose mean of a aᴴ round the circle is this one's mean over its sector."""
    if manifold.sector_deg is None:
        return manifold
    azimuths_deg = sector_azimuths(manifold.sector_deg, 2 * manifold.order + 91)
    return Manifold(manifold.response(azimuths_deg) / np.sqrt(len(azimuths_deg)), manifold.error)


def error_power(manifold: Manifold) -> float:
    """The mean square error of one element's response, or 0 where it is not known."""
    return manifold.error * known_patterns(manifold).mean_power if manifold.error else 0.0


def sector_text(manifold: Manifold) -> str:
    assert manifold.sector_deg
    first_deg, span_deg = manifold.sector_deg
    return f"azimuths {wrap_deg(first_deg, 1):g}° to {wrap_deg(first_deg + span_deg, 1):g}°"


def require_known(manifold: Manifold, settings: BeamSettings, look: str = "look direction") -> None:
    """Refuse a look or a null outside the calibrated sector."""
    if manifold.sector_deg is None:
        return
    aims = [(look, settings.look_deg), *(("null", n.azimuth_deg) for n in settings.nulls)]
    for name, azimuth_deg in aims:
        if not is_known(manifold, azimuth_deg):
            raise PhasemodeError(
                f"The calibration covers {sector_text(manifold)}, and nothing is known beyond "
                f"them. Move the {name} from {wrap_deg(azimuth_deg):g}° into that sector, or "
                "calibrate all round."
            )
