"""A test's own NavigateToPose server, odometry and release service, on the test's node."""

from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger


class Robot:
    """Ends each goal as `verdict` says: "succeed", an error code, or None to keep driving.

    As in Nav2, a new goal aborts the one before it.
    """

    def __init__(self, node, verdict=lambda _: "succeed", service="release_sensor"):
        self.goals, self.cancelled, self.releases = [], [], []
        self.verdict, self.accepting, self.jammed, self.silent = verdict, True, False, False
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
        self.odometry = node.create_publisher(Odometry, "odom", 1)
        node.create_service(Trigger, service, self._release)
        node.create_timer(0.03, self._tick)

    async def _drive(self, goal):
        self._end("abort")
        at = goal.request.pose.pose.position
        self.goals.append((at.x, at.y))
        at.x += 0.1  # It stops a little off, as a real one does.
        self._driving = goal, Future()
        return await self._driving[1]

    def _tick(self):
        if self.odometry:
            self.odometry.publish(Odometry())
        if not self._driving:
            return
        goal = self._driving[0]
        if not self.silent:
            goal.publish_feedback(NavigateToPose.Feedback(current_pose=goal.request.pose))
        if goal.is_cancel_requested:
            self.cancelled.append(self.goals[-1])
            self._end("canceled")
        elif (verdict := self.verdict(self.goals[-1])) == "succeed":
            self._end("succeed")
        elif verdict is not None:
            self._end("abort", verdict)

    def _end(self, how, code=0):
        if self._driving:
            (goal, ended), self._driving = self._driving, None
            getattr(goal, how)()
            ended.set_result(NavigateToPose.Result(**{"error_code": code} if code else {}))

    def _release(self, _, response):
        self.releases.append(self.goals[-1])
        response.success, response.message = not self.jammed, "jammed" * self.jammed
        return response
