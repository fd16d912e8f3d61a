import dataclasses
import json

import numpy as np
import pytest
from msgspec.structs import replace

from phasemode.dsp import Array, BeamSettings, Element, Manifold, PhasemodeError, Ring
from phasemode.hwconfig import Antenna, ReceiverCalibration
from phasemode.lab.office import office_study
from phasemode.recordings import save_recording
from phasemode.sdr import open_source, simulate

from support import files, theory

RING = Array(5.2e9, ring=Ring(8, 0.028))


def test_the_study_on_recordings_gives_what_theory_does(cli, tmp_path, ring_file):
    paths = [
        files.write_sigmf(
            tmp_path / str(deg), scale * theory.received(theory.steering(deg), snr_db=80)
        )
        for deg, scale in ((0, 1), (180, 0.01))
    ]
    rows = {
        row["method"]: row
        for row in json.loads(
            cli("compare", "--office", *paths, "--array", ring_file, "--json").stdout
        )
    }
    ahead, behind = theory.steering([0, 180]).T
    assert (rows["omni"]["two_user_ci_db"], rows["omni"]["most_users"]) == (0, 1)
    assert rows["8 sectors"]["gain_db"] == pytest.approx(0, abs=0.01)
    assert rows["4 beams"]["gain_db"] == pytest.approx(10 * np.log10(8), abs=0.01)
    assert rows["4 beams"]["two_user_ci_db"] == pytest.approx(
        -20 * np.log10(abs(np.vdot(ahead, behind)) / 8), abs=0.01
    )
    assert rows["phase-mode with nulls"]["mean_users"] == 2


def test_the_manual_holds_the_office_table(cli, request):
    manual = "".join(
        page.read_text("utf-8") for page in (request.config.rootpath / "docs").glob("*.md")
    ).replace("−", "-")
    for array in ("patch8", "monopole8"):
        rows = json.loads(cli("compare", "--office", "--array", array, "--json").stdout)
        assert len(rows) == 9
        for row in rows:
            assert row["simulated"]
            assert (
                f"| {row['method']} | {row['gain_db']:.1f} | {row['two_user_ci_db']:.1f} |"
                in manual
            )


@pytest.fixture
def record(tmp_path):
    def record(name, antenna, azimuth_deg):
        scene, path = tmp_path / f"{name}.toml", tmp_path / f"{name}.sigmf-meta"
        scene.write_text(f"duration_s = 0.002\n[[emitter]]\nazimuth_deg = {azimuth_deg}")
        save_recording(simulate(scene, antenna), path)
        return path

    return record


def recalibrated(antenna, phases_deg):
    gains = np.exp(1j * np.radians(phases_deg))[:, None]
    calibration = antenna.calibration
    manifolds = {hz: Manifold(m.coefficients * gains) for hz, m in calibration.manifolds.items()}
    return Antenna(antenna.array, dataclasses.replace(calibration, manifolds=manifolds))


@pytest.mark.parametrize("mode", [[], ["--office"]])
@pytest.mark.parametrize(
    "change",
    [
        {"ring": Ring(8, 0.028, clockwise=True)},
        {"ring": Ring(8, 0.028, first_element_deg=22.5)},
        {"ring": Ring(8, 0.03)},
        {"ring": Ring(7, 0.028)},
        {"element": Element("cosine")},
        {"elevation_deg": 30.0},
        {"frequency_hz": 5.3e9},
    ],
)
def test_recordings_from_different_arrays_are_refused(cli, record, change, mode):
    paths = record("a", Antenna(RING), 0), record("b", Antenna(replace(RING, **change)), 120)
    assert "recordings of one array" in cli("compare", *mode, *paths, fails=True).output


def test_naming_an_array_does_not_hide_that_the_recordings_differ(cli, record, ring_file):
    turned = Antenna(replace(RING, ring=Ring(8, 0.028, clockwise=True)))
    paths = record("a", Antenna(RING), 0), record("b", turned, 120)
    assert "different arrays" in cli("compare", *paths, "--array", ring_file, fails=True).output


def test_other_cables_make_another_array_and_a_recalibration_does_not(cli, record, monopole8):
    signs = np.array([1, -1, -1, 1, -1, 1, 1, -1])
    first = record("a", monopole8, 0)
    again = record("b", recalibrated(monopole8, 70 + 3 * signs), 120)
    recabled = record("c", recalibrated(monopole8, 30 * signs), 120)
    assert all(row["ci_db"] for row in json.loads(cli("compare", first, again, "--json").stdout))
    assert "different arrays" in cli("compare", first, recabled, fails=True).output


def test_the_windows_study_takes_only_recordings_of_the_open_array(record):
    ring, other = Antenna(RING), Antenna(replace(RING, ring=Ring(8, 0.03)))
    paths = record("a", ring, 0), record("b", ring, 120)

    def study(antenna):
        sources = [lambda path=path: open_source(path, antenna) for path in paths]
        return office_study(sources, BeamSettings(), recorded_on=antenna)

    assert study(ring).services[-1].most_users == 2
    with pytest.raises(PhasemodeError, match="different arrays"):
        study(other)


@pytest.mark.parametrize("office", [(), ("--office",)])
def test_a_comparison_warns_of_its_samples_and_keeps_to_one_tuning(
    cli, tmp_path, ring_file, office
):
    first, later = (theory.received(theory.steering(deg), snr_db=60) for deg in (0, 90))
    tuned = [{"core:sample_start": 0, "core:frequency": 5.2e9}]
    retuned = [*tuned, {"core:sample_start": first.shape[1], "core:frequency": 5.0e9}]
    paths = (
        files.write_sigmf(tmp_path / "plain", 10 * first, captures=tuned),
        files.write_sigmf(tmp_path / "two", 10 * np.hstack([first, later]), captures=retuned),
        tmp_path / "clipped.sigmf-meta",
    )
    other = files.write_sigmf(tmp_path / "other", 1e3 * later, captures=tuned)
    cli("record", other, "--datatype", "ci16_le", "-o", paths[2])
    ReceiverCalibration((0,) * 8, (0,) * 8, 2.4e9).save(tmp_path / "rx")
    options = (*office, "--array", ring_file, "--receiver-calibration", tmp_path / "rx", "--json")
    plain, two = (cli("compare", path, paths[2], *options) for path in paths[:2])
    assert two.stdout == plain.stdout
    assert "two.sigmf-meta is retuned" in two.stderr
    assert "retuned" not in plain.stderr
    assert "clipped.sigmf-meta reaches full scale" in plain.stderr
    assert "stale: it was made at 2.4 GHz" in plain.stderr
