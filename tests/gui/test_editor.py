"""The array editor, and the fields that take frequencies."""

import numpy as np
import pytest

from phasemode.dsp import Array, Grid, Line, PhasemodeError, Ring
from phasemode.dsp.sizing import assess_size
from phasemode.gui.editor.dialog import ArrayEditor
from phasemode.gui.panels.frequency import FrequencyField
from phasemode.gui.qt import Qt, QtCore, QtGui, QtWidgets
from phasemode.gui.state.quantities import typed_hz
from phasemode.hwconfig import load_antenna
from phasemode.hwconfig.antenna import preset_names
from phasemode.hwconfig.saving import save_array


@pytest.fixture
def editor(window):
    editor = ArrayEditor(window, None)
    editor.show()
    return editor


def test_every_preset_passes_through_the_editor_and_its_file_unchanged(editor, tmp_path):
    for name in preset_names():
        editor.start.setCurrentText(name)
        save_array(editor.array, tmp_path / "a.toml")
        assert load_antenna(tmp_path / "a.toml").array == load_antenna(name).array, name


def test_free_places_take_heights_and_refuse_what_is_no_number(user, editor):
    ring = editor.array.points()
    user.choose(editor.shape.shape, "Free places")
    np.testing.assert_allclose(editor.array.positions_m, ring, atol=1e-6)
    editor.shape.places.item(2, 2).setText("35")
    assert editor.array.positions_m[2][2] == 0.035
    assert "z 35 mm" in [text for _, _, text in editor.drawing.notes.labels]
    for text in ("1,5", "nan", ""):
        editor.shape.places.item(1, 0).setText(text)
        assert "element 1's x" in editor.verdict.text()
        assert not editor.save.isEnabled()


def test_the_drawing_follows_the_numbering(user, editor):
    def second_deg():
        x, y, _ = editor.drawing.numbers.labels[1]
        return np.degrees(np.arctan2(y, x))

    assert second_deg() == pytest.approx(-72)
    editor.shape.forms["ring"].fields["clockwise"].click()
    assert second_deg() == pytest.approx(72)


def test_shape_elements_and_wiring_reach_the_array(user, editor):
    user.choose(editor.shape.shape, "Line")
    user.type_into(editor.shape.forms["line"].fields["spacing_m"], "300,5")
    user.choose(editor.elements.fields["model"], "Dipole")
    editor.elements.fields["coupled"].click()
    user.type_into(editor.wiring.fields["channels"], "4 3 2 1 1")
    assert "a different channel for each" in editor.verdict.text()
    user.type_into(editor.wiring.fields["channels"], "4, 3, 2, 1, 0")
    array = editor.array
    assert (array.line, array.channels) == (Line(5, 0.3005), (4, 3, 2, 1, 0))
    assert (array.element.model, array.element.load_ohm) == ("dipole", 50)
    user.type_into(editor.frequency, "2.45 GHz")
    assert editor.verdict.text().startswith("Too large for 2.45 GHz")
    assert editor.isVisible()


@pytest.mark.parametrize(
    ("shape", "suits"),
    [
        ({"line": Line(8, 0.5)}, True),
        ({"line": Line(8, 0.6)}, False),
        ({"line": Line(2, 0.05)}, False),
        ({"grid": Grid(2, 2, 0.5)}, False),
        ({"grid": Grid(2, 2, 0.35)}, True),
        ({"ring": Ring(5, 0.34)}, True),
        ({"ring": Ring(5, 0.03)}, False),
    ],
)
def test_the_size_is_judged_in_wavelengths(shape, suits):
    assert assess_size(Array(1, wave_speed_m_s=1, **shape)).suits == suits


def test_the_sizes_figures_are_those_of_theory():
    ring = assess_size(Array(1, wave_speed_m_s=1, ring=Ring(8, 0.4)))
    assert ring.error_deg == pytest.approx(5 / (2 * np.pi * 0.4 * np.sqrt(8 / 2)), rel=0.01)
    line = assess_size(Array(1, wave_speed_m_s=1, line=Line(8, 1)))
    assert line.confused_deg == pytest.approx((60, 120), abs=0.5)
    assert line.span_hz[1] == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(
    ("text", "hz"),
    [
        ("2.45 GHz", 2.45e9),
        ("2.45ghz", 2.45e9),
        ("2450", 2.45e9),
        ("2.45e9", 2.45e9),
        ("2450000000", 2.45e9),
        ("433,92 mhz", 433.92e6),
        ("2440.000 001 MHz", 2440000001),
        ("250k", 250e3),
        ("1.5 MS/s", 1.5e6),
        ("440 Hz", 440),
    ],
)
def test_a_frequency_takes_any_unit(text, hz):
    assert typed_hz(text) == hz


@pytest.mark.parametrize("text", ["", "2,450 MHz", "2.4.5", "-5", "0", "5 THz", "nan", "1e999"])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(PhasemodeError):
        typed_hz(text)


def test_the_wheel_steps_the_digit_under_the_pointer(qtbot):
    field, edits = FrequencyField("Frequency"), []
    qtbot.addWidget(field)
    field.resize(300, 24)
    field.show()
    field.edited.connect(edits.append)
    for index, step_hz in ((0, 1e8), (2, 1e6), (4, 1e5), (6, 1e3), (10, 1)):
        field.show_value(433.92e6)
        for share in (0.2, 0.8):
            width = field.fontMetrics().horizontalAdvance
            x = 4 + width(field.text()[:index]) + share * width("0")
            place, turn = QtCore.QPointF(x, 12), QtCore.QPoint(0, 120 if share < 0.5 else -120)
            rest = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
            wheel = QtGui.QWheelEvent(
                place, place, QtCore.QPoint(), turn, *rest, Qt.ScrollPhase.NoScrollPhase, False
            )
            QtWidgets.QApplication.sendEvent(field, wheel)
        assert edits[-2:] == [433.92e6 + step_hz, 433.92e6]
