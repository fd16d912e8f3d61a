"""From settings to a measured beam."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ..covariance import Covariance
from ..errors import PhasemodeError
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray, Samples
from ..units import offset_deg, power_db, wrap_deg
from .advice import shortfalls, warnings_for
from .bank import bank_looks_deg
from .draft import Draft, ParetoPoint
from .measures import Measures, measure_coverage, measure_pattern, sampled_power
from .methods import BEAM_METHODS, heeded, method_name
from .methods.lines import grating_warning
from .methods.wideband import grid_gain
from .nulls import place_nulls
from .quantising import quantised
from .settings import BeamSettings


@dataclass(frozen=True, eq=False)
class Beam:
    """Weights for y = wᴴx, one for each element, and what they do on the actual array.

    `settings` are those in force, with the look that the method took. `shortfalls` name each aim
    that is missed. `bank` holds every beam of a switched system, and `pareto` the front of a
    weighted `omni`.
    """

    model: ArrayModel
    settings: BeamSettings
    weights: ComplexArray
    measures: Measures
    warnings: tuple[str, ...]
    shortfalls: tuple[str, ...] = ()
    bank: tuple["Beam", ...] = ()
    pareto: tuple[ParetoPoint, ...] = ()

    def pattern_db(self, azimuth_deg: ArrayLike) -> FloatArray:
        """The actual pattern, relative to its peak."""
        actual = self.model.actual
        response = actual.pattern(self.weights).response(azimuth_deg)[0]
        return power_db(np.abs(response) ** 2 / sampled_power(self.weights, actual).max())

    def wideband_db(self, frequencies_hz: ArrayLike, azimuths_deg: ArrayLike) -> FloatArray:
        """A grid's gain on its modelled elements, shaped (frequencies, azimuths)."""
        if not self.model.array.grid:
            raise PhasemodeError("Gain over frequency is computed for a [grid] only.")
        frequencies, azimuths = (
            np.array(v, float, ndmin=1) for v in (frequencies_hz, azimuths_deg)
        )
        return power_db(grid_gain(self.model.array, self.weights, frequencies, azimuths) ** 2)

    def apply(self, samples: Samples, receiver_gains: ComplexArray | None = None) -> Samples:
        """The beam's IQ, from samples shaped (elements, samples), less the receivers' own gains."""
        if samples.ndim != 2 or len(samples) != len(self.weights):
            raise PhasemodeError(
                f"The beam needs samples shaped ({len(self.weights)}, samples), one row for each "
                f"element, and these are shaped {samples.shape}."
            )
        factors = self.weights.conj() / (1 if receiver_gains is None else receiver_gains)
        with np.errstate(invalid="ignore", over="ignore"):
            return factors.astype(np.complex64) @ np.asarray(samples, np.complex64)

    def output_power(self, covariance: Covariance) -> float:
        """The mean of |y|² on samples with that covariance."""
        return float(np.vdot(self.weights, covariance.matrix @ self.weights).real)


def design_beam(
    model: ArrayModel, settings: BeamSettings, covariance: Covariance | None = None
) -> Beam:
    """Design on the assumed manifold, with wᴴa(look) = 1, and measure on the actual one.

    `mvdr` and `lcmv` adapt to the covariance, and a bank takes its strongest beam on it. Without
    one they give the beam for white noise, and the bank's nearest to the look.
    """
    settings = replace(settings, method=method_name(model, settings))
    if waiting := [null for null in settings.nulls if null.track]:
        settings = replace(settings, nulls=tuple(n for n in settings.nulls if n not in waiting))
    if covariance and len(covariance.matrix) != model.ideal.elements:
        raise PhasemodeError(
            f"The samples have {len(covariance.matrix)} channels and the array has "
            f"{model.ideal.elements} elements. Give one row of samples for each element."
        )
    if covariance and not (covariance.finite and covariance.matrix.any()):
        covariance = None
    if not (
        settings.method in ("switched", "butler")
        or (settings.beams and "beams" in heeded(settings))
    ):
        return _single(model, settings, covariance)
    bank = _bank(model, settings)
    if covariance and settings.method != "butler":
        return strongest(bank, covariance)
    turns_deg = offset_deg([beam.settings.look_deg for beam in bank], settings.look_deg)
    return dataclasses.replace(bank[np.abs(turns_deg).argmin()], bank=bank)


def strongest(bank: Sequence[Beam], covariance: Covariance, favoured: Beam | None = None) -> Beam:
    """The beam with the most output over its noise. The favoured one counts 0.5 dB more."""

    def score(beam: Beam) -> float:
        bonus = 1.12 if favoured and beam.weights is favoured.weights else 1
        return bonus * beam.output_power(covariance) / float(np.linalg.norm(beam.weights)) ** 2

    return dataclasses.replace(max(bank, key=score), bank=tuple(bank))


def _bank(model: ArrayModel, settings: BeamSettings) -> tuple[Beam, ...]:
    """A beam that cannot be made, as on a null, is left out unless all are."""
    aims = [replace(settings, look_deg=wrap_deg(look)) for look in bank_looks_deg(model, settings)]
    bank = []
    for aim in aims:
        with contextlib.suppress(PhasemodeError):
            bank.append(_single(model, aim, None))
    return tuple(bank) or (_single(model, aims[0], None),)


def _single(model: ArrayModel, settings: BeamSettings, covariance: Covariance | None) -> Beam:
    assert settings.method
    method = BEAM_METHODS[settings.method]
    if method.adapt and covariance:
        draft = method.adapt(model, settings, covariance)
    else:
        draft = method.weights(model, settings)
    if draft.look_deg is not None:
        settings = replace(settings, look_deg=draft.look_deg)
    weights = draft.weights
    if method.kind in ("beam", "whole"):
        weights = _passing_the_look(draft, model, settings)
    if method.kind == "beam" and settings.nulls and "nulls" in method.takes:
        weights = place_nulls(
            weights, model.assumed, settings.look_deg, settings.nulls, draft.metric
        )
    if not (np.isfinite(weights).all() and weights.any()):
        raise PhasemodeError(
            f"The method {settings.method} found no weights for this array. Try conjugate."
        )
    if settings.phase_step_deg or settings.gain_step_db:
        weights = quantised(weights, model.assumed, settings.phase_step_deg, settings.gain_step_db)

    look_deg, facing_deg = settings.look_deg, model.facing_deg
    nulls_deg = [null.azimuth_deg for null in settings.nulls]
    warnings = (*model.warnings, *draft.warnings)
    if method.kind == "omni":
        measures = measure_coverage(weights, model.actual, nulls_deg)
    elif method.kind == "wideband":
        measures = measure_pattern(weights, model.actual, look_deg, nulls_deg, look_deg)
    else:
        if facing_deg is not None and abs(offset_deg(look_deg, facing_deg)) > 90:
            facing_deg += 180
        measures = measure_pattern(weights, model.actual, look_deg, nulls_deg, facing_deg)
        warnings += grating_warning(model, look_deg)
    warnings += tuple(warnings_for(settings, measures))
    missed = tuple(shortfalls(settings, measures))
    return Beam(model, settings, weights, measures, warnings, missed, pareto=draft.pareto)


def _passing_the_look(draft: Draft, model: ArrayModel, settings: BeamSettings) -> ComplexArray:
    response = np.vdot(draft.weights, model.assumed.response(settings.look_deg))
    if not abs(response) > 1e-9 * np.linalg.norm(draft.weights):
        raise PhasemodeError(
            f"The {settings.method} beam hears nothing from {settings.look_deg:g}°. "
            "Look elsewhere, or check the calibration for a dead element."
        )
    return np.asarray(draft.weights / response.conjugate())
