"""Parses the values of flags as people type them, with units, percent signs and currencies."""

import argparse
import math
import os
import re
from collections.abc import Mapping

from ..formats.tables.quantities import split_currency, split_unit, typed_number
from ..formats.tables.titles import DEGREES, METRES_PER_UNIT


class Amount(float):
    """A sum of money, and the currency signs and words with which it was typed."""

    currencies: set[str]


def parse_number(text: str, units: Mapping[str, float], example: str) -> float:
    """Return a number that may have one of the `units`. An error shows the `example`."""
    if (value := typed_number(text, units)) is None:
        raise argparse.ArgumentTypeError(f"must be a number like {example}, not {text!r}")
    return value


def parse_amount(text: str) -> Amount:
    """Return a sum of money."""
    number, currencies = split_currency(text)
    amount = Amount(parse_number(number, {}, "2500 or 2500 USD"))
    amount.currencies = currencies
    return amount


def parse_coordinates(text: str) -> list[float]:
    """Return the numbers in one word of a position, which may be all of it, as in 15.2,54.1."""
    try:
        return [float(part) for part in re.findall(r"[^\s,;()\[\]]+", text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be numbers like 15.2,54.1, not {text!r}") from None


def parse_band(text: str) -> str:
    """Return a band such as 30:100ft in metres. A unit at the end applies to both numbers."""
    ends = [split_unit(each, METRES_PER_UNIT) for each in text.split(":")]
    if not any(size for _, size in ends):
        return text
    last_size, example = ends[-1][1] or 1, "10:50 or 30:100ft"
    return ":".join(
        number and f"{parse_number(number, {}, example) * (size or last_size):.15g}"
        for number, size in ends
    )


def parse_text(text: str) -> str:
    """Return a word as it was typed, even in a locale whose encoding is ASCII."""
    return text if text.isprintable() else os.fsencode(text).decode(errors="replace")


def parse_angle(text: str) -> float:
    """Return degrees as radians."""
    degrees = typed_number(text.removesuffix("°"), dict.fromkeys(DEGREES, 1.0))
    if degrees is not None and 0 < degrees <= 360:
        return math.radians(degrees)
    raise argparse.ArgumentTypeError(f"must be above 0 and at most 360 degrees, not {text}")


def parse_yes_or_no(text: str) -> bool:
    """Return the value of a key that is on or off."""
    if (word := text.strip().lower()) in ("yes", "true", "1", "no", "false", "0"):
        return word in ("yes", "true", "1")
    raise argparse.ArgumentTypeError(f"must be yes or no, not {text!r}")
