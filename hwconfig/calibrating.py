"""Make a calibration from a file of patterns."""

import warnings
from pathlib import Path

import numpy as np

from ..dsp import Array, ArrayModel, PhasemodeError, PhasemodeWarning
from ..dsp.fitting import Fit, fit_manifold
from ..dsp.manifold import ideal_response
from .calibration import Calibration, Origin
from .files import PathLike, about
from .patterns import Patterns, read_patterns

_POOR_FIT_DB = -20


def calibrate(patterns: PathLike, array: Array, *, simulated: bool = False) -> Calibration:
    """Fit the patterns of a CSV file, taken at the array's frequency.

    `simulated` labels patterns that come from a field solver and not from a measurement.
    """
    with about(patterns):
        sampled = read_patterns(patterns)
        _require_plausible(sampled, array)
        fit = fit_manifold(array, *sampled)
    for doubt in _doubts(fit, array):
        warnings.warn(f"{patterns}: {doubt}", PhasemodeWarning, stacklevel=2)
    origin = Origin(
        kind="patterns",
        files=(Path(patterns).name.encode(errors="replace").decode(),),
        simulated=simulated,
        stops=len(sampled.azimuth_deg),
        held_out_error_db=round(fit.held_out_error_db, 1),
    )
    return Calibration(array, {array.frequency_hz: fit.manifold}, origin)


def _require_plausible(patterns: Patterns, array: Array) -> None:
    if len(patterns.responses) != array.ports:
        raise PhasemodeError(
            f"it has patterns for {len(patterns.responses)} elements, and the array has "
            f"{array.ports}. Give every element's pattern, or the array that they belong to."
        )
    if not 1e-50 < np.abs(patterns.responses).max() < 1e50:
        raise PhasemodeError("its responses are all 0, or absurdly large. Export them again.")
    swing_deg = np.abs(np.angle(patterns.responses, deg=True)).max()
    expected_deg = np.abs(np.angle(ideal_response(array, patterns.azimuth_deg), deg=True)).max()
    if swing_deg <= 2 * np.pi + 1e-3 and expected_deg > 30:
        raise PhasemodeError(
            f"no phase is beyond ±{swing_deg:.3g}°, where this array should reach "
            f"±{expected_deg:.0f}°. Give phase in degrees, not radians, and refer it to the "
            "array's origin, not to each element."
        )


def _doubts(fit: Fit, array: Array) -> list[str]:
    doubts = []
    if fit.held_out_error_db > _POOR_FIT_DB:
        doubts.append(
            f"the fit predicts a stop that is left out only to {fit.held_out_error_db:.0f} dB. "
            "Measure at closer azimuths, or with less noise."
        )
    model = ArrayModel(array, fit.manifold, "diagonal")
    order = max(model.actual.order, model.assumed.order)
    unexplained = np.sum(np.abs(model.actual.padded(order) - model.assumed.padded(order)) ** 2)
    if unexplained > 0.5 * array.ports:
        doubts.append(
            f"the patterns do not resemble the array ({array.summary()}). Check the numbering of "
            "the elements, that azimuth runs counter-clockwise, and the sign of the phase."
        )
    return doubts
