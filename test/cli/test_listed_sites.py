"""Listed sites, costs, budgets and bounds on the command line."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file

from coverage_planner.cli import main

FIELDS = "--desired d.npy --units fraction --objective at_least --method polish"
# Each site sees its own strip of the grid, of 2, 7 and 3 columns.
STRIPS = np.array(
    [(np.arange(12) >= a) & (np.arange(12) < b) for a, b in ((0, 2), (2, 9), (9, 12))]
)
STACK = STRIPS[:, None, :] * np.linspace(0.9, 0.8, 4)[:, None]


@pytest.fixture(autouse=True)
def _files(cli):
    np.save("d.npy", np.full((4, 12), 0.8))
    Path("s.csv").write_text(
        "Pole;x;y;Cost (EUR)\nWest;1;2;€ 10\nMiddle;6;2;€ 50\nEast;10;2;€ 15\n"
    )


def test_a_budget_buys_named_sites(cli):
    line = f"plan {FIELDS} --range 2.5 --detection 0.8 --sites s.csv"
    result = cli(f"{line} --budget 30 -o p.csv --plot p.png --figure f.png")
    assert (sorted(result["names"]), result["cost"]) == (["East", "West"], 25)
    assert result["positions"] == [[[1, 2], None, [10, 2]][row] for row in result["site_rows"]]
    assert Path("p.csv").read_text().splitlines()[1].endswith(result["names"][0])
    assert cli(f"{line} --budget 30 --type buoy,cost=12")["cost"] == 27


def test_a_bound_says_when_the_plan_is_optimal(cli, capsys):
    line = f"plan {FIELDS} --range 2.5 --detection 0.8 --sites s.csv -n 2 --bound"
    result = cli(line)
    assert (result["optimal"], result["bound"]) == (True, pytest.approx(result["error"]))
    main([*line.split(), "-o", "p.csv"])
    assert "This plan is optimal" in capsys.readouterr().out


def test_size_finds_the_least_cost_and_proves_it(cli, capsys):
    line = "size --desired d.npy --range 6.6 --detection 0.8 --sites s.csv --bound"
    result = cli(line)
    assert (result["count"], result["cost"], result["optimal"]) == (2, 25, True)
    main(line.split())
    assert "optimal" in capsys.readouterr().out


@pytest.mark.parametrize("suffix", ["npy", "tif", "nc"])
def test_sites_bring_their_own_footprints(cli, suffix):
    if suffix == "npy":
        np.save("f.npy", STACK)
    elif suffix == "tif":
        from gis import save_raster

        save_raster("f.tif", STACK[:, ::-1], (1, 0, 0, 0, -1, 4), None)
    else:
        pytest.importorskip("rasterio", reason="the geo extra is not installed")
        with netcdf_file("f.nc", "w") as file:
            for axis, size in zip(("site", "y", "x"), STACK.shape, strict=True):
                file.createDimension(axis, size)
                file.createVariable(axis, "d", (axis,))[:] = np.arange(size) + 0.5
                file.variables[axis].axis = axis.upper()
            file.createVariable("p", "d", ("site", "y", "x"))[:] = STACK
    line = f"plan {FIELDS} --site-footprints f.{suffix} -n 1 --coverage c.npy --sites s.csv"
    assert cli(f"{line} --plot p.png")["names"] == ["Middle"]
    np.testing.assert_allclose(np.load("c.npy"), STACK[1], atol=1e-6)
    assert cli(f"{line} --where pole!=Middle")["names"] == ["East"]
    np.testing.assert_allclose(np.load("c.npy"), STACK[2], atol=1e-6)
    assert "has 3 footprints, but there must be one for each of the 6" in cli(
        f"{line} --sites s.csv", 1
    )


def test_a_bad_cost_names_its_line(cli):
    Path("s.csv").write_text("x,y,cost\n1,2,3\n5,2,\n")
    error = cli(f"plan {FIELDS} --range 2 --detection 0.8 --sites s.csv -n 1", 1)
    assert "s.csv: line 3: the cost must be a number" in error
