"""Running work on all the cores. Results never depend on how many cores there are."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_MAX_THREADS = 32
# A pass over fewer cells than this is done before a thread would have started.
PARALLEL_CELLS = 1 << 19
# This many cells stay in the processor's cache through several passes.
CHUNK_CELLS = 1 << 16


def cores() -> int:
    """Return how many threads are worth running at once."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MAX_THREADS)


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
