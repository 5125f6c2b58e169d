"""What we race against: the paper's two methods in plain NumPy, and three general optimisers."""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.optimize import differential_evolution

from coverage_planner import Problem

SECONDS = 10.0


class TimeUpError(Exception):
    """Raised by the objective, which stops any optimiser at once."""


class Objective:
    """The error in NumPy, touching only the window around each sensor, and a log of the best.

    Positions are in cells. One that is forbidden moves to the nearest allowed cell.
    """

    def __init__(self, problem: Problem, limit: float = math.inf) -> None:
        self.problem = problem
        self.size = np.array(problem.desired.shape[::-1])
        self.trace: list[tuple[float, np.ndarray]] = []
        self.desired = np.atleast_2d(problem.desired)
        self.reach = np.atleast_2d(problem.sensor_range) / problem.resolution
        self.passes = 1 - np.atleast_2d(problem.detection)
        self._cares = ~np.isnan(self.desired)
        self._wanted_miss = np.nan_to_num(1 - self.desired)
        self._centres = np.arange(self.size.max()) + 0.5
        self._nearest = None
        if problem.allowed is not None:
            self._nearest = distance_transform_edt(~problem.allowed, return_indices=True)[1][::-1]
        self._best, self._limit, self._began = math.inf, limit, time.perf_counter()

    def window(self, x: float, y: float = 0.5) -> tuple[tuple[slice, slice], np.ndarray, float]:
        """Return a sensor's window, the cells in it that it reaches, and its chance to miss."""
        reach = self.reach[int(y), int(x)]
        rows, columns = (
            slice(max(int(at - reach), 0), min(int(at + reach) + 1, size))
            for at, size in zip((y, x), self.desired.shape, strict=True)
        )
        inside = (self._centres[columns] - x) ** 2 + (
            self._centres[rows, None] - y
        ) ** 2 <= reach**2
        return (rows, columns), inside, self.passes[int(y), int(x)]

    def __call__(self, flat: np.ndarray) -> float:
        """Return the RMS error of coordinates that run from 0 to 1 across the grid."""
        cells = np.clip(np.reshape(flat, (-1, len(self.size))), 0, 1 - 1e-9) * self.size
        if self._nearest is not None:
            cells = self._nearest[:, cells[:, 1].astype(int), cells[:, 0].astype(int)].T + cells % 1
        miss = np.ones(self.desired.shape)
        for position in cells.tolist():
            window, inside, passes = self.window(*position)
            miss[window][inside] *= passes
        gap = (miss - self._wanted_miss) * self._cares
        error = math.sqrt(float((gap * gap).sum()) / np.count_nonzero(self._cares))
        elapsed = time.perf_counter() - self._began
        if elapsed > self._limit:
            raise TimeUpError
        if error < self._best:
            self._best = error
            self.trace.append((elapsed, cells * self.problem.resolution))
        return error


def sample(problem: Problem, count: int) -> Objective:
    """The paper's sampler: invert the accumulated density, cell after cell."""
    objective = Objective(problem)
    density = (
        np.log(1 - problem.desired)
        / np.log(1 - problem.detection)
        / problem.sensor_range**problem.desired.ndim
    )
    total = np.cumsum(density)
    index = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    objective(
        (np.column_stack(np.unravel_index(index, density.shape)[::-1]) + 0.5) / objective.size
    )
    return objective


def genetic(problem: Problem, count: int, between: Callable[[], None] = lambda: None) -> Objective:
    """The paper's genetic algorithm, for all its 1000 generations, with a call `between` them."""
    objective, rng = Objective(problem), np.random.default_rng(0)
    length = 8 * count * len(objective.size)
    bits = rng.random((50, length)) < 0.5
    for _ in range(1000):
        between()
        errors = np.array([objective(genes) for genes in np.packbits(bits, axis=1) / 255])
        mothers, fathers = bits[rng.choice(50, (2, 24), p=errors**-2 / np.sum(errors**-2))]
        head = np.arange(length) < rng.integers(1, length, (24, 1))
        children = np.vstack([np.where(head, mothers, fathers), np.where(head, fathers, mothers)])
        bits = np.vstack(
            [bits[np.argsort(errors)[:2]], children ^ (rng.random(children.shape) < 1 / length)]
        )
    return objective


def cma_es(problem: Problem, count: int) -> Objective:
    """CMA-ES from random points, started again whenever it converges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    objective, rng = Objective(problem, SECONDS), np.random.default_rng(0)
    with contextlib.suppress(TimeUpError):
        while True:
            options = {"bounds": [0, 1], "seed": int(rng.integers(1, 10**6)), "verbose": -9}
            cma.CMAEvolutionStrategy(
                rng.random(count * len(objective.size)), 0.15, options
            ).optimize(objective)
    return objective


def evolution(problem: Problem, count: int) -> Objective:
    """SciPy's differential evolution, with as many members as there are coordinates."""
    objective = Objective(problem, SECONDS)
    bounds = [(0, 1)] * (count * len(objective.size))
    with contextlib.suppress(TimeUpError):
        differential_evolution(
            objective, bounds, popsize=1, maxiter=10**6, tol=0, polish=False, seed=0
        )
    return objective


def greedy(problem: Problem, count: int) -> Objective:
    """Add each sensor where it lowers the error most, among about 4,000 even sites."""
    objective = Objective(problem)
    allowed = np.ones(objective.desired.shape, bool) if problem.allowed is None else problem.allowed
    step = max(1, round(math.sqrt(allowed.sum() / 4096)))
    sites = np.argwhere(allowed[::step, ::step])[:, ::-1] * step + 0.5
    windows = [objective.window(*site) for site in sites]
    reaches = objective.reach[tuple(sites[:, ::-1].astype(int).T)]
    miss, wanted = np.ones(allowed.shape), 1 - objective.desired
    gains, stale, chosen = np.zeros(len(sites)), np.arange(len(sites)), []
    for _ in range(count):
        for index in stale:
            window, inside, passes = windows[index]
            before, goal = miss[window][inside], wanted[window][inside]
            gains[index] = np.nansum((before - goal) ** 2 - (before * passes - goal) ** 2)
        chosen.append(best := int(np.argmax(gains)))
        window, inside, passes = windows[best]
        miss[window][inside] *= passes
        stale = np.flatnonzero(
            np.linalg.norm(sites - sites[best], axis=1) <= reaches + reaches[best]
        )
    objective(sites[chosen, : len(objective.size)] / objective.size)
    return objective
