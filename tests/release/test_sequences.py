"""A list or a NumPy array serves wherever a tuple is asked for, and gives the same answer."""

import numpy as np
import pytest

from phasemode.dsp import Array, Band, BeamSettings, BearingSettings, Null
from phasemode.hwconfig import Antenna, load_antenna
from phasemode.sdr import Settings, frames, open_source


def first_frame(kind):
    ring = load_antenna("monopole8").array
    places = [kind(place) for place in ring.points().tolist()]
    array = Array(
        frequency_hz=ring.frequency_hz, positions_m=kind(places), channels=kind([*range(8)])
    )
    source = open_source("example:office", array=Antenna(array))
    centre_hz, side_hz = source.frequency_hz, source.sample_rate_hz / 4
    settings = Settings(
        bearings=BearingSettings(),
        beam=BeamSettings(method="conjugate", nulls=kind([Null(100), Null(200)])),
        bands=kind([Band(centre_hz - side_hz, centre_hz), Band(centre_hz, centre_hz + side_hz)]),
    )
    return next(frames(source, settings))


@pytest.mark.parametrize("kind", [list, np.array])
def test_places_channels_nulls_and_bands(kind):
    found, expected = first_frame(kind), first_frame(tuple)
    assert len(found.bands) == 2
    assert found.bearings
    assert found.bearings == expected.bearings
    np.testing.assert_array_equal(found.beam.weights, expected.beam.weights)
