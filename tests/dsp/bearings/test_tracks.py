import numpy as np
import pytest

from phasemode.dsp import Bearing, Covariance, Tracker, find_bearings

from support import theory


@pytest.mark.parametrize("rate_deg", [0.2, 1, 3])
@pytest.mark.parametrize("second_db", [0, -6])
def test_identities_last_through_a_crossing_at_north(ideal_ring, rate_deg, second_db):
    tracker, rng, numbers = Tracker(), np.random.default_rng(0), []
    for turn_deg in np.arange(-30, 30, rate_deg):
        responses = theory.steering([turn_deg, -0.7 * turn_deg]) * [1, 10 ** (second_db / 20)]
        heard = find_bearings(
            ideal_ring.model(), Covariance.of(theory.received(responses, 1000, 10, rng))
        )
        bearings = tracker.update(heard.bearings, block_s=0.03)
        if abs(turn_deg) > 10:
            assert len(bearings) == 2
            numbers.append(
                min(bearings, key=lambda b: abs(theory.error_deg(b.azimuth_deg, turn_deg))).track
            )
    assert len(set(numbers)) == 1
    assert sorted(track.number for track in tracker.tracks) == [1, 2]


@pytest.mark.parametrize(("silent_blocks", "number"), [(15, 1), (25, 2)])
def test_a_track_outlives_a_short_silence_only(silent_blocks, number):
    tracker = Tracker()
    for block in range(10):
        tracker.update([Bearing(350 + block, 0.2, 0)], block_s=0.1)
    for _ in range(silent_blocks):
        tracker.update([], block_s=0.1)
    assert [track.heard for track in tracker.tracks] == [False] * (number == 1)
    assert tracker.update([Bearing(silent_blocks, 0.2, 0)], block_s=0.1)[0].track == number
