import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from coverage_planner import InputError
from coverage_planner.mission.vehicles.datum import Datum

GEOD = Geod(ellps="WGS84")


@given(
    st.floats(-80, 55), st.floats(-180, 180), st.floats(-3.2, 3.2), st.floats(0, 360), st.booleans()
)
def test_a_fix_1_km_away_is_within_1_m_of_the_geodesic(latitude, longitude, yaw, bearing, plane):
    datum = Datum(latitude, longitude, yaw, plane)
    there = GEOD.fwd(longitude, latitude, bearing, 1000)
    position = datum.position_of_fix("fix", 0, there[1], there[0], 0.0)
    angle = math.radians(90 - bearing) - yaw
    miss = math.dist(position, (1000 * math.cos(angle), 1000 * math.sin(angle)))
    assert miss < (0.001 if plane else 1)
    back = datum.to_degrees(np.array([position]))[0]
    assert GEOD.inv(*back, *there[:2])[2] < 0.001
    true_yaw = datum.to_true_yaws(np.array([position]), np.array([angle]))[0]
    assert abs(math.remainder(true_yaw - math.radians(270 - there[2]), math.tau)) < 1e-4


@pytest.mark.parametrize(
    ("latitude", "longitude", "code"),
    [
        (47, 8, 32632),
        (-34, 151, 32756),
        (60, 5, 32632),
        (78, 8, 32631),
        (78, 22, 32635),
        (85, 0, 5041),
    ],
)
def test_the_zone_is_the_standard_one(latitude, longitude, code):
    assert Datum(latitude, longitude, 0).crs == f"EPSG:{code}"


@pytest.mark.parametrize(
    ("fix", "cause"),
    [
        ((-1, 47, 8, 0), "has no fix"),
        ((0, 47, math.nan, 0), "nan for its longitude"),
        ((0, 47, 8, math.nan), "nan for its altitude"),
        ((0, 470, 8, 0), "no latitude and longitude"),
        ((0, 0, 0, 0), "500 km from datum"),
    ],
)
def test_an_unusable_fix_is_refused(fix, cause):
    with pytest.raises(InputError, match=cause):
        Datum(47, 8, 0).position_of_fix("fix", *fix)
