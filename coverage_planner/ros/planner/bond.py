"""The bond with Nav2's lifecycle manager, whose heartbeat has a thread of its own."""

import contextlib
import threading

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

_HEARTBEAT_PERIOD = 0.25


class ThreadedBond:
    """Runs a bond in a hidden node, so that a long callback of the planner cannot break it."""

    def __init__(self, owner: Node) -> None:
        """Raise `ImportError` if bondpy is not installed."""
        from bondpy.bondpy import Bond

        name = f"_{owner.get_name()}_bond"
        self._node = rclpy.create_node(
            name,
            namespace=owner.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._bond = Bond(self._node, owner.resolve_topic_name("bond"), owner.get_name())
        self._bond.heartbeat_period = _HEARTBEAT_PERIOD
        self._bond.start()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="bond", daemon=True)
        self._thread.start()

    def end(self) -> None:
        """Break the bond, and remove its node."""
        self._ended.set()
        self._thread.join()

    def _spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        with contextlib.suppress(Exception):  # The process may be shutting down.
            while not self._ended.is_set():
                executor.spin_once(_HEARTBEAT_PERIOD / 2)
            self._bond.break_bond()
            self._bond.shutdown()
            executor.shutdown()
            self._node.destroy_node()
