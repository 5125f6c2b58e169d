"""The one way to tell the user that something was ignored, dropped, guessed or looks wrong."""

from collections.abc import Callable, Hashable, Iterator


def counted(count: float, one: str, several: str = "") -> str:
    """Return a rounded count with its noun, such as "1 sensor" or "2,000 sensors"."""
    return f"{count:,.0f} {one if 0.5 < count < 1.5 else several or one + 's'}"


class WarningLog:
    """Warnings as whole sentences, each kept once, in the order in which they first appeared.

    Code that has something to say is given a log and adds to it. The log's owner shows the
    warnings: as `Plan.warnings`, as `Study.notes`, or in a node's diagnostics. Any thread may read.
    """

    def __init__(self, on_new: Callable[[str], object] = lambda text: None) -> None:
        """`on_new` is called with each warning when it first appears."""
        self._on_new = on_new
        self._texts: dict[Hashable, str] = {}

    def add(self, *texts: str) -> None:
        """Add warnings that stay for the life of the log."""
        for text in texts:
            self.set(text, text)

    def set(self, key: Hashable, text: str = "") -> None:
        """Replace the warning about a condition that can end. An empty text withdraws it."""
        if not text:
            self._texts.pop(key, None)
        elif self._texts.get(key) != text:
            self._texts[key] = text
            self._on_new(text)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts.copy().values())
