"""Sweeps of rings that NEC2 has solved, scored on its patterns between the stops."""

import json

import numpy as np
import pytest

from phasemode.dsp import BeamSettings, Null, PhasemodeError, PhasemodeWarning, design_beam
from phasemode.hwconfig import Antenna, ReceiverCalibration, load_antenna
from phasemode.sdr import GuidedSweep, calibrate, open_source

from support import nec, theory
from support.files import write_sigmf

TENS = np.arange(0, 360, 10)
DWELL = 4096


def cabled(patterns, seed):
    rng = np.random.default_rng(seed)
    count = (len(patterns), 1)
    return (
        patterns * 10 ** (rng.uniform(-1, 1, count) / 20) * np.exp(2j * np.pi * rng.random(count))
    )


def heard(patterns, stops, seed=0, wander_db=0):
    """A carrier at 20 dB SNR, with a phase of its own at each stop."""
    rng = np.random.default_rng(seed)
    for stop in stops:
        carrier = np.exp(2j * np.pi * (rng.random() + 0.01 * np.arange(DWELL)))
        carrier *= 10 ** (rng.uniform(-wander_db, wander_db) / 20)
        yield patterns[:, [stop]] * carrier + 0.1 * theory.gaussian(rng, len(patterns), DWELL)


def sweep(folder, patterns, stops=TENS, **options):
    notes = [
        {
            "core:sample_start": n * DWELL,
            "core:sample_count": DWELL,
            "phasemode:azimuth_deg": int(stop),
        }
        for n, stop in enumerate(stops)
    ]
    return write_sigmf(
        folder / "sweep", np.hstack(list(heard(patterns, stops, **options))), annotations=notes
    )


def worst(calibration, patterns):
    """The highest sidelobe and the shallowest null, with looks and nulls between the stops."""
    model = Antenna(calibration.array, calibration).model()
    sidelobes, nulls = [], []
    for look in range(2, 360, 5):
        null = (look // 10 * 10 + 155) % 360
        sidelobes.append(
            theory.sidelobe_db(design_beam(model, BeamSettings(None, look, 40)).weights, patterns)
        )
        beam = design_beam(model, BeamSettings(None, look, 40, nulls=(Null(null),)))
        nulls.append(theory.pattern_db(beam.weights, patterns)[null])
    return max(sidelobes), max(nulls)


@pytest.mark.parametrize("seed", range(5))
def test_a_badly_built_ring_with_any_cables(tmp_path, ideal_ring, seed):
    patterns = cabled(nec.monopole_ring(0.001, seed), seed)
    sidelobe_db, null_db = worst(
        calibrate(sweep(tmp_path, patterns, seed=seed), ideal_ring.array), patterns
    )
    print(f"sidelobes {sidelobe_db:.1f} dB, nulls {null_db:.1f} dB")
    assert sidelobe_db <= -26
    assert null_db <= -50


@pytest.mark.parametrize(
    ("stops", "wander_db", "null_limit_db"),
    [
        (np.arange(0, 361, 5) % 360, 0, -50),
        (np.cumsum(np.random.default_rng(1).integers(5, 20, 32)) % 360, 0, -50),
        (TENS, 3, -50),
        (np.arange(0, 360, 30), 0, -28),
    ],
    ids=["5° and back to 0", "uneven", "an unsteady source", "30°"],
)
@pytest.mark.filterwarnings("ignore:The fit predicts")
def test_other_sweeps(tmp_path, ideal_ring, stops, wander_db, null_limit_db):
    patterns = cabled(nec.monopole_ring(0.0005), 7)
    sidelobe_db, null_db = worst(
        calibrate(sweep(tmp_path, patterns, stops, wander_db=wander_db), ideal_ring.array), patterns
    )
    print(f"sidelobes {sidelobe_db:.1f} dB, nulls {null_db:.1f} dB")
    assert sidelobe_db <= -25
    assert null_db <= null_limit_db


def test_one_recording_for_each_bearing(cli, tmp_path, ring_file, nec_ring):
    patterns, stops = cabled(nec_ring, 0), TENS[::2]
    for stop, samples in zip(stops, heard(patterns, stops), strict=True):
        np.save(tmp_path / f"at {stop}.npy", samples)
    rows = "".join(f"{stop - 360};at {stop}.npy\r\n" for stop in stops)
    (tmp_path / "site.csv").write_text(f"Azimuth_deg;File\r\n{rows}", encoding="utf-8-sig")
    cli("calibrate", tmp_path / "site.csv", "--array", ring_file, "-o", tmp_path / "cal")
    sidelobe_db, null_db = worst(load_antenna(tmp_path / "cal").calibration, patterns)
    assert sidelobe_db < -29
    assert null_db < -50


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda p: p * np.c_[[1, 1, 1, 0, 1, 1, 1, 1]], "Element 3 seems to be dead"),
        (lambda p: p[[0, 1, 5, 3, 4, 2, 6, 7]], "elements 2 and 5 seem to be swapped"),
        (lambda p: p[[1, 0, 2, 3, 4, 5, 6, 7]], "elements 0 and 1 seem to be swapped"),
        (lambda p: p[-np.arange(8)], "numbered the other way"),
        (lambda p: np.roll(p, 2, axis=0), "turned by about 90°|turned by about 270°"),
    ],
)
def test_the_report_points_out_what_is_wrong(tmp_path, ideal_ring, spoil, fault):
    patterns = spoil(cabled(nec.monopole_ring(0.001), 2))
    with pytest.warns(PhasemodeWarning, match=fault) as said:
        calibration = calibrate(sweep(tmp_path, patterns), ideal_ring.array)
    assert len(said) == 1
    assert worst(calibration, patterns)[1] < -45  # the calibration holds the array as it is


def test_the_report_predicts_what_is_then_measured(cli, tmp_path, ring_file):
    patterns = cabled(nec.monopole_ring(0.001), 0)
    report = json.loads(
        cli(
            "calibrate",
            sweep(tmp_path, patterns),
            "--array",
            ring_file,
            "-o",
            tmp_path / "cal",
            "--json",
        ).stdout
    )
    sidelobe_db, null_db = worst(load_antenna(tmp_path / "cal").calibration, patterns)
    assert report["worst_sidelobe_db"]["full"] == pytest.approx(sidelobe_db, abs=1)
    assert report["worst_null_db"]["full"] == pytest.approx(null_db, abs=6)
    assert report["faults"] == []


@pytest.mark.parametrize(
    ("change", "stops", "cause"),
    [
        (lambda p: np.where(np.arange(360) == 130, 0, p), TENS, "stop at 130° has no signal"),
        (
            lambda p: np.where(np.arange(360) == 20, np.nan, p),
            TENS,
            "stop at 20° has samples that are not",
        ),
        (lambda p: p, np.r_[TENS[:10], TENS[18:25]], "gap of 90° after azimuth 90°"),
        (lambda p: p[:7], TENS, "7 channels"),
    ],
)
def test_a_bad_sweep_is_named_and_the_old_calibration_stays(
    cli, tmp_path, ring_file, nec_ring, change, stops, cause
):
    (tmp_path / "cal").write_text("old")
    path = sweep(tmp_path, change(nec_ring), stops)
    assert (
        cause
        in cli("calibrate", path, "--array", ring_file, "-o", tmp_path / "cal", fails=True).stderr
    )
    assert (tmp_path / "cal").read_text() == "old"


def test_a_guided_sweep_is_resumed(cli, emulate, tmp_path, monkeypatch):
    emulator, output, asked = emulate("kraken", random_phases=True), tmp_path / "cal", []
    emulator.paced = False
    airs = {
        azimuth: emulate("kraken", azimuth_deg=azimuth).air for azimuth in (*range(0, 360, 30), 77)
    }

    def turn_the_table(text, **options):
        asked.append(int(text.split(" at ")[1].split("°")[0]))
        if len(asked) == 5:
            raise KeyboardInterrupt
        emulator.air = airs[asked[-1]]

    monkeypatch.setattr("click.prompt", turn_the_table)
    command = ["calibrate", emulator.source, "--radio", "kraken", "--step", 30, "-o", output]
    cli(*command, fails=True)
    assert not output.exists()
    cli(*command)
    assert asked == [0, 30, 60, 90, 120, *range(120, 360, 30)]
    emulator.air = airs[77]
    line = cli("doa", emulator.source, "--calibration", output, "--seconds", 0.05, "--json").stdout
    assert json.loads(line)["bearings"][0]["azimuth_deg"] == pytest.approx(77, abs=0.2)


def test_a_sweep_is_not_resumed_across_a_change_of_the_radios_phase(emulate, tmp_path):
    emulator = emulate("pluto")
    with open_source(emulator.source, "pluto-pair") as radio:
        GuidedSweep(radio, tmp_path, seconds=0.01).capture(0)
    emulator.set_fault("reboot", False)
    with (
        open_source(emulator.source, "pluto-pair") as radio,
        pytest.raises(PhasemodeError, match="restarted"),
    ):
        GuidedSweep(radio, tmp_path, seconds=0.01).capture(10)


def test_a_stale_receiver_calibration_is_among_the_faults(tmp_path, nec_ring, ideal_ring):
    path = sweep(tmp_path, nec_ring)
    meta = json.loads(path.read_text())
    stale = ReceiverCalibration((0,) * 8, (0,) * 8, stale="it was made at 868 MHz")
    meta["captures"][0]["phasemode:receiver"] = stale.to_dict()
    path.write_text(json.dumps(meta))
    with pytest.warns(PhasemodeWarning, match="stale: it was made at 868 MHz"):
        assert len(calibrate(path, ideal_ring.array).origin.faults) == 1


def test_a_radio_file_is_said_to_have_no_effect_on_recorded_input(cli, tmp_path):
    result = cli("calibrate", "published", "--radio", "kraken", "-o", tmp_path / "cal")
    assert "--radio has no effect" in result.stderr
