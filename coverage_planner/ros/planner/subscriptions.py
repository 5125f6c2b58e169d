"""Subscribes to the planner's input topics."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, NavSatFix, PointCloud2

from ...mission.config.topics import (
    BATTERY,
    ELEVATION,
    GPS_FIX,
    GRIDS,
    MASKS,
    NAMED_SITES,
    ODOMETRY,
    SITES,
    TRACKS,
    VEHICLE,
)
from ...mission.config.vehicles import own_topic
from ...mission.inputs.contents import Content
from ...mission.planner import Planner
from ...model import checks
from ...model.errors import InputError
from .. import HAS_INTERFACES, conversions
from ..adaptive_subscription import AdaptiveSubscription, MessageInfo
from ..clouds import read_elevation, read_tracks
from ..qos import BEST_EFFORT, LATCHED, VOLATILE

# Patches need a deep queue because each one matters. Of full grids, only the newest does.
_PATCH_DEPTH = 100
Reader = Callable[[str, Any], Content | None]


class Subscriptions:
    """Passes each message to the planner, and calls `replan` if the planner needs one."""

    def __init__(self, node: Node, planner: Planner, replan: Callable[[], None]) -> None:
        self._node, self._planner, self._replan = node, planner, replan
        parameters = planner.inputs.parameters
        read_cloud = partial(read_elevation, resolution=parameters["elevation_resolution"])
        readers: dict[str, tuple[type, Reader]] = {
            **dict.fromkeys(GRIDS, (OccupancyGrid, conversions.read_grid)),
            **dict.fromkeys(parameters.deployed_topics, (PoseArray, conversions.read_sensors)),
            ELEVATION: (PointCloud2, read_cloud),
            TRACKS: (PointCloud2, read_tracks),
            SITES: (PoseArray, conversions.read_sites),
        }
        if HAS_INTERFACES:
            from coverage_planner.msg import Sites

            from .custom_messages import read_named_sites

            readers[NAMED_SITES] = Sites, read_named_sites
        self._subscriptions = {}
        for topic, (message_type, read) in readers.items():
            callback = partial(self._on_content, topic, read)
            self._subscriptions[topic] = AdaptiveSubscription(node, message_type, topic, callback)
        for vehicle in "", *parameters["vehicles"]:
            self._subscribe_to_vehicle(vehicle)
        self._patch_topics = {topic: self._patch_topic(topic) for topic in GRIDS}
        self._patch_numbers = dict.fromkeys(GRIDS, 0)
        self._patches: dict[str, AdaptiveSubscription] = {}
        if find_spec("map_msgs") is not None:
            from map_msgs.msg import OccupancyGridUpdate

            for topic, name in self._patch_topics.items():
                callback = partial(self._on_patch, topic)
                self._patches[topic] = AdaptiveSubscription(
                    node, OccupancyGridUpdate, name, callback, depth=_PATCH_DEPTH, profiles=()
                )

    def _subscribe_to_vehicle(self, vehicle: str) -> None:
        # A sensor aboard is often best effort, and only its newest message matters.
        for name, message_type, handle, profiles in (
            (VEHICLE, PoseStamped, self._on_pose, (LATCHED, VOLATILE)),
            (ODOMETRY, Odometry, self._on_odometry, (BEST_EFFORT,)),
            (GPS_FIX, NavSatFix, self._on_fix, (BEST_EFFORT,)),
            (BATTERY, BatteryState, self._on_battery, (BEST_EFFORT,)),
        ):
            topic = own_topic(vehicle, name)
            self._subscriptions[topic] = AdaptiveSubscription(
                self._node,
                message_type,
                topic,
                partial(handle, topic),
                profiles=profiles,
                adapts=name != ODOMETRY,
            )

    def _patch_topic(self, topic: str) -> str:
        """Return a grid's patch topic. It follows the grid's remapping, unless it has its own."""
        resolve, name = self._node.resolve_topic_name, f"{topic}_updates"
        remapped = resolve(name) != resolve(name, only_expand=True)
        return name if remapped else f"{resolve(topic)}_updates"

    def match_publishers(self) -> None:
        """Subscribe to any new publishers, and warn about those that cannot be received."""
        warnings = self._planner.warnings
        for topic, subscription in self._subscriptions.items():
            subscription.match_publishers(warnings, (topic, "wrong_type"))
            shared = topic in MASKS and len(set(subscription.publisher_nodes)) > 1
            text = f"{topic} has several publishers, whose grids replace each other. Use only one."
            warnings.set((topic, "several_publishers"), text if shared else "")
        for topic, name in self._patch_topics.items():
            if topic in self._patches:
                self._patches[topic].match_publishers(warnings, (topic, "patch_type"))
            else:
                published = self._node.count_publishers(self._node.resolve_topic_name(name))
                text = f"{name} is ignored, because map_msgs is not installed. Install it."
                warnings.set((topic, "patch_type"), text if published else "")

    def _on_content(self, topic: str, read: Reader, message: Any, info: MessageInfo) -> None:
        name = SITES if topic == NAMED_SITES else topic
        sent_at = info.get("source_timestamp", 0)
        if self._planner.receive(name, partial(read, topic, message), sent_at):
            self._replan()

    def _on_patch(self, topic: str, message: Any, info: MessageInfo) -> None:
        publisher_nodes = self._patches[topic].publisher_nodes
        # Source timestamps can be compared only if one node publishes both grids and patches.
        same_clock = len({*publisher_nodes, *self._subscriptions[topic].publisher_nodes}) == 1
        number = info.get("publication_sequence_number") or 0
        missed = len(publisher_nodes) == 1 and number > self._patch_numbers[topic] + 1
        self._patch_numbers[topic] = number
        try:
            patch = conversions.read_patch(f"{topic}_updates", message)
        except InputError as error:
            self._planner.warnings.refuse(topic, error, "patch")
            return
        sent_at = info.get("source_timestamp", 0) if same_clock else 0
        self._planner.buffer.store_patch(topic, patch, sent_at, missed=missed)
        if self._planner.refresh():
            self._replan()

    def _on_fix(self, topic: str, fix: NavSatFix, _: MessageInfo) -> None:
        coordinates = fix.latitude, fix.longitude, fix.altitude
        planner = self._planner
        planner.buffer.vehicles.store_fix(
            topic, planner.inputs.datum, fix.status.status, *coordinates
        )

    def _on_battery(self, topic: str, battery: BatteryState, _: MessageInfo) -> None:
        vehicles = self._planner.buffer.vehicles
        vehicles.store_charge(topic, battery.percentage, battery.charge, battery.capacity)

    def _on_odometry(self, topic: str, message: Odometry, _: MessageInfo) -> None:
        self._store_pose(topic, message.header, message.pose.pose)

    def _on_pose(self, topic: str, message: PoseStamped, _: MessageInfo) -> None:
        self._store_pose(topic, message.header, message.pose)

    def _store_pose(self, topic: str, header: Any, pose: Any) -> None:
        """Only store the position. Poses arrive often, and the node's timer uses the newest."""
        at = pose.position
        if all(abs(value) <= checks.MAX_LENGTH for value in (at.x, at.y, at.z)):
            self._planner.warnings.set((topic, "refused"))
            self._planner.buffer.vehicles.store_position(topic, header.frame_id, (at.x, at.y, at.z))
        else:
            self._planner.warnings.refuse(topic, f"{topic}: has a position that is not finite")
