"""The node's decisions, driven without ROS."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planner_harness import LEFT, PlannerHarness, harness_with_plan

from coverage_planner import Field, InputError
from coverage_planner.mission import planner
from coverage_planner.mission.config.parameters import PARAMETERS, Parameters
from coverage_planner.mission.inputs.contents import InputGrid
from coverage_planner.mission.inputs.snapshot import NotReadyError


def test_a_burst_makes_one_plan_and_a_repeat_none():
    harness = PlannerHarness()
    assert all(harness.send("desired_coverage", level) for level in (30, 40, 50))
    harness.planner.replan()
    assert not harness.send("desired_coverage", 50)
    harness.planner.replan()
    assert [
        tracked.inputs.grids["desired_coverage"].cells.values[0, 0] for tracked in harness.plans
    ] == [50]


def change_once(harness, change):
    """Return a progress callback that makes a change once, and replans as the node would."""
    pending = [change]
    return lambda _: pending and (pending.pop()(), harness.plan())


def test_a_refinement_that_is_not_better_on_changed_inputs_is_stale_and_unpublished():
    harness = harness_with_plan()
    refinement = harness.refine(change_once(harness, lambda: harness.send("keepout_mask", LEFT)))
    assert (refinement.stale, refinement.published, len(harness.plans)) == (True, False, 2)
    assert harness.refine().published


@pytest.mark.parametrize("drop", [False, True])
def test_a_refinement_that_is_legal_and_better_on_changed_inputs_is_kept(drop):
    harness = harness_with_plan(
        move_cost=100, default_range=3, default_detection=0.3, sensor_count=14
    )
    first = harness.targets_by_id()

    def change():
        harness.report(3, first[3]) if drop else harness.send("desired_coverage", 52)

    refinement = harness.refine(change_once(harness, change), "memetic", time_limit=0.2)
    assert (refinement.stale, refinement.published, harness.planner.up_to_date) == (
        False,
        True,
        True,
    )
    replanned, kept = harness.plans[-2:]
    assert kept.plan.error < replanned.plan.error == refinement.start_error
    assert (kept.ids.tolist(), kept.inputs) == (replanned.ids.tolist(), replanned.inputs)


def test_jitter_causes_no_replan_and_spoils_no_refinement_but_drift_adds_up():
    harness = harness_with_plan()
    sensors = np.array([[2.0, 2.0], [15.0, 5.0]])
    assert harness.send("deployed_sensors", sensors)
    harness.plan()
    assert not harness.send("deployed_sensors", sensors[::-1])
    assert harness.refine(lambda _: harness.send("deployed_sensors", sensors + 0.001)).published
    replans = [
        harness.send("deployed_sensors", np.add(sensors, (0.015 * n, 0))) for n in range(1, 10)
    ]
    assert replans == [False, False, True] * 3


def test_a_few_cells_one_step_off_cause_no_replan_until_they_add_up():
    harness = harness_with_plan()
    assert [
        harness.send("desired_coverage", 50 + (np.arange(200) < n).reshape(10, 20))
        for n in (1, 2, 3)
    ] == [False, False, True]
    harness.send("keepout_mask", LEFT)
    assert not harness.send("keepout_mask", LEFT // 2 + 10)
    assert harness.set(keepout_threshold=5)


def test_an_inactive_planner_receives_but_does_not_plan():
    harness = harness_with_plan(lifecycle=True)
    assert (harness.plans, harness.planner.inputs.missing) == ([], ["activation"])
    assert harness.planner.activate(True)
    first = harness.targets_by_id()
    harness.planner.activate(False)
    harness.send("keepout_mask", LEFT)
    for _ in range(3):
        assert harness.targets_by_id() == first
    harness.planner.activate(True)
    assert (harness.plan().plan.positions[:, 0] >= 10).all()


def test_refining_nothing_says_why():
    with pytest.raises(NotReadyError, match="waiting for desired_coverage, keepout_mask"):
        PlannerHarness(wait_for=["keepout_mask"]).refine()


def replan_during(harness, monkeypatch, change):
    """Make a change while the next replan is under way, and return the plan that it publishes."""
    solve = planner.solve

    def solve_after_change(*arguments, **keywords):
        change()
        return solve(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(planner, "solve", solve_after_change)
        harness.planner.replan()
    assert not harness.planner.up_to_date
    return harness.plans[-1]


def test_a_replan_overtaken_by_a_mask_keeps_out_of_it(monkeypatch):
    harness = PlannerHarness()
    harness.send("desired_coverage", 50)
    plans = replan_during(harness, monkeypatch, lambda: harness.send("keepout_mask", LEFT))
    assert (plans.plan.positions[:, 0] > 10).tolist() == [True] * 3
    assert not harness.early_targets


def test_replans_that_are_always_overtaken_still_go_out_and_do_not_mislead(monkeypatch):
    harness = harness_with_plan(method="polish", move_cost=0)
    first = harness.targets_by_id()

    def change():
        harness.planner.edit_ledger(lambda requests: requests.pin(1), asked_at=1)
        harness.report(2, first[2])

    harness.send("desired_coverage", 30 + 3 * np.arange(20))
    plans = replan_during(harness, monkeypatch, change)
    assert (plans.ids.tolist(), tuple(plans.plan.positions[0])) == ([1, 3, 4, 5, 6], first[1])
    assert tuple(plans.plan.positions[1]) != first[3]
    plans = replan_during(
        harness, monkeypatch, lambda: harness.send("deployed_sensors", plans.plan.positions[2])
    )
    assert (len(plans.ids), plans.inputs.deployed.count) == (4, 2)


def test_inputs_that_cannot_be_planned_leave_the_last_plan():
    harness = PlannerHarness()
    harness.send("desired_coverage", 50)
    harness.planner.replan()
    harness.planner.receive(
        "desired_coverage", lambda: InputGrid(Field(np.ones((999, 999), np.int8)), "map")
    )
    harness.planner.configure(Parameters.of({"sensor_count": 30_000, "default_range": 1e4}))
    harness.planner.replan()
    assert len(harness.plans) == 1
    assert harness.logged[0].startswith("Cannot plan: sensor_range")
    with pytest.raises(NotReadyError, match="coarser grid"):
        harness.refine()


def test_a_drop_and_a_loss_at_once_retire_one_id_and_open_another():
    harness = PlannerHarness(method="polish")
    harness.send("desired_coverage", 50)
    harness.send("deployed_sensors", [2.0, 2.0])
    harness.planner.replan()
    harness.send("deployed_sensors", harness.plans[0].plan.positions[2])
    harness.planner.replan()
    assert harness.plans[1].ids.tolist() == [1, 2, 4, 5, 6]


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
