"""Tells a duplicate of a message from a new message, without trusting the publishers' clocks."""

from collections import deque


class DuplicateFilter:
    """Filters the duplicates that arise when several subscriptions receive the same topic.

    A source timestamp comes from the publisher's own clock. It therefore identifies a message, but
    it does not say which of two messages is newer.
    """

    def __init__(self) -> None:
        self._seen: deque[int] = deque(maxlen=256)

    def is_new(self, sent: int) -> bool:
        """Return whether to accept the message with this source timestamp, or 0 if unknown."""
        if sent in self._seen:
            return False
        # If a slower subscription delivered this message late, it will deliver the later ones next,
        # and those must be accepted again. If another publisher sent it, that does no harm.
        while self._seen and self._seen[-1] > sent:
            self._seen.pop()
        if sent:
            self._seen.append(sent)
        return True
