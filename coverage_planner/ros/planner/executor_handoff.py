"""Passes results from worker threads back to the executor's thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rclpy import task
from rclpy.node import Node

T = TypeVar("T")


class ExecutorHandoff:
    """Lets a callback await a worker thread, so that the executor can serve other requests."""

    def __init__(self, node: Node) -> None:
        self._calls: deque[Callable[[], object]] = deque()
        self._guard = node.create_guard_condition(self._run_calls)

    def post(self, call: Callable[[], object]) -> None:
        """Schedule a call on the executor's thread. Any thread may do so."""
        self._calls.append(call)
        self._guard.trigger()

    async def result(self, job: Future[T]) -> T:
        """Return a job's result, or raise its exception, leaving the executor free meanwhile."""
        finished = task.Future()
        job.add_done_callback(lambda _: self.post(lambda: finished.set_result(True)))
        await finished
        return job.result()

    def _run_calls(self) -> None:
        while self._calls:
            self._calls.popleft()()
