"""Reading the CPU quota from the files of Linux's control groups, and keeping to it."""

import math
import os

import pytest

from coverage_planner.model import threads
from coverage_planner.model.cpu_quota import cpu_quota

V1 = "5:memory:/other\n4:cpu,cpuacct:/docker/abc\n3:cpuset:/\n"


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b:c\n", {"a/cpu.max": "75000 50000\n", "a/b:c/cpu.max": "400000 100000\n"}, 1.5),
        ("0::/a\n", {"b/cpu.max": "100000 100000\n"}, math.inf),
        (V1, version_1("cpu", 50000), 0.5),
        (V1, version_1("cpu", -1) | version_1("cpu/docker/abc", 300000), 3),
        (V1, version_1("cpu", -1), math.inf),
        ("0::/\n", {"cpu.max": ""}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_least_quota_of_the_enclosing_groups_holds(tmp_path, groups, files, expected):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == expected


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2, 2), (2.5, 3), (math.inf, 16)])
def test_threads_follow_the_quota(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(threads, "_quota", lambda _: quota)
    assert threads.cores() == expected


def test_cores_that_are_only_visible_are_not_measured(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 32)
    assert 0 < threads.measured_cores(0.02) <= 1.1 * os.cpu_count()
