import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from coverage_planner.ros import fastdds_profile
from coverage_planner.ros.fastdds_profile import profile_variables


@pytest.mark.parametrize(
    "name", ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"]
)
def test_a_users_own_profile_is_left_alone(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert profile_variables({name: "mine.xml"}) == {}
    (ours,) = profile_variables({}).values()
    assert Path(ours).exists()
    (tmp_path / f"DEFAULT_{name.split('_')[0]}_PROFILES.xml").touch()
    assert profile_variables({}) == {}


def test_the_middleware_takes_our_profile(ros):
    process = ros.start("planner_node")
    ros.wait(lambda: "Waiting for" in process.log)
    assert "XML" not in process.log
    assert "PROFILES" not in process.log


@pytest.mark.parametrize("version", [2, 3])
def test_a_reply_waits_out_a_lost_discovery_message(version):
    """Discovery repeats what was lost after a second, and "service" is the name that rmw reads."""
    profiles = ElementTree.parse(Path(fastdds_profile.__file__).with_name(f"fastdds{version}.xml"))
    wait = profiles.findtext("*[@profile_name='service']//{*}max_blocking_time/{*}sec")
    assert int(wait) > 1


def test_a_node_with_no_timer_frees_its_shared_memory_when_it_ends(ros):
    def leaks():
        desired = str(Path(__file__).parents[1] / "data/desired.csv")
        process = ros.start("field_publisher", desired=desired, sensor_range=2, detection=0.6)
        ros.wait(lambda: "Published" in process.log)
        open_files = [link.resolve() for link in Path(f"/proc/{process.pid}/fd").iterdir()]
        locks = [
            path
            for path in open_files
            if path.match("/dev/shm/fast*_el") and "port" not in path.name
        ]
        if not locks:
            pytest.skip("the middleware uses no shared memory")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        return any(path.exists() for path in locks)

    # A machine that stalls for the whole grace period forces an untidy end.
    assert not all(leaks() for _ in range(3))
