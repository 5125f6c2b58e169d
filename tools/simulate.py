"""./dev sim: the nodes of simulation.launch.py, with no launch system and no screen."""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from nav_msgs import msg
from PIL import Image

from coverage_planner.msg import Plan

from .harness import SIMULATION_SETTINGS, Harness, xy

_FRAMES_A_SECOND = 0.7  # of simulated time
_TOPICS = {
    "coverage_plan": Plan,
    "coverage": msg.OccupancyGrid,
    "desired_coverage": msg.OccupancyGrid,
    "deployment_route": msg.Path,
    "deployed_sensors": PoseArray,
    "odom": msg.Odometry,
}


def record(ros: Harness, seed: int, time_scale: float) -> list[dict[str, Any]]:
    """Run the deployment to its end, and return the newest messages at even intervals."""
    heard = {
        topic: ros.listen(kind, topic, latched=topic != "odom") for topic, kind in _TOPICS.items()
    }
    ros.start("planner_node", "--params-file", SIMULATION_SETTINGS)
    ros.start("scenario_publisher", seed=seed, step=4, period=4 / time_scale)
    ros.wait(lambda: heard["coverage_plan"])
    ros.start(
        "vehicle_simulator", "--params-file", SIMULATION_SETTINGS, seed=seed, time_scale=time_scale
    )
    ros.wait(lambda: all(heard.values()))
    frames: list[dict[str, Any]] = []
    began = time.monotonic()

    def finished() -> bool:
        now = {topic: messages[-1] for topic, messages in heard.items()}
        done = not now["coverage_plan"].targets and not now["deployment_route"].poses
        if done or (time.monotonic() - began) * time_scale * _FRAMES_A_SECOND >= len(frames):
            if not frames or _caption(now).split(",")[:2] != _caption(frames[-1]).split(",")[:2]:
                print(_caption(now), flush=True)
            frames.append(now)
        return done

    ros.wait(finished, 60 + 1000 / time_scale)
    return frames


def _caption(frame: dict[str, Any]) -> str:
    plan = frame["coverage_plan"]
    counts = f"{plan.sensors_deployed} working, {len(plan.targets)} to go"
    return f"{counts}, planned error {plan.error:.3f}"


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
    targets, working = frame["coverage_plan"].targets, xy(frame["deployed_sensors"].poses)
    for target, centre in zip(targets, xy(targets), strict=True):
        axes.add_patch(Circle(centre, target.range, fill=False, color="#d55e00", linewidth=0.4))
    path = np.vstack([xy([frame["odom"].pose]), xy(frame["deployment_route"].poses)])
    failed = np.reshape([p for p in dropped if not (p == working).all(axis=1).any()], (-1, 2))
    axes.plot(*path.T, "o-", color="#d55e00", markersize=4, linewidth=1, label="route")
    axes.plot(*working.T, "o", color="#00e0a0", markeredgecolor="black", label="deployed")
    axes.plot(*failed.T, "X", color="red", markeredgecolor="white", markersize=10, label="failed")
    axes.plot(*path[0], "D", color="black", label="vehicle")
    axes.set(
        xlim=box[:2],
        ylim=box[2:],
        title=_caption(frame),
        facecolor="#c8b98f",
        xlabel="x (m)",
        ylabel="y (m)",
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def animate(frames: list[dict[str, Any]], path: Path) -> None:
    """Write the frames as a GIF that rests on the last."""
    dropped, pictures = np.empty((0, 2)), []
    for frame in frames:
        dropped = np.unique(np.vstack([dropped, xy(frame["deployed_sensors"].poses)]), axis=0)
        pictures.append(draw(frame, dropped))
    palette = pictures[len(pictures) * 2 // 3].quantize(96)
    first, *rest = (
        picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures
    )
    first.save(path, save_all=True, append_images=rest, duration=[130] * len(rest) + [2500], loop=0)


def main() -> None:
    """Run the simulation."""
    parser = argparse.ArgumentParser(prog="./dev sim", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="chooses the scenario and the failures")
    parser.add_argument("--time-scale", type=float, default=8, help="simulated seconds a second")
    parser.add_argument("--gif", type=Path, help="write an animation to this file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        frames = record(ros, options.seed, options.time_scale)
    if options.gif:
        animate(frames, options.gif)
        print(f"Wrote {options.gif}")


if __name__ == "__main__":
    main()
