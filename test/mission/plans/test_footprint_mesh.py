import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field
from coverage_planner.mission.plans.footprint_mesh import footprint_mesh


@given(st.integers(0, 999), st.integers(1, 30))
def test_a_footprint_is_drawn_only_where_it_sees(seed, strips):
    rng = np.random.default_rng(seed)
    seen = Field(0.6 * (rng.random((20, 25)) < 0.9), resolution=0.5, origin=(3, 4), yaw=1.0)
    corners = footprint_mesh(seen, strips).reshape(-1, 3, 2)
    inside = np.einsum("pc,tcx->tpx", rng.dirichlet([1, 1, 1], 20), corners).reshape(-1, 2)
    assert (seen.at(inside) > 0).all()
    if strips >= 20:
        area = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2
        assert area == pytest.approx(np.count_nonzero(seen.values) / 4)
