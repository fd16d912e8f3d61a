"""Field solvers' files: ones written here from NEC2's patterns, and real ones."""

import json
import re

import numpy as np
import pytest

from phasemode.dsp import Array, PhasemodeError, PhasemodeWarning, Ring
from phasemode.hwconfig.inputs.elements import read_fields
from phasemode.sdr import calibrate

from support import theory

PHI = np.arange(0, 361, 10)
BETWEEN = np.arange(5, 360, 10)
POINTS = theory.ring_points()


def numbers(*values):
    return " ".join(f"{value:.8e}" for value in values)


def field(pattern, phi, theta):
    value = pattern[phi % 360] * np.sin(np.radians(theta))
    return numbers(value.real, value.imag, 0, 0)


def hfss(pattern):
    rows = [field(pattern, phi, theta) for theta in (0, 90, 180) for phi in PHI]
    return "\n".join(["0 180 3", "0 360 37", "Frequencies 1", "Frequency 5.2e9", *rows])


def cst(pattern, centre):
    head = [
        "// CST Farfield Source File",
        "3.0",
        "Farfield",
        "1",
        numbers(*centre, 0),
        "0 0 1",
        "1 0 0",
    ]
    rows = [f"{phi} {theta} {field(pattern, phi, theta)}" for phi in PHI for theta in (0, 90, 180)]
    return "\n".join([*head, "-1", "-1", "-1", "5.2e9", "// samples", "37 3", *rows])


def feko(patterns):
    lines = ["##File Type: Far field"]
    for n, pattern in enumerate(patterns):
        lines += [
            f"#Configuration Name: Port{n}",
            "#Frequency: 5.2E+009",
            "#Coordinate System: Spherical",
        ]
        lines += ["#No. of Theta Samples: 1", "#No. of Phi Samples: 37", '# "Theta" "Phi"']
        lines += [f"90 {phi} {field(pattern, phi, 90)} 0 0 0" for phi in PHI]
    return "\n".join(lines)


def nec_output(patterns):
    lines = ["NUMERICAL ELECTROMAGNETICS CODE", "FREQUENCY= 5.2000E+03 MHZ"]
    for n, pattern in enumerate(patterns):
        lines += [
            "- ANTENNA INPUT PARAMETERS -",
            "TAG SEG",
            f"{n + 1} {7 * n + 1} 0.0E+00-{n + 1}.0E+00 1 1",
        ]
        lines += ["- RADIATION PATTERNS -", "THETA PHI"]
        for phi in PHI:
            value = -1j * (n + 1) * pattern[phi % 360]
            lines.append(
                f"90.00 {phi}.00 0 0 0 0 0 LINEAR "
                f"{numbers(abs(value), np.angle(value, deg=True), 0, 0)}"
            )
    return "\n".join([*lines, "RUN TIME = 1"])


@pytest.fixture
def files(tmp_path, nec_ring):
    own = nec_ring / theory.steering(np.arange(360))
    centre = [0.004, -0.003]
    # The solver's origin is not the array's, and its numbering is another.
    table = ["Source Name File Name X Y Z"]
    table += [f"port{n} e_{(3 * n) % 8 + 5} {numbers(*(POINTS[n] + 0.1), 0.02)}" for n in range(8)]
    texts = {
        "e.txt": "\n".join(table),
        "ring.ffe": feko(nec_ring),
        "ring.out": nec_output(nec_ring),
    }
    texts |= {"first.ffe": feko(nec_ring[:1]), "alone.ffe": feko(own[:1]), "own.ffd": hfss(own[0])}
    for n in range(8):
        texts[f"e_{(3 * n) % 8 + 5}.ffd"] = hfss(own[n])
        texts[f"p{n + 5}.ffs"] = cst(
            nec_ring[n] / theory.steering(np.arange(360), [centre])[0], centre
        )
    for name, text in texts.items():
        (tmp_path / name).write_text(text + "\n")
    return tmp_path


@pytest.mark.parametrize(
    "names",
    ["e.txt", "e_*.ffd", "*.ffs", "ring.ffe", "ring.out", "first.ffe", "alone.ffe", "own.ffd"],
)
def test_every_solver_gives_the_same_ring(files, ideal_ring, nec_ring, names):
    calibration = calibrate(sorted(files.glob(names)), ideal_ring.array)
    np.testing.assert_allclose(
        calibration.manifolds[5.2e9].response(BETWEEN), nec_ring[:, BETWEEN], atol=2e-3
    )
    assert (calibration.origin.simulated, calibration.origin.polarisation) == (True, "vertical")


@pytest.mark.parametrize("name", ["own.ffd", "p5.ffs", "ring.ffe", "ring.out"])
@pytest.mark.parametrize("share", [0.3, 0.61, 0.97])
def test_a_cut_off_file_is_named_with_its_line(files, ideal_ring, name, share):
    text = (files / name).read_text()
    (files / name).write_text(text[: int(share * len(text))])
    with pytest.raises(PhasemodeError, match=rf"{name}.*(line \d+.*cut off|cut off.*line \d+)"):
        calibrate(files / name, ideal_ring.array)


@pytest.mark.parametrize("name", ["own.ffd", "p5.ffs"])
def test_a_file_with_more_samples_than_its_header_says_is_refused(files, ideal_ring, name):
    lines = (files / name).read_text().splitlines()
    (files / name).write_text("\n".join(lines + lines[-100:]))
    with pytest.raises(PhasemodeError, match=f"goes on after line {len(lines)}"):
        calibrate(files / name, ideal_ring.array)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequencies_hz": [2.4e9]}, "Choose from 5.2 GHz"),
        ({"polarisation": "horizontal"}, "no horizontal field"),
        ({"elevation_deg": 20}, "covers elevations 0° to 0°"),
    ],
)
def test_what_a_file_lacks_is_named(files, ideal_ring, options, cause):
    with pytest.raises(PhasemodeError, match=cause):
        calibrate(files / "ring.ffe", ideal_ring.array, **options)


@pytest.mark.parametrize(
    ("name", "line", "angles", "columns", "frequencies"),
    [
        ("hfss/exportelement_24.ffd", 5 + 45 * 181 + 10, (90, 20), slice(0, 4), 1),
        ("hfss/exportelement_25.ffd", 5 + 30 * 181 + 1, (60, 2), slice(0, 4), 1),
        ("hfss/exportelement_40.ffd", 5 + 45 * 181, (90, 0), slice(0, 4), 1),
        ("hfss/exportelement_41.ffd", 5 + 10 * 181 + 100, (20, 200), slice(0, 4), 1),
        ("cst/farfield.ffs", 32 + 37 * 3 + 18, (90, 15), slice(2, 6), 1),
        ("cst/CircWG_origin.ffs", 57 + 37 * 9 + 12, (60, 45), slice(2, 6), 6),
        ("feko/patch.ffe", 16 + 37 * 2 + 9, (45, 20), slice(2, 6), 1),
    ],
)
def test_real_files_against_their_own_text(
    cli, shared_data, name, line, angles, columns, frequencies
):
    path = shared_data / "formats" / name
    fields, _ = read_fields([path], [])
    values = np.array(path.read_text().splitlines()[line - 1].split()[columns], dtype=float)
    azimuths, cut = fields[0].cut(90 - angles[0])
    np.testing.assert_array_equal(cut[:, azimuths == angles[1]].ravel(), values.view(complex))
    assert len(json.loads(cli("info", path, "--json").stdout)["frequencies_hz"]) == frequencies


def test_hfss_patches_take_their_places_from_the_table(shared_data):
    with pytest.warns(PhasemodeWarning, match="60 of the 64"):
        calibration = calibrate(shared_data / "formats/hfss/exportelement.txt", elevation_deg=61)
    points = 0.021425 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    np.testing.assert_allclose(calibration.array.points(), points, atol=1e-9)
    # Patches in the middle of a large grid are much alike, so the geometry gives their phases.
    own = (
        calibration.manifolds[3.5e9].response(20)
        / theory.steering(20, points * np.cos(np.radians(61)), 3.5e9)[:, 0]
    )
    assert np.abs(np.angle(own / own[0], deg=True)).max() < 10


def test_a_ring_beside_a_mast_needs_full_compensation(cli, shared_data, tmp_path):
    path = shared_data / "formats/nec/uca8_offset_mast.out"
    rows = np.array(re.findall(r"LINEAR +(\S+) +(\S+)", path.read_text()), dtype=float)
    patterns = (rows[:, 0] * np.exp(1j * np.radians(rows[:, 1]))).reshape(8, 360)
    calibration = calibrate(path, Array(2.44e9, ring=Ring(8, 0.0596)))
    np.testing.assert_allclose(
        calibration.manifolds[2.44e9].response(np.arange(360)), patterns, atol=2e-4
    )
    calibration.save(tmp_path / "cal")

    def levels_db(compensation):
        for look in range(0, 360, 3):
            options = ["--compensation", compensation, "--look", look, "--sidelobes", 40, "--json"]
            weights = json.loads(cli("beam", "--calibration", tmp_path / "cal", *options).stdout)[
                "weights"
            ]
            yield theory.sidelobe_db(np.array(weights) @ [1, 1j], patterns)

    diagonal_db, full_db = max(levels_db("diagonal")), max(levels_db("full"))
    print(f"diagonal {diagonal_db:.1f} dB, full {full_db:.1f} dB")
    assert diagonal_db == pytest.approx(-13, abs=2)
    assert full_db <= -29
