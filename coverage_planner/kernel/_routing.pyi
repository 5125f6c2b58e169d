"""Types of the compiled routing loops. The .pxi files document them."""

import numpy as np

def tour(points: np.ndarray) -> np.ndarray: ...
def find_boxes(forbidden: np.ndarray, boxes: np.ndarray) -> int: ...

class Barriers:
    def __init__(
        self,
        boxes: np.ndarray,
        trees: np.ndarray,
        frames: np.ndarray,
        normals: np.ndarray,
        margins: np.ndarray,
    ) -> None: ...
    def clear(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray: ...
    def free_spans(
        self, starts: np.ndarray, ends: np.ndarray, first_only: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...

def link_nodes(
    barriers: Barriers,
    points: np.ndarray,
    outward: np.ndarray,
    first: np.ndarray,
    members: np.ndarray,
    links: np.ndarray,
) -> int: ...
def nodes_in_sight(
    barriers: Barriers,
    points: np.ndarray,
    first: np.ndarray,
    members: np.ndarray,
    places: np.ndarray,
    tiles: np.ndarray,
    most: int,
) -> np.ndarray: ...
def adjacency(links: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]: ...
def components(links: np.ndarray, count: int) -> np.ndarray: ...

class PathShortener:
    def __init__(
        self,
        barriers: Barriers,
        points: np.ndarray,
        tips: np.ndarray,
        squares: np.ndarray,
        children: np.ndarray,
        first: np.ndarray,
        members: np.ndarray,
    ) -> None: ...

class Legs:
    def __init__(
        self,
        shortener: PathShortener,
        roads: tuple[np.ndarray, np.ndarray],
        spurs: tuple[np.ndarray, np.ndarray],
        pairs: int,
    ) -> None: ...
    def nearest(self, count: int) -> np.ndarray: ...
    def path(self, a: int, b: int, outward: np.ndarray, most: int) -> np.ndarray: ...

class Ordering:
    def __init__(self, legs: Legs, neighbours: np.ndarray) -> None: ...
    def solve(self, kicks: int, work: int) -> np.ndarray: ...
