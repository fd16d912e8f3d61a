"""Figures of merit, measured on a pattern."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..array import in_half_plane
from ..manifold import Manifold
from ..types import ComplexArray, FloatArray, IndexArray
from ..units import FLOOR_DB, circle_deg, wrap_deg
from .coverage import error_power, is_known, known_patterns, sector_ends_deg, steering_vector
from .expectation import median_highest, median_power

_HALF_POWER = 10 ** (-3 / 10)
_NULL_EDGE = 0.1


@dataclass(frozen=True)
class Measures:
    """A pattern's figures of merit, as in `Beam.measures`. Levels are relative to the peak.

    Attributes:
        peak_deg: The azimuth of the main lobe's peak.
        sidelobe_db: The highest sidelobe (negative), or None if the main lobe fills the circle.
        beamwidth_deg: The main lobe's width from null to null.
        half_power_beamwidth_deg: Its width at -3 dB.
        gain_db: The SNR at the look direction over that of the mean element.
        null_db: The level at each requested null.
        null_width_deg: Each null's width at -10 dB.
        front_to_back_db: The level at the look direction over that opposite it, if that is known.
        ripple_db: Only for a pattern that covers the circle, whose gain is taken at its peak.
        expected_sidelobe_db: The highest sidelobe that the real array is likely to give: a median
            over the calibration's own error. None where that error is unknown.
        expected_null_db: Likewise, for each requested null.

    >>> from phasemode.dsp import Array, ArrayModel, BeamSettings, Line, design_beam
    >>> model = ArrayModel(Array(1e9, line=Line(8, spacing_m=0.15)))
    >>> round(design_beam(model, BeamSettings("cophasal", 90)).measures.sidelobe_db, 1)
    -12.8
    """

    peak_deg: float
    sidelobe_db: float | None
    beamwidth_deg: float
    half_power_beamwidth_deg: float
    gain_db: float
    null_db: tuple[float, ...]
    null_width_deg: tuple[float, ...] = ()
    front_to_back_db: float | None = None
    ripple_db: float | None = None
    expected_sidelobe_db: float | None = None
    expected_null_db: tuple[float, ...] | None = None


def sampled_power(weights: ComplexArray, manifold: Manifold) -> FloatArray:
    """|wᴴa|² at equal steps of 0.1° or less, from 0°. It is 0 outside a calibrated sector."""
    return _sampled(weights, manifold)[1]


def _sampled(weights: ComplexArray, manifold: Manifold) -> tuple[ComplexArray, FloatArray]:
    """The pattern and its power, read-only. A beam's measures and its plots all ask for them."""
    return _sampled_once(np.asarray(weights, complex).tobytes(), manifold)


@lru_cache(maxsize=4)
def _sampled_once(weights: bytes, manifold: Manifold) -> tuple[ComplexArray, FloatArray]:
    points = 3600 * math.ceil(manifold.order / 90 or 1)
    series = np.frombuffer(weights, complex).conj() @ manifold.coefficients
    spectrum = np.zeros(points, complex)
    spectrum[np.arange(-manifold.order, manifold.order + 1)] = series
    pattern = np.fft.ifft(spectrum, norm="forward")
    if manifold.sector_deg:
        pattern = pattern * is_known(manifold, circle_deg(points))
    power = np.abs(pattern) ** 2
    pattern.flags.writeable = power.flags.writeable = False
    return pattern, power


def measure_pattern(
    weights: ComplexArray,
    manifold: Manifold,
    look_deg: float,
    nulls_deg: Sequence[float] = (),
    facing_deg: float | None = None,
    null_cuts: Sequence[Manifold] = (),
) -> Measures:
    """Measure the lobe that holds the look, out to the first minimum below -3 dB on each side.

    With `facing_deg`, sidelobes are sought in that half-plane only: a line's other half is a
    mirror image. `null_cuts` gives the manifold at each null's elevation.
    """
    pattern, power = _sampled(weights, manifold)
    points = len(power)
    step_deg = 360 / points
    peak = max(float(power.max()), 1e-300)
    start = round(look_deg / step_deg)
    # At a sector's edge, the nearest point may lie just outside it.
    top = _summit(
        power, next((n for n in (start, start - 1, start + 1) if power[n % points]), start)
    )
    sides = _sides(power, top)
    up, down = (_first_minimum(side, _HALF_POWER * peak) for side in sides)
    if manifold.sector_deg:
        low_deg, high_deg = sector_ends_deg(manifold, top * step_deg)
        up = min(up, math.ceil(high_deg / step_deg))
        down = min(down, math.ceil(-low_deg / step_deg))
    main = sides[0][:-1].copy()  # counted from the top of the lobe
    main[up + 1 : points - down] = 0
    summit = int(main.argmax())
    highest = top + (0 if main[0] >= main[summit] * (1 - 1e-6) else summit)
    outside = _counted(np.arange(top + up + 1, top + points - down), points, manifold, facing_deg)
    half_power = sum(_first_crossing(side, _HALF_POWER * power[top]) for side in sides)
    norm = float(np.vdot(weights, weights).real)
    cuts = null_cuts or [manifold] * len(nulls_deg)
    aims = list(zip(cuts, nulls_deg, strict=True))
    ahead, behind, *nulls = (
        float(abs(np.vdot(weights, steering_vector(cut, azimuth_deg)))) ** 2
        for cut, azimuth_deg in [(manifold, look_deg), (manifold, look_deg + 180), *aims]
    )
    lobe = power[outside].max() if len(outside) else None
    likely_lobe = likely_nulls = None
    if manifold.error is not None:
        likely_nulls = [
            min(median_power(null, norm * error_power(cut) + 1e-300), peak)
            for null, cut in zip(nulls, cuts, strict=True)
        ]
        if lobe is not None:
            error = norm * error_power(manifold)
            likely_lobe = min(median_highest(pattern, outside, error, _harmonics(manifold)), peak)

    def level_db(level: float) -> float:
        return _db(level / peak)

    has_back = manifold.sector_deg is None or is_known(manifold, look_deg + 180)
    return Measures(
        peak_deg=wrap_deg(highest * step_deg),
        sidelobe_db=None if lobe is None else level_db(lobe),
        beamwidth_deg=min((up + down) * step_deg, (manifold.sector_deg or (0, 360.0))[1]),
        half_power_beamwidth_deg=min(half_power, points) * step_deg,
        gain_db=_db(ahead / norm / known_patterns(manifold).mean_power),
        null_db=tuple(map(level_db, nulls)),
        null_width_deg=tuple(
            _null_width_deg(sampled_power(weights, cut), null_deg, _NULL_EDGE * peak)
            for cut, null_deg in aims
        ),
        front_to_back_db=level_db(ahead) - level_db(behind) if has_back else None,
        expected_sidelobe_db=None if likely_lobe is None else level_db(likely_lobe),
        expected_null_db=None if likely_nulls is None else tuple(map(level_db, likely_nulls)),
    )


def _db(power: float) -> float:
    """`power_db` of one number, at a tenth of the cost."""
    return 10 * math.log10(max(power, 10 ** (FLOOR_DB / 10)))


def _counted(
    indices: IndexArray, points: int, manifold: Manifold, facing_deg: float | None
) -> IndexArray:
    """Those of the pattern's points at which a lobe counts. They come rising, and unwrapped."""
    indices[indices.searchsorted(points) :] -= points
    if facing_deg is not None:
        indices = indices[in_half_plane(indices.astype(float) * 360 / points, facing_deg)]
    return indices[is_known(manifold, indices * (360 / points))] if manifold.sector_deg else indices


@lru_cache(maxsize=8)
def _harmonics(manifold: Manifold) -> int:
    """The order within which 99% of the patterns' power lies, which is about kR + 1."""
    power = np.sum(np.abs(manifold.coefficients) ** 2, axis=0)
    within = np.cumsum((power + power[::-1])[manifold.order :]) - power[manifold.order]
    return int(np.searchsorted(within, 0.99 * within[-1])) + 1


def measure_coverage(
    weights: ComplexArray,
    manifold: Manifold,
    nulls_deg: Sequence[float],
    null_cuts: Sequence[Manifold] = (),
) -> Measures:
    """The ripple is peak to peak outside the nulls' flanks, which end at their first maxima."""
    power = sampled_power(weights, manifold)
    points = len(power)
    covered = np.ones(points, dtype=bool)
    for null_deg in nulls_deg:
        start = round(null_deg * points / 360)
        # A flank may have a shoulder, so its end must be well above the null.
        ceiling = -max(2 * power[start % points], _NULL_EDGE * power.max())
        up, down = (_first_minimum(-side, ceiling) for side in _sides(power, start))
        covered[(start + np.arange(1 - down, up)) % points] = False
    ripple_db = _db(power.max()) - _db(power[covered].min(initial=power.max()))
    measures = measure_pattern(
        weights, manifold, power.argmax() * 360 / points, nulls_deg, None, null_cuts
    )
    return replace(
        measures,
        sidelobe_db=None,
        expected_sidelobe_db=None,
        front_to_back_db=None,
        ripple_db=ripple_db,
    )


def _sides(power: FloatArray, start: int) -> tuple[FloatArray, FloatArray]:
    """The levels from an index all the way round to it again, each way."""
    start %= len(power)
    ahead = np.concatenate([power[start:], power[: start + 1]])
    return ahead, ahead[::-1]


def _null_width_deg(power: FloatArray, null_deg: float, edge: float) -> float:
    start = round(null_deg * len(power) / 360)
    if power[start % len(power)] >= edge:
        return 0.0
    return sum(_first_crossing(side, -edge) for side in _sides(-power, start)) * 360 / len(power)


def _summit(power: FloatArray, start: int) -> int:
    """The index of the maximum that is reached by climbing from `start`."""
    ahead, behind = _sides(power, start)
    direction, side = (1, ahead) if ahead[1] > ahead[0] else (-1, behind)
    steps = int((side[1:] - side[:-1] <= 1e-12 * side[0]).argmax())
    return (start + direction * steps) % len(power)


def _first_minimum(side: FloatArray, ceiling: float) -> int:
    minima = (side[1:-1] < ceiling) & (side[2:] > side[1:-1])
    first = int(minima.argmax())
    return first + 1 if minima[first] else len(side) - 1


def _first_crossing(side: FloatArray, level: float) -> float:
    index = int((side < level).argmax())
    if side[index] >= level:
        return len(side) - 1
    return float(index - (level - side[index]) / (side[index - 1] - side[index]))
