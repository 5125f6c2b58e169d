"""Builds the inputs for a what-if request, without changing those of the node."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, cast

from ...model.errors import InputError
from ...model.placement import Placement
from ..config.parameters import Parameters
from ..config.topics import AREA, DESIRED
from .contents import Content, split_by_topic
from .frames import Lookup, NoTransformError, frames_differ, transform_into
from .ledger import Ledger
from .snapshot import Inputs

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
    ledger, position = current.ledger, current.vehicle_position
    if frames_differ(frame, current.frame):
        try:
            ledger, position = ledger.in_frame(frame, lookup), None
        except NoTransformError as error:
            raise InputError("the list of skipped and deployed targets", str(error)) from None
    return Inputs(parameters, contents, ledger, current.pending, position)


def with_deployed(inputs: Inputs, deployed: Placement) -> Inputs:
    """Return the inputs with these deployed sensors in place of those that the node knows."""
    sensors = split_by_topic(deployed, inputs.parameters.deployed_topics, "")
    ledger = Ledger(inputs.ledger.frame, skips=inputs.ledger.skips)
    return replace(inputs, contents={**inputs.contents, **sensors}, ledger=ledger)


def in_frame(name: str, content: C, frame: str, lookup: Lookup) -> C:
    """Return a message's content in a frame, or raise an `InputError` that names the input."""
    try:
        transform = transform_into(lookup, frame, content.frame)
        return content if transform is None else cast(C, content.transformed(transform, frame))
    except NoTransformError as error:
        raise InputError(name, str(error)) from None
