"""Types of the compiled kernel. The .pxi files document it."""

import numpy as np

PADDING: int

class Keepout:
    def __init__(self, barred: np.ndarray, affine: np.ndarray, further: Keepout | None) -> None: ...

class Places:
    def __init__(self, points: np.ndarray) -> None: ...
    def rows_at(self, sensors: np.ndarray, within: float) -> np.ndarray: ...

class Walls:
    def __init__(
        self, mask: np.ndarray, affine: np.ndarray, scale: float, aligned: bool
    ) -> None: ...
    def hold_cells(self, shape: tuple[int, ...]) -> np.ndarray: ...
    def hold(self, sensors: np.ndarray) -> np.ndarray: ...

class Terrain:
    def __init__(
        self, heights: np.ndarray, affine: np.ndarray, scale: float, mounts: np.ndarray, bend: float
    ) -> None: ...
    def carry(self, sensors: np.ndarray) -> np.ndarray: ...
    def under_cells(self, shape: tuple[int, ...]) -> np.ndarray: ...

class Relief:
    def __init__(self, terrain: Terrain, stride: int) -> None: ...

class SiteFootprints:
    def __init__(
        self,
        places: Places,
        rows: np.ndarray,
        values: np.ndarray,
        reaches: np.ndarray,
        within: float,
    ) -> None: ...

class SensorModel:
    def __init__(
        self,
        ranges: np.ndarray,
        detections: np.ndarray,
        resolution: float,
        dims: int,
        tables: tuple[np.ndarray, ...],
        keepout: Keepout | None,
        walls: Walls | None,
        terrain: Terrain | None,
        footprints: SiteFootprints | None,
    ) -> None: ...
    def readings(self, sensors: np.ndarray) -> np.ndarray: ...
    def keeps_out(self, sensors: np.ndarray) -> np.ndarray: ...
    def clear_barred(self, usable: np.ndarray, probes: int) -> None: ...

class Footprint:
    def __init__(self, model: SensorModel) -> None: ...
    def of(self, sensor: np.ndarray) -> tuple[tuple[int, ...], np.ndarray]: ...

class ExactCoverage:
    def __init__(
        self, model: SensorModel, desired: np.ndarray, importance: np.ndarray, at_least: bool
    ) -> None: ...
    def multiply(self, sensors: np.ndarray, miss: np.ndarray, top: int, bottom: int) -> None: ...
    def compare(self, miss: np.ndarray, top: int, bottom: int) -> list[float]: ...
    def losses(self, sensors: np.ndarray, miss: np.ndarray) -> np.ndarray: ...

class Limits:
    standing: np.ndarray
    def __init__(
        self,
        model: SensorModel,
        usable: np.ndarray,
        deployed: np.ndarray,
        capacity: int,
        spacing: float,
        pitch: float,
        sites: Places | None,
        site_costs: np.ndarray,
        kind_costs: np.ndarray,
        budget: float,
    ) -> None: ...
    def settle(self, sensors: np.ndarray, probes: int, thorough: bool) -> bool: ...
    def share_allowed(self, probes: int) -> float: ...
    def lattice(self, side: int, heights: np.ndarray | None) -> np.ndarray: ...
    def pack(self, sensors: np.ndarray) -> int: ...

class Partition:
    positions: np.ndarray
    def __init__(self, density: np.ndarray, dims: int, capacities: np.ndarray) -> None: ...
    def relax(self, steps: int) -> None: ...

class SearchGrid:
    tries: int
    def show(self, sensors: np.ndarray) -> None: ...
    def adopt(self, other: SearchGrid, box: np.ndarray) -> None: ...
    def losses(self, sensors: np.ndarray) -> np.ndarray: ...
    def total(self) -> float: ...
    def score(self, sensors: np.ndarray) -> float: ...
    def stakes(self, sensors: np.ndarray) -> np.ndarray: ...

class DiscGrid(SearchGrid):
    def __init__(
        self,
        model: SensorModel,
        goals: np.ndarray,
        deployed: np.ndarray,
        objective: tuple[bool, float, float],
    ) -> None: ...

class Tiles:
    made: int
    def __init__(
        self,
        model: SensorModel,
        shape: tuple[int, ...],
        points: np.ndarray | None,
        relief: Relief | None,
        room: int,
    ) -> None: ...

class TileGrid(SearchGrid):
    def __init__(
        self,
        tiles: Tiles,
        goals: np.ndarray,
        deployed: np.ndarray,
        objective: tuple[bool, float, float],
    ) -> None: ...
    def openness(
        self, probes: np.ndarray, wanted: np.ndarray, volumes: np.ndarray
    ) -> np.ndarray: ...

class Annealer:
    sweeps_left: int
    result: np.ndarray
    def __init__(
        self,
        grid: SearchGrid,
        limits: Limits,
        sensors: np.ndarray,
        homes: np.ndarray,
        movable: np.ndarray,
        seed: int,
        sweeps: int,
        heat: tuple[float, float],
        step: tuple[float, float],
        jumps: float,
        pitch: float = 0,
        places: Places | None = None,
        listed: bool = False,
        fence: np.ndarray | None = None,
    ) -> None: ...
    def run(self, work: int) -> None: ...
    def press(self, work: int) -> int: ...
    def choose(self, rows: np.ndarray) -> None: ...

class Trader(Annealer):
    def spare(self, rows: int) -> None: ...

def moving_cost(sensors: np.ndarray, homes: np.ndarray) -> float: ...
def allow_avx2(allowed: bool) -> bool: ...
def sample_points(matters: np.ndarray, shape: tuple[int, ...]) -> np.ndarray: ...
def rebin_band(
    levels: np.ndarray, weights: np.ndarray | None, out: np.ndarray, top: int, bottom: int
) -> None: ...
def multiplier_for(
    held: np.ndarray, miss: np.ndarray, depth: np.ndarray, worth: np.ndarray, share: float
) -> float: ...
def depths(probabilities: np.ndarray, out: np.ndarray, least: float) -> None: ...
