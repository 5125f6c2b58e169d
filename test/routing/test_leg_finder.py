"""The legs that a search measures are never shorter than the router's, and hardly longer."""

from itertools import pairwise

import numpy as np
import routing_oracle
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from coverage_planner import Field, kernel
from coverage_planner.model.grid import Grid
from coverage_planner.routing import Router

GRID = Grid((20, 30), 2.0, (-3.0, 1.0), 0.3)


@given(seed=st.integers(0, 10**6), clearance=st.sampled_from([0.0, 0.6]))
def test_a_leg_is_as_long_as_the_routers(seed, clearance):
    rng = np.random.default_rng(seed)
    walls = ndimage.gaussian_filter(rng.normal(size=(50, 50)), 2) > 0.07
    router = Router(Field(walls), clearance)
    finder, ratios = router.leg_finder(GRID), []
    points = rng.uniform(0, 50, (40, 2))
    points = points[[(router.entry(point) == point).all() for point in points]]
    for ends in pairwise(points):
        cells = GRID.to_cells(np.array(ends))
        found = 2 * kernel.Trips(0, [cells], [False], [np.inf], [0], [finder]).lengths[0]
        if router.connects(*map(tuple, ends)):
            ratios.append(found / routing_oracle.length(router.path_through(ends)))
        else:
            assert found == np.inf
    assert 1 - 1e-9 <= min(ratios) <= np.mean(ratios) < 1.02
