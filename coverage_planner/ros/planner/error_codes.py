"""Faults as the error codes of replies. Only a colcon build can import this."""

from __future__ import annotations

import traceback
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.node import Node

from coverage_planner.msg import ErrorCode

from ...mission.planner import NotReadyError
from ...model.errors import InputError
from .workers import BusyError

_CODES: dict[type, int] = {
    NotReadyError: ErrorCode.NOT_READY,
    InputError: ErrorCode.INVALID_REQUEST,
    BusyError: ErrorCode.BUSY,
}


def with_error_codes(
    node: Node, handler: Callable[..., Awaitable[None]]
) -> Callable[[Any, Any], Awaitable[Any]]:
    """Return a callback that turns whatever `handler` raises into a code and a message."""

    async def reply(request: Any, response: Any) -> Any:
        try:
            await handler(request, response)
        except Exception as error:
            response.error_code = _CODES.get(type(error), ErrorCode.INTERNAL)
            response.message = str(error) or type(error).__name__
            if response.error_code == ErrorCode.INTERNAL:
                node.get_logger().error(traceback.format_exc())
        return response

    return reply
