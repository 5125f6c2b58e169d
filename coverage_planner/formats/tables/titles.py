"""What a column's title says: its words, and its unit."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

METRES_IN = {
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


@lru_cache(maxsize=4096)
def words(title: str) -> tuple[str, ...]:
    """Return the words of a title such as "decimalLatitude (°N)", in lower case."""
    text = re.sub("[°º˚]", " deg ", title[:200])
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return tuple(re.findall(r"[a-z]+|\d+|%", text.lower()))


def metres_in(title: str) -> float | None:
    """Return the size of the unit of length that a title names, if it names one."""
    found = words(title)
    sizes = [METRES_IN[word] for word in found if word in METRES_IN]
    if sizes[:1] == [METRES_IN["ft"]] and "us" in found:
        return METRES_IN["ftus"]
    return sizes[0] if sizes else None


def unknown_unit(title: str) -> bool:
    """Whether a title ends in a bracket that holds no unit of length that we know."""
    return bool(re.search(r"[(\[].+[)\]]$", title)) and metres_in(title) is None
