"""Runs real nodes as child processes in a private domain, with one more node to talk to them."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from coverage_planner import Field
from coverage_planner.ros.conversions import field_message

from .domain import private_domain

T = TypeVar("T")
TIMEOUT = 60.0
SIMULATION_SETTINGS = Path(__file__).resolve().parents[1] / "config/simulation.yaml"


def grid(values: Any, frame: str = "map", **geometry: Any) -> OccupancyGrid:
    """Return an array as an OccupancyGrid. `geometry` holds keywords of `Field`."""
    return field_message(Header(frame_id=frame), Field(np.asarray(values, np.float32), **geometry))


def xy(poses: Any) -> np.ndarray:
    """Return the (N, 2) positions of poses, stamped poses or targets."""
    points = [getattr(pose, "pose", pose).position for pose in poses]
    return np.reshape([(point.x, point.y) for point in points], (-1, 2))


class Process(subprocess.Popen):
    """A child process whose output goes to a file."""

    def __init__(self, command: list[str], env: dict[str, str], log: Path) -> None:
        self._log = log
        with log.open("w") as output:
            super().__init__(command, env=env, stdout=output, stderr=subprocess.STDOUT)

    @property
    def log(self) -> str:
        """Everything that the process has printed."""
        return self._log.read_text()


class Harness:
    """Use this as a context manager. Its node spins only inside `wait`, `result` or `call`."""

    def __init__(self, folder: Path) -> None:
        self.processes: list[Process] = []
        self.folder = folder
        self._stack = contextlib.ExitStack()
        variables = self._stack.enter_context(private_domain()) | {"ROS_LOG_DIR": str(folder)}
        domain = int(variables["ROS_DOMAIN_ID"])
        os.environ.update(variables)
        self._env = dict(os.environ)
        context = rclpy.Context()
        context.init(args=[], domain_id=domain)
        self._stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("harness", context=context, start_parameter_services=False)
        self._stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._stack.callback(self._executor.shutdown)
        self._publishers: dict[tuple[str, bool], Any] = {}
        self._clients: dict[str, Any] = {}

    def __enter__(self) -> Harness:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
        self._stack.close()

    def run(self, *command: str | Path) -> Process:
        """Start any command in the domain."""
        log = self.folder / f"process{len(self.processes)}.txt"
        self.processes.append(Process([str(word) for word in command], self._env, log))
        return self.processes[-1]

    def start(self, executable: str, *arguments: str | Path, **parameters: Any) -> Process:
        """Start one of the package's nodes, with ROS arguments and parameters."""
        path = Path(get_package_prefix("coverage_planner"), "lib/coverage_planner", executable)
        pairs = [word for k, v in parameters.items() for word in ("-p", f"{k}:={json.dumps(v)}")]
        return self.run(path, "--ros-args", *arguments, *pairs)

    def wait(self, condition: Callable[[], T], timeout: float = TIMEOUT) -> T:
        """Spin until `condition` returns something true, and return that."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(process.log[-3000:] for process in self.processes)
                raise TimeoutError(f"timed out after {timeout:g} s. The processes printed:\n{logs}")
            self._executor.spin_once(timeout_sec=0.05)
        return result

    def subscribe(self, interface: type, topic: str, *, latched: bool = True) -> list[Any]:
        """Subscribe to a topic, and return the list to which its messages are appended."""
        received: list[Any] = []
        self.node.create_subscription(interface, topic, received.append, _qos(latched, 100))
        return received

    def publish(self, topic: str, message: Any, *, latched: bool = True) -> None:
        """Publish a message. A volatile publisher first waits for a subscriber."""
        if (topic, latched) not in self._publishers:
            publisher = self.node.create_publisher(type(message), topic, _qos(latched, 1))
            self._publishers[topic, latched] = publisher
            self.wait(lambda: latched or publisher.get_subscription_count())
        self._publishers[topic, latched].publish(message)

    def call_async(self, interface: Any, name: str, **fields: Any) -> Any:
        """Send a request, and return its future."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(interface, name)
        self.wait(self._clients[name].service_is_ready)
        return self._clients[name].call_async(interface.Request(**fields))

    def result(self, future: Any) -> Any:
        """Wait for a future's result."""
        self.wait(future.done)
        return future.result()

    def call(self, interface: Any, name: str, **fields: Any) -> Any:
        """Send a request, and return the reply."""
        return self.result(self.call_async(interface, name, **fields))

    def set(self, **values: Any) -> Any:
        """Set the planner's parameters together, and return the result."""
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        name = "coverage_planner/set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=parameters).result


def _qos(latched: bool, depth: int) -> QoSProfile:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=depth, durability=durability)
