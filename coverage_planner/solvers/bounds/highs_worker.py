"""The script that runs HiGHS for `highs.py`. It imports nothing from this package.

It reads pickled requests from standard input, and writes a pickled reply to each.
"""

import os
import pickle
import queue
import sys
import threading
import time
from typing import Any

import numpy as np
from scipy import optimize


def solve(
    objective: np.ndarray, matrix: Any, upper: np.ndarray, binaries: int, deadline: float
) -> tuple[int, str, float | None, np.ndarray | None]:
    """Return SciPy's status and message, the lower bound and the best solution."""
    options = {"time_limit": max(deadline - time.monotonic(), 0.01)}
    if not hasattr(optimize, "milp"):  # Before SciPy 1.9, only the linear relaxation is to be had.
        result = optimize.linprog(
            objective, matrix, upper, bounds=(0, 1), method="highs", options=options
        )
        return result.status, result.message, result.fun if result.status == 0 else None, result.x
    result = optimize.milp(
        objective,
        constraints=optimize.LinearConstraint(matrix, -np.inf, upper),
        integrality=np.arange(len(objective)) < binaries,
        bounds=optimize.Bounds(0, 1),
        options=options | {"mip_rel_gap": 0},
    )
    return result.status, result.message, result.mip_dual_bound, result.x


def main() -> None:
    """Answer requests until standard input closes, which also ends a solve that is under way."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints there whatever its options say.
    requests: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()

    def receive() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    while True:
        try:
            reply = solve(*requests.get())
        except Exception as error:
            reply = -1, repr(error), None, None
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
