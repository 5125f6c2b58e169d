"""A user's files, brought into one frame. Only these names are public."""

from ..formats.stations import Stations
from .study import Study, load

__all__ = ["Stations", "Study", "load"]
