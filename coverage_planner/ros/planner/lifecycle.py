"""Adds the optional lifecycle, and the bond that Nav2's lifecycle manager expects."""

from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node


class ManagedNode(LifecycleNodeMixin, Node):
    """This is a plain node until `manage` gives it the lifecycle's states and services."""

    def __init__(self, name: str) -> None:
        Node.__init__(self, name)
        self._bond: Any = None

    def manage(self, activate: Callable[[bool], None]) -> None:
        """Become a lifecycle node. `activate` is called with True or False at each transition."""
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
            # Bond.shutdown leaves its subscription and publisher on the node, where they pile up.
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
        except Exception as error:  # rclpy would hide the error, and just fail the transition.
            self.get_logger().warning(
                f"Cannot bond with a lifecycle manager ({error}). Set Nav2's bond_timeout to 0"
            )
        else:
            self._bond = bond
