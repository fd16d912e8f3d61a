"""From settings to a measured beam."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ..errors import PhasemodeError
from ..model import ArrayModel
from ..modes import WEAK_MODE, mode_amplitudes
from ..types import ComplexArray, FloatArray, Samples
from ..units import offset_deg, power_db
from .measures import Measures, measure_pattern, sampled_power
from .methods import BEAM_METHODS, method_name
from .nulls import place_nulls
from .settings import BeamSettings


@dataclass(frozen=True, eq=False)
class Beam:
    """Weights for y = wᴴx, one for each element, and what they do on the actual array."""

    model: ArrayModel
    settings: BeamSettings
    weights: ComplexArray
    measures: Measures
    warnings: tuple[str, ...]

    def pattern_db(self, azimuth_deg: ArrayLike) -> FloatArray:
        """The actual pattern, relative to its peak."""
        actual = self.model.actual
        response = actual.through(self.weights.conj()[None]).response(azimuth_deg)[0]
        return power_db(np.abs(response) ** 2 / sampled_power(self.weights, actual).max())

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


def design_beam(model: ArrayModel, settings: BeamSettings) -> Beam:
    """Design on the assumed manifold, with wᴴa(look) = 1, and measure on the actual one."""
    name = method_name(settings, model.layout is not None)
    method, settings = BEAM_METHODS[name], replace(settings, method=name)
    look_deg = settings.look_deg
    weights = method.weights(model, settings)
    steering = model.assumed.response(look_deg)
    response = np.vdot(weights, steering)
    if not abs(response) > 1e-9 * np.linalg.norm(weights):
        raise PhasemodeError(
            f"The {settings.method} beam hears nothing from {look_deg:g}°. "
            "Look elsewhere, or check the calibration for a dead element."
        )
    weights = weights / response.conjugate()
    if settings.nulls and method.places_nulls:
        weights = place_nulls(weights, model.assumed, look_deg, settings.nulls)

    facing_deg = model.facing_deg
    if facing_deg is not None and abs(offset_deg(look_deg, facing_deg)) > 90:
        facing_deg += 180
    nulls_deg = [null.azimuth_deg for null in settings.nulls]
    measures = measure_pattern(weights, model.actual, look_deg, nulls_deg, facing_deg)
    warnings = (*model.warnings, *_warnings(model, settings, measures))
    return Beam(model, settings, weights, measures, warnings)


def _warnings(model: ArrayModel, settings: BeamSettings, measures: Measures) -> Iterator[str]:
    method = BEAM_METHODS[method_name(settings, model.layout is not None)]
    if not method.tapered and (settings.sidelobes_db or settings.beamwidth_deg):
        yield (
            f"A {settings.method} beam has no taper, so the sidelobe level or beamwidth that was "
            "asked has no effect. The method phase-mode heeds it."
        )
    if not method.places_nulls:
        if settings.nulls:
            yield f"A {settings.method} beam cannot place nulls. The other methods can."
        return
    if settings.method == "phase-mode":
        yield from _mode_warnings(model)
    if measures.gain_db < 0:
        cure = " Move the nulls away from the look and from each other." if settings.nulls else ""
        yield f"The beam is {-measures.gain_db:.1f} dB noisier than a single element.{cure}"


def _mode_warnings(model: ArrayModel) -> Iterator[str]:
    assert model.layout is not None
    count = len(model.layout.outer)
    kr = model.array.wavenumber_rad_m * model.array.radius_m
    if kr > count / 2:
        yield (
            f"The ring's elements are more than half a wavelength apart (kR = {kr:.2f} with "
            f"{count} elements), so its phase modes alias. Use a smaller ring or more elements."
        )
    butler = model.butler
    if model.compensation != "none":
        butler = butler * model.coupling.inverse_gains()
    amplitudes = np.abs(mode_amplitudes(butler, model.assumed))[model.max_mode :]
    for mode in np.flatnonzero(amplitudes < WEAK_MODE):
        noise_db = power_db(np.sum(np.abs(model.transform[model.max_mode + mode]) ** 2))
        yield (
            f"The ring barely hears phase mode {mode}: kR = {kr:.3f} is near a zero of the Bessel "
            f"function J{mode}. Its noise gain is {noise_db:.0f} dB, and the sidelobes suffer. "
            "Change the radius or the frequency, or use the method conjugate."
        )
