"""Decides what to save as the mission changes, and what to wait for after a restart."""

import time
from dataclasses import replace

from ..config.parameters import Parameters
from ..config.topics import DEPLOYED, INPUTS
from ..inputs.contents import FramedPlacement, split_by_topic
from ..inputs.node_warnings import NodeWarnings
from ..inputs.snapshot import Inputs
from ..plans.tracked_plan import Targets
from .state_file import SavedMission, StateFile

# A restarted node waits this many seconds for the inputs that it had. They arrive in any order, and
# a plan without some of them would move the targets, perhaps into a keep-out.
RESTART_WAIT = 10.0
# A vehicle's progress is saved each time that it has used this share of its range or its charge.
_SAVE_STEP = 0.005


class MissionStore:
    """Saves the mission if the parameter `state_file` is set. `saved` is the previous run's."""

    def __init__(self, parameters: Parameters, warnings: NodeWarnings) -> None:
        self._warnings = warnings
        self._file = StateFile(parameters["state_file"]) if parameters["state_file"] else None
        self.saved = self._file.load(parameters.stock, warnings) if self._file else SavedMission()
        self._expected = self.saved.topics
        self._deadline = time.monotonic() + RESTART_WAIT
        self._progress: list[object] = []

    def listed(self, parameters: Parameters) -> dict[str, FramedPlacement]:
        """Return the saved list of deployed sensors as the contents of their topics."""
        saved = self.saved
        contents = split_by_topic(saved.listed, parameters.deployed_topics, saved.ledger.frame)
        return {topic: sensors for topic, sensors in contents.items() if sensors.count}

    def with_pending_topics(self, inputs: Inputs) -> Inputs:
        """Return the inputs, with the previous run's topics pending while they may still come."""
        if not self._expected:
            return inputs
        late = time.monotonic() > self._deadline
        for topic in self._expected:
            lost = late and not inputs.has_arrived(topic)
            text = f"{topic} was in use before the restart, and has not arrived. Publish it again."
            self._warnings.set((topic, "restart"), text if lost else "")
        self._expected = tuple(topic for topic in self._expected if not inputs.has_arrived(topic))
        if late or not self._expected:
            return inputs
        return replace(inputs, pending=(*inputs.pending, *self._expected))

    def save_progress(self, last_id: int, targets: Targets, inputs: Inputs) -> None:
        """Write the state file if a vehicle has driven far enough since the last time."""
        progress: list[object] = []
        for name in inputs.parameters.fleet:
            state, step = inputs.vehicle(name), _SAVE_STEP * inputs.trip_scale(name)
            progress += state.home, state.counted // step, (state.charge or (1,))[0] // _SAVE_STEP
        if progress != self._progress:
            self._progress = progress
            self.save(last_id, targets, inputs)

    def save(self, last_id: int, targets: Targets, inputs: Inputs) -> None:
        """Write the state file. If that fails, add a warning and let the mission continue."""
        if self._file is None:
            return
        waiting = self._expected if time.monotonic() <= self._deadline else ()
        in_use = {*inputs.contents, *waiting} - {DEPLOYED}
        topics = tuple(topic for topic in INPUTS if topic in in_use)
        warning = ""
        try:
            self._file.save(
                SavedMission(
                    last_id, targets, inputs.ledger, inputs.listed, topics, inputs.vehicles
                )
            )
        except OSError as error:
            warning = (
                f"state_file cannot be written ({error.strerror}), so a restart would lose "
                "progress. Check its disk and its permissions."
            )
        self._warnings.set(("state_file", "write_failed"), warning)
