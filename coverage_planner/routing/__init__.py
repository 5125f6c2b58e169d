"""The order in which to visit targets, and the shortest path to them round obstacles.

Inside this folder, lengths round masks are in cells of the finest mask.
"""

from .router import Router, headings, out_of_reach, path_through, route

__all__ = ["Router", "headings", "out_of_reach", "path_through", "route"]
