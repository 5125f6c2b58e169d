"""The decisions of the Nav2 node and the simulated vehicle."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.mission.deployer.state_machine import Deployer, Outcome, Stop

DONE, REFUSED, NO_ANSWER, CANCELLED = Outcome


class ScriptedPeers:
    """Acts as the planner and the vehicle, and answers one request at a time."""

    def __init__(self, journal=None):
        self.requests, self.cancels, self.missing, self.pending = [], 0, "", None
        self.deployer = Deployer(self, self, lambda _: None, 3, journal)
        self.plan(1, 2, 3)

    def __getattr__(self, request):
        def ask(stop, on_outcome):
            assert self.pending is None
            self.requests.append((request, stop.id))
            self.pending, self.stop = on_outcome, stop

        return ask

    def missing_for(self, _):
        return self.missing

    def cancel(self):
        self.cancels += 1

    def release_pose(self, stop):
        return stop._replace(y=stop.y + 0.25)

    def plan(self, *ids, y=0.0):
        self.deployer.on_plan([Stop(n, float(n), y, 0.0, "sensor", "map") for n in ids])
        self.deployer.on_route([(float(n), y, 0.5) for n in ids])

    def run(self, *outcomes):
        """Answer requests with these outcomes, and return the requests that were made."""
        seen = len(self.requests)
        for outcome in outcomes:
            self.deployer.step()
            on_outcome, self.pending = self.pending, None
            if on_outcome:
                on_outcome(outcome)
        self.deployer.step()
        return " ".join(f"{request}{number}" for request, number in self.requests[seen:])


def test_it_pins_drives_confirms_releases_and_reports_the_true_place():
    peers = ScriptedPeers()
    assert peers.run(*[DONE] * 4) == "pin1 drive1 pin1 release1 report1"
    assert peers.stop == Stop(1, 1.0, 0.25, 0.5, "sensor", "map")
    assert peers.run(NO_ANSWER, DONE) == "report1 pin2"


@pytest.mark.parametrize("outcome", list(Outcome))
@pytest.mark.parametrize("change", [lambda b: b.plan(2, 3), lambda b: b.plan(2, 1, y=4.0)])
def test_a_withdrawn_or_moved_target_is_cancelled_and_gets_no_sensor(change, outcome):
    peers = ScriptedPeers()
    peers.run(DONE)
    peers.plan(3, 2, 1)
    assert peers.cancels == 0
    change(peers)
    change(peers)
    assert (peers.cancels, peers.run(outcome)) == (1, "pin2")


@pytest.mark.parametrize(("outcome", "next_request"), [(REFUSED, "pin2"), (NO_ANSWER, "pin1")])
def test_nothing_is_released_unless_the_planner_confirms(outcome, next_request):
    assert ScriptedPeers().run(DONE, DONE, outcome) == f"pin1 drive1 pin1 {next_request}"


def test_what_cannot_be_reached_is_skipped_until_that_looks_like_a_fault():
    peers = ScriptedPeers()
    assert (
        peers.run(*[DONE, REFUSED, DONE] * 3) == "pin1 drive1 skip1 pin2 drive2 skip2 pin3 drive3"
    )
    assert peers.deployer.status == "Halted: 3 targets in a row could not be reached"
    peers.deployer.resume()
    assert peers.run() == "pin3"


@pytest.mark.parametrize(
    ("outcome", "requests", "resumed"), [(REFUSED, "", "pin1"), (NO_ANSWER, " report1", "pin2")]
)
def test_a_release_that_fails_or_is_not_answered_halts_it(outcome, requests, resumed):
    peers = ScriptedPeers()
    assert peers.run(DONE, DONE, DONE, outcome, DONE) == f"pin1 drive1 pin1 release1{requests}"
    peers.deployer.resume()
    assert peers.run() == resumed


def test_it_waits_for_the_vehicle_and_halts_when_an_operator_cancels():
    peers = ScriptedPeers()
    peers.missing = "Nav2"
    assert (peers.run(), peers.deployer.status) == ("", "Waiting for Nav2")
    peers.missing = ""
    assert peers.run(DONE, NO_ANSWER, DONE, CANCELLED, DONE) == "pin1 drive1 pin1 drive1"


def test_a_restart_in_mid_release_reports_it_and_does_not_repeat_it(tmp_path):
    ScriptedPeers(tmp_path / "journal").run(DONE, DONE, DONE)
    assert ScriptedPeers(tmp_path / "journal").run(DONE) == "report1 pin2"
    assert ScriptedPeers(tmp_path / "journal").run() == "pin1"
    (tmp_path / "journal").write_text("{")
    with pytest.raises(InputError, match="Check the last release"):
        ScriptedPeers(tmp_path / "journal")


@given(
    st.lists(
        st.sampled_from([*Outcome, *[DONE] * 8]) | st.lists(st.integers(1, 3), unique=True),
        min_size=30,
    )
)
def test_whatever_happens_no_target_gets_two_sensors_or_one_when_withdrawn(events):
    peers, released, offered = ScriptedPeers(), Counter(), [1, 2, 3]
    for event in events:
        peers.deployer.resume()
        if isinstance(event, list):
            peers.plan(*(offered := event))
            continue
        peers.deployer.step()
        if peers.pending and peers.requests[-1][0] == "release" and event is not REFUSED:
            released[peers.stop.id] += 1
        if "release" in peers.run(event):
            assert peers.stop.id in offered
    assert max(released.values(), default=0) <= 1
