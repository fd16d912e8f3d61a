import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import chebwin

from phasemode.dsp import (
    Array,
    ArrayModel,
    BeamSettings,
    Line,
    Null,
    PhasemodeError,
    Ring,
    design_beam,
)
from phasemode.dsp.beams.methods import BEAM_METHODS
from phasemode.dsp.beams.tapers import chebyshev_taper

from support import theory

FINE = theory.steering(np.arange(3600) / 10)
# The others need another array, or keep looks of their own, and have their own tests.
STEERED = [
    name
    for name, method in BEAM_METHODS.items()
    if method.kind in ("beam", "whole") and name not in ("tapered", "butler", "switched")
]


def ring(elements, kr):
    return ArrayModel(Array(1, wave_speed_m_s=2 * np.pi, ring=Ring(elements, kr)))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize("length", [3, 4, 7, 16, 101])
@pytest.mark.parametrize("level_db", [13, 40, 100])
def test_the_taper_is_scipys(length, level_db):
    expected = chebwin(length, level_db)
    np.testing.assert_allclose(
        chebyshev_taper(length, level_db), expected / expected.sum(), atol=1e-9
    )


@pytest.mark.parametrize("method", STEERED)
@pytest.mark.parametrize("look_deg", [0, 45, 100.5, 359])
def test_every_method_passes_the_look_unchanged(ideal_ring, method, look_deg):
    beam = design_beam(ideal_ring.model(), BeamSettings(method, look_deg))
    assert beam.apply(theory.steering(look_deg))[0] == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(
        10 ** (beam.pattern_db(np.arange(3600) / 10) / 20),
        10 ** (theory.pattern_db(beam.weights, FINE) / 20),
        atol=1e-3,
    )


def test_without_aliasing_the_pattern_is_dolphs():
    model = ring(24, 3.14)
    order = 2 * model.max_mode
    beam = design_beam(model, BeamSettings(look_deg=355, sidelobes_db=35))
    x0 = np.cosh(np.arccosh(10 ** (35 / 20)) / order)
    half_power = np.cosh(np.arccosh(10 ** (32 / 20)) / order)
    measures = beam.measures
    assert measures.sidelobe_db == pytest.approx(-35, abs=0.01)
    assert measures.peak_deg == 355
    assert measures.beamwidth_deg == pytest.approx(
        4 * np.degrees(np.arccos(np.cos(np.pi / 2 / order) / x0)), abs=0.11
    )
    assert measures.half_power_beamwidth_deg == pytest.approx(
        4 * np.degrees(np.arccos(half_power / x0)), abs=0.01
    )


def test_a_beamwidth_can_be_asked_instead():
    assert design_beam(
        ring(24, 3.14), BeamSettings(beamwidth_deg=90)
    ).measures.beamwidth_deg == pytest.approx(90, abs=0.11)
    with pytest.raises(PhasemodeError, match="wider beam"):
        design_beam(ring(8, 3.14), BeamSettings(beamwidth_deg=40))


def test_a_uniform_line_has_the_textbook_figures():
    model = ArrayModel(Array(1, wave_speed_m_s=1, line=Line(40, 0.5)))
    for look_deg in (90, 270):
        measures = design_beam(model, BeamSettings("cophasal", look_deg)).measures
        assert measures.sidelobe_db == pytest.approx(-13.26, abs=0.05)
        assert measures.gain_db == pytest.approx(10 * np.log10(40))
        assert measures.beamwidth_deg == pytest.approx(2 * np.degrees(np.arcsin(1 / 20)), abs=0.11)


def test_a_sector_is_the_element_that_faces_the_look(monopole8, ideal_ring):
    beam = design_beam(monopole8.model(), BeamSettings("sector", 140, nulls=(Null(0),)))
    assert np.flatnonzero(beam.weights).tolist() == [3]
    assert "cannot place nulls" in beam.warnings[0]
    omni = design_beam(ideal_ring.model(), BeamSettings("sector", 350))
    assert np.flatnonzero(omni.weights).tolist() == [0]
    assert (omni.measures.sidelobe_db, omni.measures.beamwidth_deg) == (None, 360)


@pytest.mark.parametrize(
    "method",
    [
        name
        for name in STEERED
        if "nulls" in BEAM_METHODS[name].takes and BEAM_METHODS[name].kind == "beam"
    ],
)
def test_nulls_reach_their_depths(ideal_ring, method):
    nulls = (Null(150, 55), Null(215), Null(290, 60), Null(215, 20))
    beam = design_beam(ideal_ring.model(), BeamSettings(method, 20, nulls=nulls))
    level = theory.pattern_db(beam.weights, FINE)
    assert level[[1500, 2900]] == pytest.approx([-55, -60], abs=0.3)
    assert level[2150] < -80
    assert beam.measures.null_db[0] == pytest.approx(-55, abs=0.01)
    assert beam.apply(theory.steering(20))[0] == pytest.approx(1, abs=1e-4)


def test_a_null_that_is_already_met_changes_nothing(ideal_ring):
    plain = design_beam(ideal_ring.model(), BeamSettings())
    nulled = design_beam(ideal_ring.model(), BeamSettings(nulls=(Null(180, 10),)))
    np.testing.assert_array_equal(plain.weights, nulled.weights)


def test_all_but_one_degree_of_freedom_can_go_to_nulls(ideal_ring):
    azimuths = [60, 100, 140, 185, 220, 260, 300]
    beam = design_beam(ideal_ring.model(), BeamSettings(nulls=tuple(map(Null, azimuths))))
    assert theory.pattern_db(beam.weights, FINE)[10 * np.array(azimuths)].max() < -70
    with pytest.raises(PhasemodeError, match=r"8 nulls .* at most 7"):
        design_beam(ideal_ring.model(), BeamSettings(nulls=tuple(map(Null, [*azimuths, 330]))))


@given(look_deg=st.floats(0, 360), steps=st.integers(1, 7))
def test_turning_the_beam_by_an_element_turns_the_weights(monopole8, look_deg, steps):
    first, second = (
        design_beam(monopole8.model(), BeamSettings(look_deg=look, nulls=(Null(look + 150),)))
        for look in (look_deg, look_deg + 45 * steps)
    )
    np.testing.assert_allclose(second.weights, np.roll(first.weights, steps), atol=1e-4)


def test_a_bessel_zero_gives_finite_weights_and_a_warning():
    beam = design_beam(ring(8, 2.404826), BeamSettings())
    assert np.linalg.norm(beam.weights) < 10
    assert any("Bessel function J0" in warning for warning in beam.warnings)
    assert any("alias" in warning for warning in design_beam(ring(8, 6), BeamSettings()).warnings)
    assert not design_beam(ring(8, 3.14), BeamSettings()).warnings


def test_requests_that_cannot_be_met_name_the_cause(ideal_ring):
    with pytest.raises(PhasemodeError, match="null at 360° from the look"):
        design_beam(ideal_ring.model(), BeamSettings(nulls=(Null(360),)))
    with pytest.raises(PhasemodeError, match="need a ring"):
        design_beam(ArrayModel(Array(1e9, line=Line(4, 0.1))), BeamSettings("phase-mode"))
    with pytest.raises(PhasemodeError, match="positive dB down"):
        BeamSettings(sidelobes_db=-30)
    with pytest.raises(PhasemodeError, match="calibration"):
        ideal_ring.model("full")
