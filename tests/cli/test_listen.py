"""`listen` and `process --decimate`, on signals from their definitions."""

import ctypes.util
import json
import os
import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.io import wavfile

from support import theory
from support.files import write_sigmf
from support.sound import AUDIO_HZ, alsa_file_sink, fitted_tone, fm_babble, fm_tone, times

RATE_HZ, CENTRE_HZ = 50e3, 5.2e9
T = times(RATE_HZ, 0.6)
CHANNEL = ("--band", f"{CENTRE_HZ + 3750}:{CENTRE_HZ + 16250}")
needs_portaudio = pytest.mark.skipif(
    not (sys.platform == "linux" and ctypes.util.find_library("portaudio")),
    reason="needs libportaudio2 and ALSA",
)


@pytest.fixture
def recording(tmp_path):
    def write(samples, rate_hz=RATE_HZ, captures=None):
        captures = captures or [{"core:sample_start": 0, "core:frequency": CENTRE_HZ}]
        return write_sigmf(tmp_path / "in", samples, {"core:sample_rate": rate_hz}, captures)

    return write


@pytest.fixture
def heard(cli, tmp_path):
    def run(*arguments):
        cli("listen", *arguments, "-o", tmp_path / "out.wav")
        rate_hz, sound = wavfile.read(tmp_path / "out.wav")
        assert rate_hz == AUDIO_HZ
        return sound / 32767

    return run


def talkers(responses, strong):
    """A tone 20 dB over each element's noise in the channel, and another talker 15 dB over it."""
    signals = np.array([fm_tone(T, 1000, 2500, 10e3), 10 ** (15 / 20) * strong])
    noise = 0.1 * np.sqrt(RATE_HZ / 12.5e3) * theory.gaussian(np.random.default_rng(0), 8, len(T))
    return 0.01 * (responses @ signals + noise)


@pytest.fixture
def pair(recording, ring_file):
    samples = talkers(theory.steering([70, 200]), fm_tone(T, 600, 2500, 10.1e3))
    return recording(samples), "--array", ring_file, *CHANNEL


@pytest.mark.parametrize("azimuth_deg", [11, 263])
@pytest.mark.parametrize("solved", [False, True])
def test_the_weaker_of_two_talkers_comes_out_clear(
    heard, recording, ring_file, nec_ring, solved, azimuth_deg
):
    azimuths_deg = [azimuth_deg, (azimuth_deg + 130) % 360]
    responses = theory.steering(azimuths_deg)
    if solved:
        responses = nec_ring[:, azimuths_deg] / np.sqrt(np.mean(np.abs(nec_ring) ** 2))
    path = recording(talkers(responses, fm_babble(T, azimuth_deg, 2500, 10.1e3)))
    command = (
        path,
        "--array",
        "monopole8" if solved else ring_file,
        *CHANNEL,
        "--look",
        azimuth_deg + 2,
    )
    beam, element = heard(*command), heard(*command, "--single-element")
    assert len(beam) == 0.6 * AUDIO_HZ
    assert fitted_tone(element, 1000)[1] < 1
    assert fitted_tone(beam, 1000, start_s=0.03)[1] > 30


@pytest.mark.parametrize("method", [(), ("--method", "conjugate"), ("--method", "follow")])
def test_with_no_look_the_strongest_is_heard(heard, pair, method):
    assert fitted_tone(heard(*pair, *method), 600)[1] > 25


@pytest.mark.parametrize(
    ("mode", "band", "tone_hz"),
    [
        ("am", (5e3, 15e3), 900),
        ("usb", (10e3, 13e3), 900),
        ("lsb", (7e3, 10e3), 1300),
        ("cw", (10.65e3, 11.15e3), 700),
    ],
)
def test_each_mode_finds_its_carrier(heard, recording, ring_file, mode, band, tone_hz):
    carrier = np.exp(2j * np.pi * 10e3 * T)
    sidebands = np.exp(2j * np.pi * 900 * T) + np.exp(-2j * np.pi * 1300 * T)
    signal = carrier * (1 + 0.5 * np.cos(2 * np.pi * 900 * T) if mode == "am" else sidebands)
    path = recording(
        0.01 * theory.steering(40) * signal + theory.received(np.zeros((8, 1)), len(T), 120)
    )
    limits = ":".join(str(CENTRE_HZ + each) for each in band)
    sound = heard(path, "--array", ring_file, "--band", limits, "--mode", mode)
    assert fitted_tone(sound, tone_hz, 0.15, 0.45)[1] > 45


def test_the_squelch_and_the_volume_act(heard, pair):
    aimed = (*pair, "--look", 70)  # the beam gives -40 dBFS
    assert not heard(*aimed, "--squelch", -36).any()
    amplitude, _ = fitted_tone(heard(*aimed, "--squelch", -44, "--volume", -20), 1000)
    assert abs(amplitude) == pytest.approx(0.04, rel=0.02)


def test_a_simulated_scene_is_labelled_and_its_aim_is_told(cli, tmp_path):
    band = ("--band", "5200.01375M:5200.02625M")
    result = cli("listen", "sim:talkers", *band, "--seconds", 0.2, "-o", tmp_path / "out.wav")
    assert "aimed at 190°" in result.stderr
    assert "Warning" not in result.stderr
    assert b"Simulated" in (tmp_path / "out.wav").read_bytes()
    assert len(wavfile.read(tmp_path / "out.wav")[1]) == 9600


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--band", "1M:2M"), "not within the source"),
        (("--volume", "nan"), "The volume"),
        (("--mode", "dsb"), "not one of"),
        (("-o", "{data}"), "also an input"),
        (("-o", "{data}/out.wav"), "cannot be written"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_lost(cli, pair, tmp_path, arguments, message):
    data, kept = pair[0].with_suffix(".sigmf-data"), tmp_path / "kept.wav"
    kept.write_text("old")
    before = data.read_bytes()
    arguments = [each.format(data=data) for each in arguments]
    assert message in cli("listen", *pair, "-o", kept, *arguments, fails=True).stderr
    assert (data.read_bytes(), kept.read_text()) == (before, "old")


def run_apart(*arguments, environment=None, prelude=""):
    """PortAudio reads its configuration once in a process."""
    code = f"{prelude}\nfrom phasemode.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | (environment or {}), capture_output=True, text=True
    )


@needs_portaudio
def test_the_sound_card_is_given_the_samples_of_the_file(heard, pair, tmp_path):
    environment, played = alsa_file_sink(tmp_path)
    done = run_apart("listen", *pair, "--look", 70, environment=environment)
    assert done.returncode == 0, done.stderr
    written = heard(*pair, "--look", 70)
    sound = np.fromfile(played, "<f4")
    np.testing.assert_allclose(sound[: len(written)], written, atol=2e-5)
    assert not sound[len(written) :].any()


@needs_portaudio
def test_without_a_sound_card_it_says_so(pair, tmp_path):
    (tmp_path / "empty.conf").touch()
    done = run_apart(
        "listen", *pair, environment={"ALSA_CONFIG_PATH": str(tmp_path / "empty.conf")}
    )
    assert done.returncode == 1
    assert "no sound card" in done.stderr
    assert "-o OUT.wav" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the wheel has its own PortAudio")
def test_without_portaudio_it_names_the_package_and_still_writes(cli, heard, pair, monkeypatch):
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    assert "libportaudio2" in cli("listen", *pair, fails=True).stderr
    assert heard(*pair).any()


def read_output(path):
    meta = json.loads(path.with_suffix(".sigmf-meta").read_text())
    return np.fromfile(path.with_suffix(".sigmf-data"), "<c8"), meta


@pytest.mark.parametrize("decimate", [False, True])
def test_the_next_channel_is_80_db_down_at_20_megasamples(cli, recording, tmp_path, decimate):
    count, array = 200_000, tmp_path / "pair.toml"
    array.write_text("frequency_hz = 5.2e9\n[line]\nelements = 2\nspacing_m = 0.02\n")
    wanted = 1e-3 * theory.tone(3.002e6 / 20e6, count)
    path = recording(np.ones((2, 1)) * (wanted + theory.tone(3.0125e6 / 20e6, count)), 20e6)
    options = ("--band", "5202.99375M:5203.00625M", "--look", 90, *["--decimate"] * decimate)
    cli("process", path, "--array", array, *options, "-o", tmp_path / "out")
    iq, meta = read_output(tmp_path / "out")
    rate_hz, centre_hz = meta["global"]["core:sample_rate"], meta["captures"][0]["core:frequency"]
    assert (rate_hz, centre_hz) == ((25e3, 5203e6) if decimate else (20e6, 5200e6))
    assert len(iq) == count * rate_hz / 20e6
    error = iq - 1e-3 * theory.tone((5203.002e6 - centre_hz) / rate_hz, len(iq))
    assert np.abs(error[len(iq) // 3 : -len(iq) // 3]).max() < 1e-4


@pytest.mark.parametrize("block", [7, 4096])
def test_decimated_bands_keep_their_own_rates_times_and_gaps(
    cli, recording, ring_file, tmp_path, block
):
    first = {"core:sample_start": 0, "core:global_index": 0, "core:frequency": CENTRE_HZ}
    later = first | {"core:sample_start": 1003, "core:global_index": 6000}
    first["core:datetime"] = "2025-01-01T00:00:00Z"
    path = recording(theory.steering(0) * theory.tone(0.21, 2000), captures=[first, later])
    bands = ("--band", "5200.009M:5200.0115M", "--band", "5199.98M:5199.99M")
    cli(
        "process",
        path,
        "--array",
        ring_file,
        *bands,
        "--decimate",
        "--block",
        block,
        "-o",
        tmp_path / "out",
    )
    for name, factor, centre_hz in (("out-1", 10, 5200.01025e6), ("out-2", 2, 5199.985e6)):
        iq, meta = read_output(tmp_path / name)
        before = -(-1003 // factor)
        assert meta["global"]["core:sample_rate"] == RATE_HZ / factor
        assert len(iq) == before + -(-997 // factor)
        assert [
            (each["core:sample_start"], each["core:global_index"], each["core:frequency"])
            for each in meta["captures"]
        ] == [(0, 0, centre_hz), (before, 6000 // factor, centre_hz)]
        assert meta["captures"][1]["core:datetime"].startswith("2025-01-01T00:00:00.12")


def test_only_a_band_can_be_decimated(cli, tmp_path):
    assert (
        "--band" in cli("process", "sim:one", "--decimate", "-o", tmp_path / "o", fails=True).stderr
    )


@pytest.mark.parametrize("decimate", [(), ("--decimate",)])
def test_an_output_is_replaced_whole_or_not_at_all(
    cli, recording, ring_file, tmp_path, monkeypatch, decimate
):
    path = recording(theory.steering(0) * theory.tone(0.21, 8000))
    command = ("process", path, "--array", ring_file, *CHANNEL, *decimate, "--block", 2000)
    cli(*command, "-o", tmp_path / "out")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}

    blocks_left = iter(range(3))

    def advance(count):
        if next(blocks_left, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr("phasemode.cli.process.progress", lambda *_: nullcontext(advance))
    cli(*command, "--look", 90, "-o", tmp_path / "out", fails=True)
    assert "also an input" in cli(*command, "-o", path, fails=True).stderr
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
