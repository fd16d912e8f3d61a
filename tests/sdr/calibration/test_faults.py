"""Measurements that went wrong, and sectors. Each fault is named, and sound ones draw none."""

import json
import re

import numpy as np
import pytest
from msgspec.structs import replace

from phasemode.dsp import Array, Line, PhasemodeWarning, Ring
from phasemode.dsp.calibration.progress import watched
from phasemode.hwconfig import load_antenna
from phasemode.sdr import calibrate
from phasemode.sdr.calibration.report import Report

from support import nec, theory, turns
from support.files import pattern_text, write_sigmf

TENS = np.arange(0, 360, 10)
DWELL = 256


@pytest.fixture(scope="module")
def patterns():
    return turns.cabled(nec.monopole_ring(0.0005, 1), 1)


def sweep(folder, responses, labels=TENS, noise=0.1):
    rng = np.random.default_rng(0)
    carrier = np.exp(2j * np.pi * rng.random(len(labels) * DWELL))
    samples = np.repeat(responses, DWELL, axis=1) * carrier
    notes = [
        {"core:sample_start": n * DWELL, "core:sample_count": DWELL, "phasemode:azimuth_deg": label}
        for n, label in enumerate(np.asarray(labels, dtype=float).tolist())
    ]
    samples += noise * theory.gaussian(rng, *samples.shape)
    return write_sigmf(folder / "sweep", samples, annotations=notes)


@pytest.mark.parametrize(
    ("true_deg", "fault"),
    [
        (40 + TENS / 50, "hardly turned"),
        (TENS / 2, r"about 0\.5\d? times as far"),
        (200 + 0.8 * TENS, r"about 0\.8 times as far"),
        (TENS + 20, "stood at 20° when the label said 0°"),
        (-TENS, "azimuths run clockwise"),
    ],
)
def test_a_table_that_did_not_do_as_labelled_fails(tmp_path, ideal_ring, patterns, true_deg, fault):
    with pytest.warns(PhasemodeWarning):
        made = calibrate(sweep(tmp_path, turns.at(patterns, true_deg)), ideal_ring.array)
    assert re.search(fault, made.origin.failure)


def test_a_mislabelled_stop_is_named_and_left_out(tmp_path, ideal_ring, patterns):
    heard = patterns[:, np.where(TENS == 130, 220, TENS)]
    with pytest.warns(PhasemodeWarning, match="labelled 130° looks like 220°") as said:
        made = calibrate(sweep(tmp_path, heard), ideal_ring.array)
    assert (len(said), made.origin.failure) == (1, None)
    assert turns.bearing_errors_deg(made.manifolds[5.2e9], patterns).max() < 0.5


def test_a_calibration_that_makes_bearings_worse_fails(tmp_path, ideal_ring):
    true_deg = TENS + np.random.default_rng(1).normal(0, 4, 36)
    with pytest.warns(PhasemodeWarning):
        made = calibrate(sweep(tmp_path, theory.steering(true_deg)), ideal_ring.array)
    assert "makes the bearings worse" in made.origin.failure


def test_an_echo_in_a_sweep_is_named_and_counted_in_the_error(tmp_path, ideal_ring, patterns):
    heard = patterns[:, TENS] + 0.3j * patterns[:, (TENS + 110) % 360]
    with pytest.warns(PhasemodeWarning, match="An echo has got"):
        made = calibrate(sweep(tmp_path, heard), ideal_ring.array)
    assert 10 * np.log10(made.manifolds[5.2e9].error) == pytest.approx(-10.5, abs=3)


def test_sidelobes_of_0_db_are_named(tmp_path):
    sparse = Array(5.2e9, ring=Ring(4, 0.06))
    heard = theory.steering(TENS, turns.ring(4, 0.06))
    (fault,) = Report.of(calibrate(sweep(tmp_path, heard), sparse)).faults
    assert re.search(r"sidelobe of -?0\.\d dB.*stand them closer", fault)


def test_a_failure_survives_being_merged_with_a_sound_calibration(tmp_path, ideal_ring):
    for name, hz, turn_deg in (("sound", 5.2e9, 0), ("turned", 5.3e9, 90)):
        heard = theory.steering(TENS + turn_deg, frequency_hz=hz)
        (tmp_path / f"{name}.csv").write_text(pattern_text(heard))
    calibrate(tmp_path / "sound.csv", ideal_ring.array).save(tmp_path / "sound")
    with pytest.warns(PhasemodeWarning, match="turned by about"):
        failed = calibrate(tmp_path / "turned.csv", replace(ideal_ring.array, frequency_hz=5.3e9))
    failed.save(tmp_path / "turned")
    with pytest.warns(PhasemodeWarning, match="turned by about"):
        merged = calibrate([tmp_path / "sound", tmp_path / "turned"])
    assert merged.origin.failure == failed.origin.failure is not None


def test_a_failed_calibration_replaces_no_file_unasked(cli, tmp_path, ring_file, patterns):
    output = tmp_path / "cal"
    output.write_text("old")
    command = [
        "calibrate",
        sweep(tmp_path, patterns[:, TENS // 2]),
        "--array",
        ring_file,
        "-o",
        output,
    ]
    result = cli(*command, "--json", fails=True)
    report = json.loads(result.stdout)
    assert (output.read_text(), report["failed"]) == ("old", True)
    assert "times as far" in report["faults"][0]
    assert "left as it was" in result.stderr
    cli(*command, "--force")
    assert "calibration failed its checks" in load_antenna(output).model().warnings[0]


@pytest.mark.parametrize("labels", [np.arange(-60, 61, 10), np.arange(20, 201, 5)])
def test_a_sector_is_accepted_and_true_inside(cli, tmp_path, ring_file, patterns, labels):
    path = sweep(tmp_path, patterns[:, labels], labels, noise=0.03)
    report = json.loads(
        cli("calibrate", path, "--array", ring_file, "-o", tmp_path / "c", "--json").stdout
    )
    assert (report["faults"], report["sector_deg"]) == ([], [labels[0] % 360, np.ptp(labels)])
    manifold, inside = load_antenna(tmp_path / "c").model().actual, np.arange(*labels[[0, -1]])
    fitted, truth = manifold.response(inside), patterns[:, inside]
    match = np.abs(np.sum(fitted.conj() * truth, axis=0)) ** 2
    assert (
        match / np.sum(np.abs(fitted) ** 2, axis=0) / np.sum(np.abs(truth) ** 2, axis=0)
    ).min() > 0.9999
    assert np.mean(np.abs(fitted) ** 2) == pytest.approx(1, rel=0.02)
    assert np.abs(manifold.response(np.arange(360))).max() < 4


def test_a_ring_with_a_mast_and_a_faint_echo_draws_no_fault(tmp_path):
    patterns = turns.cabled(turns.dipoles(turns.ring(5, 0.25), mast=(0.02, 0)), 0)
    heard = patterns[:, TENS] + 0.05 * patterns[:, (TENS + 110) % 360]
    made = calibrate(sweep(tmp_path, heard), Array(turns.UHF_HZ, ring=Ring(5, 0.25)))
    assert (made.origin.faults, made.origin.failure) == ((), None)


@pytest.mark.parametrize("labels", [TENS, TENS[2:17]], ids=["all round", "a sector"])
def test_directional_elements_draw_no_fault(tmp_path, labels):
    patches = load_antenna("patch8")
    heard = turns.cabled(patches.model().actual.response(labels), 0)
    assert calibrate(sweep(tmp_path, heard, labels), patches.array).origin.faults == ()


def test_half_a_turn_of_an_array_unlike_its_file_does_not_join_up(tmp_path, patterns):
    with pytest.warns(PhasemodeWarning):
        made = calibrate(sweep(tmp_path, patterns[:, TENS // 2]), Array(5.2e9, line=Line(8, 0.03)))
    assert "labelled 350° and 0°" in made.origin.failure


def test_a_calibration_stops_soon_after_it_is_cancelled(tmp_path, ideal_ring, patterns):
    path, calls = sweep(tmp_path, patterns[:, TENS]), []
    with watched(lambda: calls.append(None)):
        calibrate(path, ideal_ring.array)
    assert len(calls) > 2 * len(TENS)  # at each stop, and all through the fit

    def cancel_at_the_last():
        calls.pop()
        if not calls:
            raise InterruptedError

    with watched(cancel_at_the_last), pytest.raises(InterruptedError):
        calibrate(path, ideal_ring.array)
