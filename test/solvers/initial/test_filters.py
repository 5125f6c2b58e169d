"""The two filters that stand in for SciPy's, so that a plan need not import it."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from coverage_planner import kernel
from coverage_planner.solvers.initial.openness import _greatest_within

SHAPES = st.sampled_from([(1, 1, 30), (1, 17, 23), (1, 40, 2), (5, 9, 7)])


@given(SHAPES, st.integers(0, 2**32), st.booleans())
def test_the_nearest_cells_are_scipys_even_in_a_tie(shape, seed, square):
    rng = np.random.default_rng(seed)
    marked = rng.random(shape) < rng.choice([0.01, 0.1, 0.6])
    marked.flat[rng.integers(marked.size)] = True
    sides = np.full(3, 3.2) if square else rng.uniform(1, 4, 3)
    _, expected = ndimage.distance_transform_edt(~marked, sampling=sides, return_indices=True)
    np.testing.assert_array_equal(kernel.nearest_cells(marked, sides), np.moveaxis(expected, 0, -1))


@given(SHAPES, st.integers(0, 2**32))
def test_the_greatest_value_nearby_is_scipys(shape, seed):
    values = np.random.default_rng(seed).random(shape, np.float32)
    np.testing.assert_array_equal(_greatest_within(values, 3), ndimage.maximum_filter(values, 7))
