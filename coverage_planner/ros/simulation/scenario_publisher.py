"""The scenario_publisher node, which publishes the simulated bay as latched grids."""

from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_srvs.srv import Trigger

from ...mission.config.parameters import PARAMETERS as PLANNER_PARAMETERS
from ...model.option import Option
from ...scenarios.bay import FRAME, environment
from ..conversions import field_message, header_now
from ..parameters import declare
from ..qos import latched_publisher

PARAMETERS = {
    "seed": replace(PLANNER_PARAMETERS["seed"], help="The seed of the bay's layout and drift."),
    "period": Option(
        5.0, "The seconds between changes. At 0, only ~/advance makes one.", bounds=(0, 3600)
    ),
    "step": Option(20.0, "The seconds of drift in one change.", bounds=(0, 3600)),
    "barge_at": Option(
        None, "The seconds of drift after which a barge appears on obstacle_map.", bounds=(0, 1e9)
    ),
}


class ScenarioPublisher(Node):
    """Publishes the environment at the start, and again each time that it drifts."""

    def __init__(self) -> None:
        super().__init__("scenario_publisher")
        self._values = declare(self, PARAMETERS, read_only=True)
        self._seconds = 0.0
        self._topics = {
            topic: latched_publisher(self, OccupancyGrid, topic) for topic in environment(0, 0)
        }
        self._publish()
        self.create_service(Trigger, "~/advance", self._on_advance)
        if self._values["period"]:
            self.create_timer(self._values["period"], self._advance)

    def _on_advance(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._advance()
        response.success, response.message = True, f"The environment is at {self._seconds:g} s."
        return response

    def _advance(self) -> None:
        self._seconds += self._values["step"]
        self._publish()

    def _publish(self) -> None:
        header = header_now(self, FRAME)
        barge = self._values["barge_at"] is not None and self._seconds >= self._values["barge_at"]
        for topic, field in environment(self._seconds, self._values["seed"], barge=barge).items():
            self._topics[topic].publish(field_message(header, field))
