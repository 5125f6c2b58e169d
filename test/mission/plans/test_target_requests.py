"""Pins, skips and drops by id; listed sites and budgets."""

import math
from dataclasses import replace

import numpy as np
import pytest
from desk import Desk, planning

from coverage_planner import InputError
from coverage_planner.mission.inputs.contents import Sensors, Sites
from coverage_planner.mission.plans.target_requests import Marking


def counts(desk):
    tracked = desk.plan()
    return len(tracked.ids), len(tracked.inputs.deployed.positions)


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_drop_that_misses_by_5_m_retires_its_own_id(method):
    desk, rng = Desk(sensor_count=20, default_range=7, method=method), np.random.default_rng(0)
    desk.give("desired_coverage", np.full((40, 60), 60))
    for _ in range(20):
        before = desk.places()
        number, angle = rng.choice(list(before)), rng.uniform(0, math.tau)
        desk.report(number, np.add(before[number], (5 * math.cos(angle), 5 * math.sin(angle))))
        assert desk.places().keys() == before.keys() - {number}


@pytest.mark.parametrize("order", ["report, list", "list, report", "list, plan, report"])
def test_a_sensor_that_is_reported_and_listed_counts_once_until_it_fails(order):
    desk = planning(move_cost=100)
    place = np.add(desk.places()[2], 0.3)
    steps = {
        "report": lambda: desk.report(2, place),
        "list": lambda: desk.give("deployed_sensors", place + 0.1),
        "plan": desk.plan,
    }
    for step in order.split(", "):
        steps[step]()
    assert (list(desk.places()), counts(desk)) == ([1, 3, 4, 5, 6], (5, 1))
    desk.give("deployed_sensors", [])
    assert counts(desk) == (6, 0)


def test_a_drop_that_is_listed_as_its_neighbour_fails_counts_once():
    desk = planning()
    desk.give("deployed_sensors", [5, 5])
    desk.planner.mark(lambda marking: replace(marking.inputs.ledger, unclaimed=()))
    desk.report(next(iter(desk.places())), (6, 5))
    assert counts(desk) == (4, 2)
    desk.give("deployed_sensors", [6, 5])
    assert counts(desk) == (5, 1)


def test_a_report_may_be_repeated_come_late_or_be_taken_back():
    desk = planning()
    desk.mark(Marking.skip, 1)
    desk.plan()
    for _ in range(2):
        desk.report(1, (3, 3))
    desk.give("deployed_sensors", [])
    assert counts(desk) == (5, 1)
    desk.mark(Marking.report_lost, 1)
    assert counts(desk) == (6, 0)


def test_bad_ids_are_refused_by_name():
    desk = planning()
    for change in Marking.pin, Marking.unpin, Marking.skip, Marking.report_lost:
        with pytest.raises(InputError, match=r"id: .* 7"):
            desk.mark(change, 7)
    with pytest.raises(InputError, match="there has been no target 7"):
        desk.report(7, (1, 1))
    assert desk.planner.up_to_date


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_skipped_place_is_not_offered_until_it_is_cleared(method):
    desk = planning(method=method, move_cost=0, skip_radius=2.5)
    place = desk.places()[3]
    desk.mark(Marking.skip, 3)
    for level in 50, 80:
        desk.give("desired_coverage", level)
        assert (len(desk.places()), 3 in desk.places()) == (6, False)
        assert min(math.dist(place, other) for other in desk.places().values()) >= 2.5
    desk.mark(Marking.clear_skips)
    assert not desk.plan().inputs.barred(np.array([place])).any()
    y, x = np.indices((10, 20)) + 0.5
    desk.give("desired_coverage", 90 * (np.hypot(x - place[0], y - place[1]) < 4))
    assert min(math.dist(place, other) for other in desk.places().values()) < 2.5


def test_a_pinned_target_stays_through_replans_and_refinement_but_not_in_a_mask():
    desk = planning(method="polish", move_cost=0)
    first = desk.places()
    for number in 2, 4:
        desk.mark(Marking.pin, number)
    desk.give("desired_coverage", 30 + 3 * np.arange(20))
    desk.plan()
    desk.refine()
    assert list(desk.places()) == list(first)
    assert [n for n, place in desk.places().items() if place == first[n]] == [2, 4]
    desk.mark(Marking.unpin, 4)
    desk.give("keepout_mask", [[100, 100]] * 2, origin=np.subtract(first[2], 1))
    with pytest.raises(InputError, match="barred ground"):
        desk.mark(Marking.pin, 2)
    assert list(desk.places()) == [1, 3, 4, 5, 6, 7]
    assert desk.places()[4] != first[4]
    assert desk.plan().warnings[0].startswith("Pinned target 2 is withdrawn")


def test_a_directional_sensor_needs_its_heading():
    desk = planning(field_of_view=1.5)
    with pytest.raises(InputError, match="needs an orientation"):
        desk.report(1, (3, 3))
    errors = []
    for heading in 0.0, math.pi:
        assert desk.send("deployed_sensors", Sensors(np.array([[0.5, 5]]), "", np.array([heading])))
        errors.append(desk.plan().plan.error)
    assert errors[0] < errors[1]
    desk.give("deployed_sensors", [0.5, 5])
    desk.plan()
    assert "heading" in desk.planner.failure


SITES = np.array([(x, y) for x in (2.5, 7.5, 12.5, 17.5) for y in (2.5, 7.5)])


def test_a_site_takes_one_sensor_even_if_the_drop_misses():
    desk = planning(sensor_count=8, method="polish")
    desk.send("sites", Sites(SITES, "map"))
    places = desk.places()
    assert sorted(places.values()) == sorted(map(tuple, SITES))
    desk.report(1, np.add(places.pop(1), 2.4))
    desk.set(sensor_count=9)
    assert sorted(desk.places().values()) == sorted(places.values())
    desk.send("sites", None)
    assert counts(desk) == (8, 1)


def test_a_budget_is_spent_by_deployed_pinned_and_new_sensors_together():
    desk = Desk(budget=14, objective="at_least", sensor_types=["mast"], **{"mast.cost": 1})
    sites = Sites(SITES, "map", costs=np.array([2.0, 3, 2, 3, 2, 3, 2, 50]))
    desk.give("desired_coverage", 90)
    desk.send("sites", sites)

    def cost(places):
        return (1 + sites.costs[sites.nearest(np.array(list(places)))[1]]).sum()

    (first, dropped), (second, _), *_ = desk.places().items()
    assert 12 <= cost(desk.places().values()) <= 14
    desk.report(first, np.add(dropped, 1))
    desk.mark(Marking.pin, second)
    assert 12 <= cost([dropped, *desk.places().values()]) <= 14
    assert second in desk.places()
