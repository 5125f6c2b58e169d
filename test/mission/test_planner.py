"""The node's decisions, driven without ROS."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError
from coverage_planner.mission.inputs import Layer, Sensors
from coverage_planner.mission.parameters import SPECS, Parameters
from coverage_planner.mission.planner import NotReadyError, Planner
from coverage_planner.ros.planner.workers import BusyError, Lane, Worker


class Desk:
    def __init__(self, **values):
        self.shown, self.warnings = [], []
        parameters = Parameters.of({"sensor_count": 6, "default_range": 4} | values)
        self.planner = Planner(parameters, self.shown.append, self.warnings.append)

    def give(self, topic, values, frame="map"):
        if topic == "deployed_sensors":
            return self.planner.receive(topic, lambda: Sensors(np.reshape(values, (-1, 2)), frame))
        cells = Field(np.broadcast_to(np.int8(values), (10, 20)))
        return self.planner.receive(topic, lambda: Layer(cells, frame))

    def refine(self, meanwhile=lambda _: None):
        cancel = threading.Event()
        return self.planner.refine(publish=True, cancel=cancel, method="polish", progress=meanwhile)


LEFT = np.where(np.arange(20) < 10, 100, 0)


def test_a_burst_makes_one_plan_and_a_repeat_none():
    desk = Desk()
    assert all(desk.give("desired_coverage", level) for level in (30, 40, 50))
    desk.planner.replan()
    assert not desk.give("desired_coverage", 50)
    desk.planner.replan()
    assert [
        tracked.inputs.grids["desired_coverage"].cells.values[0, 0] for tracked in desk.shown
    ] == [50]


def test_a_refinement_of_changed_inputs_is_stale_and_unpublished():
    desk = Desk()
    desk.give("desired_coverage", 50)
    desk.planner.replan()
    refinement = desk.refine(lambda _: desk.give("desired_coverage", 60))
    assert (refinement.stale, refinement.published, len(desk.shown)) == (True, False, 1)
    desk.planner.replan()
    assert desk.refine().published


def test_refining_nothing_says_why():
    with pytest.raises(NotReadyError, match="Waiting for desired_coverage, keepout_mask"):
        Desk(wait_for=["keepout_mask"]).refine()


@pytest.mark.parametrize("topic", ["keepout_mask", "deployed_sensors"])
def test_a_replan_overtaken_by_a_mask_or_a_drop_does_not_mislead(topic, monkeypatch):
    desk = Desk()
    desk.give("desired_coverage", 50)
    inputs = desk.planner.inputs
    problem = inputs.problem()

    def overtaken(_):
        desk.give(topic, LEFT if topic == "keepout_mask" else [5.0, 5.0])
        return problem

    monkeypatch.setattr(type(inputs), "problem", overtaken)
    desk.planner.replan()
    assert len(desk.shown) == (topic == "keepout_mask")
    assert all((tracked.plan.positions[:, 0] > 10).all() for tracked in desk.shown)


def test_the_first_desired_grid_sets_the_frame():
    desk = Desk()
    assert desk.give("sensor_range", 50, "odom")
    assert desk.give("desired_coverage", 50)
    assert desk.give("detection_probability", 50, "")
    assert desk.give("importance", 50, "/map")
    assert not desk.give("desired_coverage", 50, "odom")
    assert set(desk.planner.inputs.grids) == {
        "desired_coverage",
        "detection_probability",
        "importance",
    }
    assert desk.warnings == [
        "Refused sensor_range: is in the frame 'odom', but the plan is in 'map'",
        "Refused desired_coverage: is in the frame 'odom', but importance is in '/map'",
    ]


def test_inputs_that_cannot_be_planned_leave_the_last_plan():
    desk = Desk()
    desk.give("desired_coverage", 50)
    desk.planner.replan()
    desk.planner.receive(
        "desired_coverage", lambda: Layer(Field(np.ones((999, 999), np.int8)), "map")
    )
    desk.planner.configure(Parameters.of({"sensor_count": 30_000, "default_range": 1e4}))
    desk.planner.replan()
    assert len(desk.shown) == 1
    assert desk.warnings[0].startswith("Cannot plan: sensor_range")
    with pytest.raises(NotReadyError, match="coarser grid"):
        desk.refine()


def test_a_drop_and_a_loss_at_once_retire_one_id_and_open_another():
    desk = Desk(method="polish")
    desk.give("desired_coverage", 50)
    desk.give("deployed_sensors", [2.0, 2.0])
    desk.planner.replan()
    desk.give("deployed_sensors", desk.shown[0].plan.positions[2])
    desk.planner.replan()
    assert desk.shown[1].ids.tolist() == [1, 2, 4, 5, 6]


@given(
    st.sampled_from(sorted(set(SPECS) - {"sensor_types"})),
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.text()),
)
def test_any_parameter_value_is_taken_in_its_type_or_refused_by_name(name, value):
    try:
        found = Parameters.of({name: value})[name]
    except InputError as error:
        found = error
    if isinstance(found, InputError):
        assert found.field.startswith(name)
    else:
        assert type(found) is type(SPECS[name].default)


def test_pokes_during_a_run_make_one_more_run_and_a_fault_is_survived():
    entered, release, runs, faults = threading.Semaphore(0), threading.Event(), [], []

    def work():
        runs.append(1)
        entered.release()
        release.wait(30)
        raise RuntimeError("broken")

    worker = Worker("test", work, faults.append)
    worker.poke()
    assert entered.acquire(timeout=30)
    for _ in range(50):
        worker.poke()
    release.set()
    assert entered.acquire(timeout=30)
    worker.stop()
    assert len(runs) == 2
    assert "broken" in faults[0]


def test_a_full_lane_refuses_and_stop_cancels():
    lane, cancel = Lane(1, "full"), threading.Event()
    job = lane.submit(lambda: cancel.wait(30), cancel)
    with pytest.raises(BusyError, match="full"):
        lane.submit(int, threading.Event())
    lane.stop()
    assert job.result(30)
    assert lane.submit(int, threading.Event()).result(30) == 0
