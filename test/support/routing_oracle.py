"""Routing round masks in plain NumPy: every cell against every segment, and every pair of bends."""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def length(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def turned(points, yaw):
    return points @ np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])


def in_world(field, cells):
    return turned(np.asarray(cells) * field.resolution, field.yaw) + field.origin


def gaps(starts, ends, masks):
    """Return the least distance from each segment to a forbidden cell."""
    least = np.full(len(starts), np.inf)
    for mask in masks:
        a, b = (
            turned(np.asarray(points) - mask.origin, -mask.yaw)[:, None] / mask.resolution
            for points in (starts, ends)
        )
        cells, along = np.argwhere(mask.values)[None, :, ::-1], b - a
        found = np.minimum(
            *(np.linalg.norm(end - np.clip(end, cells, cells + 1), axis=2) for end in (a, b))
        )
        sides = []
        for corner in SQUARE:
            offset = cells + corner - a
            share = (offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-300)
            nearest = np.clip(share, 0, 1)[..., None] * along
            found = np.minimum(found, np.linalg.norm(offset - nearest, axis=2))
            sides.append(along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0])
        overlap = ((np.minimum(a, b) <= cells + 1) & (np.maximum(a, b) >= cells)).all(axis=2)
        found[overlap & (np.min(sides, axis=0) <= 0) & (np.max(sides, axis=0) >= 0)] = 0
        least = np.minimum(least, found.min(axis=1, initial=np.inf) * mask.resolution)
    return least


def path_gap(path, masks):
    return gaps(path[:-1], path[1:], masks).min(initial=np.inf)


def distances(stops, masks, clearance):
    """Return the lengths of the shortest ways between stops that stay beyond `clearance`.

    They bend on a polygon round each cell's corners, so they may be a little too long.
    """
    bends = 5 if clearance > 0.01 else 1
    angles = (np.arange(4 * bends) + 0.5) * np.pi / 2 / bends
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    ring *= (clearance + 1e-7) / np.cos(angles[0])
    points = [stops]
    for mask in masks:
        corners = np.argwhere(mask.values)[:, None, ::-1] + np.repeat(
            SQUARE[[2, 3, 0, 1]], bends, 0
        )
        around = in_world(mask, corners + ring / mask.resolution).reshape(-1, 2)
        points.append(around[gaps(around, around, masks) > clearance])
    points = np.concatenate(points)
    a, b = np.triu_indices(len(points), 1)
    free = gaps(points[a], points[b], masks) > clearance
    graph = np.full((len(points), len(points)), np.inf)
    graph[a[free], b[free]] = np.linalg.norm(points[a[free]] - points[b[free]], axis=1)
    graph = csgraph_from_dense(graph, null_value=np.inf)
    return dijkstra(graph, directed=False, indices=range(len(stops)))[:, : len(stops)]
