"""Subscribes to a topic so that every publisher is received, whatever its QoS profile."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ..mission.inputs.duplicates import DuplicateFilter
from ..model.warning_log import WarningLog
from .qos import LATCHED, VOLATILE, subscribe

# rclpy passes this metadata with each message. On Humble it passes none.
MessageInfo = Mapping[str, Any]
_RELIABLE, _LATCHED = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL


class AdaptiveSubscription:
    """Keeps a subscription for each QoS profile that publishers use, and delivers messages once.

    No single profile suits all publishers. A transient local subscription receives nothing from a
    volatile publisher, and a volatile one misses latched messages. A reliable one receives nothing
    from a best-effort publisher, and a best-effort one loses large messages. The `profiles` are
    subscribed from the start, and `match_publishers` adds any others if the subscription `adapts`.
    """

    def __init__(
        self,
        node: Node,
        message_type: type,
        topic: str,
        callback: Callable[[Any, MessageInfo], None],
        *,
        depth: int = 1,
        profiles: Sequence[QoSProfile] = (LATCHED, VOLATILE),
        adapts: bool = True,
    ) -> None:
        self.publisher_nodes: list[str] = []
        self._node, self._callback = node, callback
        self._message_type, self._topic, self._depth = message_type, topic, depth
        self._type_name = f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"
        self._policies: set[tuple[ReliabilityPolicy, DurabilityPolicy]] = set()
        self._resolved = node.resolve_topic_name(topic)
        self._duplicates = DuplicateFilter()
        self._adapts = adapts
        for profile in profiles:
            self._subscribe(profile.reliability, profile.durability)

    def match_publishers(self, warnings: WarningLog, key: tuple[str, str]) -> None:
        """Subscribe to the current publishers, and warn under `key` if one has the wrong type."""
        warning, self.publisher_nodes = "", []
        published = self._node.count_publishers(self._resolved)
        for found in self._node.get_publishers_info_by_topic(self._topic) if published else ():
            if found.topic_type != self._type_name:
                warning = (
                    f"{self._topic} is ignored: its type is {found.topic_type}, and "
                    f"{self._type_name} is expected. Change the publisher, or remap the topic."
                )
                continue
            self.publisher_nodes.append(f"{found.node_namespace.rstrip('/')}/{found.node_name}")
            if not self._adapts:
                continue
            profile = found.qos_profile
            self._subscribe(
                _RELIABLE if profile.reliability == _RELIABLE else ReliabilityPolicy.BEST_EFFORT,
                _LATCHED if profile.durability == _LATCHED else DurabilityPolicy.VOLATILE,
            )
        warnings.set(key, warning)

    def _subscribe(self, reliability: ReliabilityPolicy, durability: DurabilityPolicy) -> None:
        if (reliability, durability) not in self._policies:
            self._policies.add((reliability, durability))
            profile = QoSProfile(depth=self._depth, reliability=reliability, durability=durability)
            has_info = hasattr(Subscription, "CallbackType")
            callback = self._receive if has_info else lambda message: self._receive(message, {})
            subscribe(self._node, self._message_type, self._topic, callback, profile)

    def _receive(self, message: Any, info: MessageInfo) -> None:
        if self._duplicates.is_new(info.get("source_timestamp", 0)):
            self._callback(message, info)
