"""Declares the parameters that describe a vehicle, and names each vehicle's topics."""

from dataclasses import dataclass, replace

from ...model.option import ANY_NUMBER, Option, declared
from ...model.vehicle import Vehicle
from .values import Flag, Numbers

POSITION = {"x": ANY_NUMBER, "y": ANY_NUMBER}
_LIBRARY = declared(Vehicle)
VEHICLE_PARAMETERS: dict[str, Option] = {
    "start": Numbers(
        None,
        "The vehicle's home, where trips begin and it reloads. If it is unset, home is where the "
        "vehicle is first seen.",
        unit="metres",
        parts=POSITION,
    ),
    **{name: _LIBRARY[name] for name in ("max_distance", "capacity", "trips", "returns")},
    "reserve": Option(0.1, "The share of its range that a vehicle leaves unused.", bounds=(0, 0.9)),
}
# These are declared as NAME.start and so on, for each name in vehicles. Unset, they are the node's.
FLEET_PARAMETERS = {
    name: Flag(None, option.help) if name == "returns" else replace(option, default=None)
    for name, option in VEHICLE_PARAMETERS.items()
}


@dataclass(frozen=True)
class VehicleOptions:
    """The values of `VEHICLE_PARAMETERS` for one vehicle."""

    start: tuple[float, float] | None
    max_distance: float | None
    capacity: int | None
    trips: int
    returns: bool
    reserve: float


def own_topic(vehicle: str, topic: str) -> str:
    """Return the name of one vehicle's topic. The only vehicle of a node has the name ""."""
    return f"{vehicle}/{topic}" if vehicle else topic


def subject(vehicle: str) -> str:
    """Return what a sentence calls a vehicle."""
    return f"The vehicle {vehicle}" if vehicle else "The vehicle"
