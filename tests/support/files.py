"""Input files, written without the product."""

import json

import numpy as np


def write_sigmf(path, samples, header=None, captures=None):
    """cf32_le from samples shaped (channels, samples). Gives the metadata's path."""
    meta = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:num_channels": len(samples),
            "core:sample_rate": 1e6,
        }
        | (header or {}),
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": [],
    }
    path.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    np.asarray(samples).T.astype("<c8").tofile(path.with_suffix(".sigmf-data"))
    return path.with_suffix(".sigmf-meta")


def pattern_text(patterns, azimuths_deg=None):
    """A pattern CSV from responses shaped (elements, azimuths), by default evenly spaced."""
    if azimuths_deg is None:
        azimuths_deg = np.arange(patterns.shape[1]) * 360 / patterns.shape[1]
    rows = [
        f"{element},{azimuth:g},{20 * np.log10(abs(value)):.4f},{np.angle(value, deg=True):.3f}"
        for element, pattern in enumerate(patterns)
        for azimuth, value in zip(azimuths_deg, pattern, strict=True)
    ]
    return "\n".join(["element,azimuth_deg,magnitude_db,phase_deg", *rows, ""])
