"""Keeps the released sensors, and makes sure that the planner counts every one."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...model import checks
from ...model.errors import InputError
from ..persistence.state_file import MAX_ID, check_version, numbers, write_atomically
from .interfaces import Stop

VERSION = 2  # Version 1 has no provisional skips.


class ReleaseJournal:
    """The releases of this run by id, and the ids that are still `to_report`.

    With a `path`, a release is in that file from before it is made until the planner has counted
    it, so that a restart reports it and does not repeat it. So are the `provisional` skips, which a
    restart undoes.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        releases, self.provisional = _read(path)
        self.released = {stop.id: stop for stop in releases}
        self.to_report = set(self.released)
        self._uncounted = dict(self.released)
        self._missing = 0  # how many more sensors were released than the planner counts
        self._offered: set[int] = set()
        self._highest_id = 0

    def begin(self, stop: Stop) -> None:
        """Record a release that is about to be made, or raise `OSError`."""
        self._write(self._uncounted | {stop.id: stop}, self.provisional)

    def confirm(self, stop: Stop) -> None:
        """Record that the sensor has left the vehicle, or may have."""
        self.released[stop.id] = stop
        self.to_report.add(stop.id)

    def close(self, stop: Stop) -> None:
        """Take a release out of the file, or raise `OSError`."""
        if stop.id in self._uncounted:
            self._write(
                {n: each for n, each in self._uncounted.items() if n != stop.id}, self.provisional
            )

    def set_provisional(self, skips: list[Stop]) -> None:
        """Record the skips that are not final yet, or raise `OSError`."""
        if skips != self.provisional:
            self._write(self._uncounted, skips)

    def on_plan(self, ids: Collection[int], deployed: int) -> None:
        """Report releases again if a plan shows that the planner may have forgotten them.

        A repeated report does no harm, so it does not matter that a lost sensor looks the same.
        """
        reuses_ids = any(n <= self._highest_id and n not in self._offered for n in ids)
        self._offered, self._highest_id = set(ids), max([self._highest_id, *ids])
        missing = len(self.released.keys() - self._uncounted.keys()) - deployed
        if offered_again := self.released.keys() & ids:
            # This plan may only be older than the last report, so its count proves nothing.
            self.to_report |= offered_again
        else:
            self._missing, before = missing, self._missing
            self.to_report |= self.released.keys() if missing > before else set()
        if reuses_ids and missing > 0:
            self.to_report |= self.released.keys()

    def _write(self, releases: dict[int, Stop], skips: list[Stop]) -> None:
        if self.path is not None:
            lists = {"releasing": releases.values(), "provisional_skips": skips}
            document = {key: [stop._asdict() for stop in stops] for key, stops in lists.items()}
            write_atomically(self.path, json.dumps({"version": VERSION, **document}).encode())
        self._uncounted, self.provisional = releases, skips


def _read(path: Path | None) -> tuple[list[Stop], list[Stop]]:
    """Return the releases that the previous run did not report, and its provisional skips."""
    if path is None or not path.exists():
        return [], []

    def stop(item: Any) -> Stop:
        number, (x, y, yaw) = checks.whole("id", item["id"], MAX_ID), numbers(item, "x", "y", "yaw")
        return Stop(number, x, y, yaw, str(item["type"]), str(item["frame"]))

    try:
        document = json.loads(path.read_bytes())
        if document["version"] == 1:
            document |= {"version": 2, "provisional_skips": []}
        check_version(document, VERSION)
        return list(map(stop, document["releasing"])), list(
            map(stop, document["provisional_skips"])
        )
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        cause = f"{path} cannot be read ({error}). Check the last release, then delete the file"
        raise InputError("journal_file", cause) from None
