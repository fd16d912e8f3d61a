"""Input files, written without the product."""

import json
import struct

import numpy as np


def write_sigmf(path, samples, header=None, captures=None, annotations=()):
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
        "annotations": list(annotations),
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


def heimdall_frame(
    samples, index, frame_type=0, frequency_hz=433_920_000, synchronised=1, overdrive=0
):
    """A frame laid out from the offsets in Heimdall's iq_header.h."""
    header = bytearray(1024)
    for offset, form, value in (
        (0, "I", 0x2BF7B95A),
        (4, "I", frame_type),
        (28, "I", samples.shape[0]),
        (40, "Q", frequency_hz),
        (48, "Q", 2_400_000),
        (56, "Q", 1_200_000),
        (64, "I", samples.shape[1]),
        (84, "I", index),
        (96, "I", 3),
        (100, "I", 32),
        (104, "I", overdrive),
        (236, "I", 1),
        (240, "I", synchronised),
        (1020, "I", 7),
    ):
        struct.pack_into(f"<{form}", header, offset, value)
    return bytes(header) + np.ascontiguousarray(samples, "<c8").tobytes()


def chunk(name, body, size=None, order="<"):
    """A RIFF chunk, padded to an even length. `size` replaces the true one."""
    stated = len(body) if size is None else size
    return name + struct.pack(f"{order}I", stated) + body + b"\0" * (len(body) % 2)


def wav_bytes(chunks, tracks=2, bits=16, code=1, extension=b"", kind=b"RIFF", first=b""):
    """A WAV file at 48 kS/s, with the chunks after its fmt chunk."""
    order, frame = ">" if kind == b"RIFX" else "<", tracks * bits // 8
    fmt = struct.pack(f"{order}HHIIHH", code, tracks, 48000, 48000 * frame, frame, bits)
    body = b"WAVE" + first + chunk(b"fmt ", fmt + extension, order=order) + chunks
    return kind + struct.pack(f"{order}I", len(body)) + body


def write_mat73(path, variables, **options):
    """As MATLAB's -v7.3: transposed, with complex values as pairs of `real` and `imag`."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            stored = np.atleast_2d(value).T
            if stored.dtype.kind == "c":
                part = stored.real.dtype
                stored = np.ascontiguousarray(stored).view([("real", part), ("imag", part)])
            file.create_dataset(name.replace(".", "/"), data=stored, **options)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
