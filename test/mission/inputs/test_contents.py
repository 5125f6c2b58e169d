import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from planner_harness import input_grid

from coverage_planner import Problem
from coverage_planner.model.value_range import value_range_of


@given(
    st.lists(st.integers(-1, 100), min_size=1, max_size=6),
    st.sampled_from([None, (0, 0.1), (5, -0.1), (2, 0)]),
)
def test_a_decoded_grid_knows_its_span(values, scale):
    raw = np.array([values], float)
    expected = raw / 100 if scale is None else np.maximum(scale[0] + raw * scale[1], 0)
    expected[raw < 0] = np.nan
    field = input_grid(raw).decoded(scale)
    np.testing.assert_array_equal(field.values, expected)
    np.testing.assert_equal(field._checked.value_range, value_range_of(expected))
    problem = Problem.from_fields(input_grid(raw).decoded(), field, 0.5, default_range=7)
    np.testing.assert_array_equal(problem.sensor_range, np.nan_to_num(expected, nan=7))
