"""The options of the search, which the library, the flags and the node all offer."""

import threading
from dataclasses import dataclass, field

import numpy as np

from ..model.checks import MAX_SENSORS
from ..model.option import NOT_NEGATIVE, POSITIVE, Option, check_options, option
from ..model.placement import Placement
from ..model.problem import Problem
from ..model.vehicle import Vehicle
from ..routing import Router
from ..scoring.objectives import OBJECTIVES
from ..scoring.scorer import NO_SENSORS, Scorer
from .constraints.constraint_set import ConstraintSet
from .core.clock import Clock
from .core.search_grids import SearchGrids
from .core.task import Task
from .methods import METHODS
from .trips.limits import Limits

DEFAULT_SIZING_METHOD = "polish"
SHORTFALL = Option(0.0, "The RMS shortfall that is tolerated.", bounds=(0, 1), metavar="RMS")
SHARE = Option(
    None,
    "The share of the area, or of the tracks, that must meet its level. It replaces the shortfall.",
    bounds=(0, 1),
    metavar="SHARE",
)
MAX_COUNT = Option(None, "The most sensors to try.", bounds=(0, MAX_SENSORS), integer=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The keywords of `plan` as one value. Each declared one becomes a flag and a parameter."""

    method: str = option("sample", "How to place the sensors.", choices=METHODS)
    objective: str = option(
        "match",
        " ".join(f"{name} {each.summary}." for name, each in OBJECTIVES.items()),
        choices=tuple(OBJECTIVES),
    )
    seed: int = option(0, "The seed of the search.", bounds=(0, 2**63 - 1), integer=True)
    time_limit: float | None = option(
        None, "The time after which the search stops.", bounds=POSITIVE, unit="seconds"
    )
    min_spacing: float = option(
        0.0,
        "The least distance from a new sensor to any other.",
        bounds=NOT_NEGATIVE,
        unit="metres",
    )
    move_cost: float = option(
        0.03,
        "The least gain for which a previous target is moved, as a share of one sensor's gain.",
        bounds=(0, 1000),
        metavar="SHARE",
    )
    budget: float | None = option(
        None,
        "The most that the sensors may cost, in place of a count.",
        bounds=NOT_NEGATIVE,
        metavar="COST",
    )
    bound: bool = option(False, "Prove how far from the optimum the answer can be.")
    deployed: Placement = field(default_factory=Placement)
    previous: Placement = field(default_factory=Placement)
    vehicles: tuple[Vehicle, ...] = ()
    # The node's own: masks that it has already prepared for every vehicle, and how much shorter
    # than `link_range` a new hop must be, since a sensor may land beside its target.
    router: Router | None = None
    link_margin: float = 0.0
    cancel: threading.Event | None = None

    def __post_init__(self) -> None:
        check_options(self)

    def task(self, problem: Problem, clock: Clock | None = None) -> Task:
        """Return what the solvers need to plan with these options, but for the previous plan."""
        clock = clock or Clock(self.time_limit, self.cancel)
        scorer = Scorer(problem, self.objective, self.deployed)
        constraints = ConstraintSet.of(scorer, self.min_spacing, self.budget)
        grids = SearchGrids(scorer)
        return Task(scorer, constraints, grids, NO_SENSORS, self.move_cost, self.seed, clock)

    def limits(self, task: Task, counts: np.ndarray) -> Limits | None:
        """Return the limits of vehicles and links on a task, or None if there are none."""
        if not self.vehicles and task.scorer.problem.base is None:
            return None
        return Limits.of(task, int(counts.sum()), self.vehicles, self.router, self.link_margin)
