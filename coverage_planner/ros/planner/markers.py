"""Draws a plan as markers for RViz and Foxglove."""

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...evaluation import footprints
from ...mission.plans.footprint_mesh import footprint_mesh
from ...mission.plans.segments import link_segments, trip_segments
from ...mission.plans.tracked_plan import TrackedPlan
from .. import conversions

# Each range is a marker of its own, and viewers stall on many thousands.
MAX_RANGE_MARKERS = 1000
# Footprints are drawn in strips. They share this many, and each gets from 6 to 48.
_STRIPS = 1200
_TYPE_COLOURS = ((0.84, 0.37, 0.0), (0.0, 0.45, 0.7), (0.8, 0.47, 0.65), (0.94, 0.89, 0.26))
_DEPLOYED_COLOUR = ColorRGBA(r=0.0, g=0.62, b=0.45, a=1.0)
_TRIP_COLOUR = ColorRGBA(r=0.84, g=0.37, b=0.0, a=0.5)
_SKIPPED_COLOUR = ColorRGBA(r=0.3, g=0.3, b=0.3, a=0.4)


def markers(header: Header, tracked: TrackedPlan) -> MarkerArray:
    """Return dots for targets and deployed sensors, what targets see, skips, trips and links."""
    plan, inputs, base = tracked.plan, tracked.inputs, tracked.inputs.plan_grid
    dot = max(base.cells.values.shape) * base.cells.resolution / 80
    shapes = [Marker(header=header, action=Marker.DELETEALL)]
    names = list(inputs.parameters.stock)

    def colour(name: str, alpha: float) -> ColorRGBA:
        red, green, blue = _TYPE_COLOURS[names.index(name) % len(_TYPE_COLOURS)]
        return ColorRGBA(r=red, g=green, b=blue, a=alpha)

    def add(namespace: str, number: int, shape: int, colour: ColorRGBA, *size: float) -> Marker:
        shapes.append(Marker(header=header, ns=namespace, id=number, type=shape, color=colour))
        shapes[-1].scale = Vector3(x=size[0], y=size[0], z=size[-1])
        return shapes[-1]

    def add_dots(namespace: str, positions: np.ndarray, colour: ColorRGBA) -> None:
        if len(positions):
            dots = add(namespace, 0, Marker.SPHERE_LIST, colour, dot)
            dots.points = conversions.points(positions, base.height)

    def add_disc(namespace: str, number: int, circle: np.ndarray, colour: ColorRGBA) -> None:
        disc = add(namespace, number, Marker.CYLINDER, colour, 2 * float(circle[2]), dot / 10)
        disc.pose.position = conversions.points(circle[None, :2], base.height)[0]

    add_dots("deployed", inputs.deployed.positions, _DEPLOYED_COLOUR)
    for name in names:
        positions = plan.positions[tracked.placement.of_type(name)]
        add_dots(f"targets/{name}", positions, colour(name, 1.0))
    for skip in inputs.ledger.skips[:MAX_RANGE_MARKERS]:
        add_disc("skipped", skip.id, np.array(skip[1:]), _SKIPPED_COLOUR)
    for namespace, (lines, line_colour) in {
        "trips": (trip_segments(tracked), _TRIP_COLOUR),
        "links": (link_segments(tracked), _DEPLOYED_COLOUR),
    }.items():
        if len(lines):
            shape = add(namespace, 0, Marker.LINE_LIST, line_colour, dot / 4)
            shape.points = conversions.points(lines, base.height)
    problem = tracked.problem
    if not 0 < len(plan.positions) <= MAX_RANGE_MARKERS:
        pass
    elif problem.obstacles is None and problem.elevation is None and not problem.directional:
        for row, circle in enumerate(np.column_stack([plan.positions, plan.ranges])):
            add_disc("ranges", row, circle, colour(plan.types[row], 0.15))
    else:
        strips = min(max(_STRIPS // len(plan.positions), 6), 48)
        for row, seen in enumerate(footprints(problem, tracked.placement)):
            if len(corners := footprint_mesh(seen, strips)):
                shape = add("ranges", row, Marker.TRIANGLE_LIST, colour(plan.types[row], 0.15), 1.0)
                shape.points = conversions.points(corners, base.height)
    return MarkerArray(markers=shapes)
