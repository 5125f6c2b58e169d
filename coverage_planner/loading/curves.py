"""Curves from files, and what a range test in metres does to the range and the detection."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..formats.read_context import FileSpec
from ..formats.survey import range_test
from ..formats.tables import table
from ..model.errors import InputError
from ..model.field import Field
from ..model.sensors import PRESETS, SensorType, curve_table
from .input_files import InputFiles
from .study_options import File, StudyOptions

# A table that runs to more ranges than the first, for a range of more metres than the second, is
# far likelier to be in metres than in ranges.
_MAX_RANGES = 10
_MAX_FACTOR = 3


class Curves:
    """The problem's `curve` and `sensor_types`, with distances in multiples of `sensor_range`.

    That is 1 where the user gave none.
    """

    def __init__(
        self, options: StudyOptions, sensor_range: Field | float, files: InputFiles
    ) -> None:
        self._options, self._range, self._files = options, sensor_range, files
        own = {kind.name: kind.curve for kind in options.sensor_types} | dict(options.type_curves)
        unused = bool(own) and all(curve is not None for curve in own.values())
        plain = isinstance(options.curve, str) and options.curve in PRESETS
        self.curve = options.curve if unused and plain else self._table("curve", options.curve)
        self.sensor_types: list[SensorType] = [
            kind
            if (curve := own[kind.name]) is None
            else replace(kind, curve=self._table(f"{kind.name}.curve", curve))
            for kind in options.sensor_types
        ]

    def _table(self, field: str, given: File | ArrayLike) -> np.ndarray:
        options, note = self._options, self._files.context.note
        if isinstance(given, str) and given in PRESETS:
            for name in () if options.site_footprints else ("sensor_range", "detection"):
                if getattr(options, name) is None:
                    raise InputError(name, "is needed, unless --curve is a range test")
            return PRESETS[given]
        origin, in_metres = field, False
        named = isinstance(given, str | os.PathLike) and FileSpec.parse(given).path
        if named and named.suffix.lower() in table.SUFFIXES:
            test = range_test.read(self._files.name(str(given)), self._files.context)
            origin, curve, in_metres = str(named), test.curve, test.in_metres
        else:
            curve = curve_table(field, str(given) if isinstance(given, os.PathLike) else given)

        ranges = self._range.values if isinstance(self._range, Field) else self._range
        long = curve[-1, 0] > _MAX_RANGES and np.nanmax(ranges) > _MAX_FACTOR
        if not (in_metres or long or options.sensor_range is None):
            return curve
        if isinstance(self._range, Field) or self._range == 0:
            raise InputError(
                "sensor_range",
                f"cannot scale {origin}, whose distances are metres; "
                "leave it out, or write the distances as multiples of the range",
            )
        if not in_metres:
            note(
                origin,
                f"its distances, up to {curve[-1, 0]:g}, name no unit and are read as metres",
            )
        if self._range != 1:
            note(origin, "its distances are metres, so --range does not change them")
        if options.detection is not None and str(options.detection) not in ("1", "1.0", "100%"):
            note(
                origin,
                "its probabilities are multiplied by --detection; leave that out to keep them",
            )
        if curve[-1, 1] > 0:
            note(
                origin,
                f"ends at {curve[-1, 0]:g} m with {curve[-1, 1]:.0%}; nothing is detected beyond",
            )
        return curve / (self._range, 1)
