"""The threads that keep long work off the executor. This module needs no ROS."""

import contextlib
import os
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class Worker:
    """Runs one function in its own thread. Any number of requests during a run cause one more."""

    def __init__(
        self, name: str, work: Callable[[], None], on_error: Callable[[str], None]
    ) -> None:
        self._work, self._on_error = work, on_error
        self._requested = threading.Event()
        self._stopped = False
        threading.Thread(target=self._loop, name=name, daemon=True).start()

    def request_run(self) -> None:
        """Make the function run soon."""
        self._requested.set()

    def stop(self) -> None:
        """Start no more runs."""
        self._stopped = True
        self._requested.set()

    def _loop(self) -> None:
        while self._requested.wait() and not self._stopped:
            self._requested.clear()
            try:
                self._work()
            except Exception:
                if not self._stopped:
                    self._on_error(traceback.format_exc())


def _lower_priority() -> None:
    """Lower the priority of this thread and those that it starts, so that replans come first."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)


class BusyError(Exception):
    """A request queue is full."""


class RequestQueue:
    """Runs requests one at a time, and holds at most `capacity`, the running one included."""

    def __init__(self, job_name: str, capacity: int) -> None:
        self._slots = threading.Semaphore(capacity)
        self._busy_message = f"There is no room for another {job_name}. Ask again later."
        self._thread = ThreadPoolExecutor(1, "request", _lower_priority)
        self._cancels: set[threading.Event] = set()

    def submit(self, job: Callable[[], T], cancel: threading.Event) -> Future[T]:
        """Queue a job that ends soon once `cancel` is set, or raise `BusyError`."""
        if not self._slots.acquire(blocking=False):
            raise BusyError(self._busy_message)
        self._cancels.add(cancel)

        def run() -> T:
            try:
                return job()
            finally:
                self._cancels.discard(cancel)
                self._slots.release()

        return self._thread.submit(run)

    def stop(self) -> None:
        """Cancel every job."""
        for cancel in list(self._cancels):
            cancel.set()
