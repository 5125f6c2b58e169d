"""The limit on the work of scoring one placement."""

import numpy as np

from .. import kernel
from ..model.errors import InputError
from ..model.problem import Problem
from .type_table import TypeTable

# Scoring takes time in proportion to the cells that each sensor covers, summed over sensors.
MAX_VISITS = 2e10
# A cell costs this many visits with a curve, a sector or obstacles.
_SHAPED_VISITS = 25
# A sight line over the ground costs this many for each cell of the elevation in the range.
_SIGHT_STEP_VISITS = 2
# A sweep of the ground (see kernel/visibility/wedges.pxi) follows at most about this share of the
# sight lines, unless they all graze the ground.
_SWEPT_SHARE = 1 / 8
# Below this, the work is not worth estimating.
_NEGLIGIBLE_VISITS = 1e8


def check_work(
    problem: Problem, model: kernel.SensorModel, types: TypeTable, sensors: np.ndarray
) -> float:
    """Return about how many visits scoring these sensors takes, and refuse too many."""
    walls, ground = problem.obstacles, problem.elevation
    flat = walls is None and ground is None
    if (
        flat
        and (most := len(sensors) * problem.desired.size * _SHAPED_VISITS) <= _NEGLIGIBLE_VISITS
    ):
        return most / _SHAPED_VISITS
    radius = model.characteristics(sensors)[0]
    cells = np.minimum(2 * radius[:, None] + 1, problem._grid.box).prod(axis=1)
    shaped = (types.fades | types.directional | (not flat))[sensors[:, 3].astype(int)]
    visits = cells * np.where(shaped, _SHAPED_VISITS, 1)
    if walls is not None:
        across = 2 * radius * problem.resolution / walls.resolution
        visits += np.minimum(across[:, None], walls.values.shape).prod(axis=1)
    saved = 0.0
    if ground is not None:
        scale = problem.resolution / ground.resolution
        lines = cells * _SIGHT_STEP_VISITS * np.minimum(radius * scale, max(ground.values.shape))
        visits += lines
        if ground.yaw == problem._grid.yaw and problem._grid.dims == 2:
            swept = _SWEPT_SHARE * lines + _SHAPED_VISITS * cells * scale**2
            saved = np.maximum(lines - swept, 0).sum()
    if (needed := visits.sum() - saved) > MAX_VISITS:
        raise InputError(
            "sensor_range",
            f"scoring these sensors takes {needed:.1e} cell visits, and the limit is "
            f"{MAX_VISITS:.0e}; use a coarser grid or fewer sensors",
        )
    return float(visits.sum())
