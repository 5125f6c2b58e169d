"""An order in which sensors can be added so that each reaches the base, with relays between."""

import numpy as np

from ...scoring.links import ROUNDING
from .limits import Limits

# Relays stand on a lattice with this many points to a hop.
_PER_HOP, _SITES_PER_HOP = 4, 12
_MAX_POINTS = 40_000
# A path pays this much to pass a sensor that is there anyway, and 1 for a relay.
_PASSING = 1e-3


class RelayTree:
    """The paths from the base to some wanted sensors that need the fewest relays."""

    def __init__(self, limits: Limits, wanted: np.ndarray) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import cKDTree

        task, fleet, base, reach = limits.task, limits.fleet, limits.base, limits.reach
        assert base is not None
        deployed, count = task.scorer.deployed[:, :3], len(wanted)
        lattice = task.constraints.lattice(
            reach / (_SITES_PER_HOP if task.scorer.sites else _PER_HOP)
        )
        if len(lattice) > _MAX_POINTS:
            lattice = lattice[
                np.argsort(cKDTree([base, *deployed]).query(lattice)[0])[:_MAX_POINTS]
            ]
        points = np.vstack([wanted[:, :3], deployed, base, lattice])
        self._base = count + len(deployed)
        weights = np.where(np.arange(len(points)) > self._base, 1, _PASSING)
        pairs = cKDTree(points).query_pairs(reach * ROUNDING, output_type="ndarray")
        if fleet is not None:
            usable = fleet.reachable(points)
            usable[count : self._base + 1] = True
            pairs = pairs[usable[pairs].all(axis=1)]
        starts, ends = np.vstack([pairs, pairs[:, ::-1]]).T
        graph = csr_matrix((weights[ends], (starts, ends)), (len(points),) * 2)
        self._parents = dijkstra(graph, indices=self._base, return_predecessors=True)[1].tolist()
        self._rows = np.column_stack([points, np.tile(wanted[0, 3:], (len(points), 1))])
        self._rows[:count], self._count = wanted, count
        self._costs = self._shared_costs(weights)

    def _path(self, node: int, known: set[int]) -> list[int]:
        """Return the nodes that lead to one from the `known` ones, which they then join."""
        path = []
        while node >= 0 and node not in known:
            path.append(node)
            known.add(node)
            node = self._parents[node]
        return path[::-1]

    def _shared_costs(self, weights: np.ndarray) -> dict[int, float]:
        """Return what each sensor pays for its relays, if all that use a relay share its cost."""
        targets = [node for node in range(self._base) if self._parents[node] >= 0]
        known = {self._base}
        outward = [node for target in targets for node in self._path(target, known)]
        users = dict.fromkeys(known, 0)
        for node in reversed(outward):
            users[node] += node < self._base
            users[self._parents[node]] += users[node]
        costs = {self._base: 0.0}
        for node in outward:
            costs[node] = costs[self._parents[node]] + weights[node] / users[node]
        return {node: costs[node] for node in targets}

    def in_order(self, centre: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return sensors to add, the cheapest first, and the wanted row of each, or -1 for a relay.

        With a `centre`, those nearest to it come first.
        """
        targets = np.array(list(self._costs), np.intp)
        costs = np.array(list(self._costs.values()))
        if centre is not None:
            costs = np.linalg.norm(self._rows[targets, :3] - centre, axis=1)
        known = {self._base}
        order = targets[np.argsort(costs, kind="stable")].tolist()
        nodes = np.array([node for target in order for node in self._path(target, known)], np.intp)
        nodes = nodes[(nodes < self._count) | (nodes > self._base)]
        return self._rows[nodes], np.where(nodes < self._count, nodes, -1)
