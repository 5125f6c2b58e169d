"""When a run must stop, and how it reports on the way."""

from __future__ import annotations

import contextlib
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from ...model.errors import InputError

_REPORT_PERIOD = 0.1
# A proof can take very long, so it always has a time limit.
PROOF_SECONDS = 60.0


class Clock:
    """A time limit on the monotonic clock, a cancel flag, and a throttled progress report."""

    def __init__(self, time_limit: float | None, cancel: threading.Event | None) -> None:
        if cancel is not None and not hasattr(cancel, "is_set"):
            raise InputError("cancel", f"must be a threading.Event, not {type(cancel).__name__}")
        self.time_limit = time_limit
        self.listener: Callable[[float, np.ndarray], None] | None = None
        self._cancel = cancel
        self._abandoned = False
        self._start = time.monotonic()
        self._next_report = 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the call began."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds until the time limit."""
        return (self.time_limit or math.inf) - self.elapsed

    @contextlib.contextmanager
    def stopped(self) -> Iterator[None]:
        """Leave the time inside the `with` block uncounted."""
        began = time.monotonic()
        yield
        self._start += time.monotonic() - began

    def reserve_half(self) -> Clock:
        """Halve this time limit to leave time for a proof, and return a clock with all of it."""
        whole = copy.copy(self)
        self.time_limit = self.time_limit and self.time_limit / 2
        return whole

    def for_proof(self) -> Clock:
        """Return this clock, or a new one with the limit for proofs if this has none."""
        return self if self.time_limit else Clock(PROOF_SECONDS, self._cancel)

    @property
    def cancelled(self) -> bool:
        """Whether the caller has asked for the best so far."""
        return self._abandoned or (self._cancel is not None and self._cancel.is_set())

    @property
    def expired(self) -> bool:
        """Whether the run must stop now."""
        return self.cancelled or self.elapsed >= (self.time_limit or math.inf)

    def abandon(self) -> None:
        """Stop every thread that works on this clock."""
        self._abandoned = True

    def report(self, fraction: float, best: np.ndarray) -> None:
        """Report the best sensors so far. Reports take at most a tenth of the run's time."""
        before = self.elapsed
        if self.listener is None or before < self._next_report:
            return
        self.listener(min(max(fraction, before / (self.time_limit or math.inf)), 1.0), best)
        self._next_report = self.elapsed + max(_REPORT_PERIOD, 9 * (self.elapsed - before))
