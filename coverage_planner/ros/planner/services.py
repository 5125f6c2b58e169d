"""Serves the refinement and what-if requests of our own types. It needs a colcon build."""

import threading
from collections.abc import Callable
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
from .custom_messages import fill_plan
from .error_codes import respond, serve
from .executor_handoff import ExecutorHandoff
from .refiner import Refiner, summary
from .what_if_call import WhatIfCall
from .workers import RequestQueue


class Services:
    """Serves ~/refine, ~/optimize and the four what-if services."""

    def __init__(
        self, node: Node, refiner: Refiner, handoff: ExecutorHandoff, lookup: Lookup
    ) -> None:
        self._lookup = lookup
        self._node, self._refiner, self._handoff = node, refiner, handoff
        self._what_if_queue = RequestQueue("what-if request", capacity=8)
        self._cancels: dict[bytes, threading.Event] = {}
        serve(node, Refine, "~/refine", self._refine)
        serve(node, ComputePlan, "~/compute_plan", partial(self._what_if, WhatIfCall.compute_plan))
        serve(node, Evaluate, "~/evaluate", partial(self._what_if, WhatIfCall.evaluate))
        serve(node, Size, "~/size", partial(self._what_if, WhatIfCall.size))
        serve(node, WhatIf, "~/what_if", partial(self._what_if, WhatIfCall.what_if))
        self._action = ActionServer(
            node,
            Optimize,
            "~/optimize",
            self._optimize,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    def stop(self) -> None:
        """Cancel the what-if requests that are running or waiting."""
        self._what_if_queue.stop()

    async def _what_if(self, answer: Callable[..., None], request: Any, response: Any) -> None:
        call = WhatIfCall(self._node, self._refiner.planner.inputs, self._lookup, request, response)
        await self._handoff.result(self._what_if_queue.submit(partial(answer, call), call.cancel))

    async def _refine(self, request: Any, response: Any, **options: Any) -> None:
        refinement = await self._refiner.refine(
            method=request.method,
            time_limit=request.time_limit,
            seed=request.seed,
            publish=request.publish,
            **options,
        )
        fill_plan(self._node, response, refinement.tracked, "see sensor_targets")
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
        result = await respond(self._node, handler, goal.request, Optimize.Result())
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
