"""From a covariance to bearings."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from ..array import Array, Description
from ..covariance import Covariance
from ..errors import PhasemodeError, require_choice, require_range
from ..health import check_channels
from ..manifold import Manifold
from ..model import ArrayModel
from ..types import ComplexArray, FloatArray
from ..units import power_db, wrap_deg
from .count import count_sources, hears_a_direction
from .estimators import BEARING_METHODS, Eigen, Estimator
from .quality import powers_and_sigmas
from .search import best_azimuths, scan_scores

_CLEAR_GAP = 0.1
# Steering vectors this alike are a tenth of a beamwidth apart.
_SAME_DIRECTION = 0.98


class BearingSettings(Description, frozen=True):
    """An estimator, and the number of sources, which is counted in each block if None."""

    method: str = "music"
    sources: int | None = None

    def __post_init__(self) -> None:
        require_choice("bearing method", self.method, BEARING_METHODS)
        if self.sources is not None:
            require_range("The number of sources", self.sources, 1)


@dataclass(frozen=True)
class Bearing:
    """A source: its azimuth, that azimuth's standard deviation, and dBFS at the mean element.

    `mirror_deg` is the other direction that a line of elements cannot tell it from.
    """

    azimuth_deg: float
    sigma_deg: float
    power_db: float
    mirror_deg: float | None = None


@dataclass(frozen=True, eq=False)
class BearingScan:
    """Bearings, strongest first.

    `spectrum_db` is the estimator's spectrum above its lowest point, at equal steps from 0°. It is
    None where the block could not be judged, which is not the same as finding nothing in it.
    """

    bearings: tuple[Bearing, ...]
    spectrum_db: FloatArray | None
    warnings: tuple[str, ...]


def require_sources_fit(settings: BearingSettings, array: Array) -> None:
    """Refuse more sources than the array can separate."""
    most, what = array.ports - 1, array.ports_summary()
    if array.feed == "switched":
        most, what = 1, "a switched ring, with one snapshot a sweep,"
    if (settings.sources or 0) > most:
        raise PhasemodeError(
            f"{settings.sources} sources were asked, and {what} can separate at most {most}. "
            "Ask for fewer sources."
        )


def find_bearings(
    model: ArrayModel,
    covariance: Covariance,
    settings: BearingSettings | None = None,
    *,
    receiver_gains: ComplexArray | None = None,
) -> BearingScan:
    """Estimate bearings on the assumed manifold, leaving out silent and duplicated channels."""
    settings = settings or BearingSettings()
    manifold = model.assumed
    if len(covariance.matrix) != manifold.elements:
        raise PhasemodeError(
            f"The samples have {len(covariance.matrix)} channels and the array has "
            f"{manifold.elements} elements. Give one row of samples for each element."
        )
    require_sources_fit(settings, model.array)
    if model.array.feed == "switched":
        settings = replace(settings, sources=1)
    usable, warnings = check_channels(covariance, model.array.channels)
    warnings = (*model.warnings, *warnings)
    if not len(usable):
        return BearingScan((), None, warnings)
    if obstacle := _obstacle(settings, len(usable), covariance.count):
        return BearingScan((), None, (*warnings, obstacle))
    if len(usable) < manifold.elements:
        manifold = Manifold(manifold.coefficients[usable])
    matrix = covariance.without(receiver_gains).matrix[np.ix_(usable, usable)]
    bearings, spectrum_db = _estimate(
        matrix, covariance.count, manifold, settings, model.facing_deg
    )
    if model.facing_deg is not None:
        warnings += (
            "A line of elements cannot tell a bearing from its mirror image in the line. "
            f"Bearings are given on the side of {model.facing_deg:g}°.",
        )
    return BearingScan(bearings, spectrum_db, warnings)


def _obstacle(settings: BearingSettings, elements: int, samples: int) -> str | None:
    if elements <= (settings.sources or 1):
        return "Too few channels are left for that many sources. Mend them, or ask for fewer."
    if settings.sources is None and samples <= elements:
        return (
            f"A block of {samples} samples is too short to count the sources on {elements} "
            "elements, so it gives no bearing. Use longer blocks, or give the number of sources."
        )
    if samples < (settings.sources or 1):
        return f"A block of {samples} samples cannot separate that many sources. Use longer blocks."
    return None


def _estimate(
    matrix: ComplexArray,
    samples: int,
    manifold: Manifold,
    settings: BearingSettings,
    facing_deg: float | None,
) -> tuple[tuple[Bearing, ...], FloatArray]:
    values, vectors = np.linalg.eigh(matrix)
    scale = values[-1]
    matrix = matrix / scale
    eigen = Eigen(np.maximum(values[::-1] / scale, 0), vectors[:, ::-1])
    count = _count(matrix, eigen, samples, manifold, settings.sources)

    estimator = BEARING_METHODS[settings.method]
    azimuths, spectrum_db = _search(estimator, eigen, count, manifold, facing_deg)
    if not len(azimuths):
        return (), spectrum_db
    if settings.sources is None:
        azimuths = _without_ghosts(azimuths, eigen, count, manifold)
        found = len(azimuths)
        if found < count and eigen.values[found] < _CLEAR_GAP * eigen.values[found - 1]:
            # The further rank was movement or diffuse echo, which only blurs the peaks.
            azimuths, spectrum_db = _search(estimator, eigen, found, manifold, facing_deg)
    powers, sigmas = powers_and_sigmas(matrix, samples, manifold, azimuths)
    levels_db = 10 * np.log10(powers * scale)
    bearings = tuple(
        Bearing(
            wrap_deg(azimuths[k]),
            float(sigmas[k]),
            float(levels_db[k]),
            None if facing_deg is None else wrap_deg(2 * facing_deg + 180 - azimuths[k]),
        )
        for k in np.argsort(-powers)
    )
    return bearings, spectrum_db


def _search(
    estimator: Estimator, eigen: Eigen, count: int, manifold: Manifold, facing_deg: float | None
) -> tuple[FloatArray, FloatArray]:
    """The best azimuths, and the spectrum in dB above its lowest point."""
    form = estimator.matrix(eigen, count)
    scores = scan_scores(form, manifold)
    spectrum_db = power_db(np.maximum(scores, 1e-12))
    if estimator.inverted:
        form, scores, spectrum_db = -form, -scores, -spectrum_db
    azimuths = best_azimuths(form, scores, manifold, count, facing_deg) if count else np.empty(0)
    return azimuths, spectrum_db - spectrum_db.min()


def _count(
    matrix: ComplexArray, eigen: Eigen, samples: int, manifold: Manifold, asked: int | None
) -> int:
    if asked is None:
        return count_sources(matrix, eigen, samples)
    on_air = (
        samples <= 2 * len(matrix)  # too few to tell, so the user's word stands
        or count_sources(matrix, eigen, samples, most=1)
        or hears_a_direction(matrix, samples, manifold)
    )
    return asked if on_air else 0


def _without_ghosts(
    azimuths_deg: FloatArray, eigen: Eigen, count: int, manifold: Manifold
) -> FloatArray:
    """Keep the strongest peak, and the others that are sources in their own right.

    Diffuse echoes raise the rank without coming from any one direction. A vector taken at
    random has (N - K) / N of its power outside the signal subspace; a source has under a fifth
    of that. A source that moves during the block raises the rank too, and its peak splits.
    """
    a = manifold.response(azimuths_deg)
    a /= np.linalg.norm(a, axis=0)
    shares = np.abs(eigen.vectors.conj().T @ a) ** 2
    in_subspace = shares[count:].sum(axis=0) < 0.2 * (1 - count / len(a))
    likeness = np.abs(a.conj().T @ a) ** 2
    strongest, *others = np.argsort(-eigen.values @ shares)
    kept = [strongest]
    for peak in others:
        if in_subspace[peak] and likeness[peak, kept].max() < _SAME_DIRECTION:
            kept.append(peak)
    return np.asarray(azimuths_deg[kept])
