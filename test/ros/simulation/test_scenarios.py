"""What the launch files do, with the same nodes started by hand."""

import sys

from PIL import Image
from reference import ROOT
from ros_steps import DESIRED

from coverage_planner.msg import Plan
from tools.harness import grid


def run_tool(ros, name, *arguments):
    code = f"import sys; sys.path.append({str(ROOT)!r}); from tools.{name} import main; main()"
    process = ros.run(sys.executable, "-c", code, *arguments)
    assert process.wait(300) == 0, process.log
    return process.log


def test_a_namespace_a_parameter_file_and_simulated_time(ros, tmp_path):
    settings = (
        (ROOT / "config/planner.yaml").read_text().replace("# sensor_count: 20", "sensor_count: 7")
    )
    (tmp_path / "mine.yaml").write_text(settings)
    arguments = "-r", "__ns:=/boat", "--params-file", tmp_path / "mine.yaml"
    ros.start("planner_node", *arguments, use_sim_time=True)
    ros.publish("/boat/desired_coverage", grid(DESIRED))
    plans = ros.listen(Plan, "/boat/coverage_plan")
    assert len(ros.wait(lambda: plans)[0].targets) == 7
    assert plans[0].header.stamp.sec == 0


def test_the_demo_shows_two_plans_and_a_refinement(ros):
    output = run_tool(ros, "demo")
    assert output.count("34 targets by polish") == 2
    assert "34 targets by memetic" in output


def test_the_simulation_deploys_the_stock_and_writes_an_animation(ros, tmp_path):
    output = run_tool(ros, "simulate", "--time-scale", "25", "--gif", tmp_path / "run.gif")
    working = int(output.splitlines()[-2].split()[0])
    assert f"{working} working, 0 to go" in output
    assert 20 < working < 34
    assert Image.open(tmp_path / "run.gif").n_frames > 10
