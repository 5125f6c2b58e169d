"""The search methods, each of which improves on the sampler's placement."""

from collections.abc import Callable

import numpy as np

from ..core.search import Search
from . import genetic, memetic, polish

# A method returns some placements. The best of them and of its starting points becomes the plan.
SEARCH_METHODS: dict[str, Callable[[Search], list[np.ndarray]]] = {
    "polish": polish.polish,
    "genetic": genetic.genetic,
    "memetic": memetic.memetic,
}
METHODS = ("sample", *SEARCH_METHODS)
