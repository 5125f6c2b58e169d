"""Runs one refinement at a time, and serves ~/refine_now."""

import threading
from collections.abc import Callable
from functools import partial

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from ...mission.planner import NotReadyError, Planner, Refinement
from ...model import checks
from ...model.errors import InputError
from ...model.plan import Progress
from ...solvers.methods import SEARCH_METHODS
from .executor_handoff import ExecutorHandoff
from .workers import BusyError, RequestQueue


def summary(refinement: Refinement) -> str:
    """Return a message that says what a refinement achieved."""
    plan, start = refinement.tracked.plan, refinement.start_error
    text = f"The error went from {start:.4f} to {plan.error:.4f} in {plan.elapsed:.2f} s"
    if refinement.stale:
        return f"{text}, but the inputs changed, so the plan was not published. Refine again."
    return f"{text}, and the plan was {'published' if refinement.published else 'not published'}."


class Refiner:
    """Runs the refinements that any service or action requests, in one queue."""

    def __init__(self, node: Node, planner: Planner, handoff: ExecutorHandoff) -> None:
        self.planner = planner
        self._handoff = handoff
        self._queue = RequestQueue("refinement", capacity=1)
        group = ReentrantCallbackGroup()
        node.create_service(Trigger, "~/refine_now", self._refine_now, callback_group=group)

    def stop(self) -> None:
        """Cancel the running refinement."""
        self._queue.stop()

    async def refine(
        self,
        *,
        method: str = "",
        time_limit: float = 0.0,
        seed: int = -1,
        publish: bool = True,
        cancel: threading.Event | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Refinement:
        """Refine the current plan. An argument left at its default takes the node's parameter."""
        parameters = self.planner.inputs.parameters
        cancel = cancel or threading.Event()
        job = partial(
            self.planner.refine,
            method=checks.choice("method", method or parameters["refine_method"], SEARCH_METHODS),
            time_limit=parameters.time_limit(time_limit, "refine_time_limit"),
            seed=parameters["seed"] if seed == -1 else seed,
            publish=publish,
            cancel=cancel,
            progress=progress,
        )
        return await self._handoff.result(self._queue.submit(job, cancel))

    async def _refine_now(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            refinement = await self.refine()
        except (NotReadyError, BusyError, InputError, MemoryError) as error:
            response.message = str(error) or "The node ran out of memory. Use a coarser grid."
        else:
            response.success, response.message = refinement.published, summary(refinement)
        return response
