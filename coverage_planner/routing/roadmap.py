"""A visibility graph of the free space, and the routes over it.

Its nodes are the barriers' corners, and gates: points on the free parts of the borders between
the tiles of a quadtree. Nodes of one tile are linked if they see each other. A shortest path within
a tile bends only at that tile's corners, so no passage is missed, and the work grows with the
number of corners and not of cells.
"""

import numpy as np

from ..kernel import _routing
from .obstacle_map import MARGIN, ObstacleMap, too_complex
from .quadtree import Quadtree

MAX_LINKS = 30_000_000
MAX_PAIRS = 300_000_000
# The most corners in a tile, by the number of bends in an arc. More bends make fewer tangents.
_CORNERS = {1: 32, 4: 64}
_GATES_PER_BORDER = 4
# A leg of a path is exactly the shortest if no more corners than this lie near it.
_EXACT_CORNERS = 1000
_NEIGHBOURS = 10
# Up to this many stops, comparing all pairs takes far less time than importing SciPy.
_FEW_STOPS = 100
_KICKS_PER_STOP, _MAX_KICKS = 40, 20_000
# How many nodes the searches may visit for improvements that are optional.
_OPTIONAL_WORK = 1_000_000


class Roadmap:
    """The graph round an obstacle map. Points passed to it must lie outside the barriers."""

    def __init__(self, obstacles: ObstacleMap) -> None:
        self._barriers = obstacles.barriers
        corners = obstacles.corners()
        self._corners = corners
        # Closed rooms have no corners, but a tile with many of them would have many gates.
        crowding = np.vstack([corners.points, obstacles.middles()[::4]])
        self._tiles = Quadtree(obstacles.bounds, crowding, _CORNERS[obstacles.bends])
        gates, gate_tiles = self._gates()
        self._points = np.vstack([corners.points, gates])
        tiles = np.concatenate([self._tiles.locate(corners.points), gate_tiles.ravel()])
        nodes = np.arange(len(self._points), dtype=np.int32)
        nodes = np.repeat(nodes, 1 + (nodes >= len(corners.points)))
        sizes = np.bincount(tiles, minlength=len(self._tiles.squares))
        self._first = np.append(0, np.cumsum(sizes)).astype(np.int32)
        self._members = nodes[np.argsort(tiles, kind="stable")]
        links = self._links(np.vstack([corners.outward, np.zeros_like(gates)]), sizes)
        self._roads = _routing.adjacency(links, len(self._points))
        self._regions = _routing.components(links, len(self._points))

    def _gates(self) -> tuple[np.ndarray, np.ndarray]:
        """Return points on the free stretches of the borders, and the two tiles beside each."""
        starts, ends, tiles = self._tiles.borders()
        borders, low, high = self._barriers.free_spans(starts, ends)
        counts = np.ceil((high - low) * _GATES_PER_BORDER).astype(np.intp)
        spans = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(spans)) - (np.cumsum(counts) - counts)[spans]
        shares = low[spans] + (ranks + 0.5) * ((high - low) / counts)[spans]
        rows = borders[spans]
        return starts[rows] + shares[:, None] * (ends - starts)[rows], tiles[rows]

    def _links(self, outward: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        pairs = int((sizes * (sizes - 1) // 2).sum())
        if pairs > MAX_PAIRS:
            raise too_complex(f"over {MAX_PAIRS:,} lines between its corners would need testing")
        links = np.empty((min(pairs, MAX_LINKS), 2), np.int32)
        count = _routing.link_nodes(
            self._barriers, self._points, outward, self._first, self._members, links
        )
        if count < 0:
            raise too_complex(f"over {MAX_LINKS:,} lines join its corners")
        return links[:count]

    def reached(self, start: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return which places can be reached from `start`."""
        regions = self._regions_of(np.vstack([start, places]))
        same = regions[1:] == regions[0]
        if regions[0] < 0:
            same[same] = self._seen(start, places[same])
        return same

    def largest_group(self, places: np.ndarray) -> np.ndarray:
        """Return the rows of the largest connected set of places."""
        regions = self._regions_of(places)
        labels, counts = np.unique(regions[regions >= 0], return_counts=True)
        best = np.flatnonzero(regions == labels[np.argmax(counts)]) if len(labels) else labels
        left = np.flatnonzero(regions < 0)
        while len(left) > len(best):
            seen = self._seen(places[left[0]], places[left])
            best, left = max(best, left[seen], key=len), left[1:][~seen[1:]]
        return best

    def order(self, stops: np.ndarray) -> np.ndarray:
        """Return the rows in an order that begins with 0. All must be within reach of it."""
        count = len(stops)
        # One search from a stop finds many legs for less than a search for each would cost.
        affordable = min(_OPTIONAL_WORK // (len(self._points) + 1), 10_000 // count)
        known = min(max(affordable, _NEIGHBOURS), count - 1)
        kicks = min(_KICKS_PER_STOP * count, _MAX_KICKS)
        legs = self._legs(stops, self._near_pairs(stops), count * (known + 30) + 20 * kicks)
        neighbours = np.ascontiguousarray(legs.nearest(known)[:, :_NEIGHBOURS])
        return _routing.Ordering(legs, neighbours).solve(kicks, _OPTIONAL_WORK)

    def paths(self, stops: np.ndarray) -> list[np.ndarray]:
        """Return the points of each leg between the stops, or no points where there is no way."""
        legs = self._legs(stops, np.empty((0, 2), np.int32), 0)
        outward = self._corners.outward
        return [legs.path(row, row + 1, outward, _EXACT_CORNERS) for row in range(len(stops) - 1)]

    def leg_finder(self, tight: _routing.Barriers, affine: np.ndarray) -> _routing.LegFinder:
        """Return a new finder of legs between moving points. See `LegFinder` for the arguments."""
        points = np.vstack([self._points, np.zeros((2, 2))])
        no_links = _routing.adjacency(np.empty((0, 2), np.int32), len(points))
        legs = _routing.Legs(self._shortener(points), self._roads, no_links, 0)
        return _routing.LegFinder(legs, points, self._regions, tight, MARGIN, affine)

    def _seen(self, start: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self._barriers.clear(np.tile(start, (len(places), 1)), places)

    def _in_sight(self, places: np.ndarray, most: int) -> np.ndarray:
        tiles = self._tiles.locate(places)
        return _routing.nodes_in_sight(
            self._barriers, self._points, self._first, self._members, places, tiles, most
        )

    def _regions_of(self, places: np.ndarray) -> np.ndarray:
        """Return a label for each place. It is -1 in any closed, convex room without a node."""
        rows, nodes = self._in_sight(places, 1).T
        regions = np.full(len(places), -1)
        regions[rows] = self._regions[nodes]
        return regions

    def _near_pairs(self, stops: np.ndarray) -> np.ndarray:
        """Return pairs of stops that are close and see each other. They get a direct link."""
        count = min(_NEIGHBOURS + 1, len(stops))
        others = _nearest(stops, count).ravel()
        pairs = np.column_stack([np.repeat(np.arange(len(stops)), count), others])
        return pairs[self._barriers.clear(stops[pairs[:, 0]], stops[pairs[:, 1]])]

    def _legs(self, stops: np.ndarray, pairs: np.ndarray, cache_size: int) -> _routing.Legs:
        nodes = len(self._points)
        links = self._in_sight(stops, nodes)
        links[:, 0] += nodes
        links = np.vstack([links, (pairs + nodes).astype(np.int32)])
        shortener = self._shortener(np.vstack([self._points, stops]))
        adjacency = _routing.adjacency(links, nodes + len(stops))
        return _routing.Legs(shortener, self._roads, adjacency, cache_size)

    def _shortener(self, points: np.ndarray) -> _routing.PathShortener:
        return _routing.PathShortener(
            self._barriers,
            points,
            self._corners.tips,
            self._tiles.squares,
            self._tiles.children,
            self._first,
            self._members,
        )


def _nearest(stops: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of the `count` stops that are nearest to each, itself included."""
    if len(stops) <= _FEW_STOPS:
        gaps = ((stops - stops[:, None]) ** 2).sum(axis=2)
        return np.argsort(gaps, axis=1, kind="stable")[:, :count]
    from scipy.spatial import cKDTree

    return cKDTree(stops).query(stops, count)[1]
