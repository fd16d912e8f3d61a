import numpy as np
import pytest

from phasemode.dsp import (
    Array,
    ArrayModel,
    BeamSettings,
    Element,
    Line,
    PhasemodeError,
    Ring,
    design_beam,
)
from phasemode.dsp.elements.dipoles import mutual_impedance_ohm
from phasemode.hwconfig import Antenna, load_antenna

from support import nec

OFF_DEG = np.arange(-60, 61, 5)
OFF = np.radians(OFF_DEG)


def own_pattern(element, elevation_deg=0):
    """Element 1 of a ring that is 20 wavelengths in radius, less its path."""
    array = Array(1, elevation_deg, 1, ring=Ring(4, 20), element=element)
    path = np.exp(2j * np.pi * 20 * np.cos(OFF) * np.cos(np.radians(elevation_deg)))
    pattern = ArrayModel(array).ideal.response(90 + OFF_DEG)[1] / path
    return pattern / pattern[len(OFF) // 2]


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        (Element("isotropic"), 1 + 0 * OFF),
        (Element("dipole"), 1 + 0 * OFF),
        (
            Element("dipole", polarisation="circumferential"),
            np.cos(np.pi / 2 * np.sin(OFF)) / np.cos(OFF),
        ),
        (Element("cosine", exponent=2), np.cos(OFF) ** 2),
        (Element("table", pattern_db=((0, 0), (180, -18))), 10 ** (-np.abs(OFF_DEG) / 200)),
    ],
)
def test_each_model_is_its_textbook_pattern(element, expected):
    np.testing.assert_allclose(own_pattern(element), expected, atol=0.01)


@pytest.mark.parametrize(
    ("polarisation", "flat"),
    [
        ("axial", np.cos(OFF) * np.sinc(0.36 * np.sin(OFF))),
        ("circumferential", np.cos(np.pi * 0.33 * np.sin(OFF))),
    ],
)
def test_a_patch_on_a_wide_cylinder_is_a_patch_on_a_plane(polarisation, flat):
    patch = Element("patch", polarisation=polarisation, length_m=0.33, width_m=0.36)
    np.testing.assert_allclose(own_pattern(patch), flat, atol=0.04)


def test_above_the_horizon_it_is_the_flat_patchs_four_slots():
    """The magnetic currents round a flat cavity, added up numerically."""
    up, length = np.radians(35), 0.33
    across, along = 2 * np.pi * np.cos(up) * np.sin(OFF), 2 * np.pi * np.sin(up)
    y = np.linspace(-length / 2, length / 2, 2001)
    vertical = 2 * np.cos(across * length / 2) * 0.36 * np.sinc(along * 0.18 / np.pi)
    edge = np.trapezoid(np.sin(np.pi * y / length) * np.exp(1j * np.outer(across, y)), y)
    horizontal = -edge * 2j * np.sin(along * 0.18)
    # The azimuthal field comes from the current's part along θ.
    flat = vertical * np.cos(up) - horizontal * np.sin(up) * np.sin(OFF)
    patch = Element("patch", polarisation="circumferential", length_m=length, width_m=0.36)
    np.testing.assert_allclose(own_pattern(patch, 35), flat / flat[len(OFF) // 2], atol=0.04)


def test_mutual_impedances_are_the_published_ones():
    found = mutual_impedance_ohm(np.array([0.25, 0.5, 1.0]))
    np.testing.assert_allclose(found, [40.8 - 28.3j, -12.5 - 29.9j, 4.0 + 17.7j], atol=0.1)


def test_coupled_dipoles_agree_with_nec():
    antenna = load_antenna("ula8")
    solved = nec.dipole_patterns(antenna.array.points(), 2440, 50)

    def misfit_db(manifold):
        ours = manifold.on_circle(360)
        match = abs(np.vdot(ours, solved)) / np.linalg.norm(ours) / np.linalg.norm(solved)
        return 10 * np.log10(1 - match**2)

    assert misfit_db(antenna.model().ideal) > -15
    assert misfit_db(antenna.model().actual) < -30


def test_directional_elements_fill_a_bessel_zero():
    beams = [
        design_beam(
            ArrayModel(Array(1, 0, 2 * np.pi, ring=Ring(12, 2.405), element=element)),
            BeamSettings(modes=7),
        )
        for element in (None, Element("cosine", exponent=2))
    ]
    assert beams[0].measures.sidelobe_db > -15
    assert beams[1].measures.sidelobe_db < -29
    assert not beams[1].warnings


def test_a_lines_elements_face_broadside():
    model = ArrayModel(Array(1e9, line=Line(4, 0.15, 200), element=Element("cosine")))
    assert model.facing_deg == pytest.approx(290)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Element("horn"), "no element model"),
        (lambda: Element("cosine", width_m=1), "has no width_m"),
        (lambda: Element("patch"), "length_m and width_m"),
        (lambda: Element("table", pattern_db=((90, 0), (0, 1))), "rising"),
        (
            lambda: Array(
                1e9, line=Line(4, 0.1), element=Element("patch", length_m=0.1, width_m=0.1)
            ),
            "cylinder",
        ),
        (
            lambda: Array(
                1e9, ring=Ring(4, 0.1), element=Element("patch", length_m=54, width_m=60)
            ),
            "overlap",
        ),
    ],
)
def test_a_wrong_element_names_the_cause(make, cause):
    with pytest.raises(PhasemodeError, match=cause):
        make()


def test_a_models_name_may_be_in_any_case(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(
        "frequency_hz = 1e9\n[line]\nelements = 2\nspacing_m = 0.1\n[Element]\nModel = 'Cosine '"
    )
    assert load_antenna(path).array.element == Element("cosine")


def test_coupling_is_not_modelled_for_dipoles_above_one_another():
    def model(height_m):
        places = ((0, 0, 0), (0.3, 0, height_m), (0, 0.3, 0))
        return Antenna(
            Array(3e8, positions_m=places, element=Element("dipole", load_ohm=50))
        ).model()

    assert model(0.02).compensation == "full"
    with pytest.raises(PhasemodeError, match="side by side"):
        model(0.6)
