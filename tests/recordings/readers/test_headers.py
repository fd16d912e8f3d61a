"""BLUE, Digital RF and recorders' file names, written here from their layouts."""

import struct
import zlib

import h5py
import numpy as np
import pytest

from phasemode.dsp import PhasemodeError, PhasemodeWarning
from phasemode.recordings import open_recording
from phasemode.recordings.readers import riff

from support.files import chunk, wav_bytes

COUNTS = np.arange(-240, 240, dtype="i2").reshape(-1, 2)
SAMPLES = (COUNTS @ [1, 1j]) / 2**15


def blue(order="<", kind=1000, steps=(1, 0, 0)):
    data, representation = (
        COUNTS.astype(f"{order}i2").tobytes(),
        b"EEEI" if order == "<" else b"IEEE",
    )
    keywords = struct.pack(f"{order}ihbc4s4s", 16, 12, 4, b"A", b"text", b"NOTE")
    keywords += struct.pack(f"{order}ihbcd8s", 24, 16, 7, b"D", 439.2e6, b"RF_FREQ")
    fields = (0, 0, 0, 3, len(keywords), 512, len(data), kind, b"CI", 0, 631152000 + 1.7e9)
    header = b"BLUE" + 2 * representation + struct.pack(f"{order}5iddi2shd", *fields)
    adjunct = struct.pack(f"{order}ddiidd", 0, 5e-7, 1, *steps)
    return header.ljust(256, b"\0") + adjunct.ljust(256, b"\0") + data.ljust(1024, b"\0") + keywords


@pytest.mark.parametrize("format", [None, "ci16"])
@pytest.mark.parametrize(
    "content", [blue(), blue(">"), blue(kind=2000, steps=(4, 0, 2e-6))], ids="abc"
)
def test_blue(tmp_path, content, format):
    (tmp_path / "a.dat").write_bytes(content)
    recording = open_recording(tmp_path / "a.dat", format=format)
    np.testing.assert_array_equal(recording.read(), [SAMPLES])
    assert (recording.sample_rate_hz, recording.segments[0].frequency_hz) == (2e6, 439.2e6)
    assert recording.stamps[0].utc_s == 1.7e9


def test_blue_as_the_sigmf_library_reads_it(tmp_path):
    from sigmf.convert import blue as theirs

    (path := tmp_path / "a.tmp").write_bytes(blue())
    fixed, adjunct = theirs.read_hcb(path)
    assert (fixed["data_size"], fixed["format"], adjunct["xdelta"]) == (960, "CI", 5e-7)
    assert theirs.read_extended_header(path, fixed)[1]["value"] == 439.2e6


def test_blue_columns_and_faults(tmp_path):
    (path := tmp_path / "a.tmp").write_bytes(blue(kind=2000, steps=(4, 0, 1e-6)))
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES.reshape(-1, 4).T)
    with pytest.raises(PhasemodeError, match="header says ci16_le"):
        open_recording(path, format="cf32")
    path.write_bytes(blue()[:1000])
    with pytest.warns(PhasemodeWarning, match="cut off"):
        assert open_recording(path).length == 122
    path.write_bytes(blue(kind=3000))
    with pytest.raises(PhasemodeError, match="type 3000"):
        open_recording(path)


EPOCH = 1_700_000_000 * 1000


def write_rf(folder, first, counts, index=((0, 0),)):
    path = folder / "2023-11-14T22-00-00" / f"rf@{(EPOCH + first) / 1000:.3f}.h5"
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file["rf_data"] = np.ascontiguousarray(counts).view([("r", "<i2"), ("i", "<i2")])
        file["rf_data"].attrs.update(sample_rate_numerator=[3000], sample_rate_denominator=[3])
        file["rf_data_index"] = np.array([(EPOCH + first + n, row) for n, row in index], "u8")
    return path


def test_digital_rf(tmp_path):
    unwritten = np.full((10, 2), -(2**15), "i2")
    one = write_rf(tmp_path / "ch0", 0, np.r_[unwritten, COUNTS[10:100]])
    write_rf(tmp_path / "ch0", 100, COUNTS[100:200])
    write_rf(tmp_path / "ch1", 0, -np.r_[COUNTS[:120], COUNTS[150:]], [(0, 0), (150, 120)])
    for name in ("ch0", "ch1"):
        (folder := tmp_path / name / "metadata/2023-11-14T22-00-00").mkdir(parents=True)
        with h5py.File(folder / "metadata@1700000000.h5", "w") as file:
            file[f"{EPOCH}/center_frequencies"] = [439.2e6]
    recording = open_recording(tmp_path)
    common = np.r_[SAMPLES[10:120], SAMPLES[150:200]]
    np.testing.assert_array_equal(recording.read(), [common, -common])
    assert [s[:3] for s in recording.segments] == [(0, 439.2e6, 0), (110, 439.2e6, 30)]
    assert (recording.sample_rate_hz, recording.stamps[0].utc_s) == (1000, 1_700_000_000.01)
    np.testing.assert_array_equal(open_recording(one).read(), [SAMPLES[10:100]])
    with pytest.raises(PhasemodeError, match="states its own format"):
        open_recording(one.rename(tmp_path / "renamed.bin"), format="ci16")


SDRANGEL = struct.pack("<IQQII", 48000, 10**8, 0, 16, 0)


@pytest.mark.parametrize(
    "start",
    [
        b"MATLAB 5.0",
        b"PK\3\4",
        b"\7\7\2\0\7rx_rate",
        SDRANGEL + struct.pack("<I", zlib.crc32(SDRANGEL)),
    ],
)
def test_no_known_header_becomes_samples(tmp_path, start):
    (tmp_path / "a.bin").write_bytes(start.ljust(400, b"\1"))
    with pytest.raises(PhasemodeError, match="has a header"):
        open_recording(tmp_path / "a.bin", format="ci16")


def test_one_receivers_file_is_not_silently_dealt_out_to_an_array(tmp_path, ideal_ring):
    path = tmp_path / "gqrx_20260314_101500_439200000_2000000_fc.raw"
    path.write_bytes(bytes(640))
    with pytest.warns(PhasemodeWarning, match="records one channel"):
        open_recording(path, ideal_ring.array)
    assert open_recording(path, ideal_ring.array, channels=8).length == 10


@pytest.mark.parametrize(
    ("name", "frequency_hz", "rate_hz"),
    [
        ("gqrx_20260314_101500_439200000_2000000_fc.raw", 439.2e6, 2e6),
        ("roof_gqrx_20260314_101500_439200000_2000000_fc_ch1.raw", 439.2e6, 2e6),
        ("baseband_439200000Hz_10-15-00_14-03-2026.wav", 439.2e6, 48000),
        ("SDRSharp_20260314_101500Z_439200000Hz_IQ.wav", 439.2e6, 48000),
        ("HDSDR_20260314_101500Z_7100kHz_RF.wav", 7.1e6, 48000),
        ("g001_433.92M_250k.cu8", 433.92e6, 250e3),
        ("gps_10ms_4MHz_cf32.iq", None, None),
    ],
)
def test_a_recorders_name(tmp_path, name, frequency_hz, rate_hz):
    data = COUNTS.tobytes()
    (tmp_path / name).write_bytes(wav_bytes(chunk(b"data", data)) if "wav" in name else data)
    recording = open_recording(tmp_path / name)
    assert (recording.segments[0].frequency_hz, recording.sample_rate_hz) == (frequency_hz, rate_hz)
    assert recording.datatype[0] == "c"
    assert open_recording(tmp_path / name, frequency_hz=1e8).segments[0].frequency_hz == 1e8


def test_too_many_chunks_are_counted_and_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(riff, "MAX_CHUNKS", 9000)
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(chunk(b"data", bytes(4)) * 8990))
    assert open_recording(path, format="iq").length == 8990
    path.write_bytes(wav_bytes(chunk(b"data", bytes(4)) * 9000))
    add, read = riff._add, []
    monkeypatch.setattr(riff, "_add", lambda *given: read.append(1) or add(*given))
    with pytest.raises(PhasemodeError, match="Record shorter"):
        open_recording(path, format="iq")
    assert len(read) < 5000
