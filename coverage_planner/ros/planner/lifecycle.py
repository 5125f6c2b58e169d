"""The opt-in lifecycle, and the bond that Nav2's lifecycle manager wants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node


class ManagedNode(LifecycleNodeMixin, Node):
    """A plain node, until `manage` gives it the lifecycle's states and services."""

    def __init__(self, name: str) -> None:
        Node.__init__(self, name)
        self._bond: Any = None

    def manage(self, activate: Callable[[bool], None]) -> None:
        """Become a lifecycle node, which tells `activate` whether it is active."""
        self._activate = activate
        LifecycleNodeMixin.__init__(self)

    def on_activate(self, state: object) -> TransitionCallbackReturn:
        """Start planning."""
        self._activate(True)
        self._form_bond()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: object) -> TransitionCallbackReturn:
        """Stop planning."""
        self._activate(False)
        if self._bond is not None:
            bond, self._bond = self._bond, None
            bond.break_bond()
            # Its own shutdown leaves them with the node, where each cycle would add two more.
            self.destroy_subscription(bond.sub)
            bond.shutdown()
            self.destroy_publisher(bond.pub)
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_deactivate

    def _form_bond(self) -> None:
        try:
            from bondpy.bondpy import Bond

            bond = Bond(self, "bond", self.get_name())
            bond.heartbeat_period = 0.25
            bond.start()
        except Exception as error:  # rclpy would swallow it, and fail the transition in silence.
            self.get_logger().warning(
                f"No bond with a lifecycle manager ({error}). Set Nav2's bond_timeout to 0"
            )
        else:
            self._bond = bond
