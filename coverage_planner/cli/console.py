"""The terminal during long work: a progress bar, and Ctrl-C."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm


def note(text: str) -> None:
    """Tell the user something, apart from the result."""
    print(f"coverage-planner: {text}", file=sys.stderr)


@contextlib.contextmanager
def long_work(total: float | None) -> Iterator[tuple[Any, threading.Event]]:
    """Yield a bar, shown on a terminal after half a second, and an event that Ctrl-C sets.

    A second Ctrl-C ends the command at once.
    """
    cancel = threading.Event()

    def interrupt(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()

    layout = (
        "{percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else "{n} runs {elapsed}{postfix}"
    )
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with tqdm(
            total=total, bar_format=layout, delay=0.5, leave=False, disable=None, miniters=0
        ) as bar:
            yield bar, cancel
    finally:
        signal.signal(signal.SIGINT, before)
    if cancel.is_set():
        note("interrupted; keeping the best so far")
