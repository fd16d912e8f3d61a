"""The scan, on signals that were made without the product's simulator."""

from copy import copy
from functools import cache

import numpy as np
import pytest

from phasemode.dsp import Array, ArrayModel, BearingSettings, Ring
from phasemode.dsp.scanning.emitters import MOST_EMITTERS, Emitters
from phasemode.dsp.scanning.scanner import Scanner
from phasemode.dsp.scanning.signals import FoundSignal, Moment, ScanSettings
from phasemode.dsp.scanning.signature import Signature
from phasemode.dsp.scanning.waterfall import Overview, Rows

from support.airwaves import CENTRE_HZ, NOISE, RATE_HZ, Air
from support.theory import error_deg, steering


@cache
def model(elements, radius_m, frequency_hz):
    return ArrayModel(Array(frequency_hz, ring=Ring(elements, radius_m)))


def scanner_for(air, **settings):
    elements = len(air.points_m)
    return Scanner(ScanSettings(**settings), RATE_HZ, lambda hz: model(elements, air.radius_m, hz))


def scanned(air, samples=None, piece=65536, gains=None, **settings):
    samples, scanner, found = (
        air.samples() if samples is None else samples,
        scanner_for(air, **settings),
        [],
    )
    for first in range(0, samples.shape[1], piece):
        moment = Moment(first, first / RATE_HZ)
        found += scanner.feed(samples[:, first : first + piece], CENTRE_HZ, moment, gains)
    return found + scanner.finish()


@pytest.mark.parametrize("elements", [2, 5, 8])
def test_every_signal_of_a_crowded_band_appears_once_with_its_bearing(elements):
    air = Air(0.2, elements, seed=1).crowd()
    found = scanned(air)
    assert (len(found), air.faults(found)) == (33, [])
    for sent in air.sent:
        (each,) = [
            e
            for e in found
            if sent.low_hz < e.low_hz + 5e3 < sent.high_hz and abs(e.start_s - sent.start_s) < 1e-3
        ]
        assert each.stop_s == pytest.approx(sent.stop_s, abs=1e-3)
        assert (each.low_hz, each.high_hz) == pytest.approx(sent[:2], abs=5e3)
        assert each.snr_db == pytest.approx(sent.snr_db, abs=2)


def test_a_band_that_is_nearly_full_gives_no_ghost_bearings():
    air = Air(0.35)
    for n in range(8):
        air.steady(-1.05e6 + 300e3 * n, 260e3, 45 * n + 7, -3 + 4 * n)
    found = scanned(air)
    assert air.faults(found) == []
    assert [len(each.bearings) for each in found] == [1] * 8


def test_power_is_in_dbfs_at_the_mean_element():
    air = Air(0.1)
    air.steady(300e3, 100e3, 40, 20)
    (found,) = scanned(air)
    assert found.power_db == pytest.approx(10 * np.log10(NOISE * 100e3 / RATE_HZ) + 20, abs=0.2)


def fm(air):
    for n, snr_db in enumerate((0, 45)):
        air.add(air.fm(0.16, 5e3, 3e3), -900e3 + n * 100e3, 14e3, air.azimuth_deg(), snr_db)
        air.add(air.fm(0.16, 75e3, 15e3), 300e3 + n * 450e3, 180e3, air.azimuth_deg(), snr_db)


def keyed(air):
    for n, snr_db in enumerate((5, 15, 30)):
        azimuth_deg = air.azimuth_deg()
        for start_s in (0.02, 0.09):
            wave = air.keyed(0.03, 2000)
            air.add(wave, -850e3 + n * 700e3, 12e3, azimuth_deg, snr_db, start_s + 0.007 * n)


def chirps(air):
    for n, (snr_db, seconds) in enumerate(((0, 0.05), (30, 0.02), (10, 0.005))):
        wave = air.chirp(seconds, 250e3)
        air.add(wave, -800e3 + n * 600e3, 250e3, air.azimuth_deg(), snr_db, 0.095)


def hopper(air):
    azimuth_deg = air.azimuth_deg()
    for n in range(13):
        offset_hz = -525e3 + 50e3 * (7 * n % 20)
        air.add(air.noise(0.01, 25e3), offset_hz, 25e3, azimuth_deg, 20, 0.01 * (n + 1))


def ofdm(air):
    for n, snr_db in enumerate((0, 15, 30)):
        wave = air.ofdm(0.07, 48)
        air.add(wave, -750e3 + n * 700e3, 225e3, air.azimuth_deg(), snr_db, 0.02 + 0.02 * n)


@pytest.mark.parametrize("elements", [2, 5])
@pytest.mark.parametrize("kind", [fm, keyed, chirps, hopper, ofdm])
def test_each_kind_of_signal_appears_once(kind, elements):
    air = Air(0.15, elements)
    kind(air)
    assert air.faults(scanned(air)) == []


def test_signals_that_cross_or_lie_on_others_stay_whole():
    air = Air(0.15)
    air.add(air.chirp(0.1, 400e3), -500e3, 400e3, 40, 5, 0.03)
    air.steady(-550e3, 12.5e3, 90, 30)
    air.steady(500e3, 400e3, 60, 0)
    air.steady(450e3, 12.5e3, 200, 20)
    air.add(air.noise(0.003, 25e3), 600e3, 25e3, 300, 15, 0.05)
    found = scanned(air)
    assert air.faults(found) == []
    assert [len(each.bearings) for each in found] == [1] * 5


def test_two_that_share_a_channel_are_one_signal_with_two_bearings():
    air = Air(0.12)
    for azimuth_deg in (40, 170):
        air.add(air.fm(0.13, 5e3, 3e3), -300e3, 14e3, azimuth_deg, 25)
    (found,) = scanned(air)
    assert sorted(each.azimuth_deg for each in found.bearings) == pytest.approx([40, 170], abs=0.5)


def test_two_elements_say_that_they_cannot_separate_a_shared_channel():
    air = Air(0.05, 2)
    for azimuth_deg in (60, 110):
        air.steady(300e3, 25e3, azimuth_deg, 20)
    (found,) = scanned(air)
    assert any("cannot separate" in each for each in found.warnings)


def test_bursts_from_one_direction_on_one_channel_are_one_emitter():
    air = Air(0.15)
    for n in range(4):  # a call, and at once a weaker reply
        air.add(air.noise(0.01, 25e3), 200e3, 25e3, 50, 30, 0.01 + 0.032 * n)
        air.add(air.noise(0.01, 25e3), 200e3, 25e3, 120, 10, 0.0205 + 0.032 * n)
    air.add(air.noise(0.01, 25e3), 400e3, 25e3, 50, 30, 0.05)
    found = scanned(air)
    assert air.faults(found) == []
    emitters = {each.emitter: each.burst for each in found}
    assert sorted(emitters.values()) == [1, 4, 4]


def test_the_size_of_the_pieces_changes_nothing():
    air = Air(0.15)
    keyed(air)
    samples = air.samples()
    whole, pieces = scanned(air, samples, 10**7), scanned(air, samples, 9973)
    assert len(whole) == 6
    assert [(e.sample, e.count, e.band) for e in whole] == [
        (e.sample, e.count, e.band) for e in pieces
    ]


def test_a_signal_keeps_its_number_through_a_gap_and_a_copy_leaves_no_trace():
    air = Air(0.12)
    air.steady(300e3, 25e3, 50, 10)
    samples, scanner = air.samples(), scanner_for(air)
    assert scanner.feed(samples, CENTRE_HZ, Moment(0, 0.0)) == []
    (before,) = scanner.emitters
    assert len(copy(scanner).finish()) == 1
    assert scanner.feed(samples, CENTRE_HZ, Moment(air.length, 0.5)) == []
    (after,) = scanner.feed(samples[:, :99], 100e6, Moment(2 * air.length, 0.62))
    assert (before.on_air, after.on_air, after.number) == (True, False, before.number)
    assert (after.start_s, after.stop_s) == pytest.approx((0, 0.62), abs=1e-3)
    assert after.power_db == pytest.approx(before.power_db, abs=0.3)


def test_a_replay_that_loops_adds_no_burst_and_a_long_pause_adds_one():
    air = Air(0.12)
    air.steady(300e3, 25e3, 50, 10)
    samples, scanner, seen = air.samples(), scanner_for(air), []
    for time_s in (0.0, 0.0, 0.0, 5.0):
        scanner.feed(samples, CENTRE_HZ, Moment(round(time_s * RATE_HZ), time_s))
        seen += [(each.emitter, each.burst) for each in scanner.emitters]
    assert seen == [(seen[0][0], burst) for burst in (1, 1, 1, 2)]


def test_at_a_low_rate_a_signal_is_listed_within_a_third_of_a_second():
    air = Air(16_000 / RATE_HZ)
    air.steady(300e3, 200e3, 50, 10)
    scanner = Scanner(ScanSettings(), 48e3, lambda hz: model(5, air.radius_m, hz))
    scanner.feed(air.samples(), CENTRE_HZ, Moment(0, 0.0))
    (found,) = scanner.emitters
    assert found.bearings[0].azimuth_deg == pytest.approx(50, abs=1.5)


def test_a_signal_that_moves_stays_one_and_says_so():
    air = Air(0.33)
    for n in range(3):
        air.add(air.noise(0.11, 25e3), 200e3, 25e3, 50 + 6 * n, 20, 0.11 * n)
    (found,) = scanned(air)
    assert [each.azimuth_deg for each in found.bearings] == pytest.approx([62], abs=0.5)
    assert any("direction changed" in each for each in found.warnings)


def test_the_images_of_iq_imbalance_are_not_signals():
    air = Air(0.12)
    air.steady(300e3, 25e3, 50, 50)
    air.steady(-300e3, 25e3, 120, 3)  # under the image of the first
    air.add(air.noise(0.003, 25e3), 500e3, 25e3, 130, 45, 0.05)
    air.add(np.ones(air.length), -700e3, 2e3, 70, 60)
    samples = air.samples()
    for imbalance in (0.03, 0.03 * air.gaussian(5, 1)):
        assert air.faults(scanned(air, samples + imbalance * samples.conj())) == []


def test_real_carriers_at_opposite_frequencies_are_both_signals():
    air = Air(0.05)
    air.add(np.ones(air.length), -300e3, 2e3, 70, 45)
    air.add(np.ones(air.length), 300e3, 2e3, 130, 25)
    assert air.faults(scanned(air)) == []


@pytest.mark.parametrize(
    ("dc", "offsets", "carriers"), [("auto", 0, 1), ("keep", 1, 1), ("remove", 0, 0)]
)
def test_a_constant_is_a_signal_only_if_it_comes_from_one_direction(dc, offsets, carriers):
    air, settings = Air(0.03), BearingSettings(dc=dc)
    samples = air.samples()
    assert len(scanned(air, samples, bearings=settings)) == offsets
    clean = samples - samples.mean(axis=1, keepdims=True)
    assert len(scanned(air, clean + 0.01, bearings=settings)) == offsets
    carrier = 0.01 * steering(77, air.points_m, CENTRE_HZ)
    assert len(scanned(air, clean + carrier, bearings=settings)) == carriers


@pytest.mark.parametrize("elements", [2, 5])
def test_noise_holds_no_signal_even_with_a_step_in_gain_and_a_spur_on_one_channel(elements):
    air = Air(0.25, elements)
    samples = air.samples()
    samples -= samples.mean(axis=1, keepdims=True)
    samples[:, 400_000:] *= 2
    samples[1] += 0.003 * np.exp(0.7j * np.arange(air.length))
    assert scanned(air, samples) == []


def test_flicker_noise_and_a_glitch_are_no_signals_and_stretch_none():
    air = Air(0.25)
    air.add(air.noise(0.003, 25e3), -500e3, 25e3, 200, 15, 0.05)
    slope = 5e3 / (np.abs(np.fft.fftfreq(air.length, 1 / RATE_HZ)) + 2)
    air.spectrum += air.gaussian(5, air.length) * np.sqrt(NOISE / air.length * slope)
    samples = air.samples()
    samples[:, 100_000] += 3 * air.gaussian(5)
    (found,) = scanned(air, samples)
    assert (found.start_s, found.stop_s) == pytest.approx((0.05, 0.053), abs=1e-3)


def test_noise_from_all_round_is_no_signal_and_hides_none():
    air = Air(0.12)
    air.steady(300e3, 25e3, 50, 8)
    apart = np.linalg.norm(air.points_m[:, None] - air.points_m, axis=2) * CENTRE_HZ / 299_792_458
    sky = np.linalg.cholesky(3 * NOISE * np.sinc(2 * apart)) @ air.gaussian(5, air.length)
    (found,) = scanned(air, air.samples() + sky)
    assert found.bearings[0].azimuth_deg == pytest.approx(50, abs=1)


def test_a_signal_that_fills_the_band_is_not_taken_for_the_floor():
    air = Air(0.05)
    air.steady(0, RATE_HZ, 60, 10)
    air.steady(300e3, 25e3, 200, 30)
    assert air.faults(scanned(air)) == []


def test_a_dead_channel_and_the_receivers_gains_are_allowed_for():
    air = Air(0.05)
    air.steady(300e3, 25e3, 50, 10)
    gains = np.array([1, 2j, -0.7, 1j, 1.3])
    samples = air.samples() * gains[:, None]
    samples[3] = 0
    (found,) = scanned(air, samples, gains=gains)
    assert abs(error_deg(found.bearings[0].azimuth_deg, 50)) < 1
    assert any("channel 3" in each for each in found.warnings)


def test_the_list_of_emitters_is_bounded_and_forgets_the_oldest():
    known, signature = Emitters(), Signature(np.ones((2, 1)), 9, 0, 0)
    for n in range(MOST_EMITTERS + 40):
        times = dict.fromkeys(("start_s", "stop_s", "snr_db", "power_db", "sample", "count"), 0)
        signal = FoundSignal(
            number=n, emitter=n, burst=1, low_hz=n, high_hz=n + 1, bearings=(), warnings=(), **times
        )
        known = known.including(signal, signature)
    assert [each.emitter for each in known.listed([])] == list(range(40, MOST_EMITTERS + 40))


def test_an_overview_of_a_long_scan_is_bounded_and_keeps_a_burst_in_its_place():
    overview, recent = Overview(), ()
    for n in range(600):
        power_db, azimuth_deg = np.zeros((8, 4), "f"), np.full((8, 4), np.nan, "f")
        if n == 333:
            power_db[2, 1], azimuth_deg[2, 1] = 30, 77
        recent = (*recent[-5:], Rows(n, n + 1, 0, 4, 0, power_db, azimuth_deg))
        overview.add(recent)
    assert sum(len(each.power_db) for each in overview.dwells) <= 640
    (part,) = [each for each in overview.dwells if each.power_db.any()]
    row = np.flatnonzero(part.azimuth_deg[:, 1] == 77)[0]
    assert part.start_s + (row + 0.5) / 8 * (part.stop_s - part.start_s) == pytest.approx(
        333, abs=2
    )
