"""A beam's figures, worded once for the terminal, the window and the files."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...dsp import Beam, Null
from ...dsp.beams.comparison import crossover_db
from ...dsp.beams.methods import BEAM_METHODS
from ...dsp.beams.methods.wideband import highest_hz
from ...dsp.beams.users import SERVED_DB, Service
from ...dsp.types import FloatArray
from ...dsp.units import wrap_deg
from ...hwconfig import Antenna

if TYPE_CHECKING:  # a beam alone needs no pipeline
    from ..pipeline.frame import Compared

# No calibration is good enough for a deeper figure to mean anything.
_DEEPEST_DB = -100


def beam_figures(beam: Beam, shown: Callable[[float], float] = float) -> list[tuple[str, str]]:
    """Names and values for people. `shown` turns an azimuth into the angle that they use."""
    measures = beam.measures
    rows = _expected_figures(beam, shown)
    if beam.settings.elevation_deg is not None:
        rows.append(("At elevation", f"{beam.settings.elevation_deg:g}°"))
    if measures.ripple_db is None:
        rows += [
            ("Sidelobes", level_text(measures.sidelobe_db)),
            ("Width, null to null", f"{measures.beamwidth_deg:.1f}°"),
            ("Width at -3 dB", f"{measures.half_power_beamwidth_deg:.1f}°"),
            ("Peak at", f"{wrap_deg(shown(measures.peak_deg), 1):.1f}°"),
        ]
    else:
        rows += [("Ripple", f"{measures.ripple_db:.2f} dB")]
    rows.append(("SNR gain", level_text(measures.gain_db)))
    if beam.bank:
        rows.append(
            (f"Between {len(beam.bank)} beams", level_text(crossover_db(beam, len(beam.bank))))
        )
    for null, level_db, width_deg, _ in _nulls(beam):
        rows.append((f"Null at {_angle(null, shown)}", level_text(level_db)))
        if measures.ripple_db is not None:
            rows.append(("  width at -10 dB", f"{width_deg:.1f}°"))
    return rows


def _expected_figures(beam: Beam, shown: Callable[[float], float]) -> list[tuple[str, str]]:
    """What the real array is likely to give. Where the patterns' error is unknown, so is that."""
    measures = beam.measures
    known = measures.expected_null_db is not None
    levels_db = [("sidelobes", measures.expected_sidelobe_db)] * (measures.ripple_db is None)
    levels_db += [(f"null at {_angle(null, shown)}", level) for null, *_, level in _nulls(beam)]
    return [(f"Expected {name}", level_text(db) if known else "unknown") for name, db in levels_db]


def _angle(null: Null, shown: Callable[[float], float]) -> str:
    return f"{wrap_deg(shown(null.azimuth_deg), 1):g}°"


def beam_json(beam: Beam, antenna: Antenna) -> dict[str, Any]:
    """The object that `beam --json` prints."""
    measures = beam.measures
    report: dict[str, Any] = {
        "method": beam.settings.method,
        "compensation": beam.model.compensation,
        "simulated": antenna.simulated,
        "frequency_hz": float(beam.model.array.frequency_hz),
        "look_deg": wrap_deg(beam.settings.look_deg),
        "elevation_deg": float(beam.cut.array.elevation_deg),
        "sector_deg": beam.model.actual.sector_deg,
        "peak_deg": wrap_deg(measures.peak_deg, 3),
        "expected_sidelobe_db": rounded(measures.expected_sidelobe_db),
        "sidelobe_db": rounded(measures.sidelobe_db),
        "beamwidth_deg": rounded(measures.beamwidth_deg),
        "half_power_beamwidth_deg": rounded(measures.half_power_beamwidth_deg),
        "gain_db": rounded(measures.gain_db),
        "front_to_back_db": rounded(measures.front_to_back_db),
        "nulls": [
            {
                "azimuth_deg": wrap_deg(null.azimuth_deg),
                "expected_null_db": rounded(expected_db),
                "null_db": rounded(level_db),
                "width_deg": rounded(width_deg),
            }
            for null, level_db, width_deg, expected_db in _nulls(beam)
        ],
        "weights": _pairs(beam),
    }
    if measures.ripple_db is not None:
        report["ripple_db"] = rounded(measures.ripple_db)
    if beam.bank:
        report["crossover_db"] = rounded(crossover_db(beam, len(beam.bank)))
        report["bank"] = [
            {"look_deg": b.settings.look_deg, "weights": _pairs(b)} for b in beam.bank
        ]
    if beam.pareto:
        report["pareto"] = [point._asdict() for point in beam.pareto]
    if is_wideband(beam):
        frequencies_hz = wideband_frequencies_hz(beam)
        gains_db = beam.wideband_db(frequencies_hz, beam.settings.look_deg)[:, 0]
        report["wideband"] = {
            "frequency_hz": frequencies_hz.tolist(),
            "look_gain_db": gains_db.round(3).tolist(),
        }
    return report


def is_wideband(beam: Beam) -> bool:
    return BEAM_METHODS[beam.settings.method or ""].kind == "wideband"


def wideband_frequencies_hz(beam: Beam) -> FloatArray:
    return highest_hz(beam.cut.array) * np.arange(1, 121, dtype=float) / 120


def comparison_table(compared: Sequence["Compared"]) -> tuple[list[str], list[list[str]]]:
    """A header and rows for people. A column that would be empty is left out."""
    columns: dict[str, Callable[[Compared], float | None]] = {
        "Expected sidelobes": lambda c: c.row.beam.measures.expected_sidelobe_db,
        "Expected null": lambda c: max(c.row.beam.measures.expected_null_db or (), default=None),
        "Sidelobes": lambda c: c.row.beam.measures.sidelobe_db,
        "Width": lambda c: c.row.beam.measures.beamwidth_deg,
        "Gain": lambda c: c.row.beam.measures.gain_db,
        "Front/back": lambda c: c.row.beam.measures.front_to_back_db,
        "Null": lambda c: max(c.row.beam.measures.null_db, default=None),
        "Crossover": lambda c: c.row.crossover_db,
        "Output": lambda c: c.level_db,
        "C/I": lambda c: c.ci_db,
    }
    columns = {
        name: get for name, get in columns.items() if any(get(c) is not None for c in compared)
    }
    units = {"Width": "°", "Output": "dBFS"}
    header = ["Method", *(f"{name}, {units.get(name, 'dB')}" for name in columns)]

    def cell(name: str, value: float | None) -> str:
        if value is None:
            return "-"
        if name in ("Width", "Output") or abs(value) <= -_DEEPEST_DB:
            return f"{value:.1f}"
        return f"< {_DEEPEST_DB}" if value < 0 else f"> {-_DEEPEST_DB}"

    return header, [
        [c.row.label, *(cell(name, get(c)) for name, get in columns.items())] for c in compared
    ]


def comparison_json(compared: "Compared", antenna: Antenna) -> dict[str, Any]:
    return beam_json(compared.row.beam, antenna) | {
        "label": compared.row.label,
        "crossover_db": rounded(compared.row.crossover_db),
        "level_db": rounded(compared.level_db),
        "ci_db": rounded(compared.ci_db),
    }


def rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)


def _nulls(beam: Beam) -> Iterable[tuple[Null, float, float, float | None]]:
    """Each null, with its level, its width and its expected level."""
    nulls, measures = beam.settings.nulls, beam.measures
    expected_db = measures.expected_null_db or [None] * len(nulls)
    return zip(nulls, measures.null_db, measures.null_width_deg, expected_db, strict=True)


def _pairs(beam: Beam) -> list[list[float]]:
    return [[weight.real, weight.imag] for weight in beam.weights.tolist()]


def level_text(level_db: float | None) -> str:
    if level_db is None:
        return "none"
    return f"< {_DEEPEST_DB} dB" if level_db < _DEEPEST_DB else f"{level_db:.1f} dB"


def service_table(services: Sequence[Service]) -> tuple[list[str], list[list[str]]]:
    """The office study's header and rows."""
    header = [
        "System",
        "Over omni, dB",
        "Two-user C/I, dB",
        "Best, dB",
        f"Pairs at {SERVED_DB:g} dB",
        "Mean users",
        "Most",
    ]
    forms = ("", ".1f", ".1f", ".1f", ".0%", ".2f", "d")
    return header, [list(map(format, service, forms)) for service in services]
