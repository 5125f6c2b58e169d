"""Serves the requests that pin, skip and report targets. It needs a colcon build."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node
from std_srvs.srv import Trigger

from coverage_planner.srv import MarkTarget, ReportDeployed

from ...mission.inputs.frames import Lookup, NoTransformError, frames_differ, transform_into
from ...mission.inputs.ledger import Ledger
from ...mission.planner import NotReadyError, Planner, require_complete
from ...mission.plans.target_requests import TargetRequests
from ..conversions import read_poses
from .error_codes import serve
from .executor_handoff import ExecutorHandoff
from .workers import RequestQueue, Worker


class TargetServices:
    """Saves each change to the ledger and requests a replan before it replies."""

    def __init__(
        self, node: Node, planner: Planner, replan: Worker, handoff: ExecutorHandoff, lookup: Lookup
    ) -> None:
        self._planner, self._replan, self._handoff, self._lookup = planner, replan, handoff, lookup
        self._queue = RequestQueue("report that waits for a transform", capacity=8)
        serve(node, MarkTarget, "~/pin_target", self._pin)
        for name, change, result in (
            ("~/unpin_target", TargetRequests.unpin, "may move"),
            ("~/skip_target", TargetRequests.skip, "is skipped"),
            ("~/report_lost", TargetRequests.report_lost, "is lost"),
        ):
            serve(node, MarkTarget, name, partial(self._by_id, change, result))
        serve(node, ReportDeployed, "~/report_deployed", self._report)
        node.create_service(Trigger, "~/clear_skips", self._clear_skips)

    def _edit(self, change: Callable[[TargetRequests], Ledger]) -> TargetRequests:
        requests = self._planner.edit_ledger(change)
        self._replan.request_run()
        return requests

    def _require_a_plan(self) -> None:
        if not self._planner.has_planned:
            raise NotReadyError("There is no plan yet. Wait for coverage_plan.")

    async def _by_id(
        self, change: Callable[..., Ledger], result: str, request: Any, response: Any
    ) -> None:
        self._require_a_plan()
        self._edit(lambda requests: change(requests, request.id))
        response.message = f"Target {request.id} {result}."

    async def _pin(self, request: MarkTarget.Request, response: MarkTarget.Response) -> None:
        # A pin confirms that the position is allowed, which is known only once every mask is here.
        height = require_complete(self._planner.inputs).plan_grid.height
        self._require_a_plan()
        x, y = self._edit(lambda requests: requests.pin(request.id)).position(request.id)
        response.position = Point(x=x, y=y, z=height)
        response.message = f"Target {request.id} is pinned."

    async def _report(
        self, request: ReportDeployed.Request, response: ReportDeployed.Response
    ) -> None:
        self._require_a_plan()
        sensor = read_poses("pose", [request.pose.pose], request.pose.header.frame_id)
        frame = self._planner.inputs.ledger.frame
        if frames_differ(frame, sensor.frame):
            find = partial(transform_into, self._lookup, frame, sensor.frame)
            try:
                transform = await self._handoff.result(self._queue.submit(find, threading.Event()))
            except NoTransformError as error:
                raise NotReadyError(f"pose: {error}") from None
            sensor = sensor.transformed(transform, frame) if transform else sensor
        self._edit(lambda requests: requests.report(request.id, sensor, request.sensor_type))
        response.message = f"Target {request.id} is deployed."

    def _clear_skips(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        count = len(self._edit(TargetRequests.clear_skips).inputs.ledger.skips)
        response.success, response.message = True, f"Cleared {count} skipped places."
        return response
