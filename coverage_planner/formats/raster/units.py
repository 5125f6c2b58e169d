"""The length of a unit, as a raster's attributes or the user spell it."""

import re

from ..tables.titles import METRES_PER_UNIT, metres_per_unit, words

# A column's title may mean other things by these words, but a raster's unit cannot.
_FURTHER_UNITS = {
    **dict.fromkeys(("dm", "decimetre", "decimetres", "decimeter", "decimeters"), 0.1),
    **dict.fromkeys(("inch", "inches"), 0.0254),
    **dict.fromkeys(("masl", "mamsl"), 1.0),
}
LENGTH_WORDS = frozenset({*METRES_PER_UNIT, *_FURTHER_UNITS})
_PLACEHOLDERS = ("", "unknown", "unspecified", "undefined", "none", "n/a")
_FACTOR = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)[\s*]*(.*)")
# These make a unit something other than a plain length, as in "m/s", "m2" or "tenths of a metre".
_ARITHMETIC = re.compile(r"[/*^]|-\d|\b[a-z]{1,2}\d\b|\b(per|x|x?10+)\b|tenth|hundred|thousand")


def stated_unit(text: object) -> str | None:
    """Return a unit in lower case, or None if the text only says that there is none."""
    unit = str(text or "").strip().lower()
    return None if unit in _PLACEHOLDERS else unit


def metres_in(unit: str) -> float | None:
    """Return the metres in a unit such as "ft", "0.1 m" or "metres above sea level", if known."""
    factor, name = 1.0, unit.strip().lower()
    if parts := _FACTOR.fullmatch(name):
        factor, name = float(parts[1]), parts[2]
    if _ARITHMETIC.search(name) or not factor:
        return None
    further = (_FURTHER_UNITS[word] for word in words(name) if word in _FURTHER_UNITS)
    metres = next(further, None) or metres_per_unit(name)
    return metres and factor * metres


def positive_direction(title: str) -> str | None:
    """Return "down" for a title that names a depth, and "up" for one that names a height."""
    found = set(words(title))
    if found & {"depth", "sounding", "soundings"}:
        return "down"
    return "up" if found & {"elevation", "elev", "height", "altitude"} else None
