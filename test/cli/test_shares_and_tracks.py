"""Shares, fixes, tracks and gates on the command line."""

from pathlib import Path

import numpy as np
import pytest

from coverage_planner.cli import main

FIELDS = "--desired d.npy --units fraction --range 4 --detection 0.9"
PLOTS = "--plot p.png --figure f.png"


@pytest.fixture(autouse=True)
def _files(cli):
    np.save("d.npy", np.full((10, 20), 0.8))
    Path("t.csv").write_text("tag,x,y\nA,2,5\nA,3,5\nA,4,5\nB,17,5\nC,3,4\nC,12,5\n")
    Path("s.csv").write_text("x,y\n3,5\n")


def test_size_for_a_share(cli):
    result = cli(f"size {FIELDS} --share 45% {PLOTS}")
    assert (result["count"], result["objective"]) == (2, "share")
    assert result["warnings"] == []
    assert result["error"] == pytest.approx(1 - result["share_met"])
    assert "--share: takes the place" in cli(f"size {FIELDS} --share 0.5 --shortfall 0.1", 1)


def test_the_missed_tracks_are_named(cli, capsys):
    line = f"evaluate s.csv {FIELDS} --tracks t.csv --min-pings 2"
    result = cli(f"{line} {PLOTS}")
    assert result["track_coverage"] == pytest.approx([0.972, 0, 0])
    assert (result["track_names"], result["missed_tracks"]) == (["A", "B", "C"], [1, 2])
    assert result["share_detected"] == pytest.approx(0.324)
    main(line.split())
    printed = capsys.readouterr().out
    assert "33.3% of the tracks or points meet their level" in printed
    assert "first: B, C." in printed


def test_points_are_planned_for(cli):
    result = cli(f"plan {FIELDS} --points t.csv -n 2 --objective share --method polish {PLOTS}")
    assert (result["share_met"], len(result["track_coverage"])) == (1, 6)


def test_the_share_with_a_fix(cli):
    Path("s.csv").write_text("x,y\n8,3\n12,3\n8,7\n12,7\n")
    line = f"evaluate s.csv {FIELDS} --min-detections 3 --max-dop 2 --coverage c.npy {PLOTS}"
    result = cli(line)
    assert 0 < result["share_met"] < result["share_with_fix"]
    assert result["share_with_fix"] == pytest.approx((np.load("c.npy") > 1e-9).mean())


def test_a_gate_is_typed_with_spaces_or_commas_and_may_be_repeated(cli):
    line = f"evaluate s.csv {FIELDS} --track-speed 1 --ping-interval 2 --crossings 9"
    forms = "3,0,3,10", "3 0 3 10", "3,0 3,10"
    first, *others = (cli(f"{line} --gate {form}")["track_coverage"] for form in forms)
    assert others == [first, first]
    assert cli(f"{line} --gate 3,0,3,10 --gate 15 0 15 10")["track_coverage"] == first + [0] * 9


def test_a_gate_detects_as_many_as_a_plain_simulation(cli):
    rows = (f"{d},{1 / (1 + np.exp(d / 120 - 5.5)):.6f}" for d in range(0, 2001, 20))
    Path("c.csv").write_text("\n".join(["distance (m),probability", *rows]))
    Path("s.csv").write_text("x,y\n" + "".join(f"3000,{y}\n" for y in range(0, 6001, 1000)))
    np.save("d.npy", np.full((30, 30), 0.9))
    result = cli(
        "evaluate s.csv --desired d.npy --units fraction --resolution 200 --curve c.csv "
        f"--gate 3000,2000,3000,4000 --track-speed 3 --ping-interval 125:365 --min-pings 2 {PLOTS}"
    )
    assert result["share_detected"] == pytest.approx(0.571, abs=0.004)
