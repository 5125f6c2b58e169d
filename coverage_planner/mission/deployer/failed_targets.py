"""Decides whether a failed drive is the target's fault, and so whether the target is skipped."""

from .interfaces import Stop

_ATTEMPTS = 2
# If this many targets fail and no other is left, the vehicle is taken to be stuck.
_ENOUGH_TARGETS = 3


class FailedTargets:
    """Keeps the evidence against targets. `to_skip` and `to_unskip` wait to be sent to the planner.

    Where the cause of a failure is unclear, the target is tried again and then postponed. Once the
    vehicle has reached another target, it is tried a last time. If that fails, it is skipped as
    soon as the vehicle has shown again that it can move.

    The last few targets have no other to compare with. Such a target is skipped provisionally, so
    that the planner offers another place, and the skip is undone afterwards unless the target had
    failed before as well.
    """

    def __init__(self) -> None:
        self.postponed: dict[int, Stop] = {}
        self.in_a_row = 0  # the targets that have failed since the vehicle last reached one
        self.to_skip: list[Stop] = []
        self.to_unskip: list[Stop] = []
        self._attempts: dict[int, int] = {}
        # These places failed before the vehicle reached another.
        self._suspects: set[tuple[float, float]] = set()
        self.provisional: list[Stop] = []

    @property
    def has_unproven_skips(self) -> bool:
        """Whether a target is skipped although the vehicle has reached nothing since it failed."""
        return not all(map(self._is_suspect, self.provisional))

    def on_unclear(self, stop: Stop) -> bool:
        """Count a failure that may be the vehicle's. Return whether the target is postponed."""
        self._attempts[stop.id] = self._attempts.get(stop.id, 0) + 1
        if self._attempts[stop.id] >= _ATTEMPTS:
            self.postponed[stop.id] = stop
            self.in_a_row += 1
        return stop.id in self.postponed

    def on_reached(self) -> None:
        """Record that the vehicle can move."""
        self.to_skip += filter(self._is_suspect, self.postponed.values())
        self.to_unskip += [stop for stop in self.provisional if not self._is_suspect(stop)]
        self._suspects.update((s.x, s.y) for s in (*self.postponed.values(), *self.provisional))
        self.postponed, self.provisional, self.in_a_row = {}, [], 0

    def skip_provisionally(self) -> bool:
        """Skip a postponed target, unless there is enough evidence that the vehicle is stuck."""
        if not self.provisional and len(self.postponed) >= _ENOUGH_TARGETS:
            return False
        stop = self.postponed.pop(next(iter(self.postponed)))
        self.provisional.append(stop)
        self.to_skip.append(stop)
        return True

    def forget(self) -> None:
        """Drop the evidence, because the failures may have had a cause that is not the targets."""
        self.to_unskip += self.provisional
        self.postponed, self.provisional, self.in_a_row = {}, [], 0
        self._attempts, self._suspects = {}, set()

    def _is_suspect(self, stop: Stop) -> bool:
        return (stop.x, stop.y) in self._suspects
