"""Measures how stable targets are under a small change, and what replanning gains in a mission."""

from __future__ import annotations

from functools import partial

import numpy as np
import yaml

from coverage_planner import Problem, evaluate, plan
from coverage_planner.mission.config.parameters import PARAMETERS, Parameters
from coverage_planner.mission.config.topics import DEPLOYED, ODOMETRY
from coverage_planner.mission.inputs.contents import FramedPlacement, InputGrid
from coverage_planner.mission.inputs.node_warnings import NodeWarnings
from coverage_planner.mission.planner import Planner
from coverage_planner.scenarios import paper
from coverage_planner.scenarios.bay import FRAME, MEAN_LIFE, SPEED, SimulatedVehicle, environment

from .report import ROOT, goals, table

_STEP = 0.2
_STEPS_PER_DRIFT = 20


def target_stability(varying: bool, count: int, seed: int) -> tuple[float, float]:
    """Change 2% of the area. Return the share of targets that stay, and the relative error."""
    before = paper.plane(128, varying=varying)
    x, (a, b) = (np.arange(128) + 0.5) / 128, np.random.default_rng(seed).uniform(0.1, 0.9, 2)
    desired = np.where(np.hypot(x - a, x[:, None] - b) < 0.08, 0.95, before.desired)
    after = Problem(desired, before.sensor_range, 0.5, resolution=before.resolution)
    first = plan(before, count, method="polish", seed=seed)
    second = plan(after, count, method="polish", seed=seed, previous=first.positions)
    stayed = np.linalg.norm(second.positions - first.positions, axis=1) < 0.1 * first.ranges
    return float(stayed.mean()), second.error / plan(after, count, method="polish", seed=seed).error


def mission(seed: int, *, replan: bool) -> float:
    """Return the error at the end of a deployment, run by the node's own logic without ROS."""
    values = yaml.safe_load((ROOT / "config/simulation.yaml").read_text())["/**"]["ros__parameters"]
    parameters = Parameters.of({k: values[k] for k in values.keys() & PARAMETERS})
    planner = Planner(parameters, lambda _: None, NodeWarnings(print))
    vehicle = SimulatedVehicle(values["sensor_count"], SPEED, MEAN_LIFE, seed)
    step, stops = 0, np.empty((0, 2))
    while vehicle.aboard:
        if step % _STEPS_PER_DRIFT == 0:
            for topic, field in environment(step * _STEP, seed).items():
                planner.receive(topic, partial(InputGrid, field, FRAME))
        planner.buffer.vehicles.store_position(
            ODOMETRY, FRAME, (vehicle.position[0], vehicle.position[1], 0.0)
        )
        planner.receive(DEPLOYED, partial(FramedPlacement, vehicle.working, frame=FRAME))
        planner.configure(
            planner.inputs.parameters.with_values(
                {"sensor_count": vehicle.aboard + len(vehicle.working)}
            )
        )
        if not planner.up_to_date and (replan or step == 0):
            planner.replan()
            assert planner.published is not None
            targets = planner.published.plan.positions
            stops = targets[planner.inputs.router.route(targets, vehicle.position)]
        vehicle.set_goal(stops[0])
        if vehicle.advance(_STEP):
            vehicle.drop(vehicle.position)
            stops = stops[1:]
        step += 1
    return evaluate(planner.inputs.problem(), vehicle.working).error


def run() -> str:
    """Measure the stability of targets, and the final error of missions."""
    cases = (False, 40), (False, 60), (True, 30)
    trials = np.array([[target_stability(*case, seed) for seed in range(20)] for case in cases])
    stayed, cost = trials[..., 0], trials[..., 1]
    kept, replanned = (
        np.array([mission(seed, replan=replan) for seed in range(10)]) for replan in (False, True)
    )
    goals(
        (
            "Replanning ends with the lower error",
            f"in the mean, and on {(replanned < kept).sum()} of 10 seeds",
            replanned.mean() < kept.mean(),
        ),
        (
            "70% of targets move under a tenth of their range",
            f"mean {stayed.mean():.0%}, worst {stayed.min():.0%}",
            stayed.min() >= 0.7,
        ),
        (
            "The error is within 1.1 of a fresh plan's",
            f"in {(cost <= 1.1).sum()} of {cost.size}: mean {cost.mean():.3f}, "
            f"worst {cost.max():.3f}",
            cost.max() <= 1.1,
        ),
    )
    return table(
        ["Mission, ten seeds", "Mean final error", "Best", "Worst"],
        [
            (name, e.mean(), e.min(), e.max())
            for name, e in (("Keeping the first plan", kept), ("Replanning", replanned))
        ],
    ) + (
        f"\nReplanning is lower on {(replanned < kept).sum()} of the 10 seeds. "
        f"After the small change, {stayed.mean():.0%} of targets move under a tenth of their range "
        f"({stayed.min():.0%} at worst), and the error is {cost.mean():.3f} of a fresh plan's "
        f"({cost.max():.3f} at worst).\n"
    )
