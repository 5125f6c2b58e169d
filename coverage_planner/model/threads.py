"""Running work on all the cores. Results never depend on how many cores there are."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from .cpu_quota import cpu_quota

Job = TypeVar("Job")
Result = TypeVar("Result")

_MAX_THREADS = 32
# A quota can change while a node runs, so it is read again after this many seconds.
_QUOTA_PERIOD = 10
# A pass over fewer cells than this is done before a thread would have started.
PARALLEL_CELLS = 1 << 19
# This many cells stay in the processor's cache through several passes.
CHUNK_CELLS = 1 << 16


def cores() -> int:
    """Return how many threads are worth running at once."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(count or 1, _MAX_THREADS, _quota(time.monotonic() // _QUOTA_PERIOD)))


@lru_cache(maxsize=1)
def _quota(period: float) -> float:
    return cpu_quota()


def measured_cores(seconds: float) -> float:
    """Keep a thread busy on each core for so long, and return how many cores' time they got.

    That is less than `cores` if other programs use them too, or under a limit that cannot be read.
    """
    angles = np.arange(float(CHUNK_CELLS))
    began = time.monotonic()

    def spin(_: int) -> float:
        before, sines = time.thread_time(), np.empty_like(angles)
        while time.monotonic() < began + seconds:
            np.sin(angles, out=sines)  # This releases the GIL.
        return time.thread_time() - before

    return sum(parallel_map(spin, range(cores()))) / (time.monotonic() - began)


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, worthwhile: bool = True
) -> list[Result]:
    """Return the result of each job, from all the cores if that is `worthwhile`.

    The threads are new, so they inherit the caller's priority. A refinement has a low one.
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

    threads = [threading.Thread(target=serve) for _ in range(min(cores(), len(jobs)) - 1)]
    for thread in threads:
        thread.start()
    serve()
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
    return results


def slices(count: int, length: int) -> list[slice]:
    """Return `range(count)` cut into slices of a length."""
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]


def map_chunks(work: Callable[[slice], Result], cells: int) -> list[Result]:
    """Return the result of a pass over each cache-sized chunk of `cells` cells."""
    if cells < PARALLEL_CELLS:
        return [work(chunk) for chunk in slices(cells, CHUNK_CELLS)]
    # Each thread takes many chunks in a row. Otherwise two would wait on one new page of memory.
    chunks = slices(cells, CHUNK_CELLS)
    batches = [chunks[some] for some in slices(len(chunks), PARALLEL_CELLS // CHUNK_CELLS)]
    done = parallel_map(lambda batch: [work(chunk) for chunk in batch], batches)
    return [result for batch in done for result in batch]
