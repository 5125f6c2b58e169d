"""Hearing every publisher of a topic, whatever its quality of service."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ..mission.inputs.duplicates import DuplicateFilter
from .qos import subscribe

# What rclpy knows of a message beside its content. On Humble, nothing.
Info = Mapping[str, Any]
_RELIABLE, _LATCHED = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL


class AdaptiveSubscription:
    """Keeps a subscription for each kind of publisher, and passes each message on once.

    A latched subscription hears no volatile publisher, and a volatile one misses what was latched
    earlier. A reliable one hears no best-effort publisher, and a best-effort one loses large
    messages. The usual kinds are there from the start if `eager`, and `survey` adds the rest.
    """

    def __init__(
        self,
        node: Node,
        message_type: type,
        topic: str,
        callback: Callable[[Any, Info], None],
        *,
        depth: int = 1,
        eager: bool = True,
    ) -> None:
        self.topic = topic
        self.publisher_nodes: list[str] = []  # the node of each publisher
        self._node, self._message_type, self._callback, self._depth = (
            node,
            message_type,
            callback,
            depth,
        )
        self._type_name = f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"
        self._policies: set[tuple[ReliabilityPolicy, DurabilityPolicy]] = set()
        self._resolved = node.resolve_topic_name(topic)
        self._duplicates = DuplicateFilter()
        for durability in (_LATCHED, DurabilityPolicy.VOLATILE) if eager else ():
            self._subscribe(_RELIABLE, durability)

    def match_publishers(self) -> str:
        """Suit the publishers that there are now. Return a sentence on any that cannot be heard."""
        fault, self.publisher_nodes, wanted = "", [], self._type_name
        if not self._node.count_publishers(self._resolved):
            return fault
        for found in self._node.get_publishers_info_by_topic(self.topic):
            sender = f"{found.node_namespace.rstrip('/')}/{found.node_name}"
            if found.topic_type != self._type_name:
                fault = f"{self.topic} cannot be heard: it is {found.topic_type}, not {wanted}."
                continue
            self.publisher_nodes.append(sender)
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
            has_message_info = hasattr(Subscription, "CallbackType")
            callback = (
                self._on_message
                if has_message_info
                else lambda message: self._on_message(message, {})
            )
            subscribe(self._node, self._message_type, self.topic, callback, profile)

    def _on_message(self, message: Any, info: Info) -> None:
        if self._duplicates.is_new(info.get("source_timestamp", 0)):
            self._callback(message, info)
