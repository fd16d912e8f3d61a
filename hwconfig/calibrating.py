"""Manifolds from each kind of input that is not a recording."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..dsp import Array, Manifold, PhasemodeError, PhasemodeWarning
from ..dsp.calibration.fitting import Fit, fit_manifold
from ..dsp.calibration.stops import Fitter, fit_stops
from ..dsp.calibration.symmetry import impedance_coupling, turned_copies
from ..dsp.calibration.turntable import fit_table
from ..dsp.errors import require_choice, require_positive
from ..dsp.manifold import ideal_response
from ..dsp.sphere import trimmed
from ..dsp.units import with_prefix
from ..fileio.files import about
from .calibration import Calibration, Origin
from .inputs.elements import azimuth_patterns, read_elements
from .inputs.fields import POLARISATIONS, FarField
from .inputs.networks import Network
from .inputs.pattern_csv import Patterns, cut_at, read_pattern_cuts
from .inputs.reference import PHASE_REFERENCES

# A network analyser gives hundreds of frequencies. By default this many are kept, near the array's.
_NETWORK_POINTS, _NETWORK_SPAN = 11, 0.10
# What geometry leaves of a pattern is smooth in elevation, so cuts this far apart are enough. Their
# harmonics are kept down to this share of the strongest.
_CUT_STEP_DEG, _HIGHEST_CUT_DEG, _CUT_FLOOR = 5, 85, 1e-4


@dataclass(frozen=True)
class Choices:
    """What to take from the input. No frequencies means all that it has."""

    frequencies_hz: Sequence[float] = ()
    polarisation: str | None = None
    elevation_deg: float | None = None
    load_ohm: float = 50.0
    phase_reference: str = "auto"

    def __post_init__(self) -> None:
        require_positive("The load", self.load_ohm)
        require_choice("phase_reference", self.phase_reference, PHASE_REFERENCES)
        if self.polarisation:
            require_choice("polarisation", self.polarisation, POLARISATIONS)

    def picked(self, available_hz: Iterable[float]) -> list[float]:
        available = sorted(set(available_hz))
        picked = [min(available, key=lambda each: abs(each - hz)) for hz in self.frequencies_hz]
        for asked_hz, hz in zip(self.frequencies_hz, picked, strict=True):
            if not abs(asked_hz - hz) <= 1e-3 * hz:
                listed = ", ".join(with_prefix(each, "Hz") for each in available)
                raise PhasemodeError(
                    f"There is nothing at {with_prefix(asked_hz, 'Hz')}. Choose from {listed}."
                )
        return picked or available


class FittedPatterns(NamedTuple):
    """A fit at each frequency, which `calibration` completes with a record of its origin."""

    kind: str
    array: Array
    fits: dict[float, Fit]
    stops: int | None = None
    simulated: bool = False
    polarisation: str | None = None
    phase_reference: str | None = None
    turned_deg: float | None = None
    frequency_assumed: bool = False

    def calibration(self, paths: Iterable[Path], simulated: bool = False) -> Calibration:
        errors_db = [
            fit.held_out_error_db
            for fit in self.fits.values()
            if np.isfinite(fit.held_out_error_db)
        ]
        faults = list(dict.fromkeys(fault for fit in self.fits.values() for fault in fit.faults))
        origin = Origin(
            kind=self.kind,
            files=tuple(path.name.encode(errors="replace").decode() for path in paths),
            simulated=simulated or self.simulated,
            stops=self.stops,
            held_out_error_db=round(max(errors_db), 1) if errors_db else None,
            polarisation=self.polarisation,
            phase_reference=self.phase_reference,
            faults=tuple(fault.text for fault in faults),
            failure=next((fault.text for fault in faults if fault.fatal), None),
            turned_deg=self.turned_deg,
            assumed_frequency_hz=self.array.frequency_hz if self.frequency_assumed else None,
        )
        own_hz = self.array.frequency_hz
        hz = float(np.clip(own_hz, min(self.fits), max(self.fits)))
        if abs(hz / own_hz - 1) > 0.01:
            message = (
                f"The array's frequency is {with_prefix(own_hz, 'Hz')}, "
                f"and the calibration is for {with_prefix(hz, 'Hz')}."
            )
            warnings.warn(message, PhasemodeWarning, stacklevel=3)
        manifolds = {each: fit.manifold for each, fit in self.fits.items()}
        return Calibration(replace(self.array, frequency_hz=hz), manifolds, origin)


def from_pattern_tables(
    paths: Sequence[Path], array: Array, choices: Choices, *, measured: bool = True
) -> FittedPatterns:
    """Each table is at the frequencies in its `frequency_hz` column, or else at the array's.

    Tables that may have been `measured` are checked for the faults of a measurement.
    """
    found: dict[float, tuple[Path, dict[float | None, Patterns]]] = {}
    assumed = False
    for path in paths:
        with about(path):
            for hz, cuts in read_pattern_cuts(path).items():
                if (hz or array.frequency_hz) in found:
                    raise PhasemodeError(
                        "another table has the same frequency. Give each a frequency_hz column."
                    )
                found[hz or array.frequency_hz] = path, cuts
                assumed |= not hz
    fits = {}
    for hz in choices.picked(found):
        path, cuts = found[hz]
        tuned = replace(array, frequency_hz=hz)
        with about(path):
            patterns = cut_at(cuts, array.elevation_deg)
            _require_degrees(patterns, tuned)
            # Other elevations are of use only while they keep this one's phase reference.
            fitter = fit_table if len(cuts) == 1 else fit_manifold
            fit = _fit(patterns, tuned, fitter if measured else None)
            fits[hz] = _with_cuts(
                fit, tuned, [each for each in cuts if each is not None], cuts.__getitem__
            )
    return FittedPatterns(
        "patterns", array, fits, len(patterns.azimuth_deg), frequency_assumed=assumed
    )


def from_solver(
    paths: Sequence[Path], tables: Sequence[Path], array: Array | None, choices: Choices
) -> FittedPatterns | None:
    """Fit a field solver's far fields. None if neither `array` nor the files give the geometry."""
    solved = read_elements(
        paths, tables, array, choices.polarisation, choices.elevation_deg, choices.phase_reference
    )
    if solved is None:
        return None
    array, fields, polarisation, reference = solved
    fits = {}
    for hz in choices.picked(field.frequency_hz or array.frequency_hz for field in fields):
        chosen = [field for field in fields if (field.frequency_hz or array.frequency_hz) == hz]
        patterns, polarisation = azimuth_patterns(chosen, array, hz, polarisation)
        with about((*paths, *tables)[0]):
            tuned = replace(array, frequency_hz=hz)
            fits[hz] = _with_cuts(
                _fit(patterns, tuned),
                tuned,
                chosen[0].elevations_deg().tolist(),
                partial(_solved_cut, chosen, tuned, polarisation),
            )
    return FittedPatterns(
        "field solver",
        array,
        fits,
        len(patterns.azimuth_deg),
        True,
        polarisation,
        reference,
        frequency_assumed=not all(field.frequency_hz for field in fields),
    )


def from_network(network: Network, array: Array, choices: Choices) -> FittedPatterns:
    """Ideal elements with the mutual coupling of an impedance matrix, which omits scattering."""
    ports = network.impedance_ohm.shape[1]
    if ports != array.elements or array.feed == "butler":
        raise PhasemodeError(
            f"it has {ports} ports, and the array has {array.ports_summary()}. "
            "Measure at every element's own port."
        )
    own_hz, known = array.frequency_hz, network.frequencies_hz
    wanted = list(choices.frequencies_hz) or [own_hz]
    if known is not None:
        for hz in wanted:
            if not known[0] * (1 - 1e-6) <= hz <= known[-1] * (1 + 1e-6):
                low, high, requested = (
                    with_prefix(each, "Hz") for each in (known[0], known[-1], hz)
                )
                raise PhasemodeError(
                    f"it covers {low} to {high}, and not {requested}. Choose a frequency there."
                )
        near = known[np.abs(known / own_hz - 1) <= _NETWORK_SPAN]
        if len(near) and not choices.frequencies_hz:
            wanted += near[
                np.linspace(0, len(near) - 1, _NETWORK_POINTS).round().astype(int)
            ].tolist()
    fits = {}
    for hz in wanted:
        coupling = impedance_coupling(network.at(hz), choices.load_ohm)
        fits[hz] = Fit(Manifold.ideal(replace(array, frequency_hz=hz)).through(coupling), np.nan)
    assumed = known is None and not choices.frequencies_hz
    return FittedPatterns("impedances", array, fits, frequency_assumed=assumed)


def _solved_cut(
    fields: Sequence[FarField], array: Array, polarisation: str, elevation_deg: float
) -> Patterns:
    raised = replace(array, elevation_deg=elevation_deg)
    return azimuth_patterns(fields, raised, array.frequency_hz, polarisation)[0]


def _with_cuts(
    fit: Fit, array: Array, elevations_deg: Sequence[float], cut: Callable[[float], Patterns]
) -> Fit:
    """Add the patterns at other elevations. One that is empty or incomplete is passed over."""
    cuts, last_deg = {}, -np.inf
    for elevation_deg in sorted(elevations_deg):
        near_deg = min(abs(elevation_deg - array.elevation_deg), elevation_deg - last_deg)
        if near_deg < _CUT_STEP_DEG - 1e-3 or abs(elevation_deg) > _HIGHEST_CUT_DEG:
            continue
        with contextlib.suppress(PhasemodeError):
            found = _fit(cut(elevation_deg), replace(array, elevation_deg=elevation_deg)).manifold
            if found.sector_deg in (None, fit.manifold.sector_deg):
                floor = _CUT_FLOOR * np.abs(found.coefficients).max()
                cuts[elevation_deg], last_deg = trimmed(found.coefficients, floor), elevation_deg
    return fit._replace(manifold=dataclasses.replace(fit.manifold, cuts=cuts))


def _fit(patterns: Patterns, array: Array, measured: Fitter | None = None) -> Fit:
    """A symmetric ring needs only its first outer element, and its centre one if it has one.

    Patterns that were `measured` are fitted that way, and checked for faults.
    """
    given, layout = len(patterns.responses), array.ring_layout()
    if not 1e-50 < np.abs(patterns.responses).max() < 1e50:
        raise PhasemodeError("its responses are all 0, or absurdly large. Export them again.")
    if given == array.ports:
        return fit_stops(array, *patterns, measured) if measured else fit_manifold(array, *patterns)
    if layout is None or given != layout.outer[0] + 1 or layout.outer[-1] != array.ports - 1:
        missing = f" Element {given} is missing, unless another is." if given < array.ports else ""
        raise PhasemodeError(
            f"it has patterns for {given} elements, and the array has {array.ports}.{missing} "
            "Give every element's pattern, or only the first one's for a symmetric ring."
        )
    fit = fit_manifold(array, *patterns)
    if fit.manifold.sector_deg:
        raise PhasemodeError(
            "one element stands for the whole ring only if its pattern goes all round. "
            "Measure all round, or give every element's pattern."
        )
    *centre, outer = fit.manifold.coefficients
    series = np.vstack([*centre, turned_copies(outer, layout)])
    return fit._replace(manifold=dataclasses.replace(fit.manifold, coefficients=series))


def _require_degrees(patterns: Patterns, array: Array) -> None:
    swing_deg = np.abs(np.angle(patterns.responses, deg=True)).max()
    expected_deg = np.abs(np.angle(ideal_response(array, patterns.azimuth_deg), deg=True)).max()
    if swing_deg <= 2 * np.pi + 1e-3 and expected_deg > 30:
        raise PhasemodeError(
            f"no phase is beyond ±{swing_deg:.3g}°, where this array should reach "
            f"±{expected_deg:.0f}°. Give phase in degrees, not radians, and refer it to the "
            "array's origin, not to each element."
        )
