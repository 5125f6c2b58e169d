"""Types of the compiled routing loops. The .pxi files document them."""

import numpy as np

def tour(points: np.ndarray) -> np.ndarray: ...
