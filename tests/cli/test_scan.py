"""`phasemode scan`, on recordings that were made without the product's simulator."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import sigmf

from phasemode.recordings import open_recording

from support.airwaves import CENTRE_HZ, RATE_HZ, Air
from support.theory import steering


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A steady signal, and two bursts from one emitter. Another program wrote the metadata."""
    air, folder = Air(0.12), tmp_path_factory.mktemp("scan")
    air.steady(-300e3, 25e3, 50, 20)
    for start_s in (0.02, 0.06):
        air.add(air.noise(0.005, 25e3), 200e3, 25e3, 200, 20, start_s)
    air.samples().T.astype(np.complex64).tofile(folder / "air.sigmf-data")
    header = {"datatype": "cf32_le", "version": "1.2.0", "num_channels": 5, "sample_rate": RATE_HZ}
    capture = {"sample_start": 0, "frequency": CENTRE_HZ, "datetime": "2024-05-31T14:02:09Z"}
    meta = {
        "global": {f"core:{key}": value for key, value in (header | {"author": "Zoë"}).items()},
        "captures": [{f"core:{key}": value for key, value in capture.items()}],
        "annotations": [
            {"core:sample_start": 100_000, "core:sample_count": 9, "core:label": "mine"}
        ],
    }
    (folder / "air.sigmf-meta").write_text(json.dumps(meta))
    (folder / "ring.toml").write_text(air.toml)
    return folder


@pytest.fixture
def scan(cli, made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "own"))
    return lambda *options, **how: cli(
        "scan", "air.sigmf-meta", "--array", "ring.toml", *options, **how
    )


def lines_of(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_signal_is_a_line_with_its_time_place_and_compass_bearing(scan):
    place = ("--heading", 90, "--latitude", 52, "--longitude", -1)
    first, second, steady = lines_of(scan("--json", *place))
    assert (first["start_s"], first["stop_s"]) == pytest.approx((0.02, 0.025), abs=5e-4)
    assert (first["low_hz"], first["high_hz"]) == pytest.approx((434.1075e6, 434.1325e6), abs=2e3)
    assert (first["emitter"], second["burst"]) == (second["emitter"], 2)
    assert first["utc"][:21] == "2024-05-31T14:02:09.0"
    assert float(first["utc"][17:-1]) == pytest.approx(9.02, abs=5e-4)
    assert (steady["start_s"], steady["stop_s"], steady["warnings"]) == (0, 0.12, [])
    assert (steady["latitude_deg"], steady["snr_db"]) == pytest.approx((52, 20), abs=0.5)
    (bearing,) = steady["bearings"]
    assert (bearing["azimuth_deg"], bearing["compass_deg"]) == pytest.approx((50, 40), abs=0.3)


def test_the_table_and_the_csv_say_the_same(scan):
    rows = list(csv.DictReader(scan("--csv").stdout.splitlines()))
    assert [float(row["azimuth_deg"]) for row in rows] == pytest.approx([200, 200, 50], abs=1)
    table = [line.split() for line in scan().stdout.splitlines()[1:]]
    assert [float(row[6][:-1]) for row in table] == pytest.approx([200, 200, 50], abs=1)
    assert table[1][0] == f"{rows[0]['emitter']}.2"


def test_the_table_marks_the_signal_that_a_warning_is_about(cli):
    result = cli("scan", "sim:busy", "--seconds", 1)
    (marked,) = (line for line in result.stdout.splitlines() if line.endswith("(!)"))
    assert float(marked.split()[3]) == pytest.approx(433.935, abs=0.002)  # the talker on the move
    assert "direction changed" in result.stderr


@pytest.mark.parametrize("option", [("--min-snr", 25), ("--squelch", -20)])
def test_weak_signals_can_be_left_out(scan, option):
    result = scan("--json", *option)
    assert (result.stdout, result.stderr) == ("", "No signal was found.\n")


def test_a_raised_signal_gets_its_elevation(cli, tmp_path):
    air = Air(0.03)
    wave = 0.003 * air.noise(air.length / RATE_HZ, 25e3) * np.exp(0.5j * np.arange(air.length))
    np.save(tmp_path / "up.npy", air.samples() + steering(70, air.points_m, 434.11e6, 40) * wave)
    (tmp_path / "ring.toml").write_text(air.toml)
    options = ("--array", tmp_path / "ring.toml", "--rate", RATE_HZ, "--elevation", "search")
    (line,) = lines_of(cli("scan", tmp_path / "up.npy", *options, "--json"))
    (bearing,) = line["bearings"]
    assert (bearing["azimuth_deg"], bearing["elevation_deg"]) == pytest.approx((70, 40), abs=1)


@pytest.mark.parametrize("name", ["air.sigmf-meta", "found.sigmf-meta"])
def test_annotations_open_in_the_sigmf_library_and_cost_the_recording_nothing(scan, made, name):
    for _ in range(2):  # the second scan replaces the first one's
        scan("--annotate", name)
    written, before = (json.loads(p.read_text()) for p in (Path(name), made / "air.sigmf-meta"))
    sigmf.validate.validate(written)
    assert written["captures"] == before["captures"]
    assert written["global"].items() >= before["global"].items()
    _, burst, mine, _ = written["annotations"]
    assert mine == before["annotations"][0]
    assert burst["core:sample_start"] == pytest.approx(48_000, abs=1200)
    assert burst["core:freq_lower_edge"] == pytest.approx(434.1075e6, abs=2e3)
    samples = open_recording(made / "air.sigmf-meta").read()
    np.testing.assert_array_equal(sigmf.fromfile(name).read_samples().T, samples)
    assert open_recording(name).stops == ()  # a bearing is not a turntable's stop


def test_annotations_never_replace_another_recordings_metadata(scan, made):
    for suffix in (".sigmf-meta", ".sigmf-data"):
        shutil.copy(f"air{suffix}", f"other{suffix}")
    assert "another recording" in scan("--annotate", "other.sigmf-meta", fails=True).stderr
    assert ".sigmf-meta" in scan("--annotate", "air.sigmf-data", fails=True).stderr
    Path("list.sigmf-meta").write_text("[]")
    assert "list.sigmf-meta" in scan("--annotate", "list.sigmf-meta", fails=True).stderr
    assert "names no samples" in scan("--annotate", "../away.sigmf-meta").stderr
    for name in ("other", "air"):
        assert Path(f"{name}.sigmf-meta").read_text() == (made / "air.sigmf-meta").read_text()


def test_a_range_steps_a_radio_and_says_what_that_does_to_the_calibration(cli, emulate):
    source = emulate("pluto").source
    options = ("--radio", "pluto-pair", "--rate", "1M", "--dwell", 0.03, "--json")
    result = cli("scan", source, "--range", "2439.23M:2441.63M", *options)
    (line,) = lines_of(result)  # though it lies on the border between two of the three steps
    assert (line["low_hz"] + line["high_hz"]) / 2 == pytest.approx(2440.03e6, abs=3e3)
    assert "Retuning changes the phases" in result.stderr
    assert "Retuning" in " ".join(line["warnings"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--range", "400M:440M"), "needs a radio"),
        (("--dwell", 1), "--range"),
        (("--json", "--csv"), "not both"),
        (("--resolution", "0"), "resolution"),
        (("--seconds", 0.001), "could be scanned"),
        (("--plot", "out.txt"), ".png"),
        (("--sources", 9), "at most"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(scan, options, cause):
    assert cause in scan(*options, fails=True).stderr


def test_a_matrix_can_be_annotated(cli, made, tmp_path):
    np.save(tmp_path / "air.npy", open_recording(made / "air.sigmf-meta").read())
    options = ("--array", made / "ring.toml", "--rate", RATE_HZ, "--frequency", CENTRE_HZ)
    cli("scan", tmp_path / "air.npy", *options, "--annotate", tmp_path / "notes.sigmf-meta")
    written = json.loads((tmp_path / "notes.sigmf-meta").read_text())
    assert written["global"]["core:metadata_only"]
    assert len(written["annotations"]) == 3
