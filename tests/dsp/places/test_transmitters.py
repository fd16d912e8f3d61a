"""One transmitter is not taken for two, whatever its errors."""

import numpy as np
import pytest

from phasemode.dsp.places.lines import LineOfBearing
from phasemode.dsp.places.transmitters import locate_each

from support.drives import bearings_to, drive, miss_m, moved

PLACE, COUNT = (52.1, -1.2), 200
ERRORS = {
    "normal": lambda rng: rng.normal(0, 1.3, COUNT),
    "heavy tails": lambda rng: 2 * rng.standard_t(2, COUNT),
    "two spreads": lambda rng: rng.normal(0, rng.choice([1, 1, 10], COUNT)),
    "uniform": lambda rng: rng.uniform(-10, 10, COUNT),
    "drift": lambda rng: rng.normal(0, 0.5, COUNT) + 6 * np.sin(np.arange(COUNT) / 15),
    "heading": lambda rng: rng.normal(12, 0.5, COUNT),
}


@pytest.mark.parametrize("sigma_deg", [None, 1.3])
@pytest.mark.parametrize("errors", ERRORS)
def test_one_stays_one(errors, sigma_deg):
    rng = np.random.default_rng(1)
    *stations, bearings = drive(rng, PLACE, COUNT, 0, 0.1, 200)
    rows = zip(*stations, bearings + ERRORS[errors](rng), strict=True)
    (found,) = locate_each([LineOfBearing(*row, sigma_deg, (), False) for row in rows])
    assert miss_m(PLACE, *found.fix.place) < 1.5 * found.fix.ellipse.major_m


def test_rows_of_one_name_that_meet_at_two_places_get_a_warning():
    *stations, bearings = drive(np.random.default_rng(2), PLACE, sigma_deg=2, echoes=0)
    bearings[::3] = bearings_to(np.ravel(moved(PLACE, 0, 600)), *stations)[::3]
    rows = zip(*stations, bearings, strict=True)
    (found,) = locate_each([LineOfBearing(*row, fix="fox") for row in rows])
    assert "second transmitter" in found.fix.warnings[-1]


def test_bearings_at_0_hz_are_kept_as_those_of_no_frequency():
    *stations, bearings = drive(np.random.default_rng(2), PLACE, 30, sigma_deg=2, echoes=0)
    rows = list(zip(*stations, bearings, strict=True))
    lines = [LineOfBearing(*row, band_hz=(hz, hz)) for hz in (0, 1e8, 2e8) for row in rows]
    assert [len(each.lines) for each in locate_each(lines)] == [30] * 3
