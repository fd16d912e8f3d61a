"""From observations to bearings. Every case takes this one way.

Each of an observation's frequencies goes through narrowband.py, with its own manifold. Where
there are several, wideband.py then clusters their bearings. For sound, cells.py does the same with
time-frequency cells.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from ..arguments import checked
from ..array import Array
from ..covariance import Covariance
from ..errors import PhasemodeError
from ..model import ArrayModel
from ..observation import Observation
from ..types import ComplexArray
from ..units import wrap_deg
from . import messages
from .bearing import Bearing, BearingScan, BearingSettings
from .cells import find_talkers
from .narrowband import Findings, find_paths, locator
from .space import sees_elevation, space_of
from .uncertainty import Estimate
from .virtual_line import LineEstimator, require_two_modes, virtual_line
from .wideband import find_wideband_paths

# A bearing with a wider error bar says next to nothing, and is not given.
_WIDEST_SIGMA_DEG = 30.0


@checked
def find_bearings(
    model: ArrayModel,
    covariance: Covariance,
    settings: BearingSettings | None = None,
    *,
    receiver_gains: ComplexArray | None = None,
) -> BearingScan:
    """Estimate the directions of arrival in one block, at one frequency.

    Args:
        model: the array. Bearings are found on its assumed manifold.
        covariance: of samples with a row for each element, in the array's order.
        settings: the estimator and its options. By default, maximum likelihood with a count.
        receiver_gains: each channel's complex gain, shaped (elements,), which is taken out first.

    Returns the bearings, strongest first, with any warnings about the block. Raises
    PhasemodeError if the channels are not the array's, or the estimator does not suit it.

    >>> from phasemode.hwconfig import load_antenna
    >>> from phasemode.sdr import open_source
    >>> samples = open_source("sim:one").read(4096).samples
    >>> scan = find_bearings(load_antenna("monopole8").model(), Covariance.of(samples))
    >>> round(scan.bearings[0].azimuth_deg), scan.warnings
    (100, ())
    """
    settings = settings or BearingSettings()
    if len(covariance.matrix) != model.assumed.elements:
        raise PhasemodeError(
            f"The samples have {len(covariance.matrix)} channels and the array has "
            f"{model.assumed.elements} elements. Give one row of samples for each element."
        )
    require_suitable(settings, model)
    observation = Observation((covariance.without(receiver_gains),))
    return estimate_bearings((model,), (observation,), settings)[0]


def estimate_bearings(
    models: Sequence[ArrayModel], observations: Sequence[Observation], settings: BearingSettings
) -> list[BearingScan]:
    """The bearings in each observation. `models` has one for each of an observation's parts."""
    models = [_at_elevation(model, settings.elevation) for model in models]
    bandwidth = max(each.bandwidth for each in observations)
    if observations[0].cells:
        found = [find_talkers(models, each, settings) for each in observations]
    elif len(models) > 1:
        found = find_wideband_paths(models, observations, settings, bandwidth)
    else:
        found = find_paths(models[0], [each.parts[0] for each in observations], settings, bandwidth)
    return [_scan(models[len(models) // 2], settings, each) for each in found]


@lru_cache(maxsize=32)
def require_suitable(settings: BearingSettings, model: ArrayModel, wide: bool = False) -> None:
    """Refuse an estimator that does not suit the array or the band, and too many sources."""
    most, what = _capacity(settings, model.array)
    if (settings.sources or 0) > most:
        raise PhasemodeError(
            f"{settings.sources} sources were asked, and {what} can separate at most {most}. "
            "Ask for fewer sources."
        )
    if settings.elevation == "search" and not sees_elevation(model):
        raise PhasemodeError(
            f"This array cannot tell elevation from azimuth ({model.array.summary()}). Give the "
            "elevation in degrees, or leave it out."
        )
    if isinstance(locate := locator(settings), LineEstimator):
        _require_line(settings, _at_elevation(model, settings.elevation), locate, wide)
    elif settings.smoothing or settings.forward_backward:
        raise PhasemodeError(
            "Smoothing and forward-backward averaging work on the virtual line. Use them with "
            "root-music or esprit. The method ml separates echoes without them."
        )


def _require_line(
    settings: BearingSettings, model: ArrayModel, locate: LineEstimator, wide: bool
) -> None:
    if wide or settings.elevation == "search":
        what, cure = ("frequency", "a narrower band") if wide else ("elevation", "a set elevation")
        raise PhasemodeError(
            f"The method {settings.method} works at one {what}. Use the method ml, or {cure}."
        )
    length, subarrays = len(virtual_line(model, model.assumed).transform), locate.subarrays
    if length - subarrays < (settings.sources or 1):
        raise PhasemodeError(
            f"The virtual line has {length} elements, which in {subarrays} "
            f"subarray{'s' * (subarrays > 1)} separate at most {max(length - subarrays, 0)} "
            "sources. Ask for fewer of either, or use the method ml."
        )
    if locate.phases is None:
        require_two_modes(model)


def _capacity(settings: BearingSettings, array: Array) -> tuple[int, str]:
    if array.feed == "switched":
        return 1, "a switched ring, with one snapshot a sweep,"
    if settings.method == "two-mode":
        return 1, "two modes"
    return array.ports - 1, array.ports_summary()


@lru_cache(maxsize=64)
def _at_elevation(model: ArrayModel, elevation: float | str) -> ArrayModel:
    return model if isinstance(elevation, str) else model.at_elevation(elevation)


def _scan(model: ArrayModel, settings: BearingSettings, found: Findings) -> BearingScan:
    """Keep the bearings that mean something and pass the squelch."""
    if found.spectrum_db is None:
        return BearingScan((), None, model.warnings + found.warnings)
    facing_deg = space_of(model, tuple(range(model.assumed.elements))).facing_deg
    asked, squelch_db = settings.sources, settings.squelch_db
    known = [each for each in found.estimates if each.sigma_deg < _WIDEST_SIGMA_DEG]
    # A DC spike that was taken out matters only where it may have been the signal.
    needless = [messages.DC_SPIKE] * bool(known)
    warnings = [text for text in found.warnings if text not in needless]
    if found.estimates and found.estimates[0] not in known:
        warnings.append(messages.NO_DIRECTION)
    if asked and 0 < len(known) < asked:
        warnings.append(messages.fewer(asked))
    bearings = [_bearing(each, facing_deg) for each in known[:asked]]
    if squelch_db is None:
        squelch_db = 10 * math.log10(max(found.faintest, 1e-20))
    else:
        bearings = [each for each in bearings if each.power_db >= squelch_db]
    return BearingScan(
        tuple(bearings),
        found.spectrum_db - found.spectrum_db[found.spectrum_db.argmin()],
        tuple(dict.fromkeys(_with_ambiguities(model, facing_deg, bearings, warnings))),
        squelch_db,
    )


def _with_ambiguities(
    model: ArrayModel, facing_deg: float | None, bearings: list[Bearing], warnings: list[str]
) -> Iterator[str]:
    """The block's warnings, among those about what the array cannot tell apart."""
    yield from model.warnings
    if facing_deg is not None:
        # A spur is equal on every channel, as a source at broadside is.
        broadside = any(abs(b.azimuth_deg - facing_deg) < 0.1 + 3 * b.sigma_deg for b in bearings)
        yield messages.mirror(
            facing_deg, _is_level(model), broadside and model.assumed.elements > 2
        )
    yield from warnings
    if any(each.ambiguous_deg for each in bearings):
        yield messages.AMBIGUOUS


@lru_cache(maxsize=64)
def _is_level(model: ArrayModel) -> bool:
    return model.array.is_level()


def _bearing(estimate: Estimate, facing_deg: float | None) -> Bearing:
    azimuth_deg, raised = estimate.azimuth_deg, not math.isnan(estimate.elevation_deg)
    return Bearing(
        wrap_deg(azimuth_deg),
        estimate.sigma_deg,
        10 * math.log10(max(estimate.power, 1e-300)),
        None if facing_deg is None else wrap_deg(2 * facing_deg + 180 - azimuth_deg),
        tuple(map(wrap_deg, estimate.twins_deg)),
        fit=estimate.fit,
        elevation_deg=estimate.elevation_deg if raised else None,
        elevation_sigma_deg=min(estimate.elevation_sigma_deg, 90) if raised else None,
    )
