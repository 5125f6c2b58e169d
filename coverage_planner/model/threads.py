"""Sharing work among the cores. How work is cut up never depends on how many there are."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_THREADS = 32
# A pass over fewer cells than this is done before a thread would have started.
MANY_CELLS = 1 << 19
# So many cells stay in the processor's cache through several passes.
CACHED = 1 << 16


def cores() -> int:
    """Return how many threads are worth running at once."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_THREADS)


def in_parallel(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, worthwhile: bool = True
) -> list[Result]:
    """Return the result of each job, from all the cores if that is `worthwhile`.

    The threads are new, so they have the caller's priority: a refinement's give way to a replan.
    """
    if not worthwhile or len(jobs) < 2:
        return [work(job) for job in jobs]
    results: list[Any] = [None] * len(jobs)
    waiting = iter(range(len(jobs)))
    failures: list[BaseException] = []

    def serve() -> None:
        try:
            for index in waiting:
                if failures:
                    return
                results[index] = work(jobs[index])
        except BaseException as failure:
            failures.append(failure)

    helpers = [threading.Thread(target=serve) for _ in range(min(cores(), len(jobs)) - 1)]
    for helper in helpers:
        helper.start()
    serve()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return results


def runs(count: int, length: int) -> list[slice]:
    """Return `range(count)` cut into runs of a length."""
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]


def in_pieces(work: Callable[[slice], Result], cells: int) -> list[Result]:
    """Return the result of a pass over each cache-sized piece of so many cells."""
    if cells < MANY_CELLS:
        return [work(piece) for piece in runs(cells, CACHED)]
    # Each thread takes long stretches, or two would wait on the same fresh page of memory.
    pieces = runs(cells, CACHED)
    stretches = [pieces[some] for some in runs(len(pieces), MANY_CELLS // CACHED)]
    done = in_parallel(lambda stretch: [work(piece) for piece in stretch], stretches)
    return [result for stretch in done for result in stretch]
