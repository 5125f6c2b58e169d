"""A client that compares sensor counts, scores a plan, and optimises while the error falls.

Start a planner with grids first, such as `ros2 launch coverage_planner demo.launch.py period:=0`.
"""

from typing import Any

import rclpy
from rclpy.action import ActionClient

from coverage_planner.action import Optimize
from coverage_planner.msg import ErrorCode
from coverage_planner.srv import ComputePlan, Evaluate

rclpy.init()
node = rclpy.create_node("mission_client")


def result(future: Any) -> Any:
    rclpy.spin_until_future_complete(node, future, timeout_sec=60)
    if not future.done():
        raise SystemExit("The planner did not answer.")
    return future.result()


def call(service_type: Any, name: str, **fields: Any) -> Any:
    client = node.create_client(service_type, f"coverage_planner/{name}")
    client.wait_for_service(timeout_sec=30)
    reply = result(client.call_async(service_type.Request(**fields)))
    if reply.error_code != ErrorCode.NONE:
        raise SystemExit(reply.message)
    return reply


for count in 20, 30, 40:
    plan = call(ComputePlan, "compute_plan", sensor_count=count, method="polish").plan
    print(f"{count} sensors: error {plan.error:.3f}")

losses = call(Evaluate, "evaluate", targets=plan.targets, losses=True).losses
print(f"The worst single loss would add {max(losses):.3f}")

feedback: list[Optimize.Feedback] = []
optimize = ActionClient(node, Optimize, "coverage_planner/optimize")
optimize.wait_for_server(timeout_sec=30)
goal = result(
    optimize.send_goal_async(Optimize.Goal(time_limit=5.0), lambda m: feedback.append(m.feedback))
)
outcome = goal.get_result_async()
while not outcome.done() and not (len(feedback) > 20 and feedback[-1].error == feedback[-20].error):
    rclpy.spin_once(node, timeout_sec=1)
result(goal.cancel_goal_async())
best = result(outcome).result
print(f"Optimised: error {best.start_error:.3f} to {best.plan.error:.3f}")
node.destroy_node()
rclpy.shutdown()
