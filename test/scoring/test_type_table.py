"""Problems share a table of their sensor types only if nothing in it would differ."""

import numpy as np
import pytest

from coverage_planner import Problem, SensorType
from coverage_planner.scoring.type_table import type_table

CHANGES = {
    "curve": {"curve": [(0, 1), (1, 0.5)]},
    "sector": {"field_of_view": 1.0},
    "line": {"desired": np.ones(9)},
    "site costs": {"sites": [(1, 1)], "site_costs": [2]},
    "name": {"sensor_types": [SensorType("other")]},
    "range": {"sensor_types": [SensorType("sensor", range_factor=2)]},
    "detection": {"sensor_types": [SensorType("sensor", detection_factor=0.5)]},
    "cost": {"sensor_types": [SensorType("sensor", cost=3)]},
    "own curve": {"sensor_types": [SensorType("sensor", curve="linear")]},
    "own sector": {"sensor_types": [SensorType("sensor", field_of_view=2.0)]},
}


def table_of(**changes):
    plain = {"desired": np.ones((3, 3)), "sensor_range": 2, "detection": 0.5}
    return type_table(Problem(**plain | changes))


def test_other_fields_share_a_table_that_cannot_be_changed():
    table = table_of()
    assert table_of(desired=np.zeros((5, 4)), sensor_range=7) is table
    with pytest.raises(ValueError, match="read-only"):
        table.radius[0] = 2


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_to_the_types_gets_its_own_table(change):
    assert table_of() is not table_of(**CHANGES[change])
