"""Each kind of fault is removed or named, on several arrays, and sound input draws no warning."""

from collections import Counter

import numpy as np
import pytest

from phasemode.dsp import (
    ArrayModel,
    BearingSettings,
    Covariance,
    Manifold,
    PhasemodeError,
    find_bearings,
)

from support import bench, theory

SAMPLES = 16384


def ring(count, radius):
    return np.c_[theory.ring_points(count, radius), np.zeros(count)]


PLACES = {
    "ring of 5": ring(5, 0.362),
    "ring of 8": ring(8, 0.5),
    "grid of 6": 0.4 * np.c_[[-1, 0, 1] * 2, [-0.5] * 3 + [0.5] * 3, [0] * 6],
    "box of 7": np.random.default_rng(3).uniform(-0.45, 0.45, (7, 3)),
}
every_array = pytest.mark.parametrize("places", PLACES.values(), ids=PLACES)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wave(rng, places, azimuth_deg, snr_db, waveform=bench.fm, offset=0.04):
    signal = 10 ** (snr_db / 20) * waveform(rng, SAMPLES) * theory.tone(offset, SAMPLES)
    return np.outer(bench.plane_wave(places, azimuth_deg), signal)


def noise(rng, places):
    return theory.gaussian(rng, len(places), SAMPLES)


def scan(places, samples, **settings):
    covariance = Covariance.of(samples.astype(np.complex64))
    return find_bearings(bench.model_of(places), covariance, BearingSettings(**settings))


def azimuths(result):
    return [each.azimuth_deg for each in result.bearings]


@pytest.mark.parametrize("sources", [None, 1])
@pytest.mark.parametrize("oversampling", [1.5, 10, 300])
@pytest.mark.parametrize("count", [2, 5, 8])
def test_filtered_noise_gives_no_bearing(rng, count, oversampling, sources):
    model, passed = (
        bench.model_of(ring(count, 0.24)),
        np.abs(np.fft.fftfreq(4096)) < 0.5 / oversampling,
    )
    for _ in range(12):
        samples = bench.filtered(theory.gaussian(rng, count, 4096), passed)
        assert not find_bearings(
            model, Covariance.of(samples), BearingSettings(sources=sources)
        ).bearings


def test_sigma_allows_for_a_receivers_filter(rng):
    places, passed = PLACES["ring of 8"], np.abs(np.fft.fftfreq(4096)) < 0.05
    model, ratios = bench.model_of(places), []
    for _ in range(150):
        white = np.outer(bench.plane_wave(places, 70), theory.gaussian(rng, 4096))
        samples = bench.filtered(white + theory.gaussian(rng, 8, 4096), passed)
        (bearing,) = find_bearings(model, Covariance.of(samples)).bearings
        ratios.append((bearing.azimuth_deg - 70) / bearing.sigma_deg)
    assert np.std(ratios) == pytest.approx(1, abs=0.2)


@every_array
def test_unequal_floors_keep_a_weak_source_and_its_sigma(rng, places):
    air, white = (
        wave(rng, places, 70, -5) + wave(rng, places, 140, -8, offset=-0.1),
        noise(rng, places),
    )
    floors = 10 ** (np.resize([0, 1, -1, 0.5, -0.5], (len(places), 1)) / 20)
    equal, unequal = scan(places, air + white), scan(places, air + floors * white)
    assert (azimuths(unequal), unequal.warnings) == (pytest.approx([70, 140], abs=2), ())
    for one, other in zip(equal.bearings, unequal.bearings, strict=True):
        assert other.sigma_deg < 1.5 * one.sigma_deg


@every_array
@pytest.mark.parametrize("waveform", bench.WAVEFORMS)
def test_an_iq_image_is_taken_out(rng, places, waveform):
    air = wave(rng, places, 37, 35, waveform) + wave(rng, places, 120, 5, offset=0.2)
    errors = rng.uniform(0.5, 1.5, (2, len(places), 1)) * [[[0.3]], [[2]]]
    samples = bench.imbalanced(air + noise(rng, places), *errors)
    assert np.linalg.eigvalsh(Covariance.of(samples).matrix)[-3] > 3
    result = scan(places, samples)
    assert (azimuths(result), result.warnings) == (pytest.approx([37, 120], abs=0.5), ())


@every_array
def test_a_real_signal_at_the_centre_frequency_is_not_taken_for_an_image(rng, places):
    bpsk = wave(rng, places, 37, 25, lambda rng, n: rng.choice([-1, 1], n), 0)
    result = scan(places, bpsk + wave(rng, places, 217, 0) + noise(rng, places))
    assert (azimuths(result), result.warnings) == (pytest.approx([37, 217], abs=1), ())
    assert [each.power_db for each in result.bearings] == pytest.approx([25, 0], abs=0.3)


@every_array
@pytest.mark.parametrize("equal", [True, False])
def test_a_spur_is_named_and_left_out(rng, places, equal):
    gains = (
        np.ones((len(places), 1)) if equal else np.exp(2j * np.arange(len(places))[:, None] ** 2.5)
    )
    spur = 3 * gains * theory.tone(0.2, SAMPLES)
    result = scan(places, spur + wave(rng, places, 70, 0) + noise(rng, places))
    assert azimuths(result) == pytest.approx([70], abs=1)
    assert result.bearings[0].power_db == pytest.approx(0, abs=0.5)
    assert "spur" in result.warnings[0]


@every_array
@pytest.mark.parametrize("level", [0.4, 0.9])
@pytest.mark.parametrize("waveform", [bench.fm, bench.ofdm])
def test_clipping_at_any_level_is_named_and_makes_no_ghost(rng, places, level, waveform):
    samples = wave(rng, places, 157, 30, waveform) + noise(rng, places)
    result = scan(places, 1e-4 * bench.clipped(samples, level * samples.std()))
    assert azimuths(result) == pytest.approx([157], abs=1)
    assert "clipped" in result.warnings[0]


@pytest.mark.parametrize("step", [0.3, 1, 3])
def test_coarse_integers_are_not_taken_for_clipping(rng, step):
    places = PLACES["ring of 5"]
    samples = np.round((wave(rng, places, 157, 15) + noise(rng, places)) / step)
    result = scan(places, samples)
    assert (azimuths(result), result.warnings) == (pytest.approx([157], abs=0.2), ())


@every_array
def test_late_channels_are_named_and_make_no_ghost(rng, places):
    air = wave(rng, places, 277, 20, bench.chirp, 0)
    result = scan(
        places,
        bench.late(air, np.resize([0, 0.6, -0.4, 0.2, -0.6], len(places))) + noise(rng, places),
    )
    assert azimuths(result) == pytest.approx([277], abs=1)
    assert "delays" in result.warnings[0]


@every_array
@pytest.mark.parametrize("dead", [[1], [0, 3]])
def test_dead_antennas_are_named_and_left_out(rng, places, dead):
    air = wave(rng, places, 70, 20)
    air[dead] = 0
    result = scan(places, air + noise(rng, places))
    assert (
        np.abs(theory.error_deg([*azimuths(result), *result.bearings[0].ambiguous_deg], 70)).min()
        < 0.2
    )
    assert f"noise on channel{'s 0 and 3' if dead[1:] else ' 1'}," in result.warnings[0]


@every_array
def test_a_signal_on_one_antenna_names_the_others(rng, places):
    air = wave(rng, places, 70, 20)
    air[1:] = 0
    result = scan(places, air + noise(rng, places))
    assert not result.bearings
    assert "heard on channels 1, 2, 3" in result.warnings[0]


@every_array
@pytest.mark.parametrize("pair", [(0, 1), (1, 4)])
@pytest.mark.parametrize("truths_deg", [[160], [160, 275]])
def test_swapped_cables_are_named(rng, places, pair, truths_deg):
    samples = sum(wave(rng, places, deg, 20, offset=deg / 900) for deg in truths_deg)
    samples[list(pair)] = samples[list(pair[::-1])]
    warnings = " ".join(scan(places, samples + noise(rng, places)).warnings)
    assert "swapped" in warnings
    assert "channels {} and {}".format(*pair) in warnings


@every_array
def test_receivers_that_are_not_calibrated_do_not_fit(rng, places):
    for _ in range(8):
        phases = np.exp(2j * np.pi * rng.random((len(places), 1)))
        result = scan(places, phases * wave(rng, places, 70, 20) + noise(rng, places))
        assert "does not fit" in result.warnings[0]
        assert all(each.fit < 0.95 for each in result.bearings)


@pytest.mark.parametrize("name", ["ring of 8", "box of 7"])
def test_one_inverted_channel_is_named(rng, name):
    samples = wave(rng, PLACES[name], 70, 20) + noise(rng, PLACES[name])
    samples[2] *= -1
    assert "without channel 2" in scan(PLACES[name], samples).warnings[0]


@pytest.mark.parametrize(
    ("name", "size"), [("ring of 8", 2), ("ring of 8", 1.3), ("box of 7", 0.5)]
)
def test_a_wrong_size_is_named(rng, name, size):
    result = scan(PLACES[name], wave(rng, size * PLACES[name], 70, 20) + noise(rng, PLACES[name]))
    assert f"a {'larger' if size > 1 else 'smaller'} array" in result.warnings[0]


def test_two_elements_give_no_sigma_that_an_echo_would_break(rng):
    places = np.array([[-0.25, 0, 0], [0.25, 0, 0]])
    echoed = bench.plane_wave(places, 80) + 0.6 * bench.plane_wave(places, 20)
    result = scan(places, theory.received(echoed[:, None], SAMPLES, 30))
    (bearing,) = result.bearings
    assert 10 < abs(bearing.azimuth_deg - 80) < 4 * bearing.sigma_deg
    assert "Two elements" in result.warnings[1]


def test_two_mode_refuses_a_ring_whose_mode_0_is_weak(rng):
    places = PLACES["ring of 5"]
    with pytest.raises(PhasemodeError, match="does not suit this ring"):
        scan(places, noise(rng, places), method="two-mode")
    smaller = ring(5, 0.29)  # as its advice says
    found = scan(smaller, wave(rng, smaller, 70, 30) + noise(rng, smaller), method="two-mode")
    assert azimuths(found) == pytest.approx([70], abs=0.3)


def test_one_source_that_is_asked_of_a_coherent_pair_is_one_of_them(rng):
    places = PLACES["ring of 8"]
    for _ in range(60):
        truths_deg = rng.uniform(0, 360) + np.array([0, rng.uniform(15, 180)])
        pair = bench.plane_wave(places, truths_deg) @ np.exp(2j * np.pi * rng.random((2, 1)))
        (bearing,) = scan(places, theory.received(pair, 1000, 0, rng), sources=1).bearings
        assert not bench.is_wrong(bearing, truths_deg)


@pytest.mark.parametrize("sweep_deg", [1, 2, 4])
def test_a_source_that_moves_beside_a_stronger_one_gives_one_bearing(rng, sweep_deg):
    places = PLACES["ring of 8"]
    for middle_deg in range(20, 65, 9):
        path_deg = middle_deg + sweep_deg * np.linspace(-0.5, 0.5, SAMPLES)
        air = 30 * bench.plane_wave(places, path_deg) * bench.ofdm(rng, SAMPLES)
        result = scan(places, air + wave(rng, places, 250, 42) + noise(rng, places))
        assert (azimuths(result), result.warnings) == (pytest.approx([250, middle_deg], abs=1), ())


def mild_errors(rng, places):
    """Gains that are 0.3 dB and 2° out."""
    return 1 + 0.05 * theory.gaussian(rng, len(places), 1)


@pytest.mark.parametrize("count", [3, 4])
def test_two_sources_on_a_few_elements_survive_mild_errors(rng, count):
    places = ring(count, 0.24)
    for first_deg in range(0, 90, 10):
        air = wave(rng, places, first_deg, 30) + wave(rng, places, first_deg + 130, 26, bench.ofdm)
        result = scan(places, mild_errors(rng, places) * air + noise(rng, places))
        errors_deg = theory.error_deg(azimuths(result), [first_deg, first_deg + 130])
        assert (np.abs(errors_deg).max() < 10, result.warnings) == (True, ())


def test_a_raised_source_with_mild_errors_is_not_taken_for_a_fault(rng):
    places = ring(6, 0.4)
    for azimuth_deg, elevation_deg in rng.uniform([0, 20], [360, 50], (20, 2)):
        response = (
            mild_errors(rng, places) * bench.plane_wave(places, azimuth_deg, elevation_deg)[:, None]
        )
        assert not scan(places, theory.received(response, 4000, 25, rng)).warnings


@pytest.mark.parametrize("name", ["ring of 5", "ring of 8"])
@pytest.mark.parametrize("apart_deg", [8, 11, 14])
def test_an_echo_within_a_beamwidth_is_found_or_allowed_for(name, apart_deg):
    truths_deg = np.array([2.0, 2 + apart_deg])
    response = bench.plane_wave(PLACES[name], truths_deg) @ [[1], [0.7]]
    bearings = scan(PLACES[name], theory.received(response, SAMPLES, 25)).bearings
    assert bearings
    assert not any(bench.is_wrong(each, truths_deg) for each in bearings)


@pytest.mark.parametrize("snr_db", [None, 45])
def test_eight_bit_samples_with_an_offset_draw_no_warning(rng, snr_db):
    places = PLACES["ring of 5"]
    air = wave(rng, places, 115, snr_db, bench.keyed, 0) / 6 if snr_db else 0
    result = scan(places, np.round(air + noise(rng, places) / (6 if snr_db else 1) - 0.5 - 0.5j))
    assert (azimuths(result), result.warnings) == (pytest.approx([115] * bool(snr_db), abs=0.3), ())


def test_a_calibrations_own_error_is_in_every_sigma(rng):
    places, ratios = PLACES["ring of 8"], []
    exact = bench.model_of(places, np.eye(8))
    for truth_deg in rng.uniform(0, 360, 60):
        errors = np.sqrt(1e-3 / 17) * theory.gaussian(rng, 8, 17)
        measured = Manifold(exact.measured.padded(8) + errors, error=1e-3)
        covariance = Covariance.of(
            theory.received(bench.plane_wave(places, np.r_[truth_deg]), 2000, 40)
        )
        (bearing,) = find_bearings(ArrayModel(exact.array, measured, "full"), covariance).bearings
        ratios.append(theory.error_deg(bearing.azimuth_deg, truth_deg) / bearing.sigma_deg)
    assert np.mean(np.abs(ratios) < 2) > 0.95
    assert np.std(ratios) > 0.25


@pytest.mark.parametrize(
    ("truth_deg", "inside"), [(350, True), (55, True), (75, False), (180, False)]
)
def test_a_sector_is_searched_and_a_signal_outside_it_is_named(rng, truth_deg, inside):
    places = PLACES["ring of 8"]
    whole = bench.model_of(places, np.eye(8))
    model = ArrayModel(whole.array, Manifold(whole.measured.coefficients, None, (300, 120)), "full")
    result = find_bearings(
        model, Covariance.of(wave(rng, places, truth_deg, 20) + noise(rng, places))
    )
    assert azimuths(result) == pytest.approx([truth_deg] * inside, abs=0.1)
    assert any("outside the calibrated sector" in each for each in result.warnings) != inside


def test_few_bearings_drawn_at_random_are_wrong_without_a_warning():
    """A small run of benchmarks/bearings.py."""
    tally = Counter()
    for kind in bench.KINDS:
        for seed in range(16):
            case = bench.draw(kind, seed, 4096)
            result = find_bearings(case.model, Covariance.of(case.samples))
            warned = bool(bench.block_warnings(result))
            tally["false warnings"] += warned and kind in bench.SOUND
            for bearing in result.bearings:
                assert bearing.sigma_deg < 30
                tally["bearings"] += 1
                tally["wrong"] += bench.is_wrong(bearing, case.paths_deg) > (
                    warned or case.disguised
                )
    print(tally)
    assert tally["bearings"] > 300
    assert tally["wrong"] <= 0.02 * tally["bearings"]
    assert tally["false warnings"] <= 2


def test_patterns_that_are_known_and_switched_off_are_named_as_the_cure(monopole8):
    full = monopole8.model()
    block = Covariance.of(theory.received(full.actual.response([100]), SAMPLES))
    (warning,) = find_bearings(full.uncompensated, block).warnings
    assert "Set it to full" in warning
    assert not find_bearings(full, block).warnings
    (warning,) = find_bearings(ArrayModel(full.array), block).warnings
    assert "calibrate the array" in warning
