"""A user's files, brought into one frame. Only these names are public."""

from ..model.placement import Placement as Stations
from .study import Study, load

__all__ = ["Stations", "Study", "load"]
