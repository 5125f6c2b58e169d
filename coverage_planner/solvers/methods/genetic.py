"""`genetic`: the paper's genetic algorithm.

It has eight bits for each coordinate, a population of 50, roulette selection, single-point
crossover, an elite of two, and on average one mutated bit in each individual. The paper names no
fitness and no stopping rule. Ours are the inverse of the loss, and 500 generations without a gain.
"""

import math

import numpy as np

from ..core.search import Search

POPULATION = 50
GENERATIONS = 1000
_ELITE = 2
_BITS = 8
_PROBES = 64


def genetic(search: Search) -> list[np.ndarray]:
    """Return the best individual, bred from the previous plan or else from random ones."""
    clock = search.task.clock
    rng = np.random.default_rng(search.task.seed)
    evaluator = _Evaluator(search)
    population = rng.integers(1 << _BITS, size=(POPULATION, evaluator.length), dtype=np.uint8)
    if search.resumed is not None:
        population[:] = evaluator.encode(search.resumed)
        _mutate(population[_ELITE:], rng)
    improved = 0
    for generation in range(GENERATIONS):
        before = evaluator.best_cost
        costs = evaluator.costs(population)
        if evaluator.best_cost < before:
            improved = generation
        if clock.expired or generation - improved >= GENERATIONS // 2:
            break
        clock.report(generation / GENERATIONS, evaluator.best)
        population = _breed(population, costs, rng)
    return [evaluator.best]


class _Evaluator:
    """Decodes and scores individuals, and remembers the best."""

    def __init__(self, search: Search) -> None:
        grid = search.task.scorer.grid
        self._search = search
        self._grid = search.grid(1024 if grid.dims == 1 else 16, finer=False)
        self._known: dict[bytes, float] = {}
        self.best = search.sampled if search.resumed is None else search.resumed
        self.best_cost = math.inf
        self._checks = search.task.constraints.compiled(len(self.best))
        # The columns of a sensor's row that have a gene, and what one step of each gene is worth.
        self._columns = list(range(grid.dims))
        self._step = np.array(grid.box[::-1][: grid.dims]) / ((1 << _BITS) - 1)
        self._turns = search.task.scorer.types.directional[self.best[:, 3].astype(int)]
        if self._turns.any():
            self._columns.append(4)
            self._step = np.append(self._step, math.tau / (1 << _BITS))
        self.length = len(self.best) * len(self._columns)
        self._template = self.best

    def encode(self, sensors: np.ndarray) -> np.ndarray:
        return np.rint(sensors[:, self._columns] / self._step).astype(int).astype(np.uint8).ravel()

    def costs(self, population: np.ndarray) -> np.ndarray:
        """Return each individual's cost: infinite if it cannot be made to fit, or time is up."""
        shape = POPULATION, -1, len(self._columns)
        placements = np.repeat(self._template[None], POPULATION, axis=0)
        placements[:, :, self._columns] = population.reshape(shape) * self._step
        placements[:, ~self._turns, 4] = 0
        if self._search.resumed is not None:
            # A gene that has not changed stands for the exact previous place, not its rounding.
            same = (population == self.encode(self._template)).reshape(shape)
            placements = np.where(same.all(axis=2)[..., None], self._template, placements)
        keys = [genes.tobytes() for genes in population]
        known = {key: self._known[key] for key in keys if key in self._known}
        for key, sensors in zip(keys, placements, strict=True):
            if key not in known:
                known[key] = self._cost(sensors)
        self._known = known
        return np.array([known[key] for key in keys])

    def _moving_cost(self, sensors: np.ndarray) -> float:
        search = self._search
        return search.moving_cost(
            search.in_order(sensors) if search.task.chooses_count else sensors
        )

    def _cost(self, sensors: np.ndarray) -> float:
        if self._search.task.clock.expired or not self._checks.repair(sensors, _PROBES).all():
            return math.inf
        cost = self._grid.score(sensors) + self._moving_cost(sensors)
        if cost < self.best_cost:
            self.best, self.best_cost = sensors.copy(), cost
        return cost


def _breed(population: np.ndarray, costs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    wheel = np.cumsum(1 / np.clip(costs, 1e-12, 1e12))
    pairs = (POPULATION - _ELITE) // 2
    mothers, fathers = population[np.searchsorted(wheel, rng.random((2, pairs)) * wheel[-1])]
    cuts = rng.integers(1, population.shape[1] * _BITS, size=(pairs, 1))
    bits_kept = np.clip(cuts - np.arange(population.shape[1]) * _BITS, 0, _BITS)
    swapped = (mothers ^ fathers) & (0xFF >> bits_kept).astype(np.uint8)
    children = np.vstack([mothers ^ swapped, fathers ^ swapped])
    _mutate(children, rng)
    return np.vstack([population[np.argsort(costs, kind="stable")[:_ELITE]], children])


def _mutate(individuals: np.ndarray, rng: np.random.Generator) -> None:
    bits = individuals.size * _BITS
    flips = rng.integers(bits, size=rng.binomial(bits, len(individuals) / bits))
    np.bitwise_xor.at(
        individuals.reshape(-1), flips // _BITS, (1 << flips % _BITS).astype(np.uint8)
    )
