"""Names the QoS profiles, and creates publishers and subscriptions that use them."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble has them in another module.
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=1)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def quiet_publisher(node: Node, message_type: type, topic: str, profile: QoSProfile) -> Any:
    """Return a publisher without handlers for incompatible QoS, which slow the executor."""
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(message_type, topic, profile, event_callbacks=quiet)


def latched_publisher(node: Node, message_type: type, topic: str) -> Any:
    """Return a reliable, transient local publisher, which suits any subscriber."""
    return quiet_publisher(node, message_type, topic, LATCHED)


def subscribe(
    node: Node, message_type: type, topic: str, callback: Callable[..., None], profile: QoSProfile
) -> Any:
    """Return a subscription without handlers for incompatible QoS, which slow the executor."""
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(message_type, topic, callback, profile, event_callbacks=quiet)
