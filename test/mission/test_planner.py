"""The node's decisions, driven without ROS."""

import threading

import numpy as np
import pytest
from desk import LEFT, Desk, planning
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError
from coverage_planner.mission import planner
from coverage_planner.mission.config.parameters import PARAMETERS, Parameters
from coverage_planner.mission.inputs.contents import Layer
from coverage_planner.mission.planner import NotReadyError
from coverage_planner.mission.plans.target_requests import Marking
from coverage_planner.ros.planner.workers import BusyError, Lane, Worker


def test_a_burst_makes_one_plan_and_a_repeat_none():
    desk = Desk()
    assert all(desk.give("desired_coverage", level) for level in (30, 40, 50))
    desk.planner.replan()
    assert not desk.give("desired_coverage", 50)
    desk.planner.replan()
    assert [
        tracked.inputs.grids["desired_coverage"].cells.values[0, 0] for tracked in desk.shown
    ] == [50]


def changing(desk, change):
    """Return a listener that makes a change once, and replans as the node's own thread would."""
    pending = [change]
    return lambda _: pending and (pending.pop()(), desk.plan())


def test_a_refinement_that_is_no_gain_on_changed_inputs_is_stale_and_unpublished():
    desk = planning()
    refinement = desk.refine(changing(desk, lambda: desk.give("keepout_mask", LEFT)))
    assert (refinement.stale, refinement.published, len(desk.shown)) == (True, False, 2)
    assert desk.refine().published


@pytest.mark.parametrize("drop", [False, True])
def test_a_refinement_that_is_legal_and_better_on_changed_inputs_is_kept(drop):
    desk = planning(move_cost=100, default_range=3, default_detection=0.3, sensor_count=14)
    first = desk.places()

    def change():
        desk.report(3, first[3]) if drop else desk.give("desired_coverage", 52)

    refinement = desk.refine(changing(desk, change), "memetic", time_limit=0.2)
    assert (refinement.stale, refinement.published, desk.planner.up_to_date) == (False, True, True)
    replanned, kept = desk.shown[-2:]
    assert kept.plan.error < replanned.plan.error == refinement.start_error
    assert (kept.ids.tolist(), kept.inputs) == (replanned.ids.tolist(), replanned.inputs)


def test_jitter_causes_no_replan_and_spoils_no_refinement_but_drift_adds_up():
    desk = planning()
    sensors = np.array([[2.0, 2.0], [15.0, 5.0]])
    assert desk.give("deployed_sensors", sensors)
    desk.plan()
    assert not desk.give("deployed_sensors", sensors[::-1])
    assert desk.refine(lambda _: desk.give("deployed_sensors", sensors + 0.001)).published
    replans = [desk.give("deployed_sensors", np.add(sensors, (0.015 * n, 0))) for n in range(1, 10)]
    assert replans == [False, False, True] * 3


def test_a_few_cells_one_step_off_cause_no_replan_until_they_add_up():
    desk = planning()
    assert [
        desk.give("desired_coverage", 50 + (np.arange(200) < n).reshape(10, 20)) for n in (1, 2, 3)
    ] == [False, False, True]
    desk.give("keepout_mask", LEFT)
    assert not desk.give("keepout_mask", LEFT // 2 + 10)
    assert desk.set(keepout_threshold=5)


def test_an_inactive_planner_listens_but_does_not_plan():
    desk = planning(lifecycle=True)
    assert (desk.shown, desk.planner.inputs.missing) == ([], ["activation"])
    assert desk.planner.activate(True)
    first = desk.places()
    desk.planner.activate(False)
    desk.give("keepout_mask", LEFT)
    for _ in range(3):
        assert desk.places() == first
    desk.planner.activate(True)
    assert (desk.plan().plan.positions[:, 0] >= 10).all()


def test_refining_nothing_says_why():
    with pytest.raises(NotReadyError, match="Waiting for desired_coverage, keepout_mask"):
        Desk(wait_for=["keepout_mask"]).refine()


def overtake(desk, monkeypatch, change):
    """Make a change while the next replan is under way, and return the plan that it publishes."""
    solve = planner.solve

    def overtaken(*arguments, **keywords):
        change()
        return solve(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(planner, "solve", overtaken)
        desk.planner.replan()
    assert not desk.planner.up_to_date
    return desk.shown[-1]


def test_a_replan_overtaken_by_a_mask_keeps_out_of_it(monkeypatch):
    desk = Desk()
    desk.give("desired_coverage", 50)
    shown = overtake(desk, monkeypatch, lambda: desk.give("keepout_mask", LEFT))
    assert (shown.plan.positions[:, 0] > 10).tolist() == [True] * 3
    assert not desk.hurried


def test_replans_that_are_always_overtaken_still_go_out_and_do_not_mislead(monkeypatch):
    desk = planning(method="polish", move_cost=0)
    first = desk.places()

    def change():
        desk.mark(Marking.pin, 1)
        desk.report(2, first[2])

    desk.give("desired_coverage", 30 + 3 * np.arange(20))
    shown = overtake(desk, monkeypatch, change)
    assert (shown.ids.tolist(), tuple(shown.plan.positions[0])) == ([1, 3, 4, 5, 6], first[1])
    assert tuple(shown.plan.positions[1]) != first[3]
    shown = overtake(
        desk, monkeypatch, lambda: desk.give("deployed_sensors", shown.plan.positions[2])
    )
    assert (len(shown.ids), len(shown.inputs.deployed.positions)) == (4, 2)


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
    st.sampled_from(sorted(set(PARAMETERS) - {"sensor_types"})),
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
        option = PARAMETERS[name]
        number = int if option.integer else float
        expected = number if option.bounds else type(option.default)
        assert type(found) is expected or found is option.default is None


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
