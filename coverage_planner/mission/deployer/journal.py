"""Keeps the released sensors, and makes sure that the planner counts every one."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...model import checks
from ...model.errors import InputError
from ..persistence.state_file import MAX_ID, check_version, numbers, write_atomically
from .interfaces import Stop


class ReleaseJournal:
    """The releases of this run by id, and the ids that are still `to_report`.

    With a `path`, a release is in that file from before it is made until the planner has counted
    it, so that a restart reports it and does not repeat it.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.released = {stop.id: stop for stop in _read(path)}
        self.to_report = set(self.released)
        self._uncounted = dict(self.released)
        self._missing = 0  # how many more sensors were released than the planner counts

    def begin(self, stop: Stop) -> None:
        """Record a release that is about to be made, or raise `OSError`."""
        self._write(self._uncounted | {stop.id: stop})

    def confirm(self, stop: Stop) -> None:
        """Record that the sensor has left the vehicle, or may have."""
        self.released[stop.id] = stop
        self.to_report.add(stop.id)

    def close(self, stop: Stop) -> None:
        """Take a release out of the file, or raise `OSError`."""
        if stop.id in self._uncounted:
            self._write({n: each for n, each in self._uncounted.items() if n != stop.id})

    def on_plan(self, ids: Collection[int], deployed: int) -> None:
        """Report releases again if a plan shows that the planner may have forgotten them."""
        if offered_again := self.released.keys() & ids:
            self.to_report |= offered_again
            return
        # Either a sensor was lost, or the planner has restarted. A repeated report does no harm.
        missing = len(self.released) - len(self.to_report) - deployed
        if missing > self._missing:
            self.to_report |= self.released.keys()
        self._missing = missing

    def _write(self, stops: dict[int, Stop]) -> None:
        if self.path is not None:
            document = {"version": 1, "releasing": [stop._asdict() for stop in stops.values()]}
            write_atomically(self.path, json.dumps(document).encode())
        self._uncounted = stops


def _read(path: Path | None) -> list[Stop]:
    """Return any release that the previous run began and did not report."""
    if path is None or not path.exists():
        return []

    def stop(item: Any) -> Stop:
        number, (x, y, yaw) = checks.whole("id", item["id"], MAX_ID), numbers(item, "x", "y", "yaw")
        return Stop(number, x, y, yaw, str(item["type"]), str(item["frame"]))

    try:
        document = json.loads(path.read_bytes())
        check_version(document, 1)
        return [stop(item) for item in document["releasing"]]
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        cause = f"{path} cannot be read ({error}). Check the last release, then delete the file"
        raise InputError("journal_file", cause) from None
