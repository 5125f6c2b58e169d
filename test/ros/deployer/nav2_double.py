"""A test's own NavigateToPose server and release service, on the test's node."""

from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger


class Robot:
    """Ends each goal as `verdict` says: "succeed", "abort", or None to keep driving."""

    def __init__(self, node, verdict=lambda _: "succeed", service="release_sensor"):
        self.goals, self.cancelled, self.releases = [], [], []
        self.verdict, self.accepting, self.jammed = verdict, True, False
        self._driving = None
        self._server = ActionServer(
            node,
            NavigateToPose,
            "navigate_to_pose",
            self._drive,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.accepting else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )
        node.create_service(Trigger, service, self._release)
        node.create_timer(0.03, self._tick)

    async def _drive(self, goal):
        at = goal.request.pose.pose.position
        self.goals.append((at.x, at.y))
        at.x += 0.1  # It stops a little off, as a real one does.
        goal.publish_feedback(NavigateToPose.Feedback(current_pose=goal.request.pose))
        self._driving = goal, Future()
        await self._driving[1]
        return NavigateToPose.Result()

    def _tick(self):
        if self._driving:
            goal, ended = self._driving
            if goal.is_cancel_requested:
                self.cancelled.append(self.goals[-1])
            if verdict := "canceled" if goal.is_cancel_requested else self.verdict(self.goals[-1]):
                self._driving = None
                getattr(goal, verdict)()
                ended.set_result(True)

    def _release(self, _, response):
        self.releases.append(self.goals[-1])
        response.success, response.message = not self.jammed, "jammed" * self.jammed
        return response
