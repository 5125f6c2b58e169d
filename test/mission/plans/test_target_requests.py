"""Pins, skips and drops by id; listed sites and budgets."""

import math

import numpy as np
import pytest
from planner_harness import PlannerHarness, counts, harness_with_plan

from coverage_planner import InputError
from coverage_planner.mission.inputs.contents import FramedPlacement, SiteList
from coverage_planner.mission.plans.target_requests import TargetRequests


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_drop_that_misses_by_5_m_retires_its_own_id(method):
    harness, rng = (
        PlannerHarness(sensor_count=20, default_range=7, method=method),
        np.random.default_rng(0),
    )
    harness.send("desired_coverage", np.full((40, 60), 60))
    for _ in range(20):
        before = harness.targets_by_id()
        number, angle = rng.choice(list(before)), rng.uniform(0, math.tau)
        harness.report(number, np.add(before[number], (5 * math.cos(angle), 5 * math.sin(angle))))
        assert harness.targets_by_id().keys() == before.keys() - {number}


@pytest.mark.parametrize("order", ["report, list", "list, report", "list, plan, report"])
def test_a_sensor_that_is_reported_and_listed_counts_once_until_it_fails(order):
    harness = harness_with_plan(move_cost=100)
    place = np.add(harness.targets_by_id()[2], 0.3)
    steps = {
        "report": lambda: harness.report(2, place),
        "list": lambda: harness.send("deployed_sensors", place + 0.1),
        "plan": harness.plan,
    }
    for step in order.split(", "):
        steps[step]()
    assert (list(harness.targets_by_id()), counts(harness)) == ([1, 3, 4, 5, 6], (5, 1))
    harness.send("deployed_sensors", [])
    assert counts(harness) == (6, 0)


def test_a_drop_that_is_listed_as_its_neighbour_fails_counts_once():
    harness = harness_with_plan()
    harness.send("deployed_sensors", [5, 5])
    harness.report(next(iter(harness.targets_by_id())), (6, 5))
    assert counts(harness) == (4, 2)
    harness.send("deployed_sensors", [6, 5])
    assert counts(harness) == (5, 1)


def test_a_report_may_be_repeated_come_late_or_be_taken_back():
    harness = harness_with_plan()
    harness.request(TargetRequests.skip, 1)
    harness.plan()
    for _ in range(2):
        harness.report(1, (3, 3))
    harness.send("deployed_sensors", [])
    assert counts(harness) == (5, 1)
    harness.request(TargetRequests.report_lost, 1)
    assert counts(harness) == (6, 0)


def test_bad_ids_are_refused_by_name():
    harness = harness_with_plan()
    for change in (
        TargetRequests.pin,
        TargetRequests.unpin,
        TargetRequests.skip,
        TargetRequests.report_lost,
    ):
        with pytest.raises(InputError, match=r"id: .* 7"):
            harness.request(change, 7)
    with pytest.raises(InputError, match="there has been no target 7"):
        harness.report(7, (1, 1))
    assert harness.planner.up_to_date


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_skipped_place_is_not_offered_until_it_is_cleared(method):
    harness = harness_with_plan(method=method, move_cost=0, skip_radius=2.5)
    place = harness.targets_by_id()[3]
    harness.request(TargetRequests.skip, 3)
    for level in 50, 80:
        harness.send("desired_coverage", level)
        assert (len(harness.targets_by_id()), 3 in harness.targets_by_id()) == (6, False)
        assert min(math.dist(place, other) for other in harness.targets_by_id().values()) >= 2.5
    harness.request(TargetRequests.clear_skips)
    assert not harness.plan().inputs.forbidden(np.array([place])).any()
    y, x = np.indices((10, 20)) + 0.5
    harness.send("desired_coverage", 90 * (np.hypot(x - place[0], y - place[1]) < 4))
    assert min(math.dist(place, other) for other in harness.targets_by_id().values()) < 2.5


def test_a_pinned_target_stays_through_replans_and_refinement_but_not_in_a_mask():
    harness = harness_with_plan(method="polish", move_cost=0)
    first = harness.targets_by_id()
    for number in 2, 4:
        harness.request(TargetRequests.pin, number)
    harness.send("desired_coverage", 30 + 3 * np.arange(20))
    harness.plan()
    harness.refine()
    assert list(harness.targets_by_id()) == list(first)
    assert [n for n, place in harness.targets_by_id().items() if place == first[n]] == [2, 4]
    harness.request(TargetRequests.unpin, 4)
    harness.send("keepout_mask", [[100, 100]] * 2, origin=np.subtract(first[2], 1))
    with pytest.raises(InputError, match="forbidden ground"):
        harness.planner.edit_ledger(lambda requests: requests.pin(2))
    assert list(harness.targets_by_id()) == [1, 3, 4, 5, 6, 7]
    assert harness.targets_by_id()[4] != first[4]
    assert harness.plan().warnings[-1].startswith("Pinned target 2 is withdrawn")


def test_a_directional_sensor_needs_its_heading():
    harness = harness_with_plan(field_of_view=1.5)
    with pytest.raises(InputError, match="needs an orientation"):
        harness.report(1, (3, 3))
    errors = []
    for heading in 0.0, math.pi:
        assert harness.send_content(
            "deployed_sensors", FramedPlacement(np.array([[0.5, 5]]), headings=np.array([heading]))
        )
        errors.append(harness.plan().plan.error)
    assert errors[0] < errors[1]
    harness.send("deployed_sensors", [0.5, 5])
    harness.plan()
    assert "heading" in harness.planner.failure


SITES = np.array([(x, y) for x in (2.5, 7.5, 12.5, 17.5) for y in (2.5, 7.5)])


def test_a_site_takes_one_sensor_even_if_the_drop_misses():
    harness = harness_with_plan(sensor_count=8, method="polish")
    harness.send_content("sites", SiteList(SITES, frame="map"))
    targets_by_id = harness.targets_by_id()
    assert sorted(targets_by_id.values()) == sorted(map(tuple, SITES))
    harness.report(1, np.add(targets_by_id.pop(1), 2.4))
    harness.set(sensor_count=9)
    assert sorted(harness.targets_by_id().values()) == sorted(targets_by_id.values())
    harness.send_content("sites", None)
    assert counts(harness) == (8, 1)


def test_a_budget_is_spent_by_deployed_pinned_and_new_sensors_together():
    harness = PlannerHarness(
        budget=14, objective="at_least", sensor_types=["mast"], **{"mast.cost": 1}
    )
    sites = SiteList(SITES, frame="map", costs=np.array([2.0, 3, 2, 3, 2, 3, 2, 50]))
    harness.send("desired_coverage", 90)
    harness.send_content("sites", sites)

    def cost(targets_by_id):
        return (1 + sites.costs[sites.nearest(np.array(list(targets_by_id)))[1]]).sum()

    (first, dropped), (second, _), *_ = harness.targets_by_id().items()
    assert 12 <= cost(harness.targets_by_id().values()) <= 14
    harness.report(first, np.add(dropped, 1))
    harness.request(TargetRequests.pin, second)
    assert 12 <= cost([dropped, *harness.targets_by_id().values()]) <= 14
    assert second in harness.targets_by_id()
