"""The beams of a switched system, which suit any array."""

import numpy as np

from ...manifold import ideal_response
from ...model import ArrayModel
from ...units import offset_deg
from ..coverage import steering_vector
from ..settings import BeamSettings
from ..solution import WeightSolution


def sector(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """One element alone: on a ring the one that faces the look, elsewhere the strongest there."""
    if model.layout is None:
        chosen = np.abs(model.assumed.response(settings.look_deg)).round(6).argmax()
    else:
        turns = np.abs(offset_deg(model.layout.azimuths_deg, settings.look_deg))
        chosen = model.layout.outer[turns.round(6).argmin()]
    return WeightSolution(np.asarray(np.arange(model.ideal.elements) == chosen, dtype=complex))


def cophasal(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """Delay-and-sum: equal magnitudes and geometric phases, plus the cables' if compensated."""
    weights = ideal_response(model.array, np.array([settings.look_deg]))[:, 0]
    if model.compensation == "none":
        return WeightSolution(weights)
    return WeightSolution(weights * np.exp(1j * np.angle(model.coupling.gains)))


def optimum_snr(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """Co-phasal, with each element weighted by its own magnitude toward the look."""
    magnitudes = np.abs(model.assumed.response(settings.look_deg))
    return WeightSolution(magnitudes * np.exp(1j * np.angle(cophasal(model, settings).weights)))


def conjugate(model: ArrayModel, settings: BeamSettings) -> WeightSolution:
    """w = a(look): the highest signal-to-noise ratio in white noise."""
    return WeightSolution(steering_vector(model.assumed, settings.look_deg))
