import pickle
import subprocess
import sys

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError, Problem, SensorType, evaluate, plan

GOOD = {"desired": np.full((3, 4), 0.5), "sensor_range": 1.0, "detection": 0.5}


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("desired", np.full((3, 4), 90), "from 0 to 1, but is 90 at [0, 0]"),
        ("desired", np.empty((0, 4)), "no cells"),
        ("desired", 0.5, "1, 2 or 3 dimensions"),
        ("desired", [[0.5], [0.5, 0.5]], "different lengths"),
        ("desired", [["a"]], "real numbers"),
        ("desired", np.broadcast_to(0.5, (8000, 8000)), "limit is 50,000,000"),
        ("sensor_range", np.ones((4, 3)), "shape (4, 3)"),
        ("sensor_range", -1, "is -1"),
        ("sensor_range", np.inf, "is inf"),
        ("detection", np.nan, "is nan"),
        ("resolution", 0, "above 0"),
        ("resolution", np.nan, "finite"),
        ("origin", (1, 2, 3), "2 coordinates"),
        ("yaw", "north", "a number"),
        ("allowed", np.full((3, 4), 0.5), "booleans"),
        ("keepout", np.ones((3, 4), bool), "a Field"),
        ("keepout", Field(np.ones(3, bool)), "1 dimensions"),
        ("importance", -2, "is -2"),
        ("curve", "cone", "gaussian"),
        ("curve", [[1, 0.5], [0.5, 0.2]], "must rise"),
        ("curve", [[0, 0], [1, 0]], "detects nothing"),
        ("sensor_types", [SensorType("a"), SensorType("a")], "same name"),
    ],
)
def test_a_bad_problem_names_the_field_and_the_cause(field, value, cause):
    with pytest.raises(InputError) as raised:
        Problem(**GOOD | {field: value})
    assert isinstance(raised.value, ValueError)
    assert raised.value.field == field
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("count", -1),
        ("count", 2.5),
        ("count", 100_001),
        ("count", {"buoy": 2}),
        ("method", "best"),
        ("objective", "most"),
        ("seed", -1),
        ("time_limit", 0),
        ("deployed", [[1, np.nan]]),
        ("previous", [[1, 2, 3]]),
        ("deployed_types", ["sensor"]),
        ("min_spacing", -1),
        ("move_cost", np.nan),
        ("progress", 3),
        ("cancel", True),
    ],
)
def test_a_bad_argument_of_plan_names_itself(field, value):
    with pytest.raises(InputError, match=f"^{field}: "):
        plan(Problem(**GOOD), **{"count": 2} | {field: value})


def test_a_problem_does_not_change_with_the_callers_arrays():
    desired = np.full((3, 4), 0.5)
    problem = Problem(desired, 1, 0.5)
    desired[:] = 0
    assert (problem.desired == 0.5).all()
    assert not problem.desired.flags.writeable


def test_masked_cells_do_not_matter():
    problem = Problem(np.ma.array([0.5, 7.0], mask=[False, True]), 1, 0.5)
    assert evaluate(problem, []).error == 0.5


def test_problems_and_errors_survive_pickling():
    problem = Problem(**GOOD, keepout=Field([[True]]), curve="linear")
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(plan(copy, 3).positions, plan(problem, 3).positions)
    assert str(pickle.loads(pickle.dumps(InputError("a", "b")))) == "a: b"


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.7]), st.sampled_from([0.0, 0.7, 2.0]))
def test_fields_are_read_at_the_desired_grids_cell_centres(seed, yaw, other_yaw):
    rng = np.random.default_rng(seed)
    desired = Field(np.ones((6, 9)), resolution=0.5, origin=rng.random(2), yaw=yaw)
    values = np.where(rng.random((7, 5)) < 0.2, np.nan, rng.random((7, 5)))
    ranges = Field(values, resolution=rng.uniform(0.2, 2), origin=rng.random(2), yaw=other_yaw)
    problem = Problem.from_fields(desired, ranges, 0.5, default_range=9.0)
    for (y, x), found in np.ndenumerate(problem.sensor_range):
        u, v = np.floor(oracle.to_cells(ranges, oracle.to_world(desired, [x + 0.5, y + 0.5])))
        expected = values[int(v), int(u)] if 0 <= u < 5 and 0 <= v < 7 else np.nan
        assert found == np.nan_to_num(expected, nan=9.0)


def test_importing_the_library_loads_no_heavy_package():
    heavy = {"rclpy", "matplotlib", "PIL", "yaml", "tqdm", "rasterio", "pyproj", "shapely", "scipy"}
    code = f"import sys, coverage_planner; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
