import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError
from coverage_planner.mission.inputs.clouds import elevation_field
from coverage_planner.model.field import grid_of


@given(st.integers(0, 999), st.floats(-3, 3), st.sampled_from([0.05, 1, 90]), st.integers(1, 40))
def test_a_lattice_in_any_order_with_holes_keeps_every_value(seed, yaw, resolution, rows):
    rng = np.random.default_rng(seed)
    heights = np.where(rng.random((rows, 60)) < 0.1, np.nan, rng.normal(size=(rows, 60)))
    ground = Field(heights, resolution=resolution, origin=rng.uniform(-500, 500, 2), yaw=yaw)
    centres = grid_of(ground).centres(np.arange(heights.size))
    points = rng.permutation(np.column_stack([centres, heights.ravel()])).astype(np.float32)
    found = elevation_field("elevation", points.astype(float))
    assert found.resolution == pytest.approx(resolution, rel=1e-3)
    np.testing.assert_allclose(found.at(centres), heights.ravel(), atol=1e-6)


@pytest.mark.parametrize("resolution", [0, 4])
def test_scattered_soundings_are_averaged_and_wide_gaps_stay_unknown(resolution):
    targets_by_id = np.random.default_rng(0).uniform(0, 100, (5000, 2))
    targets_by_id = targets_by_id[np.hypot(*(targets_by_id - 50).T) > 15]
    found = elevation_field(
        "elevation", np.column_stack([targets_by_id, targets_by_id[:, 0] / 10]), resolution
    )
    probes = np.array([(x, 10.0) for x in range(5, 96)])
    np.testing.assert_allclose(found.at(probes), probes[:, 0] / 10, atol=0.4)
    assert np.isnan(found.at([[50, 50]]))


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([[0, 0, np.nan], [1, 1, 1]], "two places"),
        ([[2, 2, 0], [2, 2, 1]], "two places"),
        ([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1e6, 1e6, 0]], "the limit is"),
    ],
)
def test_a_cloud_that_gives_no_grid_is_refused(points, cause):
    with pytest.raises(InputError, match=f"elevation: .*{cause}"):
        elevation_field("elevation", np.array(points, float))
