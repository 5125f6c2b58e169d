"""Turns exceptions into the error codes of responses. It needs a colcon build."""

import traceback
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from coverage_planner.msg import ErrorCode

from ...mission.inputs.snapshot import NotReadyError
from ...model.errors import InputError
from .workers import BusyError

Handler = Callable[[Any, Any], Awaitable[None]]
_CODES: dict[type, int] = {
    NotReadyError: ErrorCode.NOT_READY,
    InputError: ErrorCode.INVALID_REQUEST,
    BusyError: ErrorCode.BUSY,
}


async def respond(node: Node, handler: Handler, request: Any, response: Any) -> Any:
    """Let `handler` fill in a response. Whatever it raises becomes a code and a message."""
    try:
        await handler(request, response)
    except Exception as error:
        response.error_code = _CODES.get(type(error), ErrorCode.INTERNAL)
        response.message = str(error) or type(error).__name__
        if response.error_code == ErrorCode.INTERNAL:
            node.get_logger().error(traceback.format_exc())
    return response


def serve(node: Node, service_type: type, name: str, handler: Handler) -> None:
    """Create a service that answers through `respond`, and accepts calls while others wait."""

    async def callback(request: Any, response: Any) -> Any:
        return await respond(node, handler, request, response)

    node.create_service(service_type, name, callback, callback_group=ReentrantCallbackGroup())
