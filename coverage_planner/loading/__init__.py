"""Loads a user's files into one coordinate system and grid. Only these names are public."""

from ..model.placement import Placement as Stations
from .study import Study, load

__all__ = ["Stations", "Study", "load"]
