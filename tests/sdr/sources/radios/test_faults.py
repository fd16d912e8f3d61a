import itertools
import json
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from phasemode.dsp import BearingSettings, PhasemodeError
from phasemode.hwconfig import Tuning
from phasemode.recordings import open_recording
from phasemode.sdr import Radio, Settings, Stream, open_source

from support.waiting import until

SETTINGS = Settings(bearings=BearingSettings(), block_samples=8192)


@pytest.fixture
def doctor(cli, monkeypatch):
    """What `doctor` says on a computer that gives it that share of a core."""

    def run(emulator, core_share, fails=False):
        clock = SimpleNamespace(
            monotonic=time.monotonic, process_time=lambda: core_share * time.monotonic()
        )
        monkeypatch.setattr("phasemode.sdr.sources.radios.checkup.time", clock)
        monkeypatch.setattr("phasemode.cli.doctor._START_QT", "")
        return cli("doctor", emulator.source, "--seconds", 0.3, fails=fails).stdout

    return run


@pytest.mark.parametrize(
    ("kind", "fault", "options", "cause"),
    [
        ("pluto", "one-receiver", [], "has one receiver"),
        ("pluto", "no-transceiver", [], "no Pluto transceiver"),
        ("fmcomms8", "no-transceiver", [], "no FMComms8 transceiver"),
        ("pluto", "short", [], "short reply"),
        ("pluto", "busy", [], "another program"),
        ("pluto", "close", [], "Cannot connect"),
        ("pluto", None, ["--frequency", "6.5G"], "frequency of 6.5 GHz is out of range"),
        ("pluto", None, ["--rate", "500k"], "from 521 kS/s to 30.72 MS/s"),
        ("pluto", None, ["--bandwidth", "60M"], "bandwidth of 60 MHz"),
        ("pluto", None, ["--gain", "80"], "from -3 dB to 71 dB"),
        ("pluto", None, ["--array", "fmcomms5"], "has 2 channels, and the array has 4"),
        ("fmcomms8", None, ["--rate", "2M"], "fixed at 200 kHz"),
        ("kraken", "wrong-sync-word", [], "wrong sync word"),
        ("kraken", "absurd-length", [], "absurd length"),
        ("kraken", "short", [], "short reply"),
        ("kraken", "close", [], "link closed"),
        ("kraken", None, ["--frequency", "2.4G"], "to 1.766 GHz"),
    ],
)
def test_each_fault_has_its_own_message(cli, emulate, kind, fault, options, cause):
    emulator = emulate(kind)
    if fault:
        emulator.set_fault(fault)
    array = "pluto-pair" if kind == "pluto" else kind
    result = cli("doa", emulator.source, "--array", array, "--seconds", 0.1, *options, fails=True)
    assert cause in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    "name",
    [
        "pluto",
        "pluto:",
        "pluto:ip:",
        "pluto:usb:",
        "fmcomms5:",
        "fmcomms8:ip::1234",
        "kraken:",
        "kraken::5000",
    ],
)
def test_a_radio_with_no_address_is_refused_before_any_connection(cli, monkeypatch, name):
    monkeypatch.setattr(
        "phasemode.sdr.sources.opening.Radio", lambda *_: pytest.fail("it would have connected")
    )
    assert "such as" in cli("doa", name, "--array", "pluto-pair", fails=True).stderr


@pytest.mark.parametrize(
    ("kind", "cause"), [("pluto:ip", "nothing is listening"), ("kraken", "out_data_iface_type")]
)
def test_a_port_with_no_server(cli, emulate, kind, cause):
    emulate(kind.partition(":")[0])  # which skips the test where libiio is missing
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        assert (
            cause
            in cli(
                "record", f"{kind}:127.0.0.1:{ours.getsockname()[1]}", "-o", "unused", fails=True
            ).stderr
        )


def test_without_libiio_only_its_radios_fail(emulate):
    source = emulate("pluto").source
    hidden = (
        "import ctypes.util; ctypes.util.find_library = lambda name: None\n"
        "from phasemode.cli import main; main()"
    )

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-c", hidden, *arguments], capture_output=True, text=True
        )

    failed = run("doa", source, "--array", "pluto-pair")
    assert failed.returncode == 1
    assert failed.stderr.startswith("Error: libiio cannot be loaded")
    assert run("doa", "example:office").returncode == 0


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ("fmcomms5", "close"),
        ("fmcomms5", "silent"),
        ("fmcomms5", "reboot"),
        ("kraken", "close"),
        ("kraken", "silent"),
        ("kraken", "unsynchronised"),
    ],
)
def test_a_lost_link_goes_stale_and_comes_back_with_its_settings(emulate, tmp_path, kind, fault):
    emulator, seen = emulate(kind), []
    radio = open_source(emulator.source, kind, tuning=Tuning(gain_db=14.4))
    stream = Stream(radio, SETTINGS, on_frame=seen.append)
    try:
        stream.record(tmp_path / "a")
        stream.play()
        until(lambda: seen)
        emulator.set_fault(fault)
        until(lambda: radio.status.stale)
        stream.wait(0.3)
        count = len(seen)
        emulator.set_fault(fault, False)
        until(lambda: len(seen) > count + 3 and not radio.status.stale)
    finally:
        stream.close()
    assert stream.failure is None
    whole = [frame.bearings[0] for frame in seen if frame.count == 8192]
    assert [b.azimuth_deg for b in whole] == pytest.approx([77] * len(whole), abs=1)
    assert whole[-1].power_db == pytest.approx(whole[0].power_db, abs=0.5)
    recording = open_recording(tmp_path / "a")
    assert recording.segments[-1].lost > 0.2 * recording.sample_rate_hz


@pytest.mark.parametrize("kind", ["pluto", "kraken"])
def test_closing_ends_a_read_that_waits_on_a_silent_link(emulate, kind):
    emulator = emulate(kind)
    radio, notices = open_source(emulator.source), []
    radio.on_notice = notices.append
    radio.read(10)
    emulator.set_fault("silent")
    reader = threading.Thread(target=lambda: list(iter(radio.read, None)))
    reader.start()
    until(lambda: notices)
    radio.close()
    reader.join(30)
    assert not reader.is_alive()
    assert "stale" in notices[0]


def test_a_timed_run_gives_up_on_a_radio_that_has_gone(emulate):
    emulator = emulate("kraken")
    with open_source(emulator.source) as radio:
        radio.patience_s = 0.2
        radio.read(10)
        emulator.set_fault("close")
        with pytest.raises(PhasemodeError, match=r"No samples came.*link closed"):
            list(iter(radio.read, None))


@pytest.mark.parametrize(
    ("kind", "fault", "counter"), [("pluto", "overflow", "overflows"), ("kraken", "drop", "drops")]
)
def test_losses_are_counted_and_marked_and_fail_the_doctor(emulate, doctor, kind, fault, counter):
    emulator = emulate(kind)
    emulator.paced = False
    with open_source(emulator.source) as radio:
        assert not any(radio.read().gap for _ in range(4))
        assert getattr(radio.status, counter) == 0
        emulator.set_fault(fault)
        until(lambda: radio.read().gap)
        assert getattr(radio.status, counter) > 0
    assert "Lower the sample rate" in doctor(emulator, core_share=1, fails=True)


def test_the_doctor_does_not_blame_the_radio_for_a_busy_computer(emulate, doctor):
    emulator = emulate("pluto")
    emulator.set_fault("overflow")
    said = doctor(emulator, core_share=0.4)
    assert "This computer is busy" in said
    assert "Lower the sample rate" not in said


def test_the_doctor_does_not_blame_the_rate_for_a_broken_link(emulate, doctor, monkeypatch):
    emulator, reads = emulate("kraken"), itertools.count()
    emulator.paced = False

    def read(radio, count, read=Radio.read):
        if next(reads) == 1:
            emulator.set_fault("close")
            radio.seek(0)  # the link's queue may be full
            until(lambda: radio.status.stale)
            emulator.set_fault("close", False)
            until(lambda: radio.status.reconnects)
        return read(radio, count)

    monkeypatch.setattr(Radio, "read", read)
    assert "The link broke" in doctor(emulator, core_share=1, fails=True)


def test_the_doctor_passes_a_sound_radio(cli, emulate):
    emulator = emulate("pluto")
    emulator.paced = False
    found = json.loads(cli("doctor", emulator.source, "--seconds", 0.2, "--json").stdout)
    checks = [
        "libraries",
        "kernel",
        "libiio",
        "display",
        "link",
        "firmware",
        "second receiver",
        "sustainable rate",
    ]
    statuses = {each["check"]: each["status"] for each in found}
    # Whether there is a sound card, or a compiler, is no fault of the radio's.
    assert {statuses.pop("sound"), statuses["kernel"]} <= {"ok", "warning"}
    assert list((statuses | {"kernel": "ok"}).items()) == [(check, "ok") for check in checks]


def test_a_kraken_that_is_calibrating_when_it_is_opened(emulate):
    emulator = emulate("kraken")
    emulator._scheduled += [replace(emulator.state, frame_type=3, sample_rate_hz=2_400_000)] * 5
    with open_source(emulator.source) as radio:
        assert (radio.sample_rate_hz, radio.read(10).samples.shape) == (200e3, (5, 10))


def test_firmware_that_hides_its_registers_and_limits_still_streams(emulate):
    emulator = emulate("pluto")
    values = emulator.chips.values
    for address in list(values):
        if address[3] in ("direct_reg_access", "scale", "frequency_available"):
            del values[address]
    with open_source(emulator.source, "pluto-pair") as radio:
        assert "does not report overflows" in "".join(radio.read(10).warnings)
