import json
import signal
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
import sigmf

from phasemode.dsp import BearingSettings
from phasemode.hwconfig import Tuning
from phasemode.recordings import open_recording, save_recording
from phasemode.sdr import Settings, Stream, frames, measure_receivers, open_source, simulate

from support import theory
from support.files import write_sigmf
from support.waiting import until

COMMAND = [sys.executable, "-m", "phasemode.cli"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


@pytest.mark.parametrize(("kind", "array"), [("fmcomms5", "fmcomms5"), ("pluto", "pluto-switched")])
def test_a_replay_gives_the_bearings_that_were_seen_live(emulate, tmp_path, kind, array):
    radio, live = open_source(emulate(kind, array, random_phases=True).source, array), []
    settings = Settings(bearings=BearingSettings(), block_samples=radio.block_samples or 30_000)
    stream = Stream(radio, settings, on_frame=live.append)
    try:
        radio.receiver = measure_receivers(radio, 77, seconds=0.05)
        stream.record(tmp_path / "a")
        stream.play()
        until(lambda: len(live) > 2)
        radio.retune(Tuning(2.3e9))
        until(lambda: live[-2].frequency_hz == 2.3e9)
    finally:
        stream.close()
    sigmf.sigmffile.fromfile(str(tmp_path / "a.sigmf-meta")).validate()
    replayed = list(frames(open_source(tmp_path / "a"), Settings(bearings=BearingSettings())))
    starts = np.array([frame.sample for frame in replayed]) + live[0].sample
    for seen in live:
        again = replayed[starts.tolist().index(seen.sample)]
        assert (again.frequency_hz, again.warnings) == (seen.frequency_hz, seen.warnings)
        assert [b.azimuth_deg for b in again.bearings] == pytest.approx(
            [b.azimuth_deg for b in seen.bearings], abs=1e-3
        )
    assert live[0].bearings[0].azimuth_deg == pytest.approx(77, abs=1)
    assert any("stale" in warning for warning in replayed[-1].warnings)


def test_record_needs_no_array_and_replaces_nothing_unasked(cli, emulate, tmp_path):
    emulator, path = emulate("kraken"), tmp_path / "a.sigmf-meta"
    cli("record", emulator.source, "--seconds", 0.2, "--datatype", "ci16_le", "-o", path)
    recording = open_recording(path)
    assert (recording.channels, recording.length, recording.simulated) == (5, 40_000, True)
    assert "already exists" in cli("record", "example:office", "-o", path, fails=True).stderr
    assert "also an input" in cli("record", path, "--force", "-o", path, fails=True).stderr
    assert open_recording(path).length == 40_000
    cli("record", "example:office", "--force", "-o", path)
    assert cli("doa", path).stdout == cli("doa", "example:office").stdout


@pytest.mark.parametrize("channels", [[8, 7, 6, 5, 4, 3, 2, 1], [1, 2, 3, 4, 5, 6, 7, 0]])
def test_a_recording_is_put_in_the_arrays_order_once(cli, tmp_path, channels):
    array, mended = tmp_path / "a.toml", tmp_path / "mended.toml"
    array.write_text(f"channels = {channels}\n{theory.RING_TOML}")
    mended.write_text(f"channels = {channels[::-1]}\n{theory.RING_TOML}")
    samples = theory.received(theory.steering(77))
    wired = np.zeros((max(channels) + 1, samples.shape[1]), samples.dtype)
    wired[channels] = samples
    cli("record", write_sigmf(tmp_path / "in", wired), "--array", array, "-o", tmp_path / "out")
    cli("record", tmp_path / "out", "-o", tmp_path / "again")
    save_recording(open_recording(tmp_path / "again"), tmp_path / "copy")
    for name in ("out", "again", "copy"):
        for given, expected in ((None, samples), (array, samples), (mended, samples[::-1])):
            replayed = open_source(tmp_path / name, given).read().samples
            np.testing.assert_array_equal(replayed, expected)


def test_a_radios_beam_iq_has_its_receivers_gains_taken_out(cli, emulate, tmp_path):
    emulator = emulate("kraken", random_phases=True)
    radio = [emulator.source, "--radio", "kraken"]
    cli("calibrate-receiver", *radio, "--bearing", 77, "--seconds", 0.1, "-o", tmp_path / "rx")

    def nulled_db(*options):
        cli(
            "process",
            *radio,
            *options,
            "--look",
            200,
            "--null",
            77,
            "--seconds",
            0.1,
            "--force",
            "-o",
            tmp_path / "b",
        )
        return 10 * np.log10(np.mean(np.abs(open_recording(tmp_path / "b").read()) ** 2))

    assert nulled_db("--receiver-calibration", tmp_path / "rx") < -48 < -35 < nulled_db()


@posix
def test_a_killed_recorder_leaves_all_that_it_had_read(tmp_path):
    data = tmp_path / "a.sigmf-data"
    with subprocess.Popen([*COMMAND, "record", "sim:demo", "--realtime", "-o", data]) as recorder:
        until(lambda: data.exists() and data.stat().st_size >= 3 * 50_000 * 64)
        recorder.kill()
    data.write_bytes(
        data.read_bytes()[: data.stat().st_size // 64 * 64]
    )  # a kill may split a write
    recording = open_recording(data)
    assert 150_000 <= recording.length < simulate("demo").length
    np.testing.assert_array_equal(recording.read(), simulate("demo").read(0, recording.length))


@posix
def test_a_full_disk_stops_it_and_what_was_written_opens(tmp_path):
    import resource

    done = subprocess.run(
        [*COMMAND, "record", "sim:demo", "-o", tmp_path / "a"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**7 + 1, 10**7 + 1)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "Error: Recording stopped" in done.stderr
    assert open_recording(tmp_path / "a").length == 2 * 65536


@posix
def test_ctrl_c_finishes_a_recording_from_the_emulate_command_while_its_link_is_silent(tmp_path):
    def start(*arguments):
        return subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    with start(
        "emulate", "kraken", "--port", 0, "--fault", "silent@4", "--seconds", 60
    ) as emulator:
        source = emulator.stdout.readline().strip()
        assert source.startswith("kraken:127.0.0.1:")
        with start("record", source, "--radio", "kraken", "-o", tmp_path / "a") as recorder:
            notice = recorder.stderr.readline()
            recorder.send_signal(signal.SIGINT)
            said = recorder.stderr.read()
        emulator.send_signal(signal.SIGINT)
    assert "stale" in notice
    assert (recorder.returncode, emulator.returncode) == (130, 130)
    assert f"Wrote {open_recording(tmp_path / 'a').length} simulated samples" in said
    assert json.loads((tmp_path / "a.sigmf-meta").read_text())["captures"][0]["core:datetime"]


def test_a_whole_frame_at_once_is_not_an_overload(emulate):
    radio, seen = open_source(emulate("kraken", frame_samples=80_000).source, "kraken"), []
    release = threading.Event()
    stream = Stream(
        radio, Settings(block_samples=8000), on_frame=lambda f: (release.wait(30), seen.append(f))
    )
    radio.read = partial(read_one_frame, radio.read)
    try:
        stream.play()
        until(lambda: not stream.playing)
        release.set()
        assert stream.wait(30)
    finally:
        stream.close()
    assert (len(seen), stream.dropped) == (10, 0)


def read_one_frame(read, count):
    block = read(count)
    return block if block.sample < 80_000 else None
