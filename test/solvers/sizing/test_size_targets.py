"""`size` and the bounds against brute force, with shares, several detections, tracks and links."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from coverage_planner import InputError, Problem, evaluate, plan, size

EXACT = hasattr(optimize, "milp")
SITES, SHAPE = 6, (6, 7)
SOME = settings(max_examples=settings().max_examples // 3)


@st.composite
def small(draw):
    """Draw a problem's arguments but for its sites, those sites, and any deployed sensor."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    options = {
        "desired": draw(st.sampled_from([np.full(SHAPE, 0.6), rng.random(SHAPE) * 0.9])),
        "sensor_range": draw(st.sampled_from([3.0, 6.0])),
        "detection": draw(st.sampled_from([1.0, 0.5, 0.9])),
        "importance": draw(st.sampled_from([1.0, rng.integers(3, size=SHAPE)])),
        "curve": draw(st.sampled_from(["disc", "disc", "linear"])),
        "min_detections": draw(st.sampled_from([1, 1, 2, 3])),
    }
    demand = draw(st.sampled_from(["cells", "tracks", "tracks", "fixes"]))
    if demand == "tracks":
        options["tracks"] = [rng.random((rng.integers(1, 5), 2)) * (8, 6) for _ in range(12)]
        options["track_weights"] = rng.integers(1, 4, 12)
        options["min_pings"] = draw(st.sampled_from([1, 1, 2]))
    elif demand == "fixes":
        options["max_dop"] = 3
    if draw(st.integers(0, 3)) == 0:
        options |= {"base": (3, 3), "link_range": 2.5}
    listed = {"sites": rng.random((SITES, 2)) * (7, 6)}
    if draw(st.booleans()):
        listed["site_costs"] = rng.integers(1, 5, SITES)
    return options, listed, rng.random((draw(st.integers(0, 1)), 2)) + np.array([-1, 3])


def every_choice(problem, deployed, objective):
    """Return the plan of every subset of the sites."""
    picks = itertools.product([False, True], repeat=SITES)
    given = {"deployed": deployed, "objective": objective}
    return [evaluate(problem, problem.sites[list(each)], **given) for each in picks]


def is_exact(problem):
    """Return whether the program leaves nothing out."""
    return EXACT and problem.min_detections == 1 and not problem.max_dop and problem.base is None


@SOME
@given(small(), st.sampled_from(["share", "share", "at_least", "match"]), st.integers(1, 4))
def test_brute_force_never_beats_a_plans_bound(case, objective, count):
    options, listed, deployed = case
    problem, given = Problem(**options, **listed), {"objective": objective, "deployed": deployed}
    choices = every_choice(problem, deployed, objective)
    best = min(each.error for each in choices if len(each.positions) <= count)
    result = plan(problem, count, bound=True, **given)
    assert result.bound <= best + 1e-7
    assert plan(Problem(**options), count, bound=True, **given).bound <= best + 1e-7
    if is_exact(problem) and objective != "match":
        assert (result.error, result.optimal) == (pytest.approx(best, abs=1e-7), True)


@SOME
@given(
    small(),
    st.sampled_from([{"share": 0.4}, {"share": 0.75}, {"share": 1}, {}, {"shortfall": 0.25}]),
    st.sampled_from(["sample", "sample", "polish"]),
)
def test_brute_force_never_beats_a_size_or_its_bound(case, target, method):
    options, listed, deployed = case
    problem, objective = Problem(**options, **listed), "share" if "share" in target else "at_least"
    tolerated = 1 - target["share"] if "share" in target else target.get("shortfall", 0)
    choices = every_choice(problem, deployed, objective)
    least = min((c.cost for c in choices if c.error <= tolerated + 1e-9), default=math.inf)
    sizing = size(problem, **target, deployed=deployed, bound=True, method=method)
    assert sizing.bound <= least
    assert least == math.inf or "No number of sensors meets" not in sizing.message
    assert sizing.unmet.shape == SHAPE
    if sizing.count is not None:
        assert sizing.plan.error <= tolerated + 1e-9
        assert sizing.cost >= least
        assert sizing.plan.cut_off is None or not sizing.plan.cut_off[: sizing.count].any()
    if sizing.optimal or (is_exact(problem) and least < math.inf):
        assert (sizing.cost, sizing.optimal) == (least, True)
    if "site_costs" not in listed and least < math.inf:
        free = size(Problem(**options), **target, deployed=deployed, bound=True, method="sample")
        assert free.bound <= least


def test_nine_cells_in_ten_are_a_share_of_nine_tenths():
    problem = Problem(np.ones(10), 0.4, 1, sites=np.arange(10) + 0.5)
    result = size(problem, share=0.9, bound=True)
    assert result.message == "9 sensors bring 90.0% of the area to its level. That is optimal."
    assert size(problem, share=0).count == 0


def test_a_share_counts_by_importance():
    problem = Problem(np.ones(10), 0.4, 1, importance=[1] * 9 + [91])
    assert size(problem, share=0.9).plan.positions == pytest.approx(9.5, abs=0.4)


def test_tracks_that_nothing_can_hear_are_named():
    points = np.array([(1, 1), (18, 1), (19, 2)])
    allowed = np.broadcast_to(np.arange(20) < 5, (4, 20))
    problem = Problem(np.full((4, 20), 0.9), 2, 0.9, tracks=points, allowed=allowed)
    result = size(problem, share=0.5)
    assert "2 of the tracks or points (rows 1, 2, counted from 0)" in result.message
    assert result.message.endswith("So the share is at most 33.3%.")
    assert np.argwhere(result.unmet).tolist() == [[1, 18], [2, 19]]
    assert size(problem, share=0.3).count == 1


def test_relays_count_toward_the_size():
    problem = Problem(np.ones((5, 40)), 3, 1, tracks=[(38, 2.5)], base=(0, 2.5), link_range=10)
    result = size(problem)
    assert (result.count, result.plan.share_met, result.plan.cut_off.any()) == (4, 1, False)


@pytest.mark.parametrize("given", [{"share": 90}, {"share": 0.9, "shortfall": 0.1}])
def test_a_bad_share_is_refused(given):
    with pytest.raises(InputError, match=r"^share"):
        size(Problem(np.ones(10), 1, 1), **given)
