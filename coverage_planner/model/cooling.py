"""One stage of a simulated annealing schedule."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Stage:
    """A run of annealing on one search grid, over which temperature and step fall geometrically.

    Attributes:
        detail: The number of search cells to a typical range.
        sweeps: The number of moves proposed for each sensor.
        temperature: Its first and last value, as multiples of the moving sensor's loss scale.
        step: The first and last length of a local move, in ranges.
        jumps: The share of moves that go far.
        finer: Whether the search grid may be finer than the problem's grid.
        lattice_spacing: If above 0, moves end on a lattice of this spacing, in typical ranges, so
            that cached footprints are used again. Over terrain its points are on high ground.
        paired: Whether a local move that is rejected is followed by its opposite. On open ground,
            sectors then also turn about their centroids.
    """

    detail: float
    sweeps: float
    temperature: tuple[float, float]
    step: tuple[float, float]
    jumps: float = 0.0
    finer: bool = True
    lattice_spacing: float = 0.0
    paired: bool = False

    def longer(self, factor: float) -> Stage:
        """Return the stage with `factor` times as many sweeps."""
        detail, sweeps, *rest = vars(self).values()  # `replace` would take 1% of a small plan.
        return self if factor == 1 else Stage(detail, sweeps * factor, *rest)

    def part(self, start: float, end: float) -> Stage:
        """Return the part of this stage between two fractions of its length."""

        def between(first: float, last: float) -> tuple[float, float]:
            return first * (last / first) ** start, first * (last / first) ** end

        return replace(
            self,
            sweeps=self.sweeps * (end - start),
            temperature=between(*self.temperature),
            step=between(*self.step),
        )
