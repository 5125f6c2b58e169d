"""Lines and gates as pings."""

import numpy as np
import pytest

from coverage_planner import InputError, Problem, evaluate, gate_tracks, pings_along

DISTANCES = np.linspace(0, 2000, 101)
CURVE = np.column_stack([DISTANCES, 1 / (1 + np.exp(DISTANCES / 120 - 5.5))])


def test_a_line_is_followed_round_its_corners():
    pings = pings_along([(0, 0), (30, 0), (30, 0), (30, 50)], speed=2, ping_interval=10)
    np.testing.assert_allclose(pings, [(0, 0), (20, 0), (30, 10), (30, 30), (30, 50)])


def test_random_delays_keep_to_their_limits_and_their_seed():
    line, options = [(0, 0), (1e5, 0)], {"speed": 2, "ping_interval": (10, 30)}
    pings = pings_along(line, **options)
    gaps = np.diff(pings[:, 0])
    assert (gaps.min(), gaps.mean(), gaps.max()) == pytest.approx((20, 40, 60), abs=0.6)
    assert pings[-1, 0] > 1e5 - 60
    np.testing.assert_array_equal(pings, pings_along(line, **options))


# Each figure is from 100,000 simulated crossings of an endless line of receivers.
@pytest.mark.parametrize(
    ("spacing", "speed", "detected"),
    [(1000, 1, 0.999), (1400, 1, 0.945), (1000, 1.7, 0.947), (1000, 3, 0.571)],
)
def test_a_gate_detects_as_many_as_a_plain_simulation(spacing, speed, detected):
    gate = [(0, 0), (0, spacing)]
    tracks = gate_tracks(gate, speed=speed, ping_interval=(125, 365), length=4000)
    grid = {"resolution": 500, "origin": (-5000, -5000)}
    problem = Problem(np.ones((20, 20)), 1, 1, curve=CURVE, tracks=tracks, min_pings=2, **grid)
    result = evaluate(problem, [(0, spacing * step) for step in range(-2, 4)])
    assert result.track_coverage.mean() == pytest.approx(detected, abs=0.004)


def test_tags_cross_each_leg_of_a_gate_at_a_right_angle():
    tracks = gate_tracks(
        [(0, 0), (30, 0), (30, 0), (30, 10)], speed=1, ping_interval=2, length=20, crossings=40
    )
    assert [np.ptp(track, axis=0).argmax() for track in tracks] == [1] * 30 + [0] * 10
    assert {len(track) for track in tracks} == {10}


def test_a_tag_that_is_too_fast_to_ping_near_the_gate_is_still_a_track():
    tracks = gate_tracks([(0, 0), (9, 0)], speed=50, ping_interval=60, length=10, crossings=20)
    assert all(len(track) == 2 and track[0, 1] <= 0 <= track[1, 1] for track in tracks)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"line": [(1, 1), (1, 1)]}, "line: must have two or more different"),
        ({"line": [0, 0, 1, 1]}, "line: must be 2 or more rows"),
        ({"speed": 0}, "speed: must be above 0"),
        ({"ping_interval": (9, 3)}, "ping_interval: must be one number, or the least"),
        ({"ping_interval": 1e-9}, "ping_interval: makes about"),
        ({"crossings": 0}, "crossings: must be at least 1"),
    ],
)
def test_bad_input_is_named(changed, message):
    given = {"line": [(0, 0), (5, 0)], "speed": 1, "ping_interval": 5, "length": 50}
    with pytest.raises(InputError, match=message):
        gate_tracks(**given | changed)
