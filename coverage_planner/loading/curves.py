"""Detection curves from presets, text or range tests, scaled to multiples of the range."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formats.in_memory import TABLE, InMemory, kind_of
from ..formats.read_context import FileSpec
from ..formats.survey import range_test
from ..formats.tables import table
from ..model.errors import InputError
from ..model.field import Field
from ..model.sensors import PRESETS, SensorType, curve_table
from .input_files import InputFiles
from .study_options import StudyOptions

# Distances with no unit are read as metres if they exceed the first limit while the range exceeds
# the second, since so many multiples of such a range are unlikely.
_MAX_MULTIPLES = 10
_MAX_SHORT_RANGE = 3


def load_curves(
    options: StudyOptions, sensor_range: Field | float, files: InputFiles
) -> tuple[Any, list[SensorType]]:
    """Return the problem's curve and sensor types. `sensor_range` is 1 if the user gave none."""
    load = partial(_load_curve, options, sensor_range, files)
    by_type = {each.name: each.curve for each in options.sensor_types} | dict(options.type_curves)
    unused = bool(by_type) and all(curve is not None for curve in by_type.values())
    preset = isinstance(options.curve, str) and options.curve in PRESETS
    curve = options.curve if unused and preset else load("curve", options.curve)
    sensor_types = []
    for sensor_type in options.sensor_types:
        if (given := by_type[sensor_type.name]) is not None:
            sensor_type = replace(sensor_type, curve=load(f"{sensor_type.name}.curve", given))
        sensor_types.append(sensor_type)
    return curve, sensor_types


def _load_curve(
    options: StudyOptions, sensor_range: Field | float, files: InputFiles, name: str, given: Any
) -> np.ndarray:
    if isinstance(given, str) and given in PRESETS:
        for needed in () if options.site_footprints else ("sensor_range", "detection"):
            if getattr(options, needed) is None:
                raise InputError(needed, "is needed, unless --curve is a range test")
        return PRESETS[given]
    origin, in_metres = name, False
    if kind_of(given) == TABLE and range_test.has_titles(given.columns, files.context):
        given = InMemory.of(name, given)
    path = isinstance(given, str | os.PathLike) and FileSpec.parse(given).path
    if path and (isinstance(given, InMemory) or path.suffix.lower() in table.SUFFIXES):
        test = range_test.read(files.spec(given), files.context)
        origin, curve, in_metres = str(path), test.curve, test.in_metres
    else:
        curve = curve_table(name, str(given) if isinstance(given, os.PathLike) else given)

    note, (distance, probability) = partial(files.context.note, origin), curve[-1]
    ranges = sensor_range.values if isinstance(sensor_range, Field) else sensor_range
    likely_metres = distance > _MAX_MULTIPLES and np.nanmax(ranges) > _MAX_SHORT_RANGE
    if not (in_metres or likely_metres or options.sensor_range is None):
        return curve
    if isinstance(sensor_range, Field) or sensor_range == 0:
        raise InputError(
            "sensor_range",
            f"cannot scale {origin}, whose distances are metres; "
            "leave it out, or write the distances as multiples of the range",
        )
    if not in_metres:
        note(f"its distances, up to {distance:g}, name no unit and are read as metres")
    if sensor_range != 1:
        note("its distances are metres, so --range does not change them")
    if options.detection is not None and str(options.detection) not in ("1", "1.0", "100%"):
        note("its probabilities are multiplied by --detection; leave that out to keep them")
    if probability > 0:
        note(f"ends at {distance:g} m with {probability:.0%}, and nothing is detected beyond that")
    return curve / (sensor_range, 1)
