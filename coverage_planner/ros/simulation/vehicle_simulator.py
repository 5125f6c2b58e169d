"""The vehicle_simulator node: follows the route, drops sensors, and reports those that fail."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from ...mission.parameters import DEPLOYED, Spec
from ...mission.parameters import SPECS as PLANNER_SPECS
from ...scenarios.bay import FRAME, MEAN_LIFE, SPEED, Vehicle
from ..conversions import pose_array, read_points
from ..declaring import declare
from ..qos import LATCHED, VOLATILE, latched_publisher

SPECS = {
    "seed": Spec(0, "Chooses which sensors fail, and when.", PLANNER_SPECS["seed"].bounds),
    "sensor_count": PLANNER_SPECS["sensor_count"],
    "speed": Spec(SPEED, "Metres a simulated second.", (0.001, 1000)),
    "mean_life": Spec(
        MEAN_LIFE, "Simulated seconds that a sensor works, on average.", (0.001, 1e9)
    ),
    "time_scale": Spec(4.0, "Simulated seconds a second.", (0.001, 1000)),
}
_TICK = 0.05


class VehicleSimulator(Node):
    """Publishes odom and deployed_sensors. A failed sensor also leaves the planner's stock."""

    def __init__(self) -> None:
        super().__init__("vehicle_simulator")
        values = declare(self, SPECS, fixed=True)
        self._step = _TICK * values["time_scale"]
        self._vehicle = Vehicle(
            values["sensor_count"], values["speed"], values["mean_life"], values["seed"]
        )
        self._stock_told = values["sensor_count"]
        self._reported: np.ndarray | None = None
        self._odometry = self.create_publisher(Odometry, "odom", VOLATILE)
        self._deployed = latched_publisher(self, PoseArray, DEPLOYED)
        self._planner = self.create_client(SetParameters, "coverage_planner/set_parameters")
        self.create_subscription(Path, "deployment_route", self._on_route, LATCHED)
        self.create_timer(_TICK, self._on_tick)

    def _on_route(self, route: Path) -> None:
        # A route of another length was made before the planner heard of the last drop or failure.
        if len(route.poses) == self._vehicle.stock:
            self._vehicle.stops = read_points("route", (stop.pose.position for stop in route.poses))

    def _on_tick(self) -> None:
        vehicle = self._vehicle
        aboard = vehicle.stock
        vehicle.advance(self._step)
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=FRAME)
        odometry = Odometry(header=header, child_frame_id="base_link")
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = vehicle.position.tolist()
        self._odometry.publish(odometry)

        working = vehicle.working
        if self._reported is None or not np.array_equal(working, self._reported):
            self._reported = working
            self._deployed.publish(pose_array(header, working))
        stock = vehicle.stock + len(working)
        if stock != self._stock_told and self._planner.service_is_ready():
            self._stock_told = stock
            change = Parameter("sensor_count", value=stock).to_parameter_msg()
            self._planner.call_async(SetParameters.Request(parameters=[change]))
            self.get_logger().info(f"A sensor failed; {stock} are left in all")
        if aboard and not vehicle.stock:
            self.get_logger().info(f"Deployment complete: {len(working)} sensors work")
