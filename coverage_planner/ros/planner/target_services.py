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
from ...mission.inputs.snapshot import NotReadyError
from ...mission.planner import Planner
from ...mission.plans.target_requests import Edit, TargetRequests
from ...model.placement import Placement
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
        self._pin_queue = RequestQueue("pin that waits for a plan", capacity=8)
        serve(node, MarkTarget, "~/pin_target", self._pin)
        for name, change in (
            ("~/unpin_target", TargetRequests.unpin),
            ("~/skip_target", TargetRequests.skip),
            ("~/unskip_target", TargetRequests.unskip),
            ("~/report_lost", TargetRequests.report_lost),
        ):
            serve(node, MarkTarget, name, partial(self._by_id, change))
        serve(node, ReportDeployed, "~/check_release", self._check_release)
        serve(node, ReportDeployed, "~/report_deployed", self._report)
        node.create_service(Trigger, "~/clear_skips", self._clear_skips)

    def _edit(self, change: Callable[[TargetRequests], Edit], asked_at: int | None = None) -> Edit:
        edit = self._planner.edit_ledger(change, asked_at)
        self._replan.request_run()
        return edit

    def _require_a_plan(self) -> None:
        if not self._planner.has_planned:
            raise NotReadyError("There is no plan yet. Wait for coverage_plan.")

    async def _by_id(self, change: Callable[..., Edit], request: Any, response: Any) -> None:
        self._require_a_plan()
        response.message = self._edit(lambda requests: change(requests, request.id)).message

    async def _pin(self, request: MarkTarget.Request, response: MarkTarget.Response) -> None:
        """Answer once there is a plan for all the inputs that came before the request."""
        planner, asked_at = self._planner, self._planner.required_revision
        height = planner.inputs.complete().plan_grid.height
        self._require_a_plan()
        if not planner.has_plan_for(asked_at):
            wait = partial(planner.wait_for_plan, asked_at)
            await self._handoff.result(self._pin_queue.submit(wait, threading.Event()))
        edit = self._edit(lambda requests: requests.pin(request.id), asked_at)
        assert edit.position is not None
        response.position = Point(x=edit.position[0], y=edit.position[1], z=height)
        response.message = edit.message

    async def _check_release(self, request: ReportDeployed.Request, response: Any) -> None:
        sensor = await self._sensor(request)
        response.message = self._edit(lambda each: each.check_release(request.id, sensor)).message

    async def _report(self, request: ReportDeployed.Request, response: Any) -> None:
        sensor, name = await self._sensor(request), request.sensor_type
        response.message = self._edit(lambda each: each.report(request.id, sensor, name)).message

    async def _sensor(self, request: ReportDeployed.Request) -> Placement:
        """Return the pose of a request in the plan's frame."""
        self._require_a_plan()
        sensor = read_poses("pose", [request.pose.pose], request.pose.header.frame_id)
        frame = self._planner.inputs.ledger.frame
        if not frames_differ(frame, sensor.frame):
            return sensor
        find = partial(transform_into, self._lookup, frame, sensor.frame)
        try:
            transform = await self._handoff.result(self._queue.submit(find, threading.Event()))
        except NoTransformError as error:
            raise NotReadyError(f"pose: {error}") from None
        return sensor.transformed(transform, frame) if transform else sensor

    def _clear_skips(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, self._edit(TargetRequests.clear_skips).message
        return response
