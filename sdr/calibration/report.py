"""A calibration's report, worded once for the terminal and the picture."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import msgspec
import numpy as np

from ...dsp import ArrayModel, PhasemodeWarning
from ...dsp.calibration.assessment import (
    TAPER_DB,
    Expectation,
    ModeFigures,
    expectation,
    find_faults,
    lobe_fault,
    mode_figures,
)
from ...dsp.calibration.fitting import Fault
from ...dsp.model import COMPENSATIONS
from ...dsp.units import power_db, with_prefix
from ...hwconfig import Antenna, Calibration

Table = tuple[tuple[str, ...], list[tuple[str, ...]]]


def judged(calibration: Calibration) -> Calibration:
    """Warn of each fault. A calibration that fails is marked so, and then warns wherever used."""
    model = Antenna(calibration.array, calibration).model()
    faults = _faults(calibration, model)
    for fault in faults:
        warnings.warn(fault.text, PhasemodeWarning, stacklevel=3)
    failure = next((fault.text for fault in faults if fault.fatal), None)
    return replace(calibration, origin=msgspec.structs.replace(calibration.origin, failure=failure))


def _faults(calibration: Calibration, model: ArrayModel) -> list[Fault]:
    origin = calibration.origin
    found = dict.fromkeys([*origin.found_faults(), *find_faults(model, origin.held_out_error_db)])
    return sorted(found, key=lambda fault: not fault.fatal)


@dataclass(frozen=True)
class Report:
    """At the array's own frequency. An array that is no ring has no modes."""

    calibration: Calibration
    model: ArrayModel
    faults: list[str]
    failed: bool
    modes: list[ModeFigures]
    expected: dict[str, Expectation]

    @classmethod
    def of(cls, calibration: Calibration) -> Self:
        model = Antenna(calibration.array, calibration).model()
        expected = {name: expectation(model.under(name)) for name in COMPENSATIONS}
        faults = _faults(calibration, model)
        if lobe := lobe_fault(model, expected["full"].sidelobe_db):
            faults.append(lobe)
        modes = mode_figures(model) if model.layout and not model.actual.sector_deg else []
        failed = any(fault.fatal for fault in faults)
        return cls(calibration, model, [fault.text for fault in faults], failed, modes, expected)

    @property
    def error_db(self) -> float | None:
        """The patterns' own error, relative to their power."""
        error = self.model.actual.error
        return None if error is None else round(float(power_db(error)), 1)

    def verdict(self) -> str:
        """Whether to use the calibration, and what it is worth, in plain words."""
        if self.failed:
            return "This calibration failed. Do not use it: mend what is named, and measure again."
        count = len(self.faults)
        named = f"{count} things need" if count > 1 else "one thing needs"
        words = [f"This calibration can be used, but {named} attention."]
        if not count:
            words = ["This calibration is good. No fault was found."]
        if self.error_db is None:
            words.append("It comes from a model, so how true it is cannot be known.")
        elif (sidelobe_db := self.expected["full"].sidelobe_db) is not None:
            words.append(f"Expect sidelobes of {sidelobe_db:.0f} dB at the worst look.")
        if sector_deg := self.model.actual.sector_deg:
            first_deg, last_deg = sector_deg[0] % 360, sum(sector_deg) % 360
            words.append(f"It holds only from {first_deg:g}° counter-clockwise to {last_deg:g}°.")
        return " ".join(words + self._assumptions() + self._turn_check())

    def _assumptions(self) -> list[str]:
        if not (hz := self.calibration.origin.assumed_frequency_hz):
            return []
        return [
            f"The input states no frequency, so the array's {with_prefix(hz, 'Hz')} is assumed."
        ]

    def _turn_check(self) -> list[str]:
        """A mirrored array fits a free turn perfectly, so only the user can tell."""
        turned_deg = self.calibration.origin.turned_deg
        if turned_deg is None or abs(turned_deg) < 180:
            return []
        ways = ("counter-clockwise", "clockwise")[:: 1 if turned_deg > 0 else -1]
        return [
            f"Check one thing: seen from above, the source went {ways[0]}, or the array turned "
            f"{ways[1]}. If not, the elements are numbered the other way round."
        ]

    def as_json(self) -> dict[str, Any]:
        actual = self.model.actual
        return {
            "verdict": self.verdict(),
            "failed": self.failed,
            "faults": self.faults,
            "warnings": self._assumptions(),
            "error_db": self.error_db,
            "sector_deg": actual.sector_deg and list(actual.sector_deg),
            "elevations_deg": sorted({self.model.array.elevation_deg, *actual.cuts}),
            "modes": [
                {
                    "mode": each.mode,
                    "magnitude": round(abs(each.correction), 4),
                    "phase_rad": round(float(np.angle(each.correction)), 4) + 0.0,
                    "aliasing_db": round(each.aliasing_db, 1),
                    "noise_gain_db": round(each.noise_gain_db, 1),
                }
                for each in self.modes
            ],
            "worst_sidelobe_db": {
                name: e.sidelobe_db and round(e.sidelobe_db, 1) for name, e in self.expected.items()
            },
            "worst_null_db": {
                name: e.null_db and round(e.null_db, 1) for name, e in self.expected.items()
            },
        }

    def tables(self) -> list[Table]:
        """Headers and rows: the modes, and what to expect at the worst look."""
        row = "{mode}|{magnitude:.2f}|{phase_rad:.2f}|{aliasing_db:.1f}|{noise_gain_db:.1f}"
        modes = [tuple(row.format(**each).split("|")) for each in self.as_json()["modes"]]
        expected: list[tuple[str, ...]] = [
            (name, _level(each.sidelobe_db, "none"), _level(each.null_db, "unknown"))
            for name, each in self.expected.items()
        ]
        sidelobes = "worst sidelobe" + f", {TAPER_DB} dB taper" * bool(self.model.layout)
        tables: list[Table] = [
            (("mode", "|Λ|", "phase_rad", "aliasing_db", "noise_gain_db"), modes),
            (("compensation", sidelobes, "worst null"), expected),
        ]
        return [table for table in tables if table[1]]


def _level(level_db: float | None, otherwise: str) -> str:
    return otherwise if level_db is None else f"{level_db:.1f} dB"
