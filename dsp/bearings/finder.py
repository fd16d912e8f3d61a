"""From a covariance to bearings."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..array import Array
from ..covariance import Covariance
from ..errors import PhasemodeError
from ..health import check_channels
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray
from ..units import offset_deg, power_db, wrap_deg
from .bearing import Bearing, BearingScan, BearingSettings
from .count import count_sources, faintest_power, hears_a_direction
from .dc import SPIKE, without_spike
from .eigen import Eigen, Problem
from .estimators import BEARING_METHODS
from .quality import judge, twins_deg
from .virtual_line import virtual_line


def require_fit(settings: BearingSettings, model: ArrayModel) -> None:
    """Refuse an estimator that does not suit the array, and more sources than it can separate."""
    most, what = _capacity(settings, model.array)
    if (settings.sources or 0) > most:
        raise PhasemodeError(
            f"{settings.sources} sources were asked, and {what} can separate at most {most}. "
            "Ask for fewer sources."
        )
    if BEARING_METHODS[settings.method].on_line:
        length = len(virtual_line(model, model.assumed).transform)
        subarrays = settings.smoothing or (2 if settings.method == "smoothed-music" else 1)
        if length - subarrays < (settings.sources or 1):
            raise PhasemodeError(
                f"The virtual line has {length} elements, which in {subarrays} "
                f"subarray{'s' * (subarrays > 1)} separate at most {max(length - subarrays, 0)} "
                "sources. Ask for fewer of either, or use the method ml."
            )
    elif settings.smoothing or settings.forward_backward:
        raise PhasemodeError(
            "Smoothing and forward-backward averaging work on the virtual line. Use them with "
            "root-music or esprit. The method ml separates echoes without them."
        )


def _capacity(settings: BearingSettings, array: Array) -> tuple[int, str]:
    if array.feed == "switched":
        return 1, "a switched ring, with one snapshot a sweep,"
    if settings.method == "two-mode":
        return 1, "two modes"
    return array.ports - 1, array.ports_summary()


def find_bearings(
    model: ArrayModel,
    covariance: Covariance,
    settings: BearingSettings | None = None,
    *,
    receiver_gains: ComplexArray | None = None,
) -> BearingScan:
    """Estimate bearings on the assumed manifold, leaving out silent and duplicated channels."""
    settings = settings or BearingSettings()
    elements = model.assumed.elements
    if len(covariance.matrix) != elements:
        raise PhasemodeError(
            f"The samples have {len(covariance.matrix)} channels and the array has "
            f"{elements} elements. Give one row of samples for each element."
        )
    if (
        settings.method != "ml"
        or (settings.sources or 1) > 1
        or settings.smoothing
        or settings.forward_backward
    ):
        require_fit(settings, model)
    switched = model.array.feed == "switched"
    asked = 1 if switched else settings.sources
    usable, warnings = check_channels(covariance, model.array.channels)
    warnings = (*model.warnings, *warnings)
    if not len(usable):
        return BearingScan((), None, warnings)
    if obstacle := obstacle_to(asked, len(usable), covariance.count):
        return BearingScan((), None, (*warnings, obstacle))
    manifold = (
        model.assumed if len(usable) == elements else of_elements(model.assumed, tuple(usable))
    )
    covariance = covariance.without(receiver_gains).of_channels(usable)
    # A switched ring's snapshots are correlations, which are constant by design.
    matrix, spike = without_spike(covariance, manifold, "keep" if switched else settings.dc)

    eigen, samples = Eigen.of(matrix), covariance.count
    matrix = matrix / eigen.scale
    rank = _rank(matrix, eigen, samples, manifold, asked)
    problem = Problem(
        model, manifold, eigen, samples, rank, asked, settings.forward_backward, settings.smoothing
    )
    azimuths_deg, spectrum_db = BEARING_METHODS[settings.method].find(problem)
    bearings = []
    if len(azimuths_deg):
        azimuths_deg = facing_side(azimuths_deg, model.facing_deg)
        for azimuth_deg, power, sigma_deg, doubt in zip(
            azimuths_deg, *judge(matrix, samples, manifold, azimuths_deg), strict=True
        ):
            twins = twins_deg(manifold, azimuth_deg, doubt, model.facing_deg)
            bearings.append(made(model, azimuth_deg, sigma_deg, power * eigen.scale, twins))
    warnings += (SPIKE,) * spike
    if asked and 0 < len(bearings) < asked:
        warnings += (
            f"{asked} sources were asked, and a block shows fewer. Those it shows are given.",
        )
    noise = eigen.values[min(max(rank, len(bearings)), len(matrix) - 1) :].mean() * eigen.scale
    return scan_of(
        model,
        settings,
        bearings,
        spectrum_db,
        warnings,
        faintest_power(noise, len(matrix), samples),
    )


def made(
    model: ArrayModel, azimuth_deg: float, sigma_deg: float, power: float, twins: Iterable[float]
) -> Bearing:
    facing_deg = model.facing_deg
    mirror_deg = None if facing_deg is None else wrap_deg(2 * facing_deg + 180 - azimuth_deg)
    level_db = float(10 * np.log10(power))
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
        float(power_db(faintest)) if squelch_db is None else squelch_db,
    )


def facing_side(azimuths_deg: FloatArray, facing_deg: float | None) -> FloatArray:
    """On a line, each azimuth or its mirror image, whichever lies on the facing side."""
    if facing_deg is None:
        return azimuths_deg
    sines = np.sin(np.radians(offset_deg(azimuths_deg, facing_deg)))
    return np.asarray(facing_deg + np.degrees(np.arcsin(sines)))


@lru_cache(maxsize=128)
def of_elements(manifold: Manifold, elements: tuple[int, ...]) -> Manifold:
    return Manifold(manifold.coefficients[list(elements)])


def obstacle_to(asked: int | None, elements: int, samples: int) -> str | None:
    if elements <= (asked or 1):
        return "Too few channels are left for that many sources. Mend them, or ask for fewer."
    if asked is None and samples <= elements:
        return (
            f"A block of {samples} samples is too short to count the sources on {elements} "
            "elements, so it gives no bearing. Use longer blocks or a wider band, or give the "
            "number of sources."
        )
    if samples < (asked or 1):
        return f"A block of {samples} samples cannot separate that many sources. Use longer blocks."
    return None


def _rank(
    matrix: ComplexArray, eigen: Eigen, samples: int, manifold: Manifold, asked: int | None
) -> int:
    if asked and samples <= 2 * len(matrix):  # too few to tell, so the user's word stands
        return min(asked, int(np.sum(eigen.values > 1e-6)))
    rank = count_sources(matrix, eigen, samples, most=asked)
    if asked and rank and (len(matrix) - rank) ** 2 <= len(matrix):  # too few elements to tell
        floor = (1 + 8 / np.sqrt(samples)) * eigen.values[-1] + 1e-6
        return min(asked, int(np.sum(eigen.values > floor))) or 1
    return rank or int(bool(asked) and hears_a_direction(matrix, samples, manifold))
