"""Solves mixed-integer programs with HiGHS, in a child process.

HiGHS cannot be interrupted, may overrun its time limit by seconds, and prints to standard output.
A child process can be killed at the limit, and has a standard output of its own.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..constraints.base import Inequalities
from ..core.clock import Clock

# The objective is scaled to about this, far above the solver's absolute tolerances.
_SCALE = 1e4
# A scaled bound is lowered by this, and by this share of itself, to allow for those tolerances.
_ABSOLUTE_SLACK, _RELATIVE_SLACK = 1e-4, 1e-8
# HiGHS ignores coefficients far below this range, and refuses those far above it.
_SMALLEST, _LARGEST = 1e-8, 1e6
_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2
_POLL_SECONDS = 0.01
# A child takes half a second to import SciPy, so one is kept for the next proof. The key is the
# process that started it, since a fork must not share its parent's pipes.
_idle: dict[int, Highs] = {}


class SolverError(Exception):
    """The solver failed, which proves nothing. The message says how."""


class Solution(NamedTuple):
    """A lower bound, the binary variables of the best solution found, and whether that is best."""

    bound: float
    chosen: np.ndarray | None = None
    finished: bool = False


@contextlib.contextmanager
def solver() -> Iterator[Highs]:
    """Yield a solver for one thread. A new one starts up while the caller builds its program."""
    highs = _idle.pop(os.getpid(), None)
    if highs is None or not highs.running:
        highs = Highs()
    try:
        yield highs
    except BaseException:
        highs.stop()
        raise
    _idle[os.getpid()] = highs


class Highs:
    """One child process. It ends when this object does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable or "python3", Path(__file__).with_name("highs_worker.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # Ctrl-C is for the parent to handle.
            )
        self.stop = weakref.finalize(self, _kill, self._process)

    @property
    def running(self) -> bool:
        """Whether the process can take a program."""
        return self._process is not None and self._process.poll() is None

    def minimise(
        self,
        objective: np.ndarray,
        typical: float,
        rules: Sequence[Inequalities],
        binaries: int,
        clock: Clock,
    ) -> Solution:
        """Minimise over variables from 0 to 1, of which the first `binaries` are whole.

        `typical` is about the size of the minimum. The bound is infinite if nothing is feasible.
        """
        scale = _SCALE / typical
        matrix, upper = _well_scaled(rules, len(objective))
        deadline = time.monotonic() + max(0.7 * clock.left, 0.95 * clock.left - 1)
        reply = self._exchange((objective * scale, matrix, upper, binaries, deadline), clock)
        if reply is None:
            return Solution(0.0)
        status, message, bound, values = reply
        # SciPy gives a model that HiGHS refuses the same status as an infeasible one.
        if status == _INFEASIBLE and message.startswith("The problem is infeasible"):
            return Solution(math.inf, None, True)
        if status not in (_OPTIMAL, _TIME_LIMIT):
            raise SolverError(message)
        proven = 0.0
        if bound is not None and _ABSOLUTE_SLACK < bound < math.inf:
            proven = (bound - _ABSOLUTE_SLACK) * (1 - _RELATIVE_SLACK) / scale
        if values is None or np.abs(values - np.rint(values))[:binaries].max() > 1e-5:
            return Solution(proven)
        return Solution(proven, values[:binaries] > 0.5, status == _OPTIMAL)

    def _exchange(self, request: tuple[Any, ...], clock: Clock) -> tuple[Any, ...] | None:
        """Return the child's reply, or None if the clock expires first."""
        process, replies = self._process, []
        if process is None:
            raise SolverError("its process could not be started")

        def talk() -> None:
            assert process.stdin is not None
            assert process.stdout is not None
            with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                replies.append(pickle.load(process.stdout))

        thread = threading.Thread(target=talk, daemon=True)
        thread.start()
        while thread.is_alive() and not clock.expired:
            thread.join(_POLL_SECONDS)
        if replies:
            return replies[0]
        self.stop()
        if clock.expired:
            return None
        raise SolverError("its process ended, perhaps for lack of memory")


def _kill(process: subprocess.Popen[bytes] | None) -> None:
    if process is not None:
        # Leaving the block closes the pipes and waits for the process.
        with contextlib.suppress(OSError), process:
            process.kill()


def _well_scaled(rules: Sequence[Inequalities], size: int) -> tuple[Any, np.ndarray]:
    """Return the rules as one system that HiGHS can take, and that allows all that they allow."""
    blocks = [sparse.csr_matrix(rule.matrix) for rule in rules]
    for block in blocks:
        block.resize(block.shape[0], size)
    matrix = sparse.vstack(blocks).tocsr().astype(float)
    upper = np.concatenate([rule.upper for rule in rules])
    rows = np.repeat(np.arange(len(upper)), np.diff(matrix.indptr))
    # A budget may be in any unit.
    units = np.where((upper > _LARGEST) | ((upper > 0) & (upper < 1e-3)), upper, 1.0)
    matrix.data = np.minimum(matrix.data / units[rows], 2 * _LARGEST)
    tiny = np.abs(matrix.data) < _SMALLEST
    allowance = np.bincount(rows[tiny], np.maximum(-matrix.data[tiny], 0), len(upper))
    matrix.data[tiny] = 0
    matrix.eliminate_zeros()
    return matrix, upper / units + allowance
