"""From settings to a measured beam."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ..arguments import check_fields, checked
from ..covariance import Covariance
from ..errors import PhasemodeError, require_shape, require_type
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray, Samples
from ..units import circle_deg, offset_deg, power_db, wrap_deg
from .advice import shortfalls, warnings_for
from .bank import bank_looks_deg
from .coverage import is_known, pinned, raised, require_known, side_deg, steering_vector
from .measures import Measures, measure_coverage, measure_pattern, sampled_power
from .methods import BEAM_METHODS, BeamMethod, method_name, settings_used
from .methods.lines import grating_warning
from .methods.wideband import grid_gain
from .nulls import place_nulls
from .quantising import quantised
from .settings import BeamSettings
from .solution import ParetoPoint, WeightSolution


@dataclass(frozen=True, eq=False)
class Beam:
    """Beamforming weights, and what they do on the actual array. `design_beam` makes one.

    Attributes:
        model: The array that the beam is for.
        settings: Those in force, with the method and the look direction that were taken.
        weights: w in y = wᴴx, shaped (elements,).
        measures: Sidelobe level, beamwidth, gain and null depths.
        warnings: What the user should know, such as a grating lobe or an unused setting.
        shortfalls: Each requested figure that the pattern misses.
        bank: Every beam of a switched system.
        pareto: The trade-off between amplitude and phase error, for a weighted `omni`.

    >>> from phasemode.dsp import Array, ArrayModel, BeamSettings, Ring
    >>> model = ArrayModel(Array(433e6, ring=Ring(8, radius_m=0.3)))
    >>> beam = design_beam(model, BeamSettings("conjugate", look_deg=40))
    >>> beam.apply(model.actual.response([40, 40, 40])).real.round(3).tolist()
    [1.0, 1.0, 1.0]
    """

    model: ArrayModel
    settings: BeamSettings
    weights: ComplexArray
    measures: Measures
    warnings: tuple[str, ...]
    shortfalls: tuple[str, ...] = ()
    bank: tuple["Beam", ...] = ()
    pareto: tuple[ParetoPoint, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def cut(self) -> ArrayModel:
        """The model at the beam's elevation."""
        return raised(self.model, self.settings.elevation_deg)

    def pattern_db(self, azimuth_deg: ArrayLike) -> FloatArray:
        """The actual pattern at those azimuths, at the beam's elevation, in dB from its peak.

        It is NaN outside a calibrated sector, where nothing is known.
        """
        actual = self.cut.actual
        response = actual.pattern(self.weights).response(azimuth_deg)[0]
        level_db = power_db(np.abs(response) ** 2 / sampled_power(self.weights, actual).max())
        return np.where(is_known(actual, azimuth_deg), level_db, np.nan)

    def wideband_db(self, frequencies_hz: ArrayLike, azimuths_deg: ArrayLike) -> FloatArray:
        """A grid's gain on its modelled elements, shaped (frequencies, azimuths)."""
        if not self.model.array.grid:
            raise PhasemodeError("Gain over frequency is computed for a [grid] only.")
        frequencies, azimuths = (
            np.array(v, float, ndmin=1) for v in (frequencies_hz, azimuths_deg)
        )
        return power_db(grid_gain(self.cut.array, self.weights, frequencies, azimuths) ** 2)

    def apply(self, samples: Samples, receiver_gains: ComplexArray | None = None) -> Samples:
        """The beam's IQ, shaped (samples,), from samples shaped (elements, samples).

        `receiver_gains`, shaped (elements,), are divided out first.
        """
        require_shape("samples", samples, len(self.weights), "samples")
        if receiver_gains is not None:
            require_shape("receiver_gains", receiver_gains, len(self.weights))
        with np.errstate(invalid="ignore", over="ignore"):
            return beam_factors(self, receiver_gains) @ np.asarray(samples, np.complex64)

    def output_power(self, covariance: Covariance) -> float:
        """The mean of |y|² on samples with that covariance."""
        require_type("covariance", covariance, Covariance)
        require_shape("The covariance", covariance.matrix, len(self.weights), len(self.weights))
        return float(np.vdot(self.weights, covariance.matrix @ self.weights).real)


def beam_factors(beam: Beam, receiver_gains: ComplexArray | None) -> Samples:
    """What each channel is multiplied by, as received, before they are added."""
    factors = beam.weights.conj() / (1 if receiver_gains is None else receiver_gains)
    return factors.astype(np.complex64)


@checked
def design_beam(
    model: ArrayModel, settings: BeamSettings, covariance: Covariance | None = None
) -> Beam:
    """Compute a beam's weights, with wᴴa(look) = 1, and measure its pattern.

    The design uses the steering vectors that the model's compensation assumes. The measures use
    the array's actual ones.

    Args:
        model: The array, from `Antenna.model`.
        settings: The method, the look direction, the shape and the nulls.
        covariance: What `mvdr` and `lcmv` adapt to, and what a bank picks its strongest beam by.
            Without it they assume white noise, and a bank picks the beam nearest the look.

    Raises:
        PhasemodeError: The method does not suit the array or cannot meet the settings, the look or
            a null is outside a calibrated sector, or the covariance is not (elements, elements).

    >>> from phasemode.dsp import Array, ArrayModel, BeamSettings, Ring
    >>> model = ArrayModel(Array(433e6, ring=Ring(8, radius_m=0.3)))
    >>> round(design_beam(model, BeamSettings("conjugate", look_deg=40)).measures.gain_db, 2)
    9.03
    """
    name = method_name(model, settings)
    if name != settings.method:
        settings = replace(settings, method=name)
    if any(null.track for null in settings.nulls):  # only a stream can place these
        settings = replace(settings, nulls=tuple(n for n in settings.nulls if not n.track))
    if covariance and len(covariance.matrix) != model.ideal.elements:
        raise PhasemodeError(
            f"The samples have {len(covariance.matrix)} channels and the array has "
            f"{model.ideal.elements} elements. Give one row of samples for each element."
        )
    if covariance and not (covariance.finite and covariance.matrix.any()):
        covariance = None
    BEAM_METHODS[name].require(model, name)
    if not _is_bank(settings):
        return _single_beam(model, settings, covariance)
    bank = _bank(model, settings)
    if covariance and settings.method != "butler":
        return strongest(bank, covariance)
    turns_deg = offset_deg([beam.settings.look_deg for beam in bank], settings.look_deg)
    return dataclasses.replace(bank[np.abs(turns_deg).argmin()], bank=bank)


def circle_pattern_db(beam: Beam, points: int) -> FloatArray:
    """`pattern_db` at 360 or 720 equal steps from 0°, from the one FFT that finds its peak."""
    actual = beam.cut.actual
    power = sampled_power(beam.weights, actual)
    level_db = power_db(power[:: len(power) // points] / power.max())
    return np.where(is_known(actual, circle_deg(points)), level_db, np.nan)


def strongest(bank: Sequence[Beam], covariance: Covariance, favoured: Beam | None = None) -> Beam:
    """The beam with the best SNR. The favoured one counts 0.5 dB more, as hysteresis."""

    def score(beam: Beam) -> float:
        bonus = 1.12 if favoured and beam.weights is favoured.weights else 1
        return bonus * beam.output_power(covariance) / float(np.linalg.norm(beam.weights)) ** 2

    return dataclasses.replace(max(bank, key=score), bank=tuple(bank))


def _is_bank(settings: BeamSettings) -> bool:
    counted = settings.beams is not None and "beams" in settings_used(settings)
    return counted or settings.method in ("switched", "butler")


def _bank(model: ArrayModel, settings: BeamSettings) -> tuple[Beam, ...]:
    """A beam that cannot be made, as on a null, is left out unless all are."""
    looks_deg = bank_looks_deg(raised(model, settings.elevation_deg), settings)
    aims = [replace(settings, look_deg=wrap_deg(look)) for look in looks_deg]
    bank = []
    for aim in aims:
        with contextlib.suppress(PhasemodeError):
            bank.append(_single_beam(model, aim, None))
    return tuple(bank) or (_single_beam(model, aims[0], None),)


def _single_beam(model: ArrayModel, settings: BeamSettings, covariance: Covariance | None) -> Beam:
    assert settings.method
    method = BEAM_METHODS[settings.method]
    require_known(model.actual, settings)
    cut = raised(model, settings.elevation_deg)
    if method.adapt and covariance:
        solution = method.adapt(cut, settings, covariance)
    else:
        solution = method.weights(cut, settings)
    if solution.look_deg is not None:
        settings = replace(settings, look_deg=solution.look_deg)
    if solution.elevation_deg is not None:
        nulls = tuple(pinned(cut, settings.nulls))
        settings = replace(settings, elevation_deg=solution.elevation_deg, nulls=nulls)
        cut = model.at_elevation(solution.elevation_deg)
    weights = _final_weights(solution, cut, settings, method)
    measures = _measured(weights, cut, settings, method)
    warnings = (*model.warnings, *solution.warnings, *warnings_for(cut, settings, measures))
    if method.kind in ("beam", "whole"):
        warnings += grating_warning(cut, settings.look_deg)
    missed = tuple(shortfalls(settings, measures))
    return Beam(model, settings, weights, measures, warnings, missed, pareto=solution.pareto)


def _measured(
    weights: ComplexArray, model: ArrayModel, settings: BeamSettings, method: BeamMethod
) -> Measures:
    look_deg, nulls_deg = settings.look_deg, [null.azimuth_deg for null in settings.nulls]
    cuts = [raised(model, null.elevation_deg).actual for null in settings.nulls]
    if method.kind == "omni":
        return measure_coverage(weights, model.actual, nulls_deg, cuts)
    facing_deg = look_deg if method.kind == "wideband" else side_deg(model, look_deg)
    return measure_pattern(weights, model.actual, look_deg, nulls_deg, facing_deg, cuts)


def _final_weights(
    solution: WeightSolution, model: ArrayModel, settings: BeamSettings, method: BeamMethod
) -> ComplexArray:
    """Scale a method's weights, place the nulls, and round to the hardware's steps."""
    weights = solution.weights
    if method.kind in ("beam", "whole"):
        weights = _distortionless(solution, model, settings)
    if method.kind == "beam" and settings.nulls and "nulls" in method.takes:
        weights = place_nulls(weights, model, settings.look_deg, settings.nulls, solution.metric)
    if not (np.isfinite(weights).all() and weights.any()):
        raise PhasemodeError(
            f"The method {settings.method} found no weights for this array. Try conjugate."
        )
    if settings.phase_step_deg or settings.gain_step_db:
        weights = quantised(weights, model.assumed, settings.phase_step_deg, settings.gain_step_db)
    return weights


def _distortionless(
    solution: WeightSolution, model: ArrayModel, settings: BeamSettings
) -> ComplexArray:
    response = np.vdot(solution.weights, steering_vector(model.assumed, settings.look_deg))
    if not abs(response) > 1e-9 * np.linalg.norm(solution.weights):
        raise PhasemodeError(
            f"The {settings.method} beam has no response toward {settings.look_deg:g}°. "
            "Look elsewhere, or check the calibration for a dead element."
        )
    return np.asarray(solution.weights / response.conjugate())
