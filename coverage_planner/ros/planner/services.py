"""The services and the action in this package's own types. Only a colcon build can import this."""

from __future__ import annotations

import threading
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from coverage_planner.action import Optimize
from coverage_planner.msg import ErrorCode
from coverage_planner.srv import ComputePlan, Evaluate, Refine, Size, WhatIf

from ...mission.inputs.frames import Lookup
from ...model.plan import Progress
from . import what_if_handlers
from .custom_messages import fill_plan_without_headings
from .error_codes import with_error_codes
from .executor_handoff import ExecutorHandoff
from .refiner import Refiner, summary
from .workers import RequestQueue

_MAX_WHAT_IF_REQUESTS = 8


class Services:
    """Serves ~/refine, ~/optimize and the what-if questions."""

    def __init__(
        self, node: Node, refiner: Refiner, handoff: ExecutorHandoff, lookup: Lookup
    ) -> None:
        self._lookup = lookup
        self._node, self._refiner, self._handoff = node, refiner, handoff
        self._what_if_queue = RequestQueue(
            _MAX_WHAT_IF_REQUESTS, f"{_MAX_WHAT_IF_REQUESTS} questions are waiting already."
        )
        self._cancels: dict[bytes, threading.Event] = {}
        group = ReentrantCallbackGroup()
        for service_type, name, handler in (
            (Refine, "~/refine", self._refine),
            (ComputePlan, "~/compute_plan", partial(self._what_if, what_if_handlers.compute_plan)),
            (Evaluate, "~/evaluate", partial(self._what_if, what_if_handlers.evaluate_targets)),
            (Size, "~/size", partial(self._what_if, what_if_handlers.size)),
            (WhatIf, "~/what_if", partial(self._what_if, what_if_handlers.what_if)),
        ):
            node.create_service(
                service_type, name, with_error_codes(self._node, handler), callback_group=group
            )
        self._action = ActionServer(
            node,
            Optimize,
            "~/optimize",
            self._optimize,
            cancel_callback=self._cancel,
            callback_group=group,
        )

    def stop(self) -> None:
        """Cancel the questions that are under way."""
        self._what_if_queue.stop()

    async def _what_if(
        self, handler: what_if_handlers.Handler, request: Any, response: Any
    ) -> None:
        cancel = threading.Event()
        context = what_if_handlers.WhatIfContext(
            self._node, self._refiner.planner.inputs, self._lookup, cancel
        )
        job = partial(handler, context, request, response)
        await self._handoff.result(self._what_if_queue.submit(job, cancel))

    async def _refine(self, request: Any, response: Any, **options: Any) -> None:
        refinement = await self._refiner.refine(
            method=request.method,
            time_limit=request.time_limit,
            seed=request.seed,
            publish=request.publish,
            **options,
        )
        fill_plan_without_headings(self._node, response, refinement.tracked, "see sensor_targets")
        response.error_code = ErrorCode.STALE if refinement.stale else ErrorCode.NONE
        response.message = summary(refinement)
        response.start_error, response.published = refinement.start_error, refinement.published

    async def _optimize(self, goal: ServerGoalHandle) -> Optimize.Result:
        def send_feedback(progress: Progress) -> None:
            feedback = Optimize.Feedback(
                fraction=progress.fraction, elapsed=progress.elapsed, error=progress.error
            )
            self._handoff.post(partial(goal.publish_feedback, feedback))

        key = bytes(goal.goal_id.uuid)
        cancel = self._cancels[key] = threading.Event()
        if goal.is_cancel_requested:
            cancel.set()
        handler = partial(self._refine, cancel=cancel, progress=send_feedback)
        result = await with_error_codes(self._node, handler)(goal.request, Optimize.Result())
        del self._cancels[key]
        if goal.is_cancel_requested:
            goal.canceled()
        elif result.error_code == ErrorCode.NONE:
            goal.succeed()
        else:
            goal.abort()
        return result

    def _cancel(self, goal: ServerGoalHandle) -> CancelResponse:
        if cancel := self._cancels.get(bytes(goal.goal_id.uuid)):
            cancel.set()
        return CancelResponse.ACCEPT
