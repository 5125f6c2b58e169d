"""Notes, the progress bar and Ctrl-C on the terminal."""

import codecs
import contextlib
import io
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

_BAR_DELAY = 0.5  # seconds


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


class ProgressBar:
    """A bar that shows only on a terminal and after a delay, so a short run never loads tqdm."""

    def __init__(self, total: float | None) -> None:
        self.enabled = sys.stderr is not None and sys.stderr.isatty()
        self.done = 0.0
        self._total, self._began = total, time.monotonic()
        self._bar: Any = None

    def advance(self, step: float = 1, text: str = "") -> None:
        """Add a step to what is done, and show `text` beside the bar."""
        if self.enabled and self._bar is None and time.monotonic() - self._began >= _BAR_DELAY:
            from tqdm import tqdm

            count = "{percentage:3.0f}%|{bar}|" if self._total else "{n:.0f} runs"
            layout = count + " {elapsed}{postfix}"
            self._bar = tqdm(
                total=self._total, initial=self.done, bar_format=layout, leave=False, miniters=0
            )
        self.done += step
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)
            self._bar.update(step)

    def close(self) -> None:
        """Clear the bar from the terminal."""
        if self._bar is not None:
            self._bar.close()


@contextlib.contextmanager
def progress_bar(total: float | None) -> Iterator[tuple[ProgressBar, threading.Event]]:
    """Yield a progress bar, and an event that Ctrl-C sets. A second Ctrl-C ends the command."""
    cancel = threading.Event()

    def interrupt(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()

    previous_handler = signal.signal(signal.SIGINT, interrupt)
    try:
        with contextlib.closing(ProgressBar(total)) as bar:
            yield bar, cancel
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    if cancel.is_set():
        note("the search was interrupted, so the result is the best found so far")
