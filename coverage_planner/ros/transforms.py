"""Looks up transforms with tf2, where that is installed."""

import threading
import time
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from ..mission.inputs.frames import NoTransformError, Transform, no_lookup

_WAIT_TIMEOUT = 2.0


class Tf2Lookup:
    """Subscribes to /tf only at the first lookup, because it is busy and often not needed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._installed = find_spec("tf2_ros") is not None
        self._listener_lock = threading.Lock()
        self._listener: Any = None

    def lookup(self, target: str, source: str) -> Transform:
        """Return the newest transform, which is also what Nav2's costmap filters use."""
        if not self._installed:
            return no_lookup(target, source)
        import tf2_ros

        with self._listener_lock:
            if self._listener is None:
                # A buffer that is given the node would lose even its static transforms whenever
                # simulated time jumps back.
                self._listener = tf2_ros.TransformListener(tf2_ros.Buffer(), self._node)
        try:
            found = self._listener.buffer.lookup_transform(target, source, Time()).transform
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
