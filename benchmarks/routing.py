"""Routes round walls: their length beside PyVRP's best order, and time beside SciPy's Dijkstra.

The true distances come from shapely and SciPy alone: every pair of corners is tested for sight.
"""

from __future__ import annotations

import importlib.util
import itertools
import runpy
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from coverage_planner import Field
from coverage_planner.routing import Router

from .problems import SHARED
from .report import duration, goals, race, seconds, table

STOPS = 40
DRAWS = 3
# One run of PyVRP can stay at a poor order however long it lasts, so it starts several times.
PYVRP_RUNS, PYVRP_SECONDS = 8, 0.45
CLEARANCES = (0.0, 0.3)


class Truth:
    """The walls as polygons grown by the clearance, and all tangents between them, in cells."""

    def __init__(self, walls: np.ndarray, clearance: float) -> None:
        import shapely

        rows, columns = np.nonzero(np.diff(np.pad(walls, ((0, 0), (1, 1))), axis=1))
        runs = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
        self.walls = shapely.simplify(shapely.union_all(runs), 0)
        style = {"quad_segs": 8} if clearance else {"join_style": "mitre"}
        self.grown = shapely.buffer(self.walls, clearance + 1e-4, **style)
        shapely.prepare(self.grown)
        outline = shapely.normalize(shapely.buffer(self.grown, 1e-4, join_style="mitre"))
        rings = [
            shapely.get_coordinates(r)[:-1] for r in shapely.get_rings(shapely.get_parts(outline))
        ]
        points = np.vstack(rings)
        back, on = (np.vstack([np.roll(r, by, axis=0) - r for r in rings]) for by in (1, -1))
        convex = _cross(back, on) > 0
        self.corners, back, on = points[convex], back[convex], on[convex]
        lines = self.corners - self.corners[:, None]
        tangent = _cross(lines, back[:, None]) * _cross(lines, on[:, None]) >= -1e-6
        self.pairs = self._free(self.corners, np.argwhere(np.triu(tangent & tangent.T, 1)))

    def _free(self, points: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        import shapely

        return pairs[~shapely.intersects(self.grown, shapely.linestrings(points[pairs]))]

    def distances(self, stops: np.ndarray) -> np.ndarray:
        """Return the length of the shortest way between each two stops."""
        points = np.vstack([self.corners, stops])
        ours = range(len(self.corners), len(points))
        spurs = np.array([(stop, other) for stop in ours for other in range(stop)])
        a, b = np.vstack([self.pairs, self._free(points, spurs)]).T
        lengths = np.linalg.norm(points[a] - points[b], axis=1)
        graph = sparse.csr_matrix((lengths, (a, b)), shape=(len(points),) * 2)
        return dijkstra(graph, directed=False, indices=ours)[:, ours]

    def gap(self, path: np.ndarray) -> float:
        """Return how near a path comes to a wall."""
        import shapely

        return float(shapely.distance(self.walls, shapely.linestrings(path)))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def best_length(distances: np.ndarray) -> float:
    """Return the length of the best open path from stop 0 that PyVRP finds."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    model = pyvrp.Model()
    places = [model.add_location(0, 0) for _ in distances]
    model.add_depot(places[0])
    for place in places[1:]:
        model.add_client(place)
    model.add_vehicle_type(1)
    for a, b in itertools.permutations(range(len(places)), 2):
        model.add_edge(places[a], places[b], round(1000 * distances[a, b]) if b else 0)
    solve = partial(model.solve, collect_stats=False, display=False)
    return min(solve(MaxRuntime(PYVRP_SECONDS), seed).cost() for seed in range(PYVRP_RUNS)) / 1000


def dijkstra_seconds(free: np.ndarray, stops: np.ndarray) -> float:
    """Time a search from each stop over the free cells and their eight neighbours.

    Building the graph is not counted.
    """
    index = np.pad(
        np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1), 1, constant_values=-1
    )
    starts, ends, lengths = [], [], []
    for step in set(itertools.product((-1, 0, 1), repeat=2)) - {(0, 0)}:
        other = np.roll(index, step, axis=(0, 1))
        both = (index >= 0) & (other >= 0)
        starts.append(index[both])
        ends.append(other[both])
        lengths.append(np.full(both.sum(), np.linalg.norm(step)))
    pairs = np.concatenate(starts), np.concatenate(ends)
    graph = sparse.csr_matrix((np.concatenate(lengths), pairs), shape=(free.sum(),) * 2)
    return seconds(partial(dijkstra, graph, indices=index[tuple(stops.astype(int).T[::-1] + 1)]))


def drive(walls: np.ndarray, stops: np.ndarray, clearance: float) -> np.ndarray:
    """Return our path from the first stop through all others, with nothing prepared."""
    router = Router(Field(walls), clearance)
    order = router.route(stops[1:], stops[0])
    if len(order) < len(stops) - 1:
        raise RuntimeError("a stop that can be reached was left out")
    return router.path_through(np.vstack([stops[0], stops[1:][order]]))


def roomy(walls: np.ndarray, clearance: float) -> np.ndarray:
    """Return the largest joined set of cells that lie well beyond the clearance."""
    labels = ndimage.label(ndimage.distance_transform_edt(~walls) > 1.02 * clearance + 0.9)[0]
    return labels == 1 + np.argmax(np.bincount(labels.ravel())[1:])


def draw(free: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Return the centres of random free cells: a start, and `count` stops."""
    return np.random.default_rng(seed).choice(np.argwhere(free), count + 1)[:, ::-1] + 0.5


def compare(
    name: str, walls: np.ndarray, metres: float, clearance: float, peer: float
) -> list[str]:
    """Return a row of the first table, and print its goals. `peer` is Dijkstra's time."""
    cells = clearance / metres
    truth, free = Truth(walls, cells), roomy(walls, cells)
    draws = [draw(free, STOPS, seed) for seed in range(DRAWS)]
    paths = [drive(walls, stops, cells) for stops in draws]
    ours = np.array([np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths])
    best = np.array([best_length(truth.distances(stops)) for stops in draws])
    excess, gap = (ours / best).max() - 1, min(map(truth.gap, paths))
    (time,) = race([partial(drive, walls, draws[0], cells)], 5)
    case = f"{name}, {clearance:g} m"
    goals(
        (f"{case}: keeps off the walls", f"{gap * metres:.5f} m", gap > cells),
        (f"{case}: within 2% of PyVRP", f"{excess:.2%}", excess <= 0.02),
        (f"{case}: 20 times faster than Dijkstra", f"{peer / time:.0f} times", peer >= 20 * time),
    )
    lengths = [f"{found.mean() * metres:.1f} m" for found in (ours, best)]
    times = [duration(time), duration(peer), f"{peer / time:.0f}"]
    return [name, f"{clearance:g} m", *lengths, f"{excess:.2%}", *times]


def scale(warehouse: np.ndarray) -> str:
    """Return the times for many stops, many cells and many specks, at a clearance of 3 cells."""
    rng = np.random.default_rng(0)
    hills = ndimage.gaussian_filter(rng.normal(size=(300, 300)), 4)
    rows = []
    for name, walls, count in [
        ("warehouse", warehouse, 5000),
        ("warehouse with 3,000 specks", warehouse | (rng.random(warehouse.shape) < 0.0018), STOPS),
        ("islands", ndimage.zoom(hills, 10, order=1) > 0.04, 1000),
    ]:
        mask, stops = Field(walls), draw(~walls, count, 0)[1:]
        router = Router(mask, 3)
        reached = stops[router.route(stops)]
        calls: list[Callable[[], object]] = [
            partial(Router, mask, 3),
            partial(router.route, stops),
            partial(router.path_through, reached),
            partial(router.out_of_reach, reached[0]),
        ]
        times = [duration(seconds(call)) for call in calls]
        rows.append([name, f"{walls.size:,}", f"{len(reached):,} of {count:,}", *times])
    steps = ["Preparing", "`route`", "`path_through`", "`out_of_reach`"]
    return table(["Map", "Cells", "Stops reached", *steps], rows)


def run() -> str:
    """Route through the office and the warehouse."""
    source = SHARED / "sight/sight.py"
    if not source.exists() or importlib.util.find_spec("pyvrp") is None:
        return "Not measured: this needs PyVRP, and the `shared` folder beside the checkout.\n"
    walls_of = runpy.run_path(str(source))["walls_of"]
    maps = {name: walls_of(name) for name in ("office", "warehouse")}
    rows = []
    for name, (walls, metres) in maps.items():
        peer = dijkstra_seconds(~walls, draw(roomy(walls, 0), STOPS, 0)[1:])
        rows += [compare(name, walls, metres, clearance, peer) for clearance in CLEARANCES]
    header = ["Map", "Clearance", "Our path", "PyVRP's", "Worst excess", "Our time", "Dijkstra's"]
    return table([*header, "Times faster"], rows) + "\n" + scale(maps["warehouse"][0])
