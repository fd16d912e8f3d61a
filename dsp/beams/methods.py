"""The beam methods. Each gives weights on any scale, before nulls are placed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import require_choice
from ..manifold import harmonics
from ..model import ArrayModel
from ..types import ComplexArray
from ..units import offset_deg
from .asymmetry import toward_symmetric
from .settings import DEFAULT_SIDELOBES_DB, BeamSettings
from .tapers import chebyshev_taper, chebyshev_taper_for_null


def phase_mode(model: ArrayModel, settings: BeamSettings) -> ComplexArray:
    """w = Tᴴ (c ⊙ v(look)), with c the Dolph-Chebyshev taper over modes -M..M."""
    length = 2 * model.max_mode + 1
    if settings.beamwidth_deg is None:
        taper = chebyshev_taper(length, settings.sidelobes_db or DEFAULT_SIDELOBES_DB)
    else:
        taper = chebyshev_taper_for_null(length, settings.beamwidth_deg / 2)
    weights = model.transform.conj().T @ (taper * harmonics(settings.look_deg, model.max_mode))
    if model.compensation == "full":
        return toward_symmetric(weights, model, taper, settings.look_deg)
    return weights


def sector(model: ArrayModel, settings: BeamSettings) -> ComplexArray:
    """One element: on a ring the one that faces the look, elsewhere the one that hears it best."""
    if model.layout is None:
        chosen = np.abs(model.assumed.response(settings.look_deg)).round(6).argmax()
    else:
        turns = np.abs(offset_deg(model.layout.azimuths_deg, settings.look_deg))
        chosen = model.layout.outer[turns.round(6).argmin()]
    return np.asarray(np.arange(model.ideal.elements) == chosen, dtype=complex)


def cophasal(model: ArrayModel, settings: BeamSettings) -> ComplexArray:
    """Equal magnitudes, and ideal elements' phases. Compensation adds only those of the cables."""
    weights = model.ideal.response(settings.look_deg)
    if model.compensation == "none":
        return weights
    return np.asarray(weights * np.exp(1j * np.angle(model.coupling.gains)))


def conjugate(model: ArrayModel, settings: BeamSettings) -> ComplexArray:
    """w = a(look): the highest signal-to-noise ratio in white noise."""
    return model.assumed.response(settings.look_deg)


class BeamMethod(NamedTuple):
    """A method, and which of the settings it heeds."""

    weights: Callable[[ArrayModel, BeamSettings], ComplexArray]
    summary: str
    tapered: bool = False
    places_nulls: bool = True


BEAM_METHODS = {
    "phase-mode": BeamMethod(phase_mode, "Chebyshev taper over a ring's phase modes", tapered=True),
    "sector": BeamMethod(sector, "the one element that faces the look", places_nulls=False),
    "cophasal": BeamMethod(cophasal, "equal weights with the phases of ideal elements"),
    "conjugate": BeamMethod(conjugate, "matched to the array's response, for the best SNR"),
}


def method_name(settings: BeamSettings, is_ring: bool) -> str:
    """The method that was asked, or the one that suits the array."""
    name = settings.method or ("phase-mode" if is_ring else "conjugate")
    require_choice("beam method", name, BEAM_METHODS)
    return name
