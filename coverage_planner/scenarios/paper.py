"""The test problems and published errors of Costa and Wettergren, Sensors 2023, 23, 5999."""

import numpy as np

from ..evaluation import evaluate
from ..model.problem import Problem

# Tables 1, 3 and 4 give, by sensor count, the RMS errors of the sampler and the genetic algorithm.
PUBLISHED: dict[str, dict[int, tuple[float, float]]] = {
    "line": {
        4: (0.3380, 0.3129),
        8: (0.1207, 0.0626),
        12: (0.1606, 0.0396),
        16: (0.2242, 0.0461),
        20: (0.2714, 0.0931),
        30: (0.3467, 0.1674),
    },
    "plane": {
        20: (0.4343, 0.3666),
        30: (0.3696, 0.2768),
        40: (0.3375, 0.2053),
        60: (0.3002, 0.1535),
        80: (0.2846, 0.1622),
        100: (0.2795, 0.1938),
    },
    "plane_varying": {
        20: (0.3139, 0.1667),
        30: (0.3307, 0.1384),
        40: (0.3196, 0.1335),
        60: (0.3348, 0.1672),
        80: (0.3613, 0.2236),
        100: (0.3852, 0.2676),
    },
}
# The line's steps, at 5 and 8 of 10, fall on cell borders only if this is a multiple of ten.
LINE_CELLS = 1000


def line(cells: int = LINE_CELLS) -> Problem:
    """Return the problem of Table 1."""
    x = (np.arange(cells) + 0.5) * 10 / cells
    return Problem(np.where((x >= 5) & (x <= 8), 0.9, 0.5), 1.0, 0.5, resolution=10 / cells)


def plane(cells: int, *, varying: bool = False) -> Problem:
    """Return the problem of Table 3, or of Table 4 if `varying`, on a square grid."""
    x = (np.arange(cells) + 0.5) / cells
    y = x[:, None]
    desired = np.where(np.hypot(x - 0.5, y - 0.5) <= 0.25, 0.9, 0.5)
    return Problem(desired, 0.1 + 0.05 * (x + y) if varying else 0.1, 0.5, resolution=1 / cells)


def problem(name: str, cells: int) -> Problem:
    """Return a problem of `PUBLISHED`. `cells` is the side of the planes' grids."""
    return line() if name == "line" else plane(cells, varying=name == "plane_varying")


def score(name: str, positions: np.ndarray) -> float:
    """Return the error of positions on a grid so fine that it stands for the continuous problem."""
    return evaluate(line(200_000) if name == "line" else problem(name, 1000), positions).error
