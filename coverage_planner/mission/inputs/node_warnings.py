"""Keeps the warnings about what the planner node cannot receive or use at the moment."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from ...model.warning_log import WarningLog
from ..config.topics import BATTERY, GPS_FIX, MASKS, ODOMETRY, VEHICLE

_URGENT_TOPICS = (*MASKS, ODOMETRY, VEHICLE, GPS_FIX, BATTERY)


class NodeWarnings(WarningLog):
    """These warnings go to the node's log, to the diagnostics and into each plan.

    Each key is a pair of a topic and a condition, such as ("elevation", "refused"), and the
    warnings are listed in the order of their keys.
    """

    _texts: dict[Any, str]

    def __init__(self, on_new: Callable[[str], object]) -> None:
        super().__init__(on_new)
        self.last_refusal = ""

    def refuse(self, topic: str, cause: object, condition: str = "refused") -> None:
        """Warn that the newest message on a topic is invalid."""
        self.last_refusal = str(cause)
        self.set((topic, condition), f"Refused a message ({cause}). Correct it and send it again.")

    def ignore_reading(self, topic: str, cause: object) -> None:
        """Warn that the newest message of a sensor aboard the vehicle cannot be used."""
        self.last_refusal = str(cause)
        self.set((topic, "refused"), f"Ignored a message ({cause}). The last good one is used.")

    def defer(self, topic: str, cause: str) -> None:
        """Warn that the newest message on a topic cannot be transformed into the plan's frame."""
        text = f"Cannot transform a message ({cause}). Check tf, or send it in the plan's frame."
        # This is called again at every attempt, which must not hide a later refusal.
        if self._texts.get((topic, "frame")) != text:
            self.last_refusal = cause
        self.set((topic, "frame"), text)

    def __iter__(self) -> Iterator[str]:
        return (text for _, text in sorted(self._texts.copy().items()))

    def need_republishing(self, published: Collection[str]) -> bool:
        """Return whether a plan that was published with these warnings should be published again.

        An unusable message changes nothing, so its warning waits for the next plan, unless the
        message is a mask or the vehicle's position.
        """
        texts = self._texts.copy()
        return not set(published) <= set(texts.values()) or any(
            topic.rpartition("/")[2] in _URGENT_TOPICS or condition not in ("refused", "frame")
            for (topic, condition), text in texts.items()
            if text not in published
        )
