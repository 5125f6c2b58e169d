"""Looks up transforms with tf2, where that is installed."""

import threading
import time
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from ..mission.inputs.frames import NoTransformError, Transform, no_lookup
from .qos import subscribe

_WAIT_TIMEOUT = 2.0
# A transform that is this many seconds older than the last one for its frame shows a jump in time.
_JUMP = 1.0
_DYNAMIC = QoSProfile(depth=100)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Tf2Lookup:
    """Subscribes to tf only at the first lookup, because it is busy and often not needed.

    A node in a namespace uses that namespace's `tf` and `tf_static`, as Nav2 arranges it.
    It uses the global topics for as long as its own have never had a publisher.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._installed = find_spec("tf2_ros") is not None
        self._lock = threading.Lock()
        self._tree: _Tree | None = None
        self._uses_own = False

    def lookup(self, target: str, source: str) -> Transform:
        """Return the newest transform, which is also what Nav2's costmap filters use."""
        if not self._installed:
            return no_lookup(target, source)
        import tf2_ros

        try:
            found = self._current_tree().buffer.lookup_transform(target, source, Time()).transform
        except tf2_ros.TransformException:
            # tf2's message includes times, so it would be logged as new at every attempt.
            raise NoTransformError("no transform links them yet") from None
        t, q = found.translation, found.rotation
        return Transform((t.x, t.y, t.z), (q.x, q.y, q.z, q.w))

    def wait_for(self, target: str, source: str) -> Transform:
        """Wait briefly for a transform, and return it. The executor's thread must not call this."""
        deadline = time.monotonic() + _WAIT_TIMEOUT
        while self._installed and time.monotonic() < deadline:
            try:
                return self.lookup(target, source)
            except NoTransformError:
                time.sleep(0.02)
        return self.lookup(target, source)

    def _current_tree(self) -> "_Tree":
        node, resolve = self._node, self._node.resolve_topic_name
        with self._lock:
            if not self._uses_own and resolve("tf") != resolve("/tf"):
                self._uses_own = any(node.count_publishers(resolve(t)) for t in ("tf", "tf_static"))
                if self._uses_own and self._tree is not None:
                    self._tree.close()
                    self._tree = None
            self._tree = self._tree or _Tree(node, "tf" if self._uses_own else "/tf")
            return self._tree


class _Tree:
    """A tf2 buffer that follows a jump back in time, as when a bag loops.

    tf2 drops transforms that are older than those it has. Its own remedy, clearing the buffer,
    would also lose the static transforms, which are sent only once.
    """

    def __init__(self, node: Node, topic: str) -> None:
        from tf2_msgs.msg import TFMessage

        self._node = node
        self._static: dict[str, Any] = {}
        self._reset()
        self._subscriptions = [
            subscribe(node, TFMessage, topic, self._on_dynamic, _DYNAMIC),
            subscribe(node, TFMessage, f"{topic}_static", self._on_static, _STATIC),
        ]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _reset(self) -> None:
        import tf2_ros

        buffer = tf2_ros.Buffer()
        for link in self._static.values():
            buffer.set_transform_static(link, "default_authority")
        self.buffer, self._stamps = buffer, dict[str, float]()

    def _on_static(self, message: Any) -> None:
        for link in message.transforms:
            self._static[link.child_frame_id] = link
            self.buffer.set_transform_static(link, "default_authority")

    def _on_dynamic(self, message: Any) -> None:
        for link in message.transforms:
            seconds = link.header.stamp.sec + link.header.stamp.nanosec / 1e9
            if seconds < self._stamps.get(link.child_frame_id, 0) - _JUMP:
                self._reset()
            self._stamps[link.child_frame_id] = seconds
            self.buffer.set_transform(link, "default_authority")
