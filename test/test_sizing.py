import threading

import numpy as np
import pytest

from coverage_planner import Field, InputError, Problem, SensorType, size
from coverage_planner.scenarios import paper

SQUARE = Problem(np.ones((100, 100)), 0.36, 1, resolution=0.01)


def test_four_discs_cover_the_unit_square():
    result = size(SQUARE)
    assert result.count == len(result.plan.positions) == 4
    assert result.plan.share_met == 1
    assert result.errors[3] > 0
    assert not result.unmet.any()


def test_a_looser_shortfall_takes_fewer():
    strict, loose = (size(paper.plane(64), shortfall) for shortfall in (0.02, 0.1))
    assert loose.count < strict.count
    assert strict.plan.error <= 0.02 < strict.errors[strict.count - 1]


@pytest.mark.parametrize("standing", [2, 4])
def test_deployed_sensors_count(standing):
    deployed = [[0.25, 0.25], [0.75, 0.75], [0.25, 0.75], [0.75, 0.25]][:standing]
    assert size(SQUARE, deployed=deployed).count == 4 - standing


def test_ground_out_of_range_is_named():
    problem = Problem(np.full((20, 40), 0.5), 4, 0.5, keepout=Field([[True]], resolution=20))
    result = size(problem, 0.05)
    assert result.count is None
    assert result.message.startswith(
        "No number of sensors meets the target: 320 cells (x 0.5 to 15.5, y 0.5 to 19.5)"
    )
    assert result.unmet[:, :16].all()
    assert not result.unmet[:, 16:].any()
    assert size(problem, 0.35).count is not None


def test_certainty_needs_a_certain_sensor():
    result = size(Problem(np.ones((8, 8)), 3, 0.9))
    assert result.count is None
    assert result.unmet.all()


@pytest.mark.parametrize("limit", [{"max_count": 3}, {"min_spacing": 1.2}])
def test_limits_that_rule_out_an_answer_are_reported(limit):
    result = size(SQUARE, **limit)
    assert result.count is None
    assert result.message.startswith("No number of sensors that was tried")
    assert result.unmet.any()


def test_a_mix_keeps_its_proportions():
    sensor_types = [SensorType("a"), SensorType("b", range_factor=1.5, curve="linear")]
    problem = Problem(np.full((20, 20), 0.5), 3, 0.8, sensor_types=sensor_types)
    result = size(problem, 0.05, mix={"a": 3, "b": 1})
    assert result.plan.types.count("b") == pytest.approx(result.count / 4, abs=0.5)
    with pytest.raises(InputError, match=r"^mix"):
        size(problem)


def test_cancel_keeps_what_was_found():
    cancel = threading.Event()
    result = size(paper.plane(64), cancel=cancel, progress=lambda *_: cancel.set())
    assert "stopped early" in result.message
    assert len(result.errors) > 1


def test_a_dask_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    problem = paper.plane(32)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = size(problem, 0.05, executor=client.get_executor())
    local = size(problem, 0.05)
    assert remote.errors == local.errors
    np.testing.assert_array_equal(remote.plan.positions, local.plan.positions)


def test_a_sealed_room_and_unknown_ground_are_beyond_any_count():
    walls = np.zeros((20, 30), bool)
    walls[:, 15] = walls[[0, -1], 15:] = walls[:, -1] = True
    left = np.broadcast_to(np.arange(30) < 15, walls.shape)
    sealed = size(Problem(np.ones((20, 30)), 40, 1, obstacles=walls, allowed=left), 0.2)
    assert sealed.message.startswith("No number of sensors meets the target: 234 cells")
    walls[8:12, 15] = False
    assert size(Problem(np.ones((20, 30)), 40, 1, obstacles=walls, allowed=left), 0.2).count
    unknown = size(Problem(np.ones((20, 30)), 40, 1, elevation=np.where(left, 0, np.nan)))
    assert unknown.message.startswith("No number of sensors meets the target: 300 cells")


def test_sectors_are_sized_with_their_headings():
    problem = Problem(np.ones((12, 12)), 20, 1, field_of_view=1.7)
    result = size(problem)
    assert (result.count, result.plan.share_met) == (1, 1)


def test_a_share_of_a_level_that_needs_certainty_is_not_met_by_rounding():
    sizing = size(Problem(np.ones((10, 10)), 300, 0.9, resolution=50), share=0.9)
    assert sizing.count is None
    assert "So the share is at most 0.0%." in sizing.message


def test_links_are_named_where_they_may_rule_out_the_target():
    sites = [(5, 5), (15, 5), (45, 5), (55, 5)]
    problem = Problem(np.full((10, 60), 0.5), 8, 0.9, sites=sites, base=(0, 5), link_range=12)
    sizing = size(problem, share=0.6)
    assert sizing.count is None
    assert "reach the base in hops of at most 12;" in sizing.message
