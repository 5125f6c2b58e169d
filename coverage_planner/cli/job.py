"""From the flags that plan, evaluate and size share to a problem and its sensors."""

from __future__ import annotations

import argparse

from ..loading.study import Study
from ..loading.study_options import StudyOptions
from ..model.option import pick
from ..model.sensors import SensorType


class Job:
    """The study that the flags describe. `counts` holds those of the types that give one."""

    def __init__(self, flags: argparse.Namespace) -> None:
        given = pick(StudyOptions, vars(flags))
        sensor_types = [
            SensorType(
                **{key: value for key, value in kind.items() if key not in ("count", "curve")}
            )
            for kind in flags.types
        ]
        curves = {kind["name"]: kind["curve"] for kind in flags.types if "curve" in kind}
        self.counts = {kind["name"]: kind["count"] for kind in flags.types if "count" in kind}
        self.study = Study(StudyOptions(**given, sensor_types=sensor_types, type_curves=curves))
        self.problem = self.study.problem
        self.deployed = self.study.deployed
        self.priced = self.problem.site_costs is not None or any(
            kind.cost is not None for kind in sensor_types
        )
