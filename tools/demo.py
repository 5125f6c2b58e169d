"""./dev demo: a real planner plans, replans when its environment changes, and refines."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from std_srvs.srv import Trigger

from coverage_planner.msg import Plan
from coverage_planner.scenarios.bay import environment
from coverage_planner.srv import Refine

from .harness import SIMULATION_SETTINGS, Harness, xy


def show(title: str, plan: Plan) -> None:
    """Print a plan's figures, and its targets on a map of what is desired."""
    print(
        f"\n{title}: {len(plan.targets)} targets by {plan.method} in "
        f"{plan.elapsed * 1000:.0f} ms, error {plan.error:.4f}"
    )
    desired = environment(0, 0)["desired_coverage"].values[3::6, ::2]
    chart = np.where(desired < 0, "#", np.where(desired > 75, ":", "."))
    for x, y in xy(plan.targets):
        chart[min(int(y / 6), len(chart) - 1), int(x / 2)] = "O"
    print("\n".join("  " + "".join(row) for row in chart[::-1]))


def main() -> None:
    """Run the demo."""
    print("Starting planner_node and scenario_publisher.")
    print("Key:  O target   . 60% desired   : 88% desired   # island")
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        plans = ros.subscribe(Plan, "coverage_plan")
        ros.start("planner_node", "--params-file", SIMULATION_SETTINGS)
        ros.start("scenario_publisher", period=0, step=70)
        first = ros.wait(lambda: plans)[0]
        show("First plan", first)

        ros.call(Trigger, "scenario_publisher/advance")
        # Two grids change. A refinement that overlaps the second change is stale, so repeat it.
        ros.wait(lambda: len(plans) > 1)
        while not (reply := ros.call(Refine, "coverage_planner/refine")).published:
            if not reply.plan.targets:
                raise SystemExit(f"The refinement failed: {reply.message}")
        second = ros.wait(lambda: [plan for plan in plans if plan.method == first.method])[-1]
        show("After a band of poor range has drifted", second)
        show("After ~/refine", reply.plan)
        print(f"\n{reply.message}")


if __name__ == "__main__":
    main()
