"""Covering problems with listed sites, on the depot and the warehouse."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coverage_planner import Field, Problem, evaluate
from coverage_planner.formats import read_field

from .problems import SHARED

RANGE = 3.1
# The map's cells to a cell of demand, and the sensors of maximal covering.
MAPS = {"depot": (16, 12), "warehouse": (24, 30)}
SITES = (60, 400, 2000)


@dataclass(frozen=True)
class Covering:
    """`covers` is [cell, site]. The cells are the free ones that some site covers."""

    name: str
    count: int
    problem: Problem
    covers: np.ndarray


def floor(name: str) -> tuple[Field, np.ndarray, float]:
    """Return a map's walls, which blocks of it are free in their middle, and a block's side."""
    cells, block = read_field(SHARED / f"maps/{name}.yaml"), MAPS[name][0]
    walls = Field(cells.values != 0, resolution=cells.resolution)
    return walls, ~walls.values[block // 2 :: block, block // 2 :: block], block * walls.resolution


def covering(name: str, sites: int, blocking: bool) -> Covering:
    """Return the problem with sites at random on the free floor."""
    walls, free, side = floor(name)
    rng, open_cells = np.random.default_rng(sites), np.argwhere(~walls.values)[:, ::-1]
    places = (
        rng.permutation(open_cells)[: 2 * sites] + rng.random((2 * sites, 2))
    ) * walls.resolution
    places = places[(places < np.multiply(free.shape[::-1], side)).all(axis=1)][:sites]

    def problem(cells: np.ndarray, listed: np.ndarray | None) -> Problem:
        obstacles = walls if blocking else None
        desired = np.where(cells, 1, np.nan)
        return Problem(desired, RANGE, 1, resolution=side, sites=listed, obstacles=obstacles)

    anywhere = problem(free, None)
    covers = np.stack([evaluate(anywhere, [place]).coverage > 0 for place in places], axis=-1)
    wanted = free & covers.any(axis=-1)
    label = f"{name}, {sites:,} sites{', walls' * blocking}"
    return Covering(label, MAPS[name][1], problem(wanted, places), covers[wanted])


def coverings() -> Iterator[Covering]:
    """Yield every map, number of sites, and with and without walls."""
    for each in itertools.product(MAPS, SITES, (False, True)):
        yield covering(*each)
