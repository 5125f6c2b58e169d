"""Adds the optional lifecycle, and the bond that Nav2's lifecycle manager expects."""

from collections.abc import Callable

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node

from .bond import ThreadedBond


class ManagedNode(LifecycleNodeMixin, Node):
    """This is a plain node until `manage` gives it the lifecycle's states and services."""

    def __init__(self, name: str) -> None:
        Node.__init__(self, name)
        self._bond: ThreadedBond | None = None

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
            self._bond.end()
            self._bond = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_deactivate

    def _form_bond(self) -> None:
        try:
            self._bond = ThreadedBond(self)
        except Exception as error:  # rclpy would hide the error, and just fail the transition.
            self.get_logger().warning(
                f"Cannot bond with a lifecycle manager ({error}). Set Nav2's bond_timeout to 0"
            )
