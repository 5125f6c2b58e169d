"""Builds the inputs for a what-if request, without changing those of the node."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar, cast

from ...model.errors import InputError
from ...model.placement import Placement
from ..config.parameters import Parameters
from ..config.topics import AREA, DESIRED
from ..vehicles.state import VehicleState
from .accounting import account_for_lists
from .contents import Content, split_by_topic
from .frames import Lookup, NoTransformError, frames_differ, transform_into
from .snapshot import Inputs
from .vehicle_inputs import states_in_frame

C = TypeVar("C", bound=Content)


def what_if_inputs(
    current: Inputs,
    parameters: Parameters,
    given: Mapping[str, Content],
    lookup: Lookup,
    standalone: bool,
) -> Inputs:
    """Return the `given` contents, with the node's for the other topics unless `standalone`."""
    if standalone:
        parameters = parameters.with_values({"wait_for": ()})
        current = Inputs(parameters)
    contents = {**current.contents, **given}
    frame = next((contents[topic].frame for topic in (DESIRED, AREA) if topic in contents), "")
    contents = {topic: in_frame(topic, item, frame, lookup) for topic, item in contents.items()}
    ledger, position, vehicles = current.ledger, current.vehicle_position, current.vehicles
    if frames_differ(frame, current.frame):
        try:
            ledger, position = ledger.in_frame(frame, lookup), None
            vehicles = states_in_frame(current, frame, lookup)
        except NoTransformError as error:
            raise InputError("the list of skipped and deployed targets", str(error)) from None
    inputs = Inputs(parameters, contents, ledger, current.pending, position, current.sites_empty)
    if parameters.fleet.keys() == {""} and "" not in vehicles and position is not None:
        vehicles = {"": VehicleState(position=position, home=position)}
    return account_for_lists(replace(inputs, vehicles=vehicles))


def with_deployed(inputs: Inputs, deployed: Placement) -> Inputs:
    """Return the inputs with these deployed sensors in place of those that the node knows."""
    sensors = split_by_topic(deployed, inputs.parameters.deployed_topics, "")
    ledger = replace(inputs.ledger, drops=())
    return account_for_lists(
        replace(inputs, contents={**inputs.contents, **sensors}, ledger=ledger)
    )


def ignored_overrides(parameters: Parameters, overrides: Collection[str]) -> list[str]:
    """Return a warning for each parameter in a request that cannot affect the answer."""
    warnings = []
    for name in overrides:
        is_count = name == "sensor_count" or name.endswith(".count")
        if is_count and parameters["budget"] is not None:
            warnings.append(
                f'{name} is ignored, because the budget decides the count. Set budget to "" in '
                "~/what_if to plan for a count."
            )
        elif name == "sensor_count" and parameters["sensor_types"]:
            warnings.append(f"{name} is ignored, because each sensor type has its own count.")
        elif not parameters.declarations[name].replans:
            warnings.append(f"{name} is ignored, because it does not affect a plan.")
    return warnings


def ignored_pins(inputs: Inputs) -> list[str]:
    """Return a warning if there are pins, because a what-if request plans from scratch."""
    ids = ", ".join(map(str, sorted(inputs.ledger.pins - inputs.ledger.retired)))
    text = f"The pins of targets {ids} are left out, so the published plan may be worse than this."
    return [text] if ids else []


def in_frame(name: str, content: C, frame: str, lookup: Lookup) -> C:
    """Return a message's content in a frame, or raise an `InputError` that names the input."""
    try:
        transform = transform_into(lookup, frame, content.frame)
        return content if transform is None else cast(C, content.transformed(transform, frame))
    except NoTransformError as error:
        raise InputError(name, str(error)) from None
