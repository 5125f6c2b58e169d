"""The entry points of the executables, which start a node and stop it promptly on a signal."""

import contextlib
import ctypes
import gc
import importlib
import os
import signal
import sys
import threading
import traceback
from typing import Any, NoReturn

from ..model.errors import InputError
from .fastdds_profile import profile_variables

# The executor has this many seconds to stop, after which the process exits anyway.
_STOP_TIMEOUT = 1.0


def planner_node() -> NoReturn:
    """Run the planner."""
    reuse_memory()
    # A replan releases the GIL hundreds of times, and must not wait 5 ms to get it back each time.
    sys.setswitchinterval(0.0001)
    _run("planner.node", "PlannerNode")


def field_publisher() -> NoReturn:
    """Publish a user's files as the planner's grids."""
    _run("field_publisher", "FieldPublisher")


def nav2_deployer() -> NoReturn:
    """Deploy the planner's targets with Nav2."""
    _run("deployer.node", "Nav2Deployer")


def scenario_publisher() -> NoReturn:
    """Publish the simulation's drifting environment."""
    _run("simulation.scenario_publisher", "ScenarioPublisher")


def vehicle_simulator() -> NoReturn:
    """Run the simulation's vehicle."""
    _run("simulation.vehicle_simulator", "VehicleSimulator")


def reuse_memory() -> None:
    """Make glibc keep freed arrays for the next replan.

    By default glibc returns them to the system, and the page faults that follow can double the time
    of a replan. All threads share one heap, because otherwise each would keep its own peak.
    """
    trim_threshold, mmap_threshold, arena_max = -1, -3, -8
    with contextlib.suppress(OSError):
        mallopt = ctypes.CDLL("libc.so.6").mallopt
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 128 << 20)
        mallopt(arena_max, 1)


def _run(module: str, name: str) -> NoReturn:
    """Run a node. It spins in a second thread, so that the main one is free to handle signals."""
    signalled, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: None)
    os.environ.update(profile_variables(os.environ))
    try:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        sys.exit(f"error: ROS 2 is needed ({error}); source it, or install the [ros] extra")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = getattr(importlib.import_module(f".{module}", __package__), name)()
    except InputError as error:
        sys.exit(f"error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f"error: this node needs {error.name}, which is not installed; install it")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # Later garbage collections then skip the objects that start-up created.
    stopping = threading.Event()
    spinner = threading.Thread(target=_spin, args=(executor, node, stopping), daemon=True)
    spinner.start()
    os.read(signalled, 1)

    threading.Timer(_STOP_TIMEOUT, _exit_now).start()
    stopping.set()
    getattr(node, "stop", lambda: None)()
    executor.create_task(lambda: None)  # Only waking the executor would not end `spin_once`.
    spinner.join()
    # Destroying every handle tells other nodes at once, and frees the middleware's shared memory.
    # It may fail if a worker thread still uses one.
    with contextlib.suppress(Exception):
        executor.shutdown(timeout_sec=0)
        for waitable in list(node.waitables):
            waitable.destroy()
        node.destroy_node()
        rclpy.shutdown()
    _exit_now()


def _spin(executor: Any, node: Any, stopping: threading.Event) -> None:
    """Keep spinning even if a callback raises, as when it replies to a client that has gone."""
    while not stopping.is_set():
        try:
            executor.spin_once()
        except Exception:
            if not stopping.wait(0.01):
                node.get_logger().error(traceback.format_exc())


def _exit_now() -> NoReturn:
    """Exit without waiting for threads, because a pass over a huge grid cannot be cancelled."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
