"""The waterfall and the table of signals, worked with the mouse."""

import numpy as np
import pytest

from phasemode.gui.qt import Qt, QtCore, QtGui, QtWidgets
from phasemode.gui.state.session import Request

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def row_of(table, megahertz, azimuth_deg):
    return next(
        (
            number
            for number, row in enumerate(table.table()[1])
            if row[0] == megahertz and abs(float(row[2].split("°")[0]) - azimuth_deg) < 1
        ),
        None,
    )


def click_cell(user, table, row, column):
    table.scrollToItem(table.item(row, column))
    user.qtbot.mouseClick(
        table.viewport(), LEFT, pos=table.visualItemRect(table.item(row, column)).center()
    )


def turn_wheel(view, pixel, notches):
    place, plain = QtCore.QPointF(pixel), Qt.KeyboardModifier.NoModifier
    angle, phase = QtCore.QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    event = QtGui.QWheelEvent(
        place, place, QtCore.QPoint(), angle, Qt.MouseButton.NoButton, plain, phase, False
    )
    QtWidgets.QApplication.sendEvent(view.viewport(), event)


@pytest.fixture
def busy(user):
    user.window.teach("busy")
    user.until(lambda: (frame := user.window.frame) and frame.scan and frame.scan.dwells > 4)
    user.pause()
    return user


def test_the_lesson_takes_the_stronger_talker_out_of_the_beam(busy):
    table = busy.window.body.views["signals"]
    click_cell(busy, table, row_of(table, "434.020", 60), 0)
    frame = busy.settle()
    (band,) = frame.settings.bands
    assert (band.low_hz, band.high_hz) == pytest.approx((434.013e6, 434.027e6), abs=2e3)
    assert sorted(each.azimuth_deg for each in frame.bearings) == pytest.approx([60, 190], abs=1)
    assert frame.beam.settings.look_deg == pytest.approx(60, abs=0.5)
    assert frame.beam.pattern_db(np.array([190.0]))[0] > -20
    stronger = row_of(table, "434.020", 190)
    assert table.item(stronger, 6).text() == "null it"
    click_cell(busy, table, stronger, 6)
    wanted_db, other_db = busy.settle().beam.pattern_db(np.array([60.0, 190.0]))
    assert wanted_db - other_db > 40
    assert table.item(stronger, 6).text() == "nulled"
    assert not busy.window.errors


def test_the_waterfall_shows_bearings_as_hues_and_obeys_the_mouse(busy):
    view = busy.window.body.views["waterfall"]

    def pixel(megahertz):
        return view.pixel_at(megahertz, -0.3)

    def colour(megahertz):
        return view.viewport().grab().toImage().pixelColor(pixel(megahertz))

    assert [colour(each).hue() for each in (433.815, 433.86)] == pytest.approx([20, 250], abs=4)
    assert colour(433.815).value() > colour(433.86).value() > 2 * colour(433.831).value()
    assert colour(433.831).saturation() == 0
    busy.click(view.plain)
    assert abs(colour(433.815).hue() - 20) > 30
    assert not view.wheel.isVisible()

    turn_wheel(view, pixel(433.86), 4)
    low, high = view.plot.vb.viewRange()[0]
    assert low < 433.86 < high < low + 0.125
    busy.drag_on(view, pixel(433.86), pixel(433.85), pixel(433.85))
    assert view.plot.vb.viewRange()[0][0] == pytest.approx(low + 0.01, abs=2e-3)
    assert busy.settle().settings.bands[0].high_hz < 433.83e6  # a drag is not a click
    busy.qtbot.mouseClick(view.viewport(), LEFT, pos=pixel(433.86))
    frame = busy.settle()
    assert [each.azimuth_deg for each in frame.bearings] == pytest.approx([250], abs=1)
    assert frame.beam.settings.look_deg == pytest.approx(250, abs=1)
    busy.qtbot.mouseClick(view.viewport(), RIGHT, pos=pixel(433.831))
    assert busy.settle().settings.bands == ()


def test_a_drag_retunes_a_radio(user, emulate):
    user.window.open(Request(emulate("kraken").source, "kraken"))
    user.until(lambda: user.window.frame)
    user.window.arrange("scan")
    user.until(lambda: (frame := user.window.frame) and frame.scan and frame.scan.waterfall)
    view = user.window.body.views["waterfall"]
    middle = view.viewport().rect().center()
    moved_hz = 1e6 * 100 * view.plot.vb.viewPixelSize()[0]
    user.drag_on(view, middle, middle - QtCore.QPoint(100, 0))
    user.until(lambda: user.window.frame.frequency_hz > 433.92e6)
    assert user.window.frame.frequency_hz == pytest.approx(433.92e6 + moved_hz, abs=3e3)


def test_a_source_that_cannot_be_scanned_says_why_and_plays_on(user, tmp_path):
    np.save(tmp_path / "bare.npy", np.random.default_rng(0).standard_normal((5, 4000)) * (1 + 1j))
    user.window.open(Request(str(tmp_path / "bare.npy"), "kraken"))
    user.window.arrange("scan")
    user.until(lambda: user.window.frame and user.window.frame.settings.waterfall)
    assert "sample rate" in user.window.body.views["waterfall"].heading.text()
    assert not user.window.errors
