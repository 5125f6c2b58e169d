"""The words and units in column titles."""

import re
import unicodedata
from functools import lru_cache

METRES_PER_UNIT = {
    word: metres
    for metres, spellings in {
        1.0: "m metre metres meter meters metros",
        1000.0: "km kms kilometre kilometres kilometer kilometers",
        0.01: "cm centimetre centimetres centimeter centimeters",
        0.001: "mm millimetre millimetres millimeter millimeters",
        0.3048: "ft foot feet",
        1200 / 3937: "ftus usft",
        0.9144: "yd yds yard yards",
        1.8288: "fathom fathoms fm ftm",
        1609.344: "mi mile miles",
        1852.0: "nm nmi nautical",
    }.items()
    for word in spellings.split()
}
PERCENT = frozenset({"%", "percent", "percentage", "pct", "perc"})
DEGREES = frozenset({"deg", "degs", "degree", "degrees", "dd"})
RADIANS = frozenset({"rad", "radian", "radians"})
DIRECTIONS = frozenset({"n", "s", "e", "w", "north", "south", "east", "west"})
COORDINATE_UNITS = frozenset(METRES_PER_UNIT) | DEGREES | RADIANS | DIRECTIONS
# These are the titles under which we write headings.
YAW = "yaw_deg_ccw_from_x"
BEARING = "bearing_deg_cw_from_north"


@lru_cache(maxsize=4096)
def words(title: str) -> tuple[str, ...]:
    """Return the words of a title such as "decimalLatitude (°N)", in lower case."""
    text = re.sub("[°º˚]", " deg ", title[:200])
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return tuple(re.findall(r"[a-z]+|\d+|%", text.lower()))


def metres_per_unit(title: str) -> float | None:
    """Return the length in metres of the unit that a title names, if it names one."""
    found = words(title)
    sizes = [METRES_PER_UNIT[word] for word in found if word in METRES_PER_UNIT]
    if sizes[:1] == [METRES_PER_UNIT["ft"]] and "us" in found:
        return METRES_PER_UNIT["ftus"]
    return sizes[0] if sizes else None


def has_unknown_unit(title: str) -> bool:
    """Return whether a title ends in brackets that hold no known unit of length."""
    return bool(re.search(r"[(\[].+[)\]]$", title)) and metres_per_unit(title) is None
