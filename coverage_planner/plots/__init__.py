"""Figures of plans, drawn without a display. Only these names are public."""

from .figures import plot_plan
from .heights import plot_profile
from .report import plot_map

__all__ = ["plot_map", "plot_plan", "plot_profile"]
