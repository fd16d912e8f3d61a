"""From a covariance to bearings."""

import math
from dataclasses import replace

import numpy as np

from ..array import Array
from ..covariance import Covariance
from ..errors import PhasemodeError
from ..health import check_channels
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray
from .bearing import BearingScan, BearingSettings
from .count import count_sources, faintest_power, hears_a_direction
from .dc import SPIKE, without_spike
from .doubts import (
    BRIEF,
    CROWDED,
    could_be_noise,
    crowded_rank,
    independent_fit,
    resolved,
    should_hear,
    unrelated,
    widened_deg,
)
from .eigen import Eigen, Found, Problem
from .estimators import BEARING_METHODS
from .quality import UNKNOWN_DEG, judge, twins_deg
from .results import facing_side, made, obstacle_to, of_elements, scan_of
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
    usable, warnings = check_channels(covariance, model.array.channels)
    warnings, used = (*model.warnings, *warnings), usable.tolist()
    if not used:
        return BearingScan((), None, warnings)
    covariance = covariance.without(receiver_gains)
    deaf = usable[unrelated(covariance.of_channels(usable).matrix, covariance.count)].tolist()
    if deaf:
        hearing = [element for element in used if element not in deaf]
        scan = _scan(model, covariance, hearing, settings, warnings)
        found_deg = np.array([bearing.azimuth_deg for bearing in scan.bearings])
        if should_hear(model.assumed, covariance.matrix, hearing, found_deg):
            numbers = " and ".join(str(model.array.wiring[element]) for element in deaf)
            warning = (
                f"Only noise on channel {numbers}, where there should be signal: it is left out of "
                "the bearings. Unless an echo has faded it, check its antenna and its cable."
            )
            return replace(scan, warnings=(*scan.warnings, warning))
    return _scan(model, covariance, used, settings, warnings)


def _scan(
    model: ArrayModel,
    covariance: Covariance,
    used: list[int],
    settings: BearingSettings,
    warnings: tuple[str, ...],
) -> BearingScan:
    # A switched ring's snapshots are correlations: constant by design, and far above their noise.
    switched, samples = model.array.feed == "switched", covariance.count
    asked = 1 if switched else settings.sources
    if obstacle := obstacle_to(asked, len(used), samples):
        return BearingScan((), None, (*warnings, obstacle))
    manifold = of_elements(model.assumed, tuple(used))
    covariance = covariance.of_channels(np.array(used))
    matrix, spike = without_spike(covariance, manifold, "keep" if switched else settings.dc)
    eigen = Eigen.of(matrix)
    matrix = matrix / eigen.scale
    rank = _rank(matrix, eigen, samples, manifold, asked)
    problem = Problem(
        model, manifold, eigen, samples, rank, asked, settings.forward_backward, settings.smoothing
    )
    (azimuths_deg, spectrum_db), crowded = _found(problem, settings.method)

    bearings, warnings = [], warnings + (SPIKE,) * spike + (CROWDED,) * crowded
    if len(azimuths_deg):
        azimuths_deg = facing_side(azimuths_deg, model.facing_deg)
        powers, sigmas_deg, doubts = judge(matrix, samples, manifold, azimuths_deg)
        if not asked and (count := resolved(azimuths_deg, powers, sigmas_deg)) < len(powers):
            fewer = problem._replace(rank=min(rank, count), asked=count)
            azimuths_deg, spectrum_db = BEARING_METHODS[settings.method].find(fewer)
            azimuths_deg = facing_side(azimuths_deg, model.facing_deg)
            powers, sigmas_deg, doubts = judge(matrix, samples, manifold, azimuths_deg)
        if crowded:
            sigmas_deg = widened_deg(sigmas_deg, powers, eigen, rank)
        brief = asked and samples <= 2 * len(used) and not switched
        if brief and could_be_noise(matrix, samples, manifold.response(azimuths_deg)):
            sigmas_deg[:], warnings = UNKNOWN_DEG, (*warnings, BRIEF)
        for azimuth_deg, power, sigma_deg, doubt in zip(
            azimuths_deg, powers, sigmas_deg, doubts, strict=True
        ):
            twins = twins_deg(manifold, azimuth_deg, doubt, model.facing_deg)
            bearings.append(made(model, azimuth_deg, sigma_deg, power * eigen.scale, twins))
    if asked and 0 < len(bearings) < asked:
        warnings += (f"{asked} sources were asked, and a block shows fewer, which are given.",)
    quiet = eigen.values[min(max(rank, len(bearings)), len(used) - 1) :].tolist()
    faintest = faintest_power(sum(quiet) / len(quiet) * eigen.scale, len(used), samples)
    return scan_of(model, settings, bearings, spectrum_db, warnings, faintest)


def _found(problem: Problem, method: str) -> tuple[Found, bool]:
    """What the estimator finds, and whether there is more on the air than it can separate.

    Past the rank that can be counted, sources are accepted only if they explain the whole block.
    """
    find = BEARING_METHODS[method].find
    higher = None if problem.asked else crowded_rank(problem.eigen, problem.rank)
    if higher:
        found = find(problem._replace(rank=higher, asked=higher))
        left = independent_fit(problem.eigen, problem.manifold.response(found.azimuths_deg))[1]
        if left < 0.01 + 2 * math.sqrt(higher / problem.samples):
            return found, False
    return find(problem), bool(higher)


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
