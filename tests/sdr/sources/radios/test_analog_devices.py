"""Pluto and FMComms, in the states that their makers' sources say they can be found in."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from phasemode.dsp import PhasemodeError
from phasemode.hwconfig import Tuning, load_antenna
from phasemode.lab.emulators.iiod import IiodEmulator
from phasemode.sdr import measure_receivers, open_source
from phasemode.sdr.sources.radios import boards, libiio

from support import theory
from support.waiting import until

PHY = "ad9361-phy"
PAIR = theory.steering(77, [[-0.03, 0], [0.03, 0]], 2.44e9)[:, 0]


def response(radio):
    samples = radio.read(8192).samples
    return samples @ samples[0].conj() / np.vdot(samples[0], samples[0])


def centre_hz(radio):
    """The mean frequency of what is received, on the air."""
    block = radio.read(8192)
    row = block.samples[0]
    turn = np.angle(np.vdot(row[:-1], row[1:])) / (2 * np.pi)
    return block.frequency_hz + turn * radio.sample_rate_hz


def transmitter(emulator):
    """The transmit LO's frequency and power-down, and TX1's gain."""
    places = [("altvoltage1", "frequency"), ("altvoltage1", "powerdown")]
    places.append(("voltage0", "hardwaregain"))
    return [float(emulator.chips.values[PHY, "OUTPUT", *each].split()[0]) for each in places]


@pytest.mark.parametrize("fault", ["powered-down", "decimated"])
def test_what_another_program_left_behind_is_undone(emulate, fault):
    emulator = emulate("pluto")
    emulator.set_fault(fault)
    found = transmitter(emulator)
    with open_source(emulator.source, "pluto-pair") as radio:
        assert emulator.chips.snapshot().rate_hz == radio.sample_rate_hz == 1e6
        assert centre_hz(radio) == pytest.approx(2.44e9 + 30e3, abs=5e3)
    assert transmitter(emulator) == found


def test_signals_keep_their_frequency_when_the_radio_is_tuned(emulate):
    with open_source(emulate("pluto").source, "pluto-pair") as radio:
        radio.retune(Tuning(2.4402e9))
        assert centre_hz(radio) == pytest.approx(2.44e9 + 30e3, abs=5e3)
        radio.retune(Tuning(2.45e9))
        assert 10 * np.log10(np.var(radio.read(8192).samples)) == pytest.approx(-45, abs=0.5)


@pytest.mark.parametrize("powered_down", [False, True])
def test_the_tone_leaves_the_transmitter_as_it_was_found(emulate, powered_down):
    emulator = emulate("pluto")
    emulator.air.frequency_hz = 1e9  # so that only the tone is there to calibrate on
    emulator.set_fault("powered-down", powered_down)
    found = transmitter(emulator)
    with open_source(emulator.source, "pluto-pair") as radio:
        measure_receivers(radio, seconds=0.05, tone=True)
        assert transmitter(emulator) == found
        radio.set_tone(True)
        assert transmitter(emulator) == [2.44e9, 0, -30]
    assert (transmitter(emulator), emulator.chips.snapshot().tone_hz) == (found, None)


def test_a_tone_that_outlived_its_connection_ends_with_the_transmitter_off(emulate):
    emulator = emulate("pluto")
    with open_source(emulator.source, "pluto-pair") as radio:
        radio.read(10)
        radio.set_tone(True)
        emulator.set_fault("close")
        until(lambda: radio.status.stale)
        emulator.set_fault("close", False)
        until(lambda: radio.status.reconnects)
    assert transmitter(emulator)[1] == 1


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_a_command_that_is_stopped_stops_transmitting(emulate, tmp_path, stop):
    emulator = emulate("pluto")
    found = transmitter(emulator)
    command = [sys.executable, "-m", "phasemode.cli", "calibrate-receiver", emulator.source]
    command += ["--array", "pluto-pair", "--splitter", "--tone", "--seconds", "60", "-o", "rx"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        until(lambda: emulator.chips.snapshot().tone_hz)
        process.send_signal(stop)
    assert (transmitter(emulator), emulator.chips.snapshot().tone_hz) == (found, None)


@pytest.mark.parametrize(("attribute", "register"), [("1", 0x00), ("0", 0x20)])
def test_the_chip_and_not_its_debug_attribute_says_whether_rx2_is_inverted(
    emulate, attribute, register
):
    emulator = emulate("pluto")
    emulator.chips.values[PHY, "DEBUG", "", "adi,rx1-rx2-phase-inversion-enable"] = attribute
    emulator.chips.registers[PHY, 0x011] = register
    with open_source(emulator.source, "pluto-pair") as radio:
        np.testing.assert_allclose(response(radio), PAIR / PAIR[0], atol=0.02)


@pytest.mark.parametrize("chips", [("-c", "-d"), ("", "-b")])
def test_an_fmcomms8_and_a_zu11eg_each_work_alone(emulate, chips):
    board = boards.FMCOMMS8._replace(chips=tuple(f"adrv9009-phy{each}" for each in chips))
    expected = theory.steering(77, theory.ring_points(4, 0.036), 2.44e9)[:, 0]
    with (
        IiodEmulator("fmcomms8", board, emulate("fmcomms5").air) as emulator,
        open_source(emulator.source, load_antenna("fmcomms5")) as radio,
    ):
        np.testing.assert_allclose(response(radio), expected / expected[0], atol=0.02)
        assert radio.driver.warnings == ()


def test_an_fmcomms5_is_aligned_when_it_is_tuned_and_not_at_each_connection(emulate):
    emulator = emulate("fmcomms5", random_phases=True)
    if libiio.load_ad9361() is None:
        pytest.skip("needs libad9361")
    with open_source(emulator.source, "fmcomms5") as radio:
        assert emulator.chips.aligned
        first = response(radio)
    with open_source(emulator.source, "fmcomms5") as radio:
        np.testing.assert_allclose(response(radio), first, atol=0.02)


def test_pylibiio_1_is_named_as_the_cause(monkeypatch):
    monkeypatch.setitem(sys.modules, "adi", None)
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1.0.0")
    with pytest.raises(PhasemodeError, match=r"pip install 'pylibiio<1'"):
        libiio.load_adi()
