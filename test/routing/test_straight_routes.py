import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError, route


def length(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


@given(st.integers(0, 1000), st.integers(0, 6), st.integers(1, 3))
def test_a_route_visits_each_target_once_and_is_short(seed, count, ndim):
    start, *rest = np.random.default_rng(seed).random((count + 1, ndim))
    points = np.reshape(rest, (count, ndim))
    order = route(points, start=start)
    assert sorted(order) == list(range(count))
    best = min(length([start, *path]) for path in itertools.permutations(points))
    assert length([start, *points[order]]) <= 1.5 * best


def test_it_begins_near_the_vehicle():
    points = [[3, 0], [1, 0], [2, 0]]
    assert route(points, start=(0, 0)).tolist() == [1, 2, 0]
    assert route(points, start=(9, 0)).tolist() == [0, 2, 1]


def test_many_targets_get_a_route_near_the_known_optimum():
    points = np.random.default_rng(0).random((5000, 2))
    order = route(points)
    assert len(set(order)) == 5000
    assert length(points[order]) < 1.25 * 0.7124 * 5000**0.5  # Beardwood, Halton and Hammersley


def test_a_bad_start_is_refused():
    with pytest.raises(InputError, match=r"^start"):
        route([[0, 0]], start=(1, 2, 3))


def test_without_masks_the_order_is_the_released_one():
    points = np.random.default_rng(0).random((700, 3))
    assert route(points)[::100].tolist() == [508, 623, 596, 85, 491, 270, 437]
    assert route(points[:, :2], start=(0, 0))[::100].tolist() == [501, 671, 681, 83, 27, 137, 22]
