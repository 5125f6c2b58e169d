"""Transforms from tf2, where it is installed."""

from __future__ import annotations

import threading
import time
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from ..mission.inputs.frames import NoTransformError, Transform, no_lookup

_WAIT_TIMEOUT = 2.0


class Tf2Lookup:
    """Listens from the first question on, since /tf is busy and one frame may be all there is."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._installed = find_spec("tf2_ros") is not None
        self._listener_lock = threading.Lock()
        self._listener: Any = None

    def lookup(self, target: str, source: str) -> Transform:
        """Return the newest transform, as Nav2's costmap filters take it."""
        if not self._installed:
            return no_lookup(target, source)
        import tf2_ros

        with self._listener_lock:
            if self._listener is None:
                # With a node, the buffer forgets when simulated time jumps back, static ones too.
                self._listener = tf2_ros.TransformListener(tf2_ros.Buffer(), self._node)
        try:
            found = self._listener.buffer.lookup_transform(target, source, Time()).transform
        except tf2_ros.TransformException:
            # Its own text holds times, and so would be news at every try.
            raise NoTransformError("no transform links them yet") from None
        translation, rotation = found.translation, found.rotation
        return Transform(
            (translation.x, translation.y, translation.z),
            (rotation.x, rotation.y, rotation.z, rotation.w),
        )

    def wait_for(self, target: str, source: str) -> Transform:
        """Do as `lookup`, but give a transform a moment to arrive. Not for the executor."""
        deadline = time.monotonic() + _WAIT_TIMEOUT
        while self._installed and time.monotonic() < deadline:
            try:
                return self.lookup(target, source)
            except NoTransformError:
                time.sleep(0.02)
        return self.lookup(target, source)
