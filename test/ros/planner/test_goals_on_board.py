"""The share, detection by several sensors, and tracks, against the library's own figures."""

import numpy as np
import pytest
from rclpy.parameter import Parameter
from ros_steps import DESIRED, diagnostics, plan_after, start_planner
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from coverage_planner import Problem, evaluate
from coverage_planner.mission.config.topics import FIELDS
from coverage_planner.srv import Evaluate, Size, WhatIf
from tools.harness import xy


def cloud(**columns):
    """Return a cloud as a user might make it: the ids are integers, and the rest float32."""
    types = [(name, "<i4" if name == "track" else "<f4") for name in columns]
    points = np.rec.fromarrays(columns.values(), dtype=types)
    kinds = {"track": PointField.INT32}
    fields = [
        PointField(name=name, offset=4 * row, datatype=kinds.get(name, PointField.FLOAT32), count=1)
        for row, name in enumerate(columns)
    ]
    size = {"height": 1, "width": len(points), "point_step": points.itemsize}
    return PointCloud2(header=Header(frame_id="map"), fields=fields, data=points.tobytes(), **size)


def column(message, name):
    (field,) = (each for each in message.fields if each.name == name)
    dtype = "<f4" if field.datatype == PointField.FLOAT32 else "<f8"
    return np.ndarray(message.width, dtype, message.data, field.offset, message.point_step)


def what_if(ros, question, **values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    return ros.call(WhatIf, "coverage_planner/what_if", question=question, parameters=parameters)


def test_the_share_and_several_detections_in_plans_scores_and_sizes(ros, plans):
    goal = {"min_detections": 2, "max_dop": 3.0}
    sensors = {"default_range": 14, "default_detection": 0.95}
    start_planner(
        ros, plans, objective="share", method="polish", sensor_count=12, **sensors, **goal
    )
    problem = Problem(DESIRED / 100, 14, 0.95, **goal)
    expected = evaluate(problem, xy(plans[0].targets), objective="share").error
    assert 0 < plans[0].error == pytest.approx(expected) == pytest.approx(1 - plans[0].share_met)
    reply = ros.call(Evaluate, "coverage_planner/evaluate", targets=plans[0].targets)
    assert reply.plan.error == pytest.approx(expected)

    reply = what_if(ros, "size", share=0.5, min_detections=1, max_dop="")
    assert (reply.count > 0, "ignored" in reply.message) == (True, False)
    plain = Problem(DESIRED / 100, 14, 0.95)
    assert 0.5 <= evaluate(plain, xy(reply.plan.targets)).share_met < 0.8
    assert "share is ignored" in what_if(ros, "plan", share=0.5).message
    assert ros.set(
        share=0.5, min_detections=1, max_dop="", max_distance=30.0, start=[1.0, 1.0]
    ).successful
    sized = ros.call(Size, "coverage_planner/size")
    assert (sized.count, "No trips were found" in sized.message) == (reply.count, True)


def test_tracks_and_points_replace_the_area_until_they_are_withdrawn(ros, plans):
    start_planner(ros, plans, sensor_count=2, objective="at_least", method="polish")
    covered, report = ros.subscribe(PointCloud2, "track_coverage"), diagnostics(ros)
    assert ros.set(min_pings=2).successful
    ros.wait(lambda: report()["waiting_for"] == "tracks")
    # The pings of three tracks arrive mixed, as they would from a log.
    x, y = np.repeat([10.0, 12, 14, 16], 3), np.tile([5.0, 20, 35], 4)
    ids, weights = np.tile([7, 3, 9], 4), np.tile([1.0, 5, 4], 4)
    tracks = cloud(x=x, y=y, track=ids, weight=weights)
    plan = plan_after(ros, plans, lambda: ros.publish("tracks", tracks))
    each = [np.column_stack([x, y])[ids == number] for number in (3, 7, 9)]
    problem = Problem(DESIRED / 100, 7, 0.5, tracks=each, track_weights=[5, 1, 4], min_pings=2)
    expected = evaluate(problem, xy(plan.targets), objective="at_least")
    assert plan.error == pytest.approx(expected.error)
    assert (expected.track_coverage > 0.6).tolist() == [True, False, True]
    message = ros.wait(lambda: covered)[0]
    assert column(message, "track")[::4].tolist() == [3, 7, 9]
    np.testing.assert_allclose(column(message, "coverage")[::4], expected.track_coverage, atol=1e-6)
    assert what_if(ros, "size", share=1.0).count == 3

    ros.publish("tracks", cloud(x=x, y=y, track=ids, weight=x))
    ros.wait(lambda: "pings differ in weight" in report()["message"])
    plan_after(ros, plans, lambda: ros.set(min_pings=1, default_detection=0.95))
    points = np.array([(3.0, 3), (57, 3)])
    ros.publish("tracks", cloud(x=points[:, 0], y=points[:, 1]))
    ros.wait(lambda: covered[-1].width == 2 and plans[-1].share_met == 1)
    ros.publish("tracks", PointCloud2())
    ros.wait(lambda: not covered[-1].width and plans[-1].share_met < 0.2)


def test_a_gate_from_field_publisher_reaches_the_planner(ros, plans, tmp_path):
    np.save(tmp_path / "desired.npy", np.full((40, 60), 0.9))
    files = {"desired": str(tmp_path / "desired.npy"), "sensor_range": 8, "detection": 0.9}
    gate = {"gate": "30,5,30,35", "track_speed": 1.0, "ping_interval": "2:4", "crossings": 200}
    ros.start("field_publisher", **files, **gate)
    values = {"sensor_count": 3, "method": "polish", "objective": "share", "min_pings": 2}
    ros.start("planner_node", wait_for=[*FIELDS, "tracks"], **values)
    assert ros.wait(lambda: plans)[0].share_met > 0.95
    assert np.ptp(xy(plans[0].targets)[:, 1]) > 12
