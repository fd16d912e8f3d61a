"""Turns by hand of arrays that NEC2 has solved, scored on clean patterns."""

import json
from functools import cache

import numpy as np
import pytest

from phasemode.dsp import (
    Array,
    BeamSettings,
    Covariance,
    Line,
    PhasemodeError,
    PhasemodeWarning,
    Ring,
    design_beam,
)
from phasemode.dsp.calibration.turn.pieces import MOST_PIECES, Pieces
from phasemode.hwconfig import Antenna, ReceiverCalibration, load_antenna
from phasemode.sdr import FreeTurn, open_source

from support import nec, theory, turns
from support.files import write_sigmf

KRAKEN = Array(turns.UHF_HZ, ring=Ring(5, 0.25))


@cache
def five_dipoles(seed=0):
    return turns.cabled(turns.dipoles(turns.ring(5, 0.25), mast=(0, 0), seed=seed), seed)


def calibrated(folder, array, samples):
    np.save(folder / "turn.npy", samples)
    with open_source(folder / "turn.npy", Antenna(array)) as source:
        turn = FreeTurn(source)
        turn.listen()
    return turn.calibration()


def manifold_of(calibration):
    return next(iter(calibration.manifolds.values()))


def error_db(manifold, patterns):
    fitted = manifold.response(np.arange(360))
    along = np.abs(np.sum(fitted.conj() * patterns, axis=0)) / np.linalg.norm(fitted, axis=0)
    return 10 * np.log10(1 - np.sum(along**2) / np.sum(np.abs(patterns) ** 2))


@pytest.mark.parametrize("seed", [1])
def test_eight_monopoles_from_the_command(cli, tmp_path, ring_file, seed):
    patterns = turns.cabled(nec.monopole_ring(0.0005, seed), seed)
    path = write_sigmf(tmp_path / "turn", turns.turn(patterns, seed))
    command = ["calibrate", path, "--array", ring_file, "--free-turn", "-o", tmp_path / "cal"]
    report = json.loads(cli(*command, "--json").stdout)
    model = load_antenna(tmp_path / "cal").model()
    beams = [design_beam(model, BeamSettings(None, look, 40)) for look in range(2, 360, 15)]
    sidelobe_db = max(theory.sidelobe_db(beam.weights, patterns) for beam in beams)
    assert turns.bearing_errors_deg(model.actual, patterns).max() < 1
    assert sidelobe_db < -28
    assert report["worst_sidelobe_db"]["full"] == pytest.approx(sidelobe_db, abs=3)
    assert report["faults"] == []
    way = np.diff(turns.by_hand(np.random.default_rng([seed, 2]), 1000, 370)).sum()
    assert f"source went {'counter-' * bool(way > 0)}clockwise" in report["verdict"]


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (1, {"source": "keyed"}),
        (0, {"source": "noise", "snr_db": 3}),
        (1, {"carried": True}),
    ],
)
def test_five_dipoles_with_a_mast_and_an_echo(tmp_path, seed, options):
    patterns = five_dipoles(seed)
    samples = turns.turn(patterns, seed, echo_db=-20, **options)
    manifold = manifold_of(calibrated(tmp_path, KRAKEN, samples))
    errors_deg = turns.bearing_errors_deg(manifold, patterns)
    assert np.median(errors_deg) < 1
    assert errors_deg.max() < 4
    assert 10 * np.log10(manifold.error) > error_db(manifold, patterns) - 4


@pytest.mark.parametrize(("source", "offset"), [("centre", 0), ("tone", 0.1)])
def test_a_receivers_offset_is_taken_out_and_a_carrier_at_the_centre_is_not(
    tmp_path, source, offset
):
    samples = turns.turn(five_dipoles(), source=source) + offset * np.c_[[1, 1j, -1, 0.5, 1]]
    assert error_db(manifold_of(calibrated(tmp_path, KRAKEN, samples)), five_dipoles()) < -38


def test_a_flat_array_that_is_no_ring(tmp_path):
    points = np.array([[0, 0], [0.3, 0], [0.6, 0], [0, 0.3], [0, 0.6]])
    patterns = turns.cabled(turns.dipoles(points), 3)
    array = Array(turns.UHF_HZ, positions_m=tuple(map(tuple, points.tolist())))
    manifold = manifold_of(calibrated(tmp_path, array, turns.turn(patterns, 3)))
    errors_deg = turns.bearing_errors_deg(manifold, patterns)
    assert errors_deg.max() < 1
    assert np.sqrt(np.mean(errors_deg**2)) < 3 * manifold.azimuth_error_deg < 1.5


@pytest.mark.parametrize(
    ("spoil", "options", "reason"),
    [
        (lambda p: p, {"turn_deg": 180}, r"too little of a turn.* 1[78]\d° "),
        (lambda p: p, {"turn_deg": 290}, r"too little of a turn.* 2[89]\d° "),
        (lambda p: p, {"turn_deg": 0}, "too little of a turn"),
        (lambda p: p, {"rival_db": -10}, "second source"),
        (lambda p: p, {"echo_db": -3, "seed": 1}, "strong echo"),
        (lambda p: 0 * p, {}, "No source"),
        (lambda p: p * np.c_[[1, 1, 0, 1, 1]], {}, "Element 2 does not hear"),
        (lambda p: p[[1, 0, 2, 3, 4]], {}, "elements 0 and 1"),
    ],
)
def test_a_bad_turn_is_refused_with_the_reason(tmp_path, spoil, options, reason):
    with pytest.raises(PhasemodeError, match=reason):
        calibrated(tmp_path, KRAKEN, turns.turn(spoil(five_dipoles()), samples=20_000, **options))


def test_a_line_is_refused(tmp_path):
    with pytest.raises(PhasemodeError, match="stand in a line"):
        calibrated(tmp_path, Array(turns.UHF_HZ, line=Line(5, 0.3)), np.ones((5, 99), np.complex64))


def test_a_refusal_keeps_the_old_calibration(cli, tmp_path):
    (tmp_path / "cal").write_text("old")
    command = ["calibrate", "sim:one", "--free-turn", "--seconds", 0.05, "-o", tmp_path / "cal"]
    assert "too little of a turn" in cli(*command, fails=True).stderr
    assert (tmp_path / "cal").read_text() == "old"


def test_a_long_wait_takes_no_more_memory_and_does_not_blur_the_turn():
    rng, pieces = np.random.default_rng(0), Pieces()
    azimuths = np.r_[np.arange(360), np.zeros(4 * MOST_PIECES, dtype=int)]
    for azimuth in azimuths:
        heard = five_dipoles()[:, [azimuth]] + 0.01 * theory.gaussian(rng, 5, 1)
        pieces.add(Covariance(heard @ heard.conj().T + 0.01 * np.eye(5), 1000))
    assert len(pieces) <= MOST_PIECES
    truth = five_dipoles() / np.linalg.norm(five_dipoles(), axis=0)
    assert np.abs(truth.conj().T @ pieces.responses().vectors).max(axis=1).min() > 0.999


def test_live_the_command_says_when_to_stop(cli, emulate, tmp_path, monkeypatch):
    emulator = emulate("kraken", random_phases=True, rate_hz=200e3)
    emulator.paced, reader, frames = False, emulator.air.reader, iter(range(10**6))

    def turned_a_little(*tuning):
        emulator.set_azimuth(7 * next(frames) % 360)
        return reader(*tuning)

    emulator.air.reader = turned_a_little
    output = tmp_path / "cal"
    said = cli(
        "calibrate", emulator.source, "--radio", "kraken", "--free-turn", "-o", output
    ).stderr
    assert "Keep turning" in said
    assert f"[{'#' * 36}] 360°  Stop" in said
    emulator.air.reader = reader
    emulator.set_azimuth(77)
    line = cli("doa", emulator.source, "--calibration", output, "--seconds", 0.05, "--json").stdout
    assert json.loads(line)["bearings"][0]["azimuth_deg"] == pytest.approx(77, abs=0.5)


def test_a_stale_receiver_calibration_is_among_the_faults(tmp_path):
    np.save(tmp_path / "turn.npy", turns.turn(five_dipoles(), samples=20_000))
    stale = ReceiverCalibration((0,) * 5, (0,) * 5, frequency_hz=868e6)
    options = {"frequency_hz": turns.UHF_HZ, "receiver_calibration": stale}
    with open_source(tmp_path / "turn.npy", Antenna(KRAKEN), **options) as source:
        turn = FreeTurn(source)
        turn.listen()
    with pytest.warns(PhasemodeWarning, match="stale: it was made at 868 MHz"):
        assert "stale" in turn.calibration().origin.faults[0]
