"""Hearing every publisher of a topic, whatever its quality of service."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ..mission.inputs.duplicates import Copies
from .qos import subscribe

# What rclpy knows of a message beside its content. On Humble, nothing.
Info = Mapping[str, Any]
_RELIABLE, _LATCHED = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL


class Listener:
    """Keeps a subscription for each kind of publisher, and passes each message on once.

    A latched subscription hears no volatile publisher, and a volatile one misses what was latched
    earlier. A reliable one hears no best-effort publisher, and a best-effort one loses large
    messages. The usual kinds are there from the start if `eager`, and `survey` adds the rest.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        callback: Callable[[Any, Info], None],
        *,
        depth: int = 1,
        eager: bool = True,
    ) -> None:
        self.topic = topic
        self.senders: list[str] = []  # the node of each publisher
        self._node, self._kind, self._callback, self._depth = node, kind, callback, depth
        self._type = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
        self._policies: set[tuple[ReliabilityPolicy, DurabilityPolicy]] = set()
        self._resolved = node.resolve_topic_name(topic)
        self._copies = Copies()
        for durability in (_LATCHED, DurabilityPolicy.VOLATILE) if eager else ():
            self._subscribe(_RELIABLE, durability)

    def survey(self) -> str:
        """Suit the publishers that there are now. Return a sentence on any that cannot be heard."""
        fault, self.senders = "", []
        if not self._node.count_publishers(self._resolved):
            return fault
        for found in self._node.get_publishers_info_by_topic(self.topic):
            sender = f"{found.node_namespace.rstrip('/')}/{found.node_name}"
            if found.topic_type != self._type:
                fault = f"{self.topic} cannot be heard: it is {found.topic_type}, not {self._type}."
                continue
            self.senders.append(sender)
            profile = found.qos_profile
            self._subscribe(
                _RELIABLE if profile.reliability == _RELIABLE else ReliabilityPolicy.BEST_EFFORT,
                _LATCHED if profile.durability == _LATCHED else DurabilityPolicy.VOLATILE,
            )
        return fault

    def _subscribe(self, reliability: ReliabilityPolicy, durability: DurabilityPolicy) -> None:
        if (reliability, durability) not in self._policies:
            self._policies.add((reliability, durability))
            profile = QoSProfile(depth=self._depth, reliability=reliability, durability=durability)
            informed = hasattr(Subscription, "CallbackType")
            hear = self._hear if informed else lambda message: self._hear(message, {})
            subscribe(self._node, self._kind, self.topic, hear, profile)

    def _hear(self, message: Any, info: Info) -> None:
        if self._copies.is_new(info.get("source_timestamp", 0)):
            self._callback(message, info)
