"""Connects a `Navigator` to Nav2's actions."""

from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from ...mission.deployer.interfaces import Stop
from ...mission.deployer.navigator import Navigator
from ..conversions import heading_of
from ..qos import LATCHED, VOLATILE, subscribe
from .planner_client import pose_of

_ACTION = "navigate_to_pose"
# A goal on any of these drives the robot.
_DRIVING_ACTIONS = (_ACTION, "navigate_through_poses", "follow_waypoints")
_LIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)


class Nav2Client:
    """Implements `NavigationServer` for its `navigator`. Call `watch_servers` regularly."""

    def __init__(self, node: Node, behavior_tree: str) -> None:
        self.navigator = Navigator(self)
        self._node, self._behavior_tree = node, behavior_tree
        # An action's own topics follow a remapping of its name only if that is resolved first.
        self._names = {action: node.resolve_topic_name(action) for action in _DRIVING_ACTIONS}
        self._client = ActionClient(node, NavigateToPose, self._names[_ACTION])
        self._handles: dict[bytes, Any] = {}
        self._servers: dict[str, set[bytes]] = {}
        self._status_subscriptions: dict[str, Any] = {}
        # The action client drops feedback that arrives after the result, and the last pose with it.
        feedback = f"{self._names[_ACTION]}/_action/feedback"
        subscribe(node, NavigateToPose.Impl.FeedbackMessage, feedback, self._on_feedback, VOLATILE)

    def is_ready(self) -> bool:
        """Return whether the server is running, and its list of goals is subscribed to."""
        return self._client.server_is_ready() and bool(self._servers.get(_ACTION))

    def send_goal(self, goal_id: bytes, stop: Stop) -> None:
        """Send Nav2 a goal."""
        goal = NavigateToPose.Goal(pose=pose_of(stop), behavior_tree=self._behavior_tree)
        sent = self._client.send_goal_async(goal, goal_uuid=UUID(uuid=list(goal_id)))
        sent.add_done_callback(partial(self._on_reply, goal_id))

    def cancel_goal(self, goal_id: bytes) -> None:
        """Cancel a goal, if Nav2 has accepted it and has not ended it."""
        if goal_id in self._handles:
            self._handles[goal_id].cancel_goal_async()

    def watch_servers(self) -> None:
        """Subscribe anew to the goals of each action whose servers have changed.

        The goals of a server that has crashed would otherwise stay live. A server that is still
        running sends its latched list again.
        """
        for action, name in self._names.items():
            topic = f"{name}/_action/status"
            publishers = self._node.get_publishers_info_by_topic(topic)
            servers = {bytes(publisher.endpoint_gid) for publisher in publishers}
            if servers != self._servers.get(action):
                self._servers[action] = servers
                if action in self._status_subscriptions:
                    self._node.destroy_subscription(self._status_subscriptions[action])
                self.navigator.on_server_change(action)
                callback = partial(self._on_status, action)
                subscription = subscribe(self._node, GoalStatusArray, topic, callback, LATCHED)
                self._status_subscriptions[action] = subscription

    def _on_status(self, action: str, message: GoalStatusArray) -> None:
        goals = {bytes(s.goal_info.goal_id.uuid): s.status in _LIVE for s in message.status_list}
        self.navigator.on_goals(action, goals)

    def _on_feedback(self, message: Any) -> None:
        stamped = message.feedback.current_pose
        at, yaw = stamped.pose.position, heading_of(stamped.pose.orientation)
        goal_id = bytes(message.goal_id.uuid)
        self.navigator.on_feedback(goal_id, at.x, at.y, yaw, stamped.header.frame_id)

    def _on_reply(self, goal_id: bytes, future: Any) -> None:
        handle = future.result()
        if handle.accepted:
            self._handles[goal_id] = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, goal_id))
        self.navigator.on_reply(goal_id, handle.accepted)

    def _on_result(self, goal_id: bytes, future: Any) -> None:
        del self._handles[goal_id]
        reply = future.result()
        # Humble's result has no error code.
        self.navigator.on_result(goal_id, reply.status, getattr(reply.result, "error_code", 0))
