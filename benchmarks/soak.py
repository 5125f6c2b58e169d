"""A stream of good and bad grids with service calls alongside, on loopback."""

from __future__ import annotations

import contextlib
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coverage_planner import Problem, plan
from coverage_planner.msg import Plan
from coverage_planner.srv import ComputePlan, Evaluate, Refine
from tools.harness import Harness, grid

from .report import goals

_SHAPE = (100, 100)
_CALLS = (
    (ComputePlan, "compute_plan", {"method": "polish"}),
    (Evaluate, "evaluate", {"losses": True}),
    (Refine, "refine", {"time_limit": 0.05, "publish": False}),
)


@dataclass(frozen=True)
class Soak:
    """What a soak did. `megabytes` is the node's resident memory after each tenth."""

    plans: int
    refused: int
    calls: int
    megabytes: list[float]
    final_plan_is_right: bool


def soak(ros: Harness, updates: int) -> Soak:
    """Send `updates` grids, every seventh one bad, in bursts of up to four."""
    node = ros.start("planner_node", sensor_count=40, default_range=10)
    plans = ros.listen(Plan, "coverage_plan")
    rng = np.random.default_rng(0)
    answered = calls = 0
    pending, megabytes = None, []
    for update in range(updates):
        desired = rng.integers(30, 90, _SHAPE)
        message = grid(desired)
        if update % 7 == 3:
            match update // 7 % 3:
                case 0:
                    message.info.resolution = math.nan
                case 1:
                    message.info.width += 1
                case 2:
                    message.data[0] = 120
        ros.publish("desired_coverage", message)
        if update % 7 in (1, 2, 6):
            answered += len(ros.wait(lambda: plans))
            plans.clear()
        if answered and (pending is None or pending.done()):
            kind, name, fields = _CALLS[calls % len(_CALLS)]
            pending, calls = ros.ask(kind, f"coverage_planner/{name}", **fields), calls + 1
        if (update + 1) % (updates // 10) == 0:
            pages = int(Path(f"/proc/{node.pid}/statm").read_text().split()[1])
            megabytes.append(pages * 4096 / 1e6)

    desired = rng.integers(30, 90, _SHAPE)
    expected = plan(Problem(desired / 100, 10, 0.5), 40).error
    ros.publish("desired_coverage", grid(desired))
    with contextlib.suppress(TimeoutError):
        ros.wait(lambda: plans and plans[-1].error == expected)
    ros.publish("desired_coverage", grid([[111]]))
    ros.wait(lambda: "the value 111" in node.log)
    late = ros.listen(Plan, "coverage_plan")
    right = ros.wait(lambda: late)[-1].error == expected
    return Soak(answered + len(plans), node.log.count("Refused"), calls, megabytes, right)


def run() -> str:
    """Soak for 10,000 updates."""
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        result = soak(ros, 10_000)
    counts = f"{result.plans:,} plans, {result.refused:,} refusals logged, {result.calls:,} calls"
    early, late = result.megabytes[1], result.megabytes[-1]
    memory = f"{early:.1f} MB after 2,000 updates, {late:.1f} MB at the end"
    goals(
        ("It ends with the plan for the last good input", counts, result.final_plan_is_right),
        ("Memory is flat: within 2%", memory, late <= 1.02 * early),
    )
    return f"{counts}. Resident memory: {memory}.\n"
