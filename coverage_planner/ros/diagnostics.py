"""Publishes a node's status on /diagnostics."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from .conversions import header_now
from .qos import latched_publisher

_PERIOD = 1.0


class DiagnosticsPublisher:
    """Publishes a status when its message changes, and otherwise once a second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = latched_publisher(node, DiagnosticArray, "/diagnostics")
        self._message, self._sent_at = "", 0.0

    def report(self, status: DiagnosticStatus) -> None:
        """Publish the newest status if that is due."""
        now = time.monotonic()
        if status.message != self._message or now - self._sent_at >= _PERIOD:
            self._message, self._sent_at = status.message, now
            # diagnostic_aggregator's `startswith` does not match a name that begins with a slash.
            status.name = self._node.get_fully_qualified_name().lstrip("/")
            status.hardware_id = "none"
            header = header_now(self._node, "")
            self._publisher.publish(DiagnosticArray(header=header, status=[status]))
