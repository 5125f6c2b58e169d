"""Named quality-of-service profiles, and publishers and subscriptions that use them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=1)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched_publisher(node: Node, message_type: type, topic: str) -> Any:
    """Return a publisher that suits any subscriber, and so needs no handlers for mismatches.

    Every handler would lengthen every wait of the executor.
    """
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(message_type, topic, LATCHED, event_callbacks=quiet)


def subscribe(
    node: Node, message_type: type, topic: str, callback: Callable[..., None], profile: QoSProfile
) -> Any:
    """Return a subscription with no handlers for mismatches, for the same reason."""
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(message_type, topic, callback, profile, event_callbacks=quiet)
