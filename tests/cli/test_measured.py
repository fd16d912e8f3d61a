"""A Bluetooth ring measured outdoors by N. Paulino and L. Pessoa, DOI 10.21227/92ba-e365."""

import csv
import json

import numpy as np

from support import theory


def test_bearings_on_a_measured_ring(cli, shared_data):
    folder = shared_data / "ble-ring8"
    errors = {}
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        options = ["--array", folder / "array.toml", "--sources", 1, "--block", "all", "--json"]
        (bearing,) = json.loads(cli("doa", folder / row["file"], *options).stdout)["bearings"]
        error = theory.error_deg(bearing["azimuth_deg"], float(row["azimuth_deg"]))
        errors.setdefault(row["position"], []).append(error)
    # Each position has a heading error of its own, which the other three beacons give.
    scored = [
        abs(theory.error_deg(error, np.median(np.delete(four, index))))
        for four in errors.values()
        for index, error in enumerate(four)
    ]
    median, tail = np.percentile(scored, [50, 90])
    print(f"median {median:.2f}°, 90th percentile {tail:.2f}°, worst {max(scored):.1f}°")
    assert len(scored) == 44
    assert median <= 6
    assert tail <= 12


def test_wideband_bearings_in_a_measured_room(cli, shared_data):
    """Speech on a ring of 6 microphones, from agrawalamod/Angle-of-Arrival-Alexa."""
    folder = shared_data / "room-ring6"
    errors, sigmas = [], []
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        command = ["doa", folder / row["file"], "--array", folder / "array.toml", "--json"]
        result = cli(*command, "--band", "800:3400", "--block", "all", "--sources", 1)
        (bearing,) = json.loads(result.stdout)["bearings"]
        errors.append(abs(theory.error_deg(bearing["azimuth_deg"], float(row["azimuth_deg"]))))
        sigmas.append(bearing["sigma_deg"])
        counted = json.loads(cli(*command, "--block", "all").stdout)["bearings"]
        assert abs(theory.error_deg(counted[0]["azimuth_deg"], float(row["azimuth_deg"]))) <= 8
    print(f"errors {np.round(errors, 2)}, sigmas {np.round(sigmas, 2)}")
    assert np.median(errors) <= 2
    assert max(errors) <= 8
