"""The options that state what a file lacks."""

import json

import numpy as np
import pytest

from phasemode.sdr import open_source

from support import theory
from support.files import write_sigmf

SAMPLES = theory.received(theory.steering(77), 400)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, ring_file):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.toml").write_text(ring_file.read_text())
    SAMPLES.T.tofile("é a.bin")
    for channel, row in enumerate(SAMPLES):
        row.tofile(f"ch{channel}.cf32")
    write_sigmf(
        tmp_path / "iq", SAMPLES, captures=[{"core:sample_start": 0, "core:frequency": 5.2e9}]
    )


@pytest.mark.parametrize("source", [["é a.bin", "--format", "cf32"], ["ch?.cf32"]])
def test_doa_and_info_take_the_same_options(cli, source):
    stated = [*source, "--array", "ring.toml", "--rate", "2k", "--frequency", "5.2G", "--json"]
    line = json.loads(cli("doa", *stated, "--block", 200, "--sources", 1).stdout.splitlines()[1])
    assert line["time_s"] == 0.1
    assert line["bearings"][0]["azimuth_deg"] == pytest.approx(77, abs=1)
    facts = json.loads(cli("info", *stated).stdout)
    assert (facts["channels"], facts["duration_s"], facts["frequencies_hz"]) == (8, 0.2, [5.2e9])


def test_python_takes_them_too():
    source = open_source("é a.bin", format="cf32", channels=8, sample_rate_hz=2e3, frequency_hz=1e9)
    assert (source.sample_rate_hz, source.frequency_hz) == (2e3, 1e9)
    np.testing.assert_array_equal(source.read().samples, SAMPLES)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("doa iq --rate 2M", "sample rate is 1000000 Hz"),
        ("doa iq --frequency 2.4G", "frequency is 5200000000 Hz"),
        ("doa iq --gain 10", "cannot be tuned"),
        ("doa sim:demo --rate 1M", "cannot be tuned"),
        ("doa sim:demo --format cf32", "not a file"),
        ("info ch0.cf32 --format iq", "not a datatype"),
        ("info ch0.cf32 --rate 0", "--rate"),
        ("info ring.toml --channels 2", "not a recording"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, command, cause):
    assert cause in cli(*command.split(), fails=True).stderr


def test_info_knows_a_calibration_by_content_and_samples_despite_it(cli, tmp_path, monopole8):
    monopole8.calibration.save("cal.npz")
    assert json.loads(cli("info", "cal.npz", "--json").stdout)["kind"] == "calibration"
    (tmp_path / "brace.cu8").write_bytes(b"{\x80\0\x7f")
    assert json.loads(cli("info", "brace.cu8", "--json").stdout)["samples"] == 2


@pytest.mark.parametrize(
    ("pattern", "samples"),
    [("sigmf/V16*", 512000), ("sigmf/*logo*", 288000), ("wav/*", 348160), ("raw/*", 40000)],
)
def test_other_peoples_recordings_open_whole(cli, shared_data, pattern, samples):
    results = [cli("info", path, "--json") for path in (shared_data / "formats").glob(pattern)]
    assert {(json.loads(r.stdout)["samples"], r.stderr) for r in results} == {(samples, "")}
