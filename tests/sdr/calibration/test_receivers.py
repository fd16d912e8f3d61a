"""Late channels: measured by `calibrate-receiver`, and taken out by the pipeline."""

import json

import numpy as np
import pytest

from phasemode.dsp import Band, BeamSettings, BearingSettings, Null, PhasemodeError
from phasemode.hwconfig import ReceiverCalibration, load_antenna
from phasemode.sdr import (
    Block,
    Pipeline,
    Recorder,
    Settings,
    frames,
    measure_receivers,
    open_source,
)

from support import files, theory

LENGTH, CENTRE_HZ, RATE_HZ = 32768, 433.92e6, 1e6
CYCLES = np.fft.fftfreq(LENGTH)
POINTS = theory.ring_points(5, 0.25)
LATE = (0, 1, 0, 0.3, 0)
MIXED = (0, -212.4, 37.5, 1000.25, -0.45)
GAINS = np.c_[[1, 1.2j, -0.9, 0.6 + 0.8j, -1j]]


def late(samples, delays):
    return np.fft.ifft(np.fft.fft(samples) * np.exp(-2j * np.pi * CYCLES * np.c_[list(delays)]))


def noise(seed, rows=5):
    return theory.gaussian(np.random.default_rng(seed), rows, LENGTH)


def band(centre, width, seed=7):
    kept = np.abs(CYCLES - centre) < width / 2
    return np.fft.ifft(np.fft.fft(noise(seed, 1)) * kept) / np.sqrt(kept.mean())


def wave(azimuth_deg):
    return theory.steering(azimuth_deg, POINTS, CENTRE_HZ)


@pytest.fixture
def ring(tmp_path):
    path = tmp_path / "ring.toml"
    path.write_text(f"frequency_hz = {CENTRE_HZ}\n[ring]\nelements = 5\nradius_m = 0.25\n")
    return path


@pytest.fixture
def received(tmp_path):
    def write(signals, delays=LATE, name="in"):
        samples = 0.003 * (GAINS * late(signals * np.ones((5, 1)), delays) + noise(1))
        captures = [{"core:sample_start": 0, "core:frequency": CENTRE_HZ}]
        return files.write_sigmf(tmp_path / name, samples, captures=captures)

    return write


CHIRP = np.exp(2j * np.pi * np.cumsum(0.02 + 0.2 * (np.arange(LENGTH) % 2048) / 2048))
SPIKED = band(0, 0.8) + 3 + 3 * theory.tone(0.2, LENGTH)


@pytest.mark.parametrize("delays", [LATE, MIXED])
@pytest.mark.parametrize("signal", [noise(2, 1), band(0.25, 0.1), CHIRP, SPIKED], ids="nbcs")
def test_any_wide_signal_gives_the_delays_and_the_phases_at_the_centre(received, signal, delays):
    if signal is CHIRP:  # it repeats, so a delay must be under half of its period
        delays = np.multiply(delays, 0.5)
    with open_source(received(10 * signal, delays)) as source:
        found = measure_receivers(source)
    np.testing.assert_allclose(found.delay_samples, delays, atol=0.01)
    assert np.abs(np.angle(found.gains() / GAINS[:, 0], deg=True)).max() < 1.5


def test_the_time_that_sound_takes_to_cross_the_array_is_no_delay_of_the_receivers(tmp_path, ring):
    ring.write_text(
        f"wave_speed_m_s = 343\n{ring.read_text().replace(str(CENTRE_HZ), '2e7')}".replace(
            "0.25", "2e-5"
        )
    )
    early = POINTS[:, 0] / 0.25 * 2e-5 / 343
    signals = np.exp(2j * np.pi * 2e7 * early)[:, None] * late(
        10 * noise(2, 1), LATE - early * RATE_HZ
    )
    with open_source(
        files.write_sigmf(tmp_path / "in", 0.003 * (signals + noise(1))), ring
    ) as source:
        assert np.ptp(early) * source.sample_rate_hz > 0.1
        np.testing.assert_allclose(measure_receivers(source, 0).delay_samples, LATE, atol=0.005)


@pytest.mark.parametrize("snr_db", [20, 80])
def test_a_tone_with_its_image_and_a_spike_leaves_the_delays_unknown(
    cli, received, tmp_path, snr_db
):
    tones = theory.tone(0.1003, LENGTH) + 0.03 * theory.tone(-0.1003, LENGTH) + 0.1
    source = received(10 ** (snr_db / 20) * tones, (0, 0.1, 0, 0, 0))
    result = cli("calibrate-receiver", source, "--splitter", "-o", tmp_path / "rx", "--json")
    assert "delays are unknown" in result.stderr
    assert json.loads(result.stdout)["delay_samples"] is None


@pytest.mark.parametrize("dead", [0, 1])
@pytest.mark.parametrize("signal", [theory.tone(0.04, LENGTH), noise(2, 1)], ids=["tone", "noise"])
def test_a_channel_that_hears_nothing_is_named(cli, received, tmp_path, signal, dead):
    source = received(100 * signal * np.c_[np.arange(5) != dead], MIXED)
    result = cli("calibrate-receiver", source, "--splitter", "-o", tmp_path / "rx", fails=True)
    assert f"Channel {dead} hears nothing" in result.stderr


def test_bearings_hold_across_the_band(cli, received, ring, tmp_path):
    result = cli(
        "calibrate-receiver", received(10 * noise(2, 1), MIXED), "--splitter", "-o", tmp_path / "rx"
    )
    assert "unknown" not in result.output
    plain = ReceiverCalibration((0,) * 5, tuple(np.angle(GAINS[:, 0], deg=True)))

    def errors_deg(receiver, cycles):
        signal = 10 * wave(70) * band(cycles, 0.01)
        with open_source(received(signal, MIXED), ring, receiver_calibration=receiver) as source:
            found = frames(source, Settings(bearings=BearingSettings(), block_samples=LENGTH // 2))
            return [[abs(b.azimuth_deg - 70) for b in frame.bearings] for frame in found]

    assert not all(len(each) == 1 and each[0] < 0.5 for each in errors_deg(plain, 0.375))
    for cycles in (-0.47, -0.2, 0.02, 0.375, 0.47):
        assert np.max(errors := errors_deg(tmp_path / "rx", cycles)) < 0.5
        assert np.shape(errors) == (2, 1)


def calibration(delays=LATE, **more):
    level_db, phase_deg = 20 * np.log10(np.abs(GAINS[:, 0])), np.angle(GAINS[:, 0], deg=True)
    return ReceiverCalibration(tuple(level_db), tuple(phase_deg), delay_samples=delays, **more)


def test_the_beam_is_the_same_for_any_cut_and_its_null_is_wide(ring):
    wanted = band(0, 0.9)
    signals = wave(70) * wanted + 30 * wave(200) * band(0, 0.9, seed=8)
    samples = (GAINS * late(signals, LATE))[:, :6000].astype(np.complex64)
    settings = Settings(beam=BeamSettings("conjugate", 70, nulls=(Null(200),)), beam_iq=True)

    def iq(size, receiver):
        pipeline = Pipeline(load_antenna(ring), settings)
        starts = range(0, 6000, size)
        blocks = [Block(samples[:, n : n + size], n, receiver=receiver) for n in starts]
        return np.concatenate([pipeline.process(block).iq for block in blocks])

    whole, latency = iq(6000, calibration()), calibration().aligner().latency
    for size in (31, 2500):
        np.testing.assert_allclose(iq(size, calibration()), whole, atol=1e-4)
    assert np.var(whole[200:] - wanted[0, 200 - latency : 6000 - latency]) < 1e-3
    assert np.var(iq(6000, calibration(None)) - wanted[0, :6000]) > 1


def test_a_recording_keeps_the_delays_and_bands_use_them(received, ring, tmp_path):
    signals = 10 * (wave(70) * band(0.4, 0.05) + wave(250) * band(-0.3, 0.05, seed=8))
    with open_source(received(signals), ring, receiver_calibration=calibration()) as source:
        recorder = Recorder(source, tmp_path / "kept")
        recorder.write(source.read(LENGTH))
        recorder.close()
    bands = tuple(Band(CENTRE_HZ + hz - 3e4, CENTRE_HZ + hz + 3e4) for hz in (4e5, -3e5))
    with open_source(tmp_path / "kept.sigmf-meta") as source:
        (frame,) = frames(source, Settings(bearings=BearingSettings(), bands=bands))
    assert [b.bearings[0].azimuth_deg for b in frame.bands] == pytest.approx([70, 250], abs=0.2)


def test_a_bad_sample_spoils_only_itself_and_another_rate_is_named(ring):
    samples = (wave(70) * noise(2, 1))[:, :3000].astype(np.complex64)
    samples[3, 1000] = np.nan
    settings = Settings(beam=BeamSettings("conjugate", 70), beam_iq=True)
    pipeline = Pipeline(load_antenna(ring), settings, sample_rate_hz=2e6)
    frame = pipeline.process(Block(samples, receiver=calibration(sample_rate_hz=1e6)))
    assert np.count_nonzero(frame.iq[200:] == 0) == 1
    assert any("measured at 1 MS/s" in warning for warning in frame.warnings)


@pytest.mark.parametrize("delays", [(0, 1), (0, 0, 0, 0, np.nan), (0, 0, 0, 0, 1e9)])
def test_impossible_delays_are_refused(delays):
    with pytest.raises(PhasemodeError, match="delay_samples"):
        calibration(delays)


@pytest.mark.parametrize("made_with", [None, [4, 3, 2, 1, 0]])
@pytest.mark.parametrize("used", [[1, 0, 2, 4, 3], [3, 0, 4]])
def test_a_calibration_stays_with_its_channels_when_the_array_is_wired_otherwise(
    cli, received, tmp_path, made_with, used
):
    def wired(channels):
        path = tmp_path / f"{channels[0]}.toml"
        path.write_text(
            f"frequency_hz = {CENTRE_HZ}\nchannels = {channels}\n"
            f"[ring]\nelements = {len(channels)}\nradius_m = 0.25\n"
        )
        return path

    splitter, rx = received(10 * noise(2, 1), name="splitter"), tmp_path / "rx"
    array = ("--array", wired(made_with)) if made_with else ()
    cli("calibrate-receiver", splitter, *array, "--splitter", "-o", rx)
    steering = np.zeros((5, 1), complex)
    steering[used] = theory.steering(77, theory.ring_points(len(used), 0.25), CENTRE_HZ)
    air, options = received(10 * steering * noise(3, 1)), ("--array", wired(used))
    cli("record", air, *options, "-o", tmp_path / "kept")
    for source in ((air, *options), (tmp_path / "kept",)):
        line = json.loads(cli("doa", *source, "--receiver-calibration", rx, "--json").stdout)
        assert [each["azimuth_deg"] for each in line["bearings"]] == [pytest.approx(77, abs=0.3)]
        assert line["warnings"] == []


def test_a_calibration_of_other_channels_is_stale(received):
    other = ReceiverCalibration((0,) * 5, (0,) * 5, channels=(3, 4, 5, 6, 7))
    with open_source(received(noise(2, 1)), receiver_calibration=other) as source:
        assert source.read().receiver.stale == "it was made on channels 3, 4, 5, 6, 7"
