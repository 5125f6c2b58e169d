"""Every sensor counts once, and what it cost stays spent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planner_harness import SIX_SITES, PlannerHarness, counts, survey

from coverage_planner.mission.inputs.contents import SiteList
from coverage_planner.mission.inputs.pairing import partners
from coverage_planner.mission.plans.target_requests import TargetRequests
from coverage_planner.model.placement import Placement


def test_a_drop_where_a_listed_sensor_has_failed_counts():
    harness = survey()
    place = harness.targets_by_id()[1]
    for listed in [place], []:
        harness.send("deployed_sensors", listed)
        harness.plan()
    assert harness.report(5, place) == "Target 5 is deployed."
    assert counts(harness) == (3, 1)


@pytest.mark.parametrize("replans", [False, True])
def test_a_listed_neighbour_is_not_taken_for_a_new_drop(replans):
    harness = survey(np.full((16, 16), 90), sensor_count=6, default_detection=0.4)
    harness.send("deployed_sensors", [(3, 3), (5, 5)])
    if replans:
        harness.plan()
    tracked = harness.planner.published
    for row in tracked.targets.open_rows(harness.planner.inputs):
        harness.report(tracked.ids[row], tracked.plan.positions[row])
    assert counts(harness) == (0, 6)


def test_a_wide_miss_that_is_listed_at_another_target_before_its_report_counts_once():
    harness = survey()
    harness.request(TargetRequests.pin, 1)
    place = np.add(harness.targets_by_id()[2], 0.3)
    harness.send("deployed_sensors", place)
    harness.plan()
    assert "counts once" in harness.report(1, place)
    assert (counts(harness), 1 in harness.targets_by_id()) == ((3, 1), False)


@pytest.mark.parametrize(("replace_lost", "targets"), [(True, 4), (False, 2)])
def test_a_lost_sensor_is_replaced_only_if_there_are_spares(replace_lost, targets):
    harness = survey(replace_lost=replace_lost)
    first = harness.targets_by_id()
    harness.report(1, first[1])
    for listed in [first[2]], []:
        harness.send("deployed_sensors", listed)
    harness.request(TargetRequests.report_lost, 1)
    assert counts(harness) == (targets, 0)


def test_what_was_spent_stays_spent_when_its_sites_leave_the_list(tmp_path):
    settings = {"budget": 30, "state_file": str(tmp_path / "state")}
    harness = survey(sites=SIX_SITES, **settings)
    used = list(harness.targets_by_id().items())[:2]
    for number, place in used:
        harness.report(number, place)
    rest = np.array(
        [site for site in SIX_SITES.positions if tuple(site) not in dict(used).values()]
    )
    sites = SiteList(rest, frame="map", costs=np.full(4, 10.0))
    harness.send_content("sites", sites)
    assert counts(harness) == counts(survey(sites=sites, **settings)) == (1, 2)


@pytest.mark.parametrize("miss", [0.5, 2.2, 3.9])
def test_a_listed_drop_that_misses_its_site_is_charged_for_it(miss):
    harness, listed = survey(sites=SIX_SITES, budget=30), []
    while targets := harness.targets_by_id():
        listed.append(np.add(next(iter(targets.values())), (miss, 0)))
        assert len(listed) <= 3
        harness.send("deployed_sensors", listed)
    assert len(listed) == 3


def test_a_sensor_that_is_near_no_site_is_said_to_be_free():
    harness = survey(sites=SIX_SITES, budget=30)
    harness.send("deployed_sensors", [10, 10])
    assert counts(harness) == (3, 1)
    assert "1 of the deployed sensors are near no site" in " ".join(harness.plan().warnings)


@pytest.mark.parametrize("replans", [False, True])
def test_two_sensors_on_neighbouring_sites_each_pay_for_their_own(replans):
    places = np.array([(5, 10), (6.5, 10), (25, 3), (25, 17), (17, 10)])
    sites = SiteList(places, frame="map", costs=np.array([50.0, 10, 20, 20, 20]))
    harness = survey(sites=sites, budget=60, default_detection=0.3)
    harness.send("deployed_sensors", places[0])
    tracked = harness.plan() if replans else harness.planner.published
    (number,) = tracked.ids[(tracked.plan.positions == places[1]).all(axis=1)]
    harness.report(number, places[1])
    assert counts(harness) == (0, 2)


def test_a_report_right_on_another_site_pays_for_that_site():
    places = np.array([(5, 10), (6.5, 10)])
    harness = survey(sites=SiteList(places, frame="map", costs=np.array([50.0, 10])), budget=10)
    harness.set(budget=60)
    harness.report(1, places[0])
    assert harness.planner.inputs.remaining_budget() == 10


def test_a_report_before_the_first_plan_of_a_restart_is_charged(tmp_path):
    settings = {"budget": 30, "state_file": str(tmp_path / "state")}
    place = survey(sites=SIX_SITES, **settings).targets_by_id()[1]
    harness = PlannerHarness(**settings)
    harness.send_content("sites", SIX_SITES)
    harness.send("desired_coverage", np.full((40, 60), 80), resolution=0.5)
    harness.report(1, place)
    assert harness.planner.inputs.remaining_budget() == 20


@pytest.mark.parametrize("replace_lost", [True, False])
def test_a_list_that_is_empty_for_a_moment_changes_nothing(replace_lost):
    harness = survey(sites=SIX_SITES, budget=30, replace_lost=replace_lost)
    used = list(harness.targets_by_id().values())[:2]
    harness.send("deployed_sensors", used)
    rest = np.array([site for site in SIX_SITES.positions if tuple(site) not in used])
    harness.send_content("sites", SiteList(rest, frame="map", costs=np.full(4, 10.0)))
    for listed in [], used, [], used:
        harness.send("deployed_sensors", listed)
        harness.plan()
    assert (counts(harness), len(harness.planner.inputs.ledger.drops)) == ((1, 2), 2)


def test_a_sensor_keeps_the_price_that_it_had():
    harness = survey(budget=12, sensor_types=["buoy"], **{"buoy.cost": 4})
    harness.report(1, harness.targets_by_id()[1])
    harness.set(**{"buoy.cost": 1})
    assert harness.planner.inputs.remaining_budget() == 8


def test_a_restart_with_a_larger_budget_spends_it(tmp_path):
    for budget in 3, 8:
        assert counts(survey(budget=budget, state_file=str(tmp_path / "state"))) == (budget, 0)


def test_each_reply_says_what_happened():
    harness = survey()
    first = harness.targets_by_id()
    harness.report(1, first[1])
    assert "reported before. Its sensor counts once" in harness.report(1, first[1])
    assert harness.request(TargetRequests.report_lost, 1) == "Target 1 is lost."
    assert "was lost already" in harness.request(TargetRequests.report_lost, 1)
    assert "has been lost since, so it does not count" in harness.report(1, first[1])
    harness.report(2, first[2])
    harness.send("deployed_sensors", first[2])
    assert "still counts" in harness.request(TargetRequests.report_lost, 2)
    assert counts(harness) == (3, 1)
    assert "was not pinned" in harness.request(TargetRequests.unpin, 3)
    assert "is not skipped" in harness.request(TargetRequests.unskip, 3)
    harness.request(TargetRequests.skip, 3)
    assert "skipped already" in harness.request(TargetRequests.skip, 3)


def test_a_sensor_on_every_site_completes_the_deployment():
    harness = survey(sites=SIX_SITES, sensor_count=6)
    for number, place in harness.targets_by_id().items():
        harness.report(number, np.add(place, 0.2))
    assert harness.plan().warnings == ("Every site has a sensor, so the deployment is complete.",)


def test_an_empty_list_of_sites_ends_the_wait_for_them():
    harness = survey(wait_for=["sites"])
    assert harness.plan() is None
    harness.send_content("sites", None)
    assert counts(harness) == (4, 0)


@given(st.integers(0, 999), st.integers(0, 30), st.integers(0, 30), st.sampled_from([0, 1.5, 99]))
def test_pairs_are_one_to_one_near_and_leave_no_near_pair_over(seed, ours, theirs, within):
    rng = np.random.default_rng(seed)
    these, those = (
        Placement(rng.integers(0, 3, (n, 2)) * 1.0, types=tuple(rng.choice(["a", "b"], n).tolist()))
        for n in (ours, theirs)
    )
    rows = partners(these, those, within)
    gaps = np.linalg.norm(these.positions[:, None] - those.positions, axis=2)
    near = (gaps <= within) & (these.of_type("a")[:, None] == those.of_type("a"))
    paired = np.flatnonzero(rows >= 0)
    assert len(set(rows[paired])) == len(paired)
    assert near[paired, rows[paired]].all()
    assert not near[rows < 0][:, np.setdiff1d(np.arange(theirs), rows)].any()
