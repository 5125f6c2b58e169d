"""From messages, each in its own frame, to inputs in the plan's. No ROS in here."""

from __future__ import annotations

import itertools
from collections import deque
from dataclasses import replace

from ...model.errors import InputError
from ..config.topics import AREA, DESIRED, DETECTION, IMPORTANCE, KEEPOUT, RANGE, VEHICLE
from .contents import Content, Layer, Patch
from .frames import Lookup, NoTransformError, Transform, frames_differ, transform_into
from .ledger import Ledger
from .mask_memory import SPAN, remembered
from .notices import Notices
from .snapshot import Inputs

# A plan can do without these while their transform is missing, since each has a default.
_DISPENSABLE = (RANGE, DETECTION, IMPORTANCE)
_PATCHES_KEPT = 16
_MARKS = "skipped and deployed targets"


class Intake:
    """Keeps each topic's newest good message, so that a transform may come later, or change."""

    def __init__(self, notices: Notices, lookup: Lookup) -> None:
        self.lookup = lookup
        self._notices = notices
        self._sent: dict[str, Content] = {}
        self._placed: dict[str, tuple[Content, Transform | None]] = {}
        self._memories: dict[str, Layer] = {}
        self._sent_at: dict[str, int] = {}
        self._patches: dict[str, deque[tuple[int, Patch]]] = {}
        self._vehicle: dict[str, tuple[int, str, tuple[float, float, float]]] = {}
        self._arrivals = itertools.count()

    def take(self, topic: str, content: Content | None, sent_at: int = 0) -> None:
        """Take a message; None withdraws the input. Patches that overtook a grid are laid on."""
        if content is None:
            self._sent.pop(topic, None)
            self._notices.set(topic, "frame")
            return
        first = topic not in self._sent
        self._sent[topic], self._sent_at[topic] = content, sent_at
        self._notices.set(topic, "patch")
        if not first:  # A first grid may have been latched long before the patches.
            self._notices.set(topic, "missed")
        for patch_sent_at, patch in self._patches.pop(topic, ()):
            if patch_sent_at > sent_at if patch_sent_at and sent_at else first:
                self.patch(topic, patch, patch_sent_at)

    def patch(self, topic: str, patch: Patch, sent_at: int = 0, *, missed: bool = False) -> None:
        """Take a patch, perhaps after `missed` ones. `sent_at` is by its grid's clock, or 0."""
        if 0 < sent_at < self._sent_at.get(topic, 0):
            return  # The grid already holds it.
        if missed:
            text = f"Some patches of {topic} were not heard, so it may be out of date."
            self._notices.set(topic, "missed", text)
        self._patches.setdefault(topic, deque(maxlen=_PATCHES_KEPT)).append((sent_at, patch))
        layer = self._sent.get(topic)
        if not isinstance(layer, Layer):
            self._notices.set(topic, "patch", f"{topic} has patches, but no whole grid yet.")
            return
        try:
            self._sent[topic] = layer.patched(topic, patch)
        except InputError as error:
            self._notices.refuse(topic, str(error), "patch")

    def locate(self, topic: str, frame: str, position: tuple[float, float, float]) -> None:
        """Take the vehicle's position."""
        self._vehicle[topic] = next(self._arrivals), frame, position

    def placed(self, inputs: Inputs) -> Inputs:
        """Return the inputs with all that can be brought into the plan's frame now.

        What cannot leaves the topic's last content standing, and is awaited if there is none.
        """
        frame, stuck = self._frame(inputs)
        held = {
            topic: item
            for topic, item in inputs.held.items()
            if topic in self._sent and not frames_differ(item.frame, frame)
        }
        awaited = []
        for topic, content in self._sent.items():
            if topic == stuck:
                continue
            try:
                source = content, transform_into(self.lookup, frame, content.frame)
                if topic not in held or self._placed.get(topic) != source:
                    held[topic] = self._place(topic, *source, frame, inputs)
                    self._placed[topic] = source
                self._notices.set(topic, "frame")
            except (NoTransformError, InputError) as error:
                self._notices.refuse(topic, f"{topic}: {error}", "frame")
                if topic not in held and topic not in _DISPENSABLE:
                    awaited.append(f"a transform for {topic}")
        ledger = inputs.ledger
        try:
            ledger = self._ledger_in(frame, ledger)
        except NoTransformError as error:
            self._notices.set(_MARKS, "frame", f"The list of {_MARKS} {error}")
            awaited.append(f"a transform for the {_MARKS}")
        start = self._start(frame) if held.keys() & {DESIRED, AREA} else None
        if frame == inputs.frame and (start is None or self._in_a_wall(start, inputs)):
            start = inputs.start or start
        now = held, ledger, tuple(awaited), start
        if now == (inputs.held, inputs.ledger, inputs.awaited, inputs.start):
            return inputs
        return replace(inputs, held=held, ledger=ledger, awaited=tuple(awaited), start=start)

    def _frame(self, inputs: Inputs) -> tuple[str, str]:
        """Return the plan's frame, and the topic whose new frame the others cannot follow yet."""
        topic = DESIRED if DESIRED in self._sent else AREA
        frame = self._sent[topic].frame if topic in self._sent else ""
        if frames_differ(frame, inputs.frame):
            for other in sorted(inputs.held.keys() & self._sent.keys() - {topic}):
                source = self._sent[other].frame
                try:
                    transform_into(self.lookup, frame, source)
                except NoTransformError:
                    cause = f"{topic}: is in the frame '{frame}', but {other} is in '{source}'"
                    self._notices.refuse(topic, f"{cause}, and no transform links them", "frame")
                    return inputs.frame, topic
        return frame, ""

    def _place(
        self, topic: str, content: Content, transform: Transform | None, frame: str, inputs: Inputs
    ) -> Content:
        if transform is not None:
            content = content.moved(transform, frame)
        if topic not in inputs.parameters["remember"] or not isinstance(content, Layer):
            return content
        memory = self._memories.get(topic)
        if memory and (shift := transform_into(self.lookup, content.frame, memory.frame)):
            memory = memory.moved(shift, content.frame)
        rule = "keepout_threshold" if topic == KEEPOUT else "occupied_threshold"
        self._memories[topic], forgot = remembered(memory, content, inputs.parameters[rule])
        if forgot:
            text = f"{topic} has moved beyond its memory of {SPAN:,} cells: the farthest are lost."
            self._notices.set(topic, "memory", text)
        return self._memories[topic]

    def _ledger_in(self, frame: str, ledger: Ledger) -> Ledger:
        if frame and frame != ledger.frame:
            if ledger.retired and (shift := transform_into(self.lookup, frame, ledger.frame)):
                ledger = ledger.moved(shift, frame)
            ledger = replace(ledger, frame=frame)
        self._notices.set(_MARKS, "frame")
        return ledger

    def _in_a_wall(self, start: tuple[float, float], inputs: Inputs) -> bool:
        """A poor fix can put the vehicle there, and the nearest way out may be the wrong side."""
        topics = [topic for topic in inputs.parameters["route_avoids"] if topic in inputs.held]
        inside = [t for t in topics if inputs.mask(t).at([start], outside=0)[0]]
        text = f"The vehicle is inside {' and '.join(inside)}; its last free place is used, if any."
        self._notices.set(VEHICLE, "inside", text if inside else "")
        return bool(inside)

    def _start(self, frame: str) -> tuple[float, float] | None:
        """Return the newest position of the vehicle that can be placed."""
        start, faults = None, {}
        for topic, (_, source, position) in sorted(self._vehicle.items(), key=lambda it: it[1]):
            try:
                transform = transform_into(self.lookup, frame, source)
            except NoTransformError as error:
                faults[topic] = f"The vehicle's place is not known: {topic} {error}"
            else:
                x, y, _ = transform.point(*position) if transform else position
                start = x, y
        for topic in self._vehicle:
            self._notices.set(topic, "frame", "" if start else faults[topic])
        return start
