"""Notes, the progress bar and Ctrl-C on the terminal."""

import codecs
import contextlib
import io
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm


def prepare_streams() -> None:
    """Let any name be printed. ASCII is taken to mean that no locale is set, and becomes UTF-8."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


def print_file(content: bytes) -> None:
    """Print a file in UTF-8 whatever the locale, so that it can be redirected and read again."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(content.decode(), end="")


def note(text: str) -> None:
    """Print a note on standard error, so that it stays out of the result."""
    print(f"coverage-planner: {text}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar(total: float | None) -> Iterator[tuple[Any, threading.Event]]:
    """Yield a progress bar, and an event that Ctrl-C sets. A second Ctrl-C ends the command.

    The bar shows only on a terminal, and only after half a second.
    """
    cancel = threading.Event()

    def interrupt(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()

    layout = (
        "{percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else "{n} runs {elapsed}{postfix}"
    )
    previous_handler = signal.signal(signal.SIGINT, interrupt)
    try:
        with tqdm(
            total=total, bar_format=layout, delay=0.5, leave=False, disable=None, miniters=0
        ) as bar:
            yield bar, cancel
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    if cancel.is_set():
        note("the search was interrupted, so the result is the best found so far")
