"""Ghavami's examples, scored with his own equations 4 and 33."""

import numpy as np
import pytest

from phasemode.dsp import Array, ArrayModel, BeamSettings, Grid, Null, PhasemodeError, design_beam
from phasemode.dsp.beams.methods.wideband import element_counts, sinc_factor
from phasemode.hwconfig import load_antenna

THETA_DEG = np.arange(-90, 90, 0.1)
SMALL = ArrayModel(Array(0.35, wave_speed_m_s=1, grid=Grid(4, 4, 1.0)))


def response_db(weights, size, cycles, theta_deg):
    """`cycles` is f d / c."""
    n2, n1 = np.divmod(np.arange(size**2), size)
    theta = np.radians(np.atleast_1d(theta_deg))[:, None]
    phases = 2 * np.pi * cycles * (n1 * np.sin(theta) - n2 * np.cos(theta))
    return 20 * np.log10(np.abs(np.exp(1j * phases) @ weights))


def test_his_rules():
    assert (sinc_factor(80, 20), sinc_factor(30, 20)) == pytest.approx((0.275, 4.296), abs=1e-3)
    counts = [element_counts(Grid(41, 41, 1), theta - 90, 11) for theta in (0, 45, 90)]
    assert counts == [(41, 11), (26, 26), (11, 41)]


def test_the_inverse_dft_passes_two_bands_and_holds_the_gap_down():
    bands = ((1.6e9, 2.7e9), (4.9e9, 5.6e9))
    beam = design_beam(
        load_antenna("grid41").model(),
        BeamSettings("wideband-idft", 300, passbands_hz=bands, fewest_elements=11),
    )
    assert not beam.weights.imag.any()
    assert np.count_nonzero(beam.weights) == 31 * 21

    def gain_db(ghz):
        element = (-(ghz**2) / 80 + ghz / 20 + 19 / 20) * (1 - 30**2 / 16200)
        return response_db(beam.weights, 41, ghz / 12, 30)[0] + 20 * np.log10(element)

    upper = np.array([gain_db(ghz) for ghz in np.arange(4.9, 5.65, 0.1)])
    assert np.ptp(upper) < 0.5
    lower, gap = (
        np.array([gain_db(g) for g in np.linspace(*edges, 12)]) - upper.mean()
        for edges in ((1.6, 2.7), (3.49, 4.21))
    )
    assert np.abs(lower).max() < 3  # at 1.6 GHz the grid is too small for a 20° beam
    assert np.abs(lower[3:]).max() < 1
    assert gap == pytest.approx(-10, abs=2)
    ours = beam.wideband_db([2e9, 4e9, 5e9], 300)[:, 0]
    assert ours - ours[0] == pytest.approx([gain_db(g) - gain_db(2) for g in (2, 4, 5)], abs=0.05)


@pytest.mark.parametrize("theta_deg", [0, 30, 80, -89.9])
def test_the_beam_holds_its_direction_and_width_over_the_band(theta_deg):
    model = ArrayModel(Array(0.35, wave_speed_m_s=1, grid=Grid(41, 41, 1.0)))
    weights = design_beam(model, BeamSettings("wideband-idft", theta_deg - 90)).weights
    for cycles in (0.2, 0.3, 0.45):
        levels_db = response_db(weights, 41, cycles, theta_deg + np.arange(-20, 21))
        assert levels_db.argmax() in (19, 20, 21)
        assert levels_db[20] == pytest.approx(0, abs=0.6)
        assert levels_db[np.r_[:10, 32:41]].max() < -11


def test_matrix_inversion_on_4_by_4():
    weights = design_beam(SMALL, BeamSettings("wideband-inverse", 230)).weights
    assert not weights.imag.any()
    gains_db = [response_db(weights, 4, cycles, -40)[0] for cycles in np.linspace(0.3, 0.4, 10)]
    assert np.abs(gains_db).max() < 0.7
    assert THETA_DEG[response_db(weights, 4, 0.35, THETA_DEG).argmax()] == pytest.approx(
        -38, abs=0.5
    )
    assert response_db(weights, 4, 0.35, 50) < -100


def test_what_real_weights_cannot_do_is_refused():
    with pytest.raises(PhasemodeError, match="180° away"):
        design_beam(SMALL, BeamSettings("wideband-inverse", 230, nulls=(Null(50),)))
    with pytest.raises(PhasemodeError, match="works up to"):
        design_beam(SMALL, BeamSettings("wideband-idft", passbands_hz=((0.3, 0.9),)))
