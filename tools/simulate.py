"""./dev sim runs the nodes of simulation.launch.py, with no launch system and no screen."""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from nav_msgs import msg
from PIL import Image

from coverage_planner.mission.inputs.frames import Transform
from coverage_planner.msg import DeploymentState, Plan
from coverage_planner.scenarios.bay import FRAME, MAP_IN_ODOM

from .harness import SIMULATION_SETTINGS, Harness, xy

_FRAMES_PER_SECOND = 0.7  # The seconds are simulated ones.
_TRIP_SETTINGS = SIMULATION_SETTINGS.with_name("simulation_trips.yaml")
_BARGE_AT = 100  # simulated seconds
_TOPICS = {
    "coverage_plan": Plan,
    "coverage": msg.OccupancyGrid,
    "desired_coverage": msg.OccupancyGrid,
    "deployment_path": msg.Path,
    "deployed_sensors": PoseArray,
    "odom": msg.Odometry,
}


def record(
    ros: Harness, seed: int, time_scale: float, kill_at: int = 0, trips: bool = False
) -> list[dict[str, Any]]:
    """Run the deployment to its end, and return the newest messages at even intervals.

    With `kill_at`, the planner is killed when that many targets are left, and started again. With
    `trips`, the vehicle has a range and a capacity, and a barge appears.
    """
    received = {
        topic: ros.subscribe(message_type, topic, latched=topic != "odom")
        for topic, message_type in _TOPICS.items()
    }
    state_file = ros.folder / "mission.json"
    settings = ["--params-file", str(SIMULATION_SETTINGS)]
    settings += ["--params-file", str(_TRIP_SETTINGS)] * trips
    arguments = "planner_node", *settings
    planner = ros.start(*arguments, state_file=str(state_file))
    barge = {"barge_at": _BARGE_AT} if trips else {}
    ros.start("scenario_publisher", seed=seed, step=4, period=4 / time_scale, **barge)
    ros.wait(lambda: received["coverage_plan"])
    vehicle = ros.start("vehicle_simulator", *settings, seed=seed, time_scale=time_scale)
    states = ros.subscribe(DeploymentState, "vehicle_simulator/state")
    ros.wait(lambda: all(received.values()))
    frames: list[dict[str, Any]] = []
    began = time.monotonic()

    def finished() -> bool:
        now = {topic: messages[-1] for topic, messages in received.items()}
        left = len(now["coverage_plan"].targets)
        if left <= kill_at > 0 and planner.poll() is None:
            planner.kill()
            planner.wait()
            print("Killed the planner; starting it again", flush=True)
            ros.start(*arguments, state_file=str(state_file))
        # The last drop is listed only after it has been reported.
        listed = len(now["deployed_sensors"].poses) == now["coverage_plan"].sensors_deployed
        if "stranded" in vehicle.log:
            raise SystemExit("The vehicle is stranded")
        done = listed and not left and "complete" in vehicle.log
        done = done and (
            states[-1].state == "finished" if trips else not now["deployment_path"].poses
        )
        if done or (time.monotonic() - began) * time_scale * _FRAMES_PER_SECOND >= len(frames):
            if not frames or _caption(now).split(",")[:2] != _caption(frames[-1]).split(",")[:2]:
                print(_caption(now), flush=True)
            skips = json.loads(state_file.read_text())["skips"]
            frames.append(now | {"skipped": np.reshape([(s["x"], s["y"]) for s in skips], (-1, 2))})
        return done

    ros.wait(finished, 240 + 2000 / time_scale)
    return frames


def _caption(frame: dict[str, Any]) -> str:
    plan = frame["coverage_plan"]
    counts = f"{plan.sensors_deployed} working, {len(plan.targets)} to go"
    return f"{counts}, planned error {plan.error:.3f}"


def in_map(message: Any) -> np.ndarray:
    """Return the positions in the vehicle's odometry or list of sensors, in the bay's frame."""
    positions = xy([message.pose] if hasattr(message, "pose") else message.poses)
    if message.header.frame_id == FRAME:
        return positions
    x, y, yaw = MAP_IN_ODOM
    return Transform.planar(0, 0, -yaw).positions(positions - np.array([x, y]))


def _cells(grid: msg.OccupancyGrid) -> np.ndarray:
    return np.reshape(grid.data, (grid.info.height, grid.info.width))


def draw(frame: dict[str, Any], dropped: np.ndarray) -> Image.Image:
    """Return a picture of one moment. `dropped` is every sensor so far, failed ones included."""
    figure = Figure((6.4, 4.3), dpi=90, layout="constrained")
    axes = figure.subplots()
    desired = _cells(frame["desired_coverage"])
    box = (0, desired.shape[1], 0, desired.shape[0])
    coverage = np.ma.masked_where(desired < 0, _cells(frame["coverage"]))
    image = axes.imshow(coverage, origin="lower", extent=box, cmap="Blues", vmin=0, vmax=130)
    figure.colorbar(
        image, label="planned coverage (%)", boundaries=np.arange(0, 101, 10), shrink=0.8
    )
    axes.contour(
        desired, [75], origin="lower", extent=box, colors="0.2", linestyles="dashed", linewidths=0.8
    )
    targets, working = xy(frame["coverage_plan"].targets), in_map(frame["deployed_sensors"])
    path = xy(frame["deployment_path"].poses)
    failed = np.reshape([p for p in dropped if not (p == working).all(axis=1).any()], (-1, 2))
    axes.plot(*path.T, color="#d55e00", linewidth=1)
    axes.plot(*targets.T, "o", color="#d55e00", markersize=4, label="target")
    axes.plot(*frame["skipped"].T, "s", color="0.3", markeredgecolor="white", label="skipped")
    axes.plot(*working.T, "o", color="#00e0a0", markeredgecolor="black", label="deployed")
    axes.plot(*failed.T, "X", color="red", markeredgecolor="white", markersize=10, label="failed")
    axes.plot(*in_map(frame["odom"]).T, "D", color="black", label="vehicle")
    axes.set(
        xlim=box[:2],
        ylim=box[2:],
        title=_caption(frame),
        facecolor="#c8b98f",
        xlabel="x (m)",
        ylabel="y (m)",
    )
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def animate(frames: list[dict[str, Any]], path: Path) -> None:
    """Write the frames as a GIF that pauses on the last one."""
    dropped, pictures = np.empty((0, 2)), []
    for frame in frames:
        dropped = np.unique(np.vstack([dropped, in_map(frame["deployed_sensors"])]), axis=0)
        pictures.append(draw(frame, dropped))
    palette = pictures[len(pictures) * 2 // 3].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (
        picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures
    )
    first.save(path, save_all=True, append_images=rest, duration=[130] * len(rest) + [2500], loop=0)


def main() -> None:
    """Run the simulation."""
    parser = argparse.ArgumentParser(prog="./dev sim", description=__doc__)
    parser.add_argument(
        "--seed", type=int, default=0, help="the seed of the scenario and the failures"
    )
    parser.add_argument("--time-scale", type=float, default=8, help="simulated seconds per second")
    parser.add_argument("--gif", type=Path, help="write an animation to this file")
    parser.add_argument(
        "--kill-at", type=int, default=0, metavar="N", help="kill the planner with N targets left"
    )
    parser.add_argument(
        "--trips", action="store_true", help="give the vehicle a weak battery and a small hold"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        frames = record(ros, options.seed, options.time_scale, options.kill_at, options.trips)
    if options.gif:
        animate(frames, options.gif)
        print(f"Wrote {options.gif}")


if __name__ == "__main__":
    main()
