"""Place sensors so that their joint detection probability matches a desired pattern."""

from pkgutil import extend_path

# Run from a checkout, this folder hides the installed copy, which alone has the compiled kernel
# and the ROS interfaces. Searching both makes either work.
__path__ = extend_path(__path__, __name__)

from .evaluation import evaluate
from .model.errors import InputError
from .model.field import Field
from .model.plan import Plan, Progress, Trip
from .model.problem import Problem
from .model.sensors import SensorType
from .model.vehicle import Vehicle
from .pings import gate_tracks, pings_along
from .planning import plan
from .routing import out_of_reach, path_through, route
from .sizing import Sizing, size

__version__ = "0.1.0"
__all__ = [
    "Field",
    "InputError",
    "Plan",
    "Problem",
    "Progress",
    "SensorType",
    "Sizing",
    "Trip",
    "Vehicle",
    "evaluate",
    "gate_tracks",
    "out_of_reach",
    "path_through",
    "pings_along",
    "plan",
    "route",
    "size",
]
