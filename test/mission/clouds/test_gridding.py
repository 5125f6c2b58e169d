import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError, Problem, evaluate
from coverage_planner.mission.clouds.gridding import elevation_field
from coverage_planner.model.field import grid_of
from coverage_planner.model.warning_log import WarningLog


@given(st.integers(0, 999), st.floats(-3, 3), st.sampled_from([0.05, 1, 90]), st.integers(1, 40))
def test_a_lattice_in_any_order_with_holes_keeps_every_value(seed, yaw, resolution, rows):
    rng = np.random.default_rng(seed)
    heights = np.where(rng.random((rows, 60)) < 0.1, np.nan, rng.normal(size=(rows, 60)))
    ground = Field(heights, resolution=resolution, origin=rng.uniform(-500, 500, 2), yaw=yaw)
    centres = grid_of(ground).centres(np.arange(heights.size))
    points = rng.permutation(np.column_stack([centres, heights.ravel()])).astype(np.float32)
    found = elevation_field("elevation", points.astype(float), WarningLog())
    assert found.resolution == pytest.approx(resolution, rel=1e-3)
    np.testing.assert_allclose(found.at(centres), heights.ravel(), atol=1e-6)


@pytest.mark.parametrize("resolution", [0, 4])
def test_scattered_soundings_are_averaged_and_wide_gaps_stay_unknown(resolution):
    places = np.random.default_rng(0).uniform(0, 100, (5000, 2))
    places = places[np.hypot(*(places - 50).T) > 15]
    found = elevation_field(
        "elevation", np.column_stack([places, places[:, 0] / 10]), WarningLog(), resolution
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
        elevation_field("elevation", np.array(points, float), WarningLog())


def height(x, y):
    """Return rolling ground below zero, with a wall 3 m high across a part of it."""
    return -5 + 0.6 * np.sin(x / 3) * np.cos(y / 4) + 3 * ((abs(x - 4.25) < 0.5) & (y < 5))


def cloud(kind, rng):
    if kind == "lattice":
        x, y = (each.ravel() / 2 + 0.25 for each in np.mgrid[-30:30, -20:20])
    else:
        x, y = rng.uniform((-15, -10), (15, 10), (6000, 2)).T
    return np.column_stack([x, y, height(x, y)])


def flaw(name, rng):
    if name in ("dense patch", "finer lattice"):
        x, y = rng.uniform((-12, -8), (-8, -4), (60_000, 2)).T
        if name == "finer lattice":
            x, y = (each.ravel() / 20 for each in np.mgrid[-240:-160, -160:-80])
        return np.column_stack([x, y, height(x, y)])
    if name == "wall face":
        y = np.repeat(np.arange(-9.75, 5, 0.5), 12)
        return np.column_stack([0 * y + 4.25, y, height(4.25, y) - rng.uniform(0, 3, len(y))])
    return {
        "strays": [[4000, 10, -5], [4001, 10, -5], [3, 3, 900]],
        "no return": [[0, 0, 0]] * 500,
    }[name]


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("kind", ["lattice", "scattered"])
@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("dense patch", ""),
        ("finer lattice", ""),
        ("wall face", ""),
        ("strays", "3 points of elevation lie far from all the others"),
        ("no return", "500 points of elevation are at (0, 0, 0)"),
    ],
)
def test_a_flawed_cloud_gives_the_coverage_of_the_clean_one(name, warning, kind, first):
    rng, warnings = np.random.default_rng(0), WarningLog()
    parts = [cloud(kind, rng), flaw(name, rng)]

    def coverage(points):
        ground = elevation_field("elevation", points, warnings)
        heights = {"elevation": ground, "sensor_height": 2.0, "target_height": 0.5}
        problem = Problem(np.ones((36, 56)), 12, 1, resolution=0.5, origin=(-14, -9), **heights)
        return evaluate(problem, [(-2, 0), (-9, -5)]).coverage

    clean, flawed = coverage(parts[0]), coverage(np.vstack(parts[:: -1 if first else 1]))
    assert 0.4 < clean.mean() < 0.7
    assert (clean != flawed).mean() <= (0.002 if kind == "lattice" else 0.02)
    assert [text[: len(warning)] for text in warnings] == [warning] * bool(warning)


def test_a_true_point_at_the_origin_is_kept():
    x, y = (each.ravel() * 1.0 for each in np.mgrid[-5:6, -5:6])
    warnings = WarningLog()
    found = elevation_field("elevation", np.column_stack([x, y, x / 10]), warnings)
    assert (found.at([[0, 0]]), list(warnings)) == (0, [])


def test_a_wall_between_the_points_of_a_lattice_is_kept():
    fence = [(-6.1, y, z) for y in np.arange(-5, 5, 0.1) for z in (-4, -3, -2)]
    points = np.vstack([cloud("lattice", None), fence])
    assert elevation_field("elevation", points, WarningLog()).at([[-6.1, 1]]) == -2


@pytest.mark.parametrize(
    ("along", "across", "stagger"), [(1, 1.5, 0), (0.5, 0.75, 0), (1, 1, 0.5), (0.13, 1, 0)]
)
def test_a_regular_cloud_that_is_not_square_leaves_no_holes(along, across, stagger):
    x, y = np.meshgrid(np.arange(1.0, 60, along), np.arange(1, 40, across))
    x[::2] += stagger
    points = np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)])
    probes = np.random.default_rng(0).uniform(3, 37, (500, 2))
    assert (elevation_field("elevation", points, WarningLog()).at(probes) == 1).all()
