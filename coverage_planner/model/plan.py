"""What planning returns."""

from dataclasses import dataclass, field

import numpy as np

from .summary import html_summary

# The warning that a plan does not count the deployed sensors of its study begins with this.
LEFT_OUT = "The deployed sensors of the study are left out."


@dataclass(frozen=True, eq=False, kw_only=True)
class Trip:
    """One trip of one vehicle.

    Attributes:
        vehicle: The vehicle's index in `vehicles`.
        rows: The rows of the plan's `positions` that it visits, in order.
        path: The polyline from the start through those positions, and back if the trip returns.
        length: The length of that path, in the unit of the positions.
    """

    vehicle: int
    rows: np.ndarray
    path: np.ndarray = field(repr=False)
    length: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A placement and how well it does.

    Attributes:
        positions: (N, n) world coordinates of the new sensors: x, then y, then z.
        types: The name of each one's type.
        headings: The world yaw that each faces, or 0 for one that detects all round.
        ranges: The range of each. With a curve, it is the radius of the disc that detects as much.
        coverage: The joint detection probability, deployed sensors included, shaped like `desired`.
        error: The error under the objective, weighted by importance. It is 0 for a perfect plan.
        share_met: The share of the cells that matter whose coverage reaches their level. Under
            "share" it is weighted by importance. With tracks, it is their share by weight.
        sensors_needed: About how many sensors the whole pattern needs.
        method: The method that placed the sensors, or "given" for `evaluate`.
        objective: The name of the objective.
        elapsed: Seconds that the call took.
        warnings: What the user should know, one sentence each.
        previous_rows: The row of `previous` that each sensor continues, or -1.
        losses: If `evaluate` was asked: how much the error rises when each sensor fails, for
            `positions` and then the deployed ones. Otherwise None.
        site_rows: The row of the problem's `sites` that each stands on, or -1. None without sites.
        cost: What the new sensors cost. Where the problem names no costs, each costs 1.
        bound: If asked for: an error that no placement can beat.
        trips: With `vehicles`: the trips, by vehicle and then in the order in which they are made.
        cut_off: With a `base`: which sensors do not reach it, for `positions` and then the deployed
            ones. They add no coverage. Otherwise None.
        track_coverage: The probability that each of the problem's tracks is detected, or None.
            `coverage` is then that of a single ping.
    """

    positions: np.ndarray = field(repr=False)
    types: tuple[str, ...] = field(repr=False)
    ranges: np.ndarray = field(repr=False)
    coverage: np.ndarray = field(repr=False)
    error: float
    share_met: float
    sensors_needed: float
    method: str
    objective: str
    elapsed: float
    warnings: tuple[str, ...]
    previous_rows: np.ndarray = field(repr=False)
    losses: np.ndarray | None = field(default=None, repr=False)
    headings: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    site_rows: np.ndarray | None = field(default=None, repr=False)
    cost: float = 0.0
    bound: float | None = None
    trips: tuple[Trip, ...] = field(default=(), repr=False)
    cut_off: np.ndarray | None = field(default=None, repr=False)
    track_coverage: np.ndarray | None = field(default=None, repr=False)

    @property
    def optimal(self) -> bool:
        """Whether the error is proven to be the least possible."""
        return self.bound is not None and self.error <= self.bound

    def _repr_html_(self) -> str:
        driven = sum(trip.length for trip in self.trips)
        met = "Area that meets its" if self.track_coverage is None else "Tracks that meet their"
        facts = {
            "New sensors": f"{len(self.positions):,}",
            f"{met} level": f"{self.share_met:.1%}",
            f"Error ({self.objective})": f"{self.error:.4f}",
            "Least possible error": None if self.bound is None else f"{self.bound:.4f}",
            "Cost": None if self.cost == len(self.positions) else f"{self.cost:,.10g}",
            "Trips": f"{len(self.trips):,}, of length {driven:,.0f} in all" if self.trips else None,
            "Method": f"{self.method}, in {self.elapsed:.3g} s",
        }
        return html_summary("Plan", facts, self.warnings)


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """The state of a long run: its `fraction` done, and the best `positions` so far."""

    fraction: float
    elapsed: float
    error: float
    positions: np.ndarray = field(repr=False)
