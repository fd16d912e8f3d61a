import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasemode.dsp import (
    Array,
    ArrayModel,
    BearingSettings,
    Covariance,
    Line,
    PhasemodeError,
    Ring,
    find_bearings,
)
from phasemode.dsp.bearings.estimators import BEARING_METHODS

from support import theory

every_method = pytest.mark.parametrize("method", BEARING_METHODS)


def scan(model, samples, method="ml", sources=None):
    return find_bearings(model, Covariance.of(samples), BearingSettings(method, sources))


def azimuths(*arguments, **keywords):
    return [bearing.azimuth_deg for bearing in scan(*arguments, **keywords).bearings]


@pytest.fixture(scope="module")
def model(ideal_ring):
    return ideal_ring.model()


@pytest.mark.parametrize("length", [1, 100, 2048, 5000])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("channels", [5, 20, 40])
def test_the_covariance_is_its_definition(length, order, channels):
    x = theory.gaussian(np.random.default_rng(0), channels, length)
    np.testing.assert_allclose(
        Covariance.of(x.astype(np.complex64, order)).matrix, x @ x.conj().T / length, atol=1e-5
    )


@every_method
@pytest.mark.parametrize("truth", [0, 0.013, 45, 77.137, 180, 359.8, 359.99])
def test_bearings_are_refined_off_the_grid_and_across_north(model, method, truth):
    snr_db = 70 if method == "two-mode" else 50  # two modes hear a tenth of what the ring does
    (found,) = azimuths(model, theory.received(theory.steering(truth), snr_db=snr_db), method)
    assert 0 <= found < 360
    assert abs(theory.error_deg(found, truth)) < 0.003


@every_method
@pytest.mark.parametrize("truth", [0, 22.5, 90, 133.3])
def test_noiseless_samples(model, method, truth):
    result = scan(model, theory.received(theory.steering(truth), snr_db=np.inf), method)
    assert not result.warnings
    assert theory.error_deg([b.azimuth_deg for b in result.bearings], truth) == pytest.approx(
        [0], abs=0.01
    )


@given(truth=st.floats(0, 360), exponent=st.integers(-25, 25))
def test_scale_moves_the_power_and_not_the_bearing(model, truth, exponent):
    samples = theory.received(theory.steering(truth), 500) * np.float32(10.0**exponent)
    (bearing,) = scan(model, samples).bearings
    assert abs(theory.error_deg(bearing.azimuth_deg, truth)) < 0.3
    assert bearing.power_db == pytest.approx(20 * exponent, abs=0.5)


@pytest.mark.parametrize("method", ["music", "capon"])
def test_several_sources_come_strongest_first(model, method):
    responses = theory.steering([350, 20, 200]) * 10 ** (np.array([-6, 0, -12]) / 20)
    bearings = scan(model, theory.received(responses, 8000, 30), method).bearings
    assert [b.azimuth_deg for b in bearings] == pytest.approx([20, 350, 200], abs=0.2)
    assert [b.power_db for b in bearings] == pytest.approx([0, -6, -12], abs=0.3)


def test_coupling_moves_bearings_unless_it_is_compensated(monopole8, nec_ring):
    truth = [55, 95, 143]
    samples = theory.received(nec_ring[:, truth], 10_000)
    assert sorted(azimuths(monopole8.model("none"), samples, sources=3)) != pytest.approx(
        truth, abs=1
    )
    for compensation in ("diagonal", "full"):
        assert sorted(azimuths(monopole8.model(compensation), samples)) == pytest.approx(
            truth, abs=0.1
        )


def test_sigma_is_the_cramer_rao_bound_and_the_errors_meet_it(model):
    found = [
        scan(model, theory.received(theory.steering(77), 1000, 0, seed)).bearings
        for seed in range(400)
    ]
    errors, sigmas = np.transpose([(b.azimuth_deg - 77, b.sigma_deg) for (b,) in found])
    bound_deg = np.degrees(np.sqrt((1 + 1 / 8) / (1000 * 8 * 3.144**2)))
    assert np.median(sigmas) == pytest.approx(bound_deg, rel=0.03)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(bound_deg, rel=0.1)


def test_sigma_widens_when_the_patterns_are_wrong(monopole8, nec_ring):
    samples = theory.received(nec_ring[:, [30]])
    right, wrong = (scan(monopole8.model(c), samples).bearings[0] for c in ("full", "none"))
    assert wrong.sigma_deg > max(10 * right.sigma_deg, abs(wrong.azimuth_deg - 30))


@pytest.mark.parametrize("count", range(5))
def test_sources_are_counted_over_unequal_noise_floors(model, count):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        responses = theory.steering(rng.uniform(0, 360) + 70 * np.arange(count))
        noise = 10 ** (rng.uniform(-2, 2, (8, 1)) / 20) * theory.gaussian(rng, 8, 16384)
        assert (
            len(azimuths(model, theory.received(responses, 16384, np.inf, seed + 99) + noise))
            == count
        )


@every_method
@pytest.mark.parametrize("length", [20, 200, 5000])
@pytest.mark.parametrize("sources", [None, 1])
def test_noise_gives_no_bearing(model, method, length, sources):
    for seed in range(30):
        result = scan(
            model, theory.gaussian(np.random.default_rng(seed), 8, length), method, sources
        )
        assert result.bearings == ()
        assert result.spectrum_db is not None


def test_a_source_that_is_asked_for_is_found_far_below_the_noise(model):
    for seed in range(20):
        samples = theory.received(theory.steering(77), 1000, -13, seed)
        assert azimuths(model, samples, sources=1) == pytest.approx([77], abs=10)


def test_a_moving_source_is_one_source(model):
    samples = theory.steering(np.linspace(40, 42, 20_000))
    samples += 0.01 * theory.gaussian(np.random.default_rng(0), *samples.shape)
    assert azimuths(model, samples) == pytest.approx([41], abs=0.05)


@every_method
@pytest.mark.parametrize(("truth", "expected"), [(60, 60), (300, 60), (90, 90), (172, 172)])
def test_a_line_gives_one_side_and_says_so(method, truth, expected):
    line = ArrayModel(Array(5.2e9, line=Line(4, 0.025)))
    points = [[x, 0] for x in (-0.0375, -0.0125, 0.0125, 0.0375)]
    result = scan(line, theory.received(theory.steering(truth, points), snr_db=30), method)
    assert [b.azimuth_deg for b in result.bearings] == pytest.approx([expected], abs=0.5)
    assert "mirror" in result.warnings[0]


@pytest.mark.parametrize("elements", [3, 4, 5, 16])
def test_other_rings(elements):
    radius_m = 0.003 * elements
    ring = ArrayModel(Array(5.2e9, ring=Ring(elements, radius_m)))
    samples = theory.received(theory.steering(301, theory.ring_points(elements, radius_m)))
    assert azimuths(ring, samples) == pytest.approx([301], abs=0.5)


def test_silent_and_duplicated_channels_are_named_and_left_out(model):
    samples = theory.received(theory.steering(77))
    samples[2], samples[5] = 0, samples[6]
    result = scan(model, samples)
    assert "channel 2: a silent" in result.warnings[0]
    assert "channels 5 and 6: duplicated" in result.warnings[1]
    assert [b.azimuth_deg for b in result.bearings] == pytest.approx([77], abs=0.2)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x * 0, "silent"),
        (lambda x: x[[0] * 8], "duplicated"),
        (lambda x: np.where(np.arange(2000) == 7, np.nan, x), "not finite"),
        (lambda x: np.where(np.arange(2000) == 7, np.inf, x), "not finite"),
        (lambda x: x[:, :5], "too short"),
    ],
)
def test_samples_that_cannot_be_judged_give_no_bearing(model, spoil, cause):
    result = scan(model, spoil(theory.received(theory.steering(77))))
    assert (result.bearings, result.spectrum_db) == ((), None)
    assert cause in result.warnings[0]


def test_too_many_sources_are_refused(model):
    with pytest.raises(PhasemodeError, match="at most 7"):
        scan(model, theory.received(theory.steering(0)), sources=8)
