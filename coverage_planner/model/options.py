"""How to plan, as one value that the node, the command line and the public functions share."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field

from .placement import Placement

METHODS = ("sample", "polish", "genetic", "memetic")
OBJECTIVES = ("match", "at_least")
DEFAULT_SIZING_METHOD = "polish"
MAX_MOVE_COST = 1000.0
MAX_SEED = 2**63 - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The keywords of `plan`, which describes them. Whatever uses one checks it."""

    method: str = "sample"
    seed: int = 0
    time_limit: float | None = None
    objective: str = "match"
    deployed: Placement = field(default_factory=Placement)
    previous: Placement = field(default_factory=Placement)
    move_cost: float = 0.03
    min_spacing: float = 0.0
    budget: float | None = None
    bound: bool = False
    cancel: threading.Event | None = None
