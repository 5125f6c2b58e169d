"""Stores messages in their own frames, and transforms them into the plan's frame."""

from collections import deque
from dataclasses import replace

from ...model.errors import InputError
from ..config.topics import AREA, DESIRED, DETECTION, IMPORTANCE, KEEPOUT, RANGE, SITES
from .contents import Content, InputGrid, Patch
from .frames import Lookup, NoTransformError, Transform, frames_differ, transform_into
from .mask_memory import MAX_SIDE, merge_into_memory
from .node_warnings import NodeWarnings
from .snapshot import Inputs
from .vehicle_inputs import VehicleInputs, states_in_frame

# A plan can do without these while their transform is missing, since each has a default.
_HAVE_DEFAULTS = (RANGE, DETECTION, IMPORTANCE)
_PATCHES_KEPT = 16
_LEDGER = "skipped and deployed targets"


class InputBuffer:
    """Keeps each topic's newest valid message, because its transform may arrive later or change."""

    def __init__(self, warnings: NodeWarnings, lookup: Lookup) -> None:
        self._lookup = lookup
        self._warnings = warnings
        self._newest: dict[str, Content] = {}
        self._transformed_from: dict[str, tuple[Content, Transform | None]] = {}
        self._memories: dict[str, InputGrid] = {}
        self._sent_at: dict[str, int] = {}
        self._patches: dict[str, deque[tuple[int, Patch]]] = {}
        self.vehicles = VehicleInputs(warnings, lookup)
        self._sites_empty = False

    def store(self, topic: str, content: Content | None, sent_at: int = 0) -> None:
        """Store a message and apply any newer patches that came first. None withdraws the input."""
        if topic == SITES:
            self._sites_empty = content is None
        if content is None:
            self._newest.pop(topic, None)
            self._warnings.set((topic, "frame"))
            return
        first = topic not in self._newest
        self._newest[topic], self._sent_at[topic] = content, sent_at
        self._warnings.set((topic, "patch"))
        if not first:  # A first grid may have been latched long before the patches.
            self._warnings.set((topic, "missed"))
        for patch_sent_at, patch in self._patches.pop(topic, ()):
            if patch_sent_at > sent_at if patch_sent_at and sent_at else first:
                self.store_patch(topic, patch, patch_sent_at)

    def store_patch(
        self, topic: str, patch: Patch, sent_at: int = 0, *, missed: bool = False
    ) -> None:
        """Apply a patch. `sent_at` is on the grid's clock, or 0. `missed` says some were lost."""
        if 0 < sent_at < self._sent_at.get(topic, 0):
            return  # The stored grid is newer, so it includes this patch.
        if missed:
            text = f"Some patches of {topic} were lost, so it may be out of date. Send it in full."
            self._warnings.set((topic, "missed"), text)
        self._patches.setdefault(topic, deque(maxlen=_PATCHES_KEPT)).append((sent_at, patch))
        grid = self._newest.get(topic)
        if not isinstance(grid, InputGrid):
            text = f"Patches of {topic} arrived, but the full grid has not. Send it in full."
            self._warnings.set((topic, "patch"), text)
            return
        try:
            self._newest[topic] = grid.with_patch(topic, patch)
        except InputError as error:
            self._warnings.refuse(topic, error, "patch")

    def transformed(self, inputs: Inputs) -> Inputs:
        """Return the inputs with every message that can now be transformed into the plan's frame.

        If a message cannot be transformed, the topic keeps its previous content. If it has none,
        planning waits for the transform.
        """
        frame, blocked_topic = self._frame(inputs)
        contents = {
            topic: item
            for topic, item in inputs.contents.items()
            if topic in self._newest and not frames_differ(item.frame, frame)
        }
        pending = []
        for topic, content in self._newest.items():
            if topic == blocked_topic:
                continue
            try:
                source = content, transform_into(self._lookup, frame, content.frame)
                if topic not in contents or self._transformed_from.get(topic) != source:
                    contents[topic] = self._transform(topic, *source, frame, inputs)
                    self._transformed_from[topic] = source
                self._warnings.set((topic, "frame"))
            except (NoTransformError, InputError) as error:
                self._warnings.defer(topic, f"{topic}: {error}")
                if topic not in contents and topic not in _HAVE_DEFAULTS:
                    pending.append(f"a transform for {topic}")
        ledger, vehicles = inputs.ledger, inputs.vehicles
        try:
            if frame and frame != ledger.frame:
                ledger, vehicles = (
                    replace(ledger.in_frame(frame, self._lookup), frame=frame),
                    states_in_frame(inputs, frame, self._lookup),
                )
            self._warnings.set((_LEDGER, "frame"))
        except NoTransformError as error:
            self._warnings.set((_LEDGER, "frame"), f"The list of {_LEDGER} {error}. Check tf.")
            pending.append(f"a transform for the {_LEDGER}")
        position = inputs.vehicle_position if frame == inputs.frame else None
        if contents.keys() & {DESIRED, AREA}:
            position, vehicles = self.vehicles.updated(inputs, vehicles, frame, ledger.frame)
        now = contents, ledger, tuple(pending), position, self._sites_empty
        if vehicles == inputs.vehicles and now == (
            inputs.contents,
            inputs.ledger,
            inputs.pending,
            inputs.vehicle_position,
            inputs.sites_empty,
        ):
            return inputs
        return Inputs(inputs.parameters, *now, inputs.reachability, vehicles)

    def _frame(self, inputs: Inputs) -> tuple[str, str]:
        """Return the plan's frame, and any topic whose change of frame must wait for tf."""
        topic = DESIRED if DESIRED in self._newest else AREA
        frame = self._newest[topic].frame if topic in self._newest else ""
        if frames_differ(frame, inputs.frame):
            for other in sorted(inputs.contents.keys() & self._newest.keys() - {topic}):
                source = self._newest[other].frame
                try:
                    transform_into(self._lookup, frame, source)
                except NoTransformError:
                    cause = f"{topic}: is in the frame '{frame}', but {other} is in '{source}'"
                    self._warnings.defer(topic, f"{cause}, and no transform links them")
                    return inputs.frame, topic
        return frame, ""

    def _transform(
        self, topic: str, content: Content, transform: Transform | None, frame: str, inputs: Inputs
    ) -> Content:
        if transform is not None:
            content = content.transformed(transform, frame)
        if topic not in inputs.parameters["remember"] or not isinstance(content, InputGrid):
            return content
        memory = self._memories.get(topic)
        if memory and (change := transform_into(self._lookup, content.frame, memory.frame)):
            memory = memory.transformed(change, content.frame)
        rule = "keepout_threshold" if topic == KEEPOUT else "occupied_threshold"
        memory, discarded = merge_into_memory(memory, content, inputs.parameters[rule])
        if discarded:
            text = (
                f"{topic} has moved beyond its memory of {MAX_SIDE:,} cells a side, so the "
                "farthest cells are forgotten. Use a coarser grid to remember more."
            )
            self._warnings.set((topic, "memory"), text)
        self._memories[topic] = memory
        return memory
