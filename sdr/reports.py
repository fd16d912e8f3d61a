"""A beam's figures, worded once for the terminal, the window and the files."""

from typing import Any

from ..dsp import Beam
from ..dsp.units import wrap_deg
from ..hwconfig import Antenna

# No calibration is good enough for a deeper figure to mean anything.
_DEEPEST_DB = -100


def beam_figures(beam: Beam) -> list[tuple[str, str]]:
    """Names and values for people."""
    measures = beam.measures
    rows = [
        ("Sidelobes", "none" if measures.sidelobe_db is None else _level(measures.sidelobe_db)),
        ("Width, null to null", f"{measures.beamwidth_deg:.1f}°"),
        ("Width at -3 dB", f"{measures.half_power_beamwidth_deg:.1f}°"),
        ("Peak at", f"{wrap_deg(measures.peak_deg, 1):.1f}°"),
        ("SNR gain", _level(measures.gain_db)),
    ]
    for null, level_db in zip(beam.settings.nulls, measures.null_db, strict=True):
        rows.append((f"Null at {wrap_deg(null.azimuth_deg, 1):g}°", _level(level_db)))
    return rows


def beam_json(beam: Beam, antenna: Antenna) -> dict[str, Any]:
    """The object that `beam --json` prints."""
    measures = beam.measures
    return {
        "method": beam.settings.method,
        "compensation": beam.model.compensation,
        "simulated": bool(antenna.calibration and antenna.calibration.origin.simulated),
        "frequency_hz": float(beam.model.array.frequency_hz),
        "look_deg": wrap_deg(beam.settings.look_deg),
        "peak_deg": wrap_deg(measures.peak_deg, 3),
        "sidelobe_db": measures.sidelobe_db and round(measures.sidelobe_db, 3),
        "beamwidth_deg": round(measures.beamwidth_deg, 3),
        "half_power_beamwidth_deg": round(measures.half_power_beamwidth_deg, 3),
        "gain_db": round(measures.gain_db, 3),
        "nulls": [
            {"azimuth_deg": wrap_deg(null.azimuth_deg), "null_db": round(level_db, 3)}
            for null, level_db in zip(beam.settings.nulls, measures.null_db, strict=True)
        ],
        "weights": [[weight.real, weight.imag] for weight in beam.weights.tolist()],
    }


def _level(level_db: float) -> str:
    return f"< {_DEEPEST_DB} dB" if level_db < _DEEPEST_DB else f"{level_db:.1f} dB"
