"""What the node cannot hear or use just now."""

from __future__ import annotations

from collections.abc import Callable, Collection

from ..config.topics import MASKS, ODOMETRY, VEHICLE

_PRESSING = (*MASKS, ODOMETRY, VEHICLE)


class NodeWarnings:
    """Sentences by topic and kind. Each is logged when it first holds. Any thread may read."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.last_refusal = ""
        self._warn = warn
        self._texts: dict[tuple[str, str], str] = {}

    def set(self, topic: str, message_type: str, text: str = "") -> None:
        """Say something of a topic, in place of the last of that kind. No text takes it back."""
        if not text:
            self._texts.pop((topic, message_type), None)
        elif self._texts.get((topic, message_type)) != text:
            self._texts[topic, message_type] = text
            self._warn(text)

    def refuse(self, topic: str, cause: str, message_type: str = "refused") -> None:
        """Say that the newest message of a topic is bad, or for the kind "frame", must wait."""
        # A wait is said again at every try, and must not hide the refusals that follow it.
        if message_type != "frame" or not self._texts.get((topic, message_type), "").endswith(
            cause
        ):
            self.last_refusal = cause
        self.set(
            topic,
            message_type,
            f"{'Cannot place' if message_type == 'frame' else 'Refused'} {cause}",
        )

    def texts(self) -> tuple[str, ...]:
        """Return what holds now."""
        return tuple(text for _, text in sorted(self._texts.copy().items()))

    def outdate(self, published: Collection[str]) -> bool:
        """Whether a plan that showed these should go out again.

        A message that cannot be used changes nothing, unless it is a mask, so it is left for the
        next plan to mention.
        """
        texts = self._texts.copy()
        return not set(published) <= set(texts.values()) or any(
            text not in published
            and (topic in _PRESSING or message_type not in ("refused", "frame"))
            for (topic, message_type), text in texts.items()
        )
