"""Named quality-of-service profiles, and a subscription that hears any reliable publisher."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=1)
LOSSY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched_publisher(node: Node, kind: type, topic: str) -> Any:
    """Return a publisher that suits any subscriber, and so needs no handlers for mismatches.

    Every handler would lengthen every wait of the executor.
    """
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, LATCHED, event_callbacks=quiet)


def subscribe_newest(node: Node, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
    """Call back with the newest message of latched and volatile publishers alike.

    A latched subscription hears no volatile publisher, and a volatile one misses what was latched
    earlier, so there is one of each. Where rclpy gives the time of sending, it weeds out the
    second copy of a message, and a latched one that has been overtaken.
    """
    last_sent = -1

    def hear(message: Any, info: dict[str, int], *, latched: bool) -> None:
        nonlocal last_sent
        sent = info["source_timestamp"]
        if not sent or sent > last_sent or (sent < last_sent and not latched):
            last_sent = sent
            callback(message)

    def listener(latched: bool) -> Callable[..., None]:
        if not hasattr(Subscription, "CallbackType"):
            return callback
        return lambda message, info: hear(message, info, latched=latched)

    def unheard(_: object) -> None:
        node.get_logger().warning(f"A publisher of {topic} cannot be heard: it must be reliable")

    # The latched subscription is bound to meet volatile publishers, so only the other one warns.
    for latched, profile, on_mismatch in (True, LATCHED, None), (False, VOLATILE, unheard):
        events = SubscriptionEventCallbacks(
            incompatible_qos=on_mismatch, use_default_callbacks=False
        )
        node.create_subscription(kind, topic, listener(latched), profile, event_callbacks=events)
