"""Decides which listed sensor is which report, which target it filled, and which site it took.

Each decision is made once, when the sensor first appears, and the ledger keeps it. Where two
entries may or may not be one sensor, they count as two: that can leave a sensor aboard, whereas
the other mistake would release one that the vehicle does not have.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..vehicles.itinerary import Itinerary, ids_in
from .contents import SiteList
from .ledger import Drop, Ledger, drops_of, placement_of_drops
from .pairing import partners
from .snapshot import SAME_SITE, Inputs

# A report is for an unclaimed sensor if it is this many times nearer to it than to its own target.
_NEARER = 4


def account_for_lists(inputs: Inputs, open_targets: Callable[[], list[Drop]] = list) -> Inputs:
    """Return the inputs with a ledger that agrees with the listed sensors and the sites.

    `open_targets` gives the drop that each target of the published plan would become.
    """
    ledger, scale = inputs.ledger, inputs.typical_range
    drops, entries = list(ledger.drops), dict(enumerate(drops_of(inputs.listed)))
    absent = {row: drop for row, drop in enumerate(drops) if not drop.lost}

    def recognise(known: dict[int, Drop], within: float) -> None:
        for row, entry in _take_pairs(entries, known, within):
            drop = absent.pop(row)
            drops[row] = drop._replace(x=entry.x, y=entry.y, heading=entry.heading, listed=True)

    def add(entry: Drop, target: Drop | None) -> None:
        drops.append(_deployed_at(target, entry._replace(listed=True, unclaimed=True), inputs))

    def fill(candidates: dict[int, Drop], within: float) -> None:
        for number, entry in _take_pairs(entries, candidates, within):
            add(entry, targets.pop(number))

    recognise(absent, scale / 2)
    targets = {target.id: target for target in (open_targets() if entries else ())}
    if entries and (lost := {row: drop for row, drop in enumerate(drops) if drop.lost}):
        # A lost sensor has come back if it is listed at its old place, and no target is there.
        for row in _rows_at(lost, list(targets.values()), inputs.tolerance):
            del lost[row]
        for row, entry in _take_pairs(entries, lost, inputs.tolerance):
            drops[row] = drops[row]._replace(heading=entry.heading, listed=True, lost=False)
    fill(targets, scale)
    replace_lost = inputs.parameters["replace_lost"]
    if replace_lost:
        # An entry that is near no target, while a known sensor is missing, is that sensor adrift.
        recognise({row: drop for row, drop in absent.items() if drop.listed}, math.inf)
    fill({n: target for n, target in targets.items() if n not in ledger.pins}, math.inf)
    for entry in entries.values():
        add(entry, None)
    failed = {row for row, drop in absent.items() if drop.listed}
    for row in failed:
        drops[row] = drops[row]._replace(listed=False, lost=True, unclaimed=False)
    if replace_lost and inputs.listed.count:
        # One that was only listed, and has not come back by now, no longer affects anything.
        drops = [d for row, d in enumerate(drops) if d.reported or not d.lost or row in failed]
    drops = with_sites(drops, inputs.sites, scale)
    if not drops and not ledger.drops:
        return inputs
    pins = ledger.pins.difference(drop.id for drop in drops)
    return replace(inputs, ledger=replace(ledger, pins=pins, drops=tuple(drops)))


def with_report(inputs: Inputs, report: Drop, target: Drop | None) -> tuple[Ledger, bool]:
    """Return the ledger with a report for `target`, and whether its sensor was listed already."""
    drops = list(inputs.ledger.drops)
    miss = math.inf if target is None else math.dist(report.position, target.position)

    def is_same(listed: Drop) -> bool:
        gap = math.dist(listed.position, report.position)
        if listed.reported or not listed.listed or listed.type != report.type:
            return False
        near = listed.id == report.id or (listed.unclaimed and _NEARER * gap < miss)
        return near and gap <= inputs.typical_range / 2

    same = [row for row, drop in enumerate(drops) if is_same(drop)]
    drop = _deployed_at(target, report._replace(reported=True), inputs)._replace(id=report.id)
    if same:
        listed = drops.pop(min(same, key=lambda r: math.dist(drops[r].position, report.position)))
        if listed.id == report.id:
            drop = listed._replace(reported=True, unclaimed=False)
        else:
            drop = drop._replace(x=listed.x, y=listed.y, heading=listed.heading, listed=True)
            drop = drop._replace(unloaded=listed.unloaded)
    others = (each._replace(id=0) if each.id == report.id else each for each in drops)
    return replace(inputs.ledger, drops=(*others, drop)), bool(same)


def account_for_loads(inputs: Inputs, itinerary: Itinerary) -> Inputs:
    """Return the inputs with each new sensor taken off the load of the vehicle that released it."""
    new = [drop for drop in inputs.ledger.drops if not drop.unloaded]
    if not new:
        return inputs
    states = {name: inputs.vehicle(name) for name in inputs.parameters.fleet}
    owners = {n: name for name in states for n in ids_in({name: itinerary.get(name, ())})}
    for drop in new if states else ():
        gaps = {
            name: math.dist(state.last_position or drop.position, drop.position)
            for name, state in states.items()
        }
        name = owners.get(drop.id, min(gaps, key=gaps.__getitem__))
        state = states[name]
        # A listed sensor was there before, if no vehicle has been anywhere near it.
        could_reach = state.has_begun(inputs.trip_scale(name)) or gaps[name] < inputs.typical_range
        if drop.reported or (itinerary and could_reach):
            states[name] = replace(state, released=state.released + 1)
    drops = tuple(d if d.unloaded else d._replace(unloaded=True) for d in inputs.ledger.drops)
    ledger = replace(inputs.ledger, drops=drops)
    return replace(inputs, ledger=ledger, vehicles={**inputs.vehicles, **states})


def with_sites(drops: Sequence[Drop], sites: SiteList | None, scale: float) -> list[Drop]:
    """Give each working sensor without a site the one nearest its aim, within half of `scale`."""
    result = list(drops)
    rows = [row for row, drop in enumerate(drops) if not (drop.on_site or drop.lost)]
    if sites is None or not rows:
        return result
    gaps, nearest = sites.nearest(np.array([drops[row].aim or drops[row].position for row in rows]))
    for row, gap, site in zip(rows, gaps, nearest, strict=True):
        if gap <= scale / 2:
            x, y = sites.positions[site].tolist()
            cost = None if sites.costs is None else float(sites.costs[site])
            result[row] = drops[row]._replace(aim=(x, y), on_site=True, site_cost=cost)
    return result


def _deployed_at(target: Drop | None, sensor: Drop, inputs: Inputs) -> Drop:
    """Return a new sensor with its price, and with its target's site unless it is on another."""
    scale, price = inputs.typical_range, inputs.parameters.prices.get(sensor.type)
    (own,) = with_sites([sensor._replace(price=price)], inputs.sites, scale)
    if target is None:
        return own
    miss = math.dist(sensor.position, target.position)
    if own.aim is not None and own.aim != target.aim:
        # A report names its target, so it must lie right on another site, or miss by over a range.
        gap = math.dist(sensor.position, own.aim)
        on_it = not sensor.reported or (gap <= SAME_SITE * scale and _NEARER * gap < miss)
        if miss > (gap if on_it else scale):
            return own
    elif miss > scale and not sensor.reported:
        return own._replace(id=target.id)
    if own.on_site and not target.on_site:  # The sites were not known when it was approved.
        return own._replace(id=target.id)
    return own._replace(
        id=target.id, aim=target.aim, on_site=target.on_site, site_cost=target.site_cost
    )


def _rows_at(drops: dict[int, Drop], others: list[Drop], within: float) -> list[int]:
    """Return the keys of the drops that have a partner among `others`."""
    rows = partners(placement_of_drops(list(drops.values())), placement_of_drops(others), within)
    return [key for key, row in zip(drops, rows, strict=True) if row >= 0]


def _take_pairs(
    entries: dict[int, Drop], others: dict[int, Drop], within: float
) -> list[tuple[int, Drop]]:
    """Remove the entries that have a partner in `others`, and return each with that one's key."""
    these, those = (placement_of_drops(list(each.values())) for each in (entries, others))
    keys, pairs = list(others), zip(list(entries), partners(these, those, within), strict=True)
    return [(keys[row], entries.pop(key)) for key, row in pairs if row >= 0]
