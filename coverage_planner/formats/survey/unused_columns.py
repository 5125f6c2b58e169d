"""Notes on the columns of a station table that look meant for the planner, but are not used."""

from collections.abc import Collection
from typing import NamedTuple

from ..read_context import ROLES, index_of, short_list
from ..tables.cells import is_blank
from ..tables.titles import METRES_PER_UNIT, words
from .station_table import StationTable


class Topic(NamedTuple):
    """What a column is about, if its title has one of `keywords` and none of `exceptions`.

    A column that `selects` rows matters only if they differ in it. `advice` follows the note.
    """

    keywords: str
    advice: str
    selects: bool = False
    exceptions: str = ""


_SELECT = "so every row counts; choose rows with --where '{title}=VALUE'"
TOPICS = {
    "type": Topic(
        "type types kind class category role device equipment instrument gear model typ tipo",
        f"{_SELECT}, or describe them with --type and --columns 'type={{title}}'",
        selects=True,
        exceptions="id no nr number serial name date time depth height range",
    ),
    "status": Topic(
        "status active enabled working operational available allowed permitted usable excluded",
        _SELECT,
        selects=True,
        exceptions="date time from to until since days",
    ),
    "range": Topic("range radius reach", "so set the ranges with --range or --type"),
    "detection": Topic(
        "probability prob pdet efficiency", "so set the probability with --detection or --type"
    ),
    "height": Topic("height agl", "so set the heights with --sensor-height or --type"),
    "field of view": Topic("fov hfov beamwidth view", "so set it with --field-of-view or --type"),
    "heading": Topic("bearing azimuth heading yaw facing", "since there is no --field-of-view"),
    "site heading": Topic("bearing azimuth heading yaw facing", "since the search chooses them"),
    "weight": Topic("priority importance", "so weigh places with --importance"),
}


def note_unused(stations: StationTable, topics: Collection[str], used: Collection[int]) -> None:
    """Add a note for each filled column on one of these topics, unless it is among the `used`."""
    table, roles = stations.table, stations.context.roles
    named = {index_of(table.header, title) for role in ROLES for title in roles.get(role, ())}
    for column, title in enumerate(table.header):
        found = set(words(title))
        if column in used or column in named or column in table.filtered_columns:
            continue
        for topic in (TOPICS[name] for name in topics):
            exceptions = {*topic.exceptions.split(), *(METRES_PER_UNIT if topic.selects else ())}
            if found.isdisjoint(topic.keywords.split()) or found & exceptions:
                continue
            values = sorted(cell for cell in set(table.cells(column)) if not is_blank(cell))
            if len(values) > topic.selects:
                listed = f" ({short_list(values)})" * topic.selects
                advice = topic.advice.format(title=title)
                stations.note(f"the column {title!r}{listed} is ignored, {advice}")
                break
