"""Reserves a ROS domain that no other test or tool of this project on this machine is using."""

from __future__ import annotations

import contextlib
import fcntl
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Reserve a domain, and yield the variables that keep a node in it and on this machine."""
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    first = secrets.randbelow(90)
    for step in range(90):
        domain = 10 + (first + step) % 90
        name = f"coverage_planner-{os.getuid()}-domain-{domain}.lock"
        with (Path(tempfile.gettempdir()) / name).open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield variables | {"ROS_DOMAIN_ID": str(domain)}
            return
    raise RuntimeError("every ROS domain from 10 to 99 is in use; wait for other runs to end")
