"""Types of the compiled kernel. The .pxi files document it."""

import numpy as np

class Keepout:
    def __init__(self, barred: np.ndarray, affine: np.ndarray, further: Keepout | None) -> None: ...

class SensorModel:
    def __init__(
        self,
        ranges: np.ndarray,
        detections: np.ndarray,
        resolution: float,
        dims: int,
        tables: tuple[np.ndarray, np.ndarray, np.ndarray],
        keepout: Keepout | None,
    ) -> None: ...
    def readings(self, sensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def clear_keepout(self, usable: np.ndarray, probes: int) -> None: ...

class ExactCoverage:
    def __init__(
        self, model: SensorModel, desired: np.ndarray, importance: np.ndarray, at_least: bool
    ) -> None: ...
    def visit_all(self, sensors: np.ndarray, miss: np.ndarray, adding: bool) -> np.ndarray: ...
    def compare(self, miss: np.ndarray) -> tuple[float, float, float]: ...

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
    ) -> None: ...
    def settle(self, sensors: np.ndarray, probes: int, thorough: bool) -> bool: ...
    def pack(self, sensors: np.ndarray) -> int: ...

class Partition:
    positions: np.ndarray
    def __init__(self, density: np.ndarray, dims: int, capacities: np.ndarray) -> None: ...
    def relax(self, steps: int) -> None: ...

class SearchGrid:
    def __init__(
        self,
        model: SensorModel,
        goals: np.ndarray,
        deployed: np.ndarray,
        at_least: bool,
        slope: float,
        margin: float,
    ) -> None: ...
    def total(self) -> float: ...
    def score(self, sensors: np.ndarray) -> float: ...
    def stakes(self, sensors: np.ndarray) -> np.ndarray: ...

class Annealer:
    sweeps_left: int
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
    ) -> None: ...
    def run(self, work: int) -> None: ...

def moving_cost(sensors: np.ndarray, homes: np.ndarray) -> float: ...
def rebin(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray: ...
