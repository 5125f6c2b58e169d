"""Handing results from worker threads back to the executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rclpy import task
from rclpy.node import Node

T = TypeVar("T")


class ExecutorHandoff:
    """Lets a callback await a thread, so that one executor thread serves any number of requests."""

    def __init__(self, node: Node) -> None:
        self._calls: deque[Callable[[], object]] = deque()
        self._guard = node.create_guard_condition(self._run_calls)

    def post(self, call: Callable[[], object]) -> None:
        """Have the executor make a call soon. Any thread may ask."""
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
