"""Publishing a node's state on /diagnostics."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from .qos import latched_publisher

_PERIOD = 1.0


class DiagnosticsPublisher:
    """Sends a status when its message changes, and otherwise each second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = latched_publisher(node, DiagnosticArray, "/diagnostics")
        self._message, self._sent_at = "", 0.0

    def report(self, status: DiagnosticStatus) -> None:
        """Offer the newest status."""
        now = time.monotonic()
        if status.message != self._message or now - self._sent_at >= _PERIOD:
            self._message, self._sent_at = status.message, now
            # The aggregator's `startswith` misses a name that begins with a slash.
            status.name = self._node.get_fully_qualified_name().lstrip("/")
            status.hardware_id = "none"
            report = DiagnosticArray(status=[status])
            report.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(report)
