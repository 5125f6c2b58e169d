"""The CPU quota of a container or a systemd unit, which leaves all the host's cores visible."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def cpu_quota(root: Path = Path("/")) -> float:
    """Return how many cores' time Linux's control groups allow this process, or infinity."""
    try:
        return min(map(_quota_in, _control_groups(root)), default=math.inf)
    except (OSError, ValueError):
        return math.inf


def _control_groups(root: Path) -> Iterator[Path]:
    """Yield the folder of each group that holds this process, since any of them may limit it."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 2 has one hierarchy, and version 1 has one for each controller. A container may
        # have its own group mounted at the top, so that the folders below do not exist.
        mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
        path = PurePosixPath(group.lstrip("/"))
        yield from (mount / each for each in (path, *path.parents))


def _quota_in(folder: Path) -> float:
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        if (folder / names[0]).exists():
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            return math.inf if quota in ("max", "-1") else int(quota) / int(period)
    return math.inf
