"""The decisions of the Nav2 node and the simulated vehicle."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.mission.deployer.state_machine import Deployer, Outcome, Stop

DONE, REFUSED, NO_ANSWER, CANCELLED = Outcome


class Bench:
    """Plays the planner and the vehicle, one answer at a time."""

    def __init__(self, journal=None):
        self.asked, self.cancels, self.lacking, self.open = [], 0, "", None
        self.deployer = Deployer(self, self, lambda _: None, 3, journal)
        self.plan(1, 2, 3)

    def __getattr__(self, request):
        def ask(stop, answer):
            assert self.open is None
            self.asked.append((request, stop.id))
            self.open, self.stop = answer, stop

        return ask

    def ready(self, _):
        return self.lacking

    def cancel(self):
        self.cancels += 1

    def whereabouts(self, stop):
        return stop._replace(y=stop.y + 0.25)

    def plan(self, *ids, y=0.0):
        self.deployer.on_plan([Stop(n, float(n), y, 0.0, "sensor", "map") for n in ids])
        self.deployer.on_route([(float(n), y, 0.5) for n in ids])

    def run(self, *outcomes):
        """Give answers, and return what was asked."""
        seen = len(self.asked)
        for outcome in outcomes:
            self.deployer.step()
            answer, self.open = self.open, None
            if answer:
                answer(outcome)
        self.deployer.step()
        return " ".join(f"{request}{number}" for request, number in self.asked[seen:])


def test_it_pins_drives_confirms_releases_and_reports_the_true_place():
    bench = Bench()
    assert bench.run(*[DONE] * 4) == "pin1 drive1 pin1 release1 report1"
    assert bench.stop == Stop(1, 1.0, 0.25, 0.5, "sensor", "map")
    assert bench.run(NO_ANSWER, DONE) == "report1 pin2"


@pytest.mark.parametrize("outcome", list(Outcome))
@pytest.mark.parametrize("change", [lambda b: b.plan(2, 3), lambda b: b.plan(2, 1, y=4.0)])
def test_a_withdrawn_or_moved_target_is_cancelled_and_gets_no_sensor(change, outcome):
    bench = Bench()
    bench.run(DONE)
    bench.plan(3, 2, 1)
    assert bench.cancels == 0
    change(bench)
    change(bench)
    assert (bench.cancels, bench.run(outcome)) == (1, "pin2")


@pytest.mark.parametrize(("outcome", "next_request"), [(REFUSED, "pin2"), (NO_ANSWER, "pin1")])
def test_nothing_is_released_unless_the_planner_confirms(outcome, next_request):
    assert Bench().run(DONE, DONE, outcome) == f"pin1 drive1 pin1 {next_request}"


def test_what_cannot_be_reached_is_skipped_until_that_looks_like_a_fault():
    bench = Bench()
    assert (
        bench.run(*[DONE, REFUSED, DONE] * 3) == "pin1 drive1 skip1 pin2 drive2 skip2 pin3 drive3"
    )
    assert bench.deployer.status == "Halted: 3 targets in a row could not be reached"
    bench.deployer.resume()
    assert bench.run() == "pin3"


@pytest.mark.parametrize(
    ("outcome", "asked", "resumed"), [(REFUSED, "", "pin1"), (NO_ANSWER, " report1", "pin2")]
)
def test_a_release_that_fails_or_is_not_answered_halts_it(outcome, asked, resumed):
    bench = Bench()
    assert bench.run(DONE, DONE, DONE, outcome, DONE) == f"pin1 drive1 pin1 release1{asked}"
    bench.deployer.resume()
    assert bench.run() == resumed


def test_it_waits_for_the_vehicle_and_halts_when_an_operator_cancels():
    bench = Bench()
    bench.lacking = "Nav2"
    assert (bench.run(), bench.deployer.status) == ("", "Waiting for Nav2")
    bench.lacking = ""
    assert bench.run(DONE, NO_ANSWER, DONE, CANCELLED, DONE) == "pin1 drive1 pin1 drive1"


def test_a_restart_in_mid_release_reports_it_and_does_not_repeat_it(tmp_path):
    Bench(tmp_path / "journal").run(DONE, DONE, DONE)
    assert Bench(tmp_path / "journal").run(DONE) == "report1 pin2"
    assert Bench(tmp_path / "journal").run() == "pin1"
    (tmp_path / "journal").write_text("{")
    with pytest.raises(InputError, match="Check the last release"):
        Bench(tmp_path / "journal")


@given(
    st.lists(
        st.sampled_from([*Outcome, *[DONE] * 8]) | st.lists(st.integers(1, 3), unique=True),
        min_size=30,
    )
)
def test_whatever_happens_no_target_gets_two_sensors_or_one_when_withdrawn(events):
    bench, released, offered = Bench(), Counter(), [1, 2, 3]
    for event in events:
        bench.deployer.resume()
        if isinstance(event, list):
            bench.plan(*(offered := event))
            continue
        bench.deployer.step()
        if bench.open and bench.asked[-1][0] == "release" and event is not REFUSED:
            released[bench.stop.id] += 1
        if "release" in bench.run(event):
            assert bench.stop.id in offered
    assert max(released.values(), default=0) <= 1
