"""Telling the second copy of a message from a new one, without trusting the senders' clocks."""

from __future__ import annotations

from collections import deque


class DuplicateFilter:
    """Several subscriptions to one topic each bring every message that suits them.

    A time of sending is the sender's own clock, so it names a message but does not rank two.
    """

    def __init__(self) -> None:
        self._seen: deque[int] = deque(maxlen=256)

    def is_new(self, sent: int) -> bool:
        """Whether to take the message sent at this time, or 0 if that is not known."""
        if sent in self._seen:
            return False
        # If a slower subscription brought this one late, it brings the later ones next, and
        # those must be taken again. If it is from another sender, nothing is lost by that.
        while self._seen and self._seen[-1] > sent:
            self._seen.pop()
        if sent:
            self._seen.append(sent)
        return True
