"""Parses latitudes and longitudes in decimal degrees, or with minutes and seconds."""

import re

from .cells import is_number

_SIGNS = {"lat": {"n": 1, "s": -1}, "lon": {"e": 1, "w": -1}}
_ABBREVIATIONS = {"north": "n", "south": "s", "east": "e", "west": "w"}
_TOKEN = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+|[a-z]+", re.ASCII)
_UNIT_WORDS = {"d", "deg", "degrees", "o", "m", "min", "sec"}


def hemisphere(axis: str, word: str) -> int | None:
    """Return the sign that a word such as S or west means on the axis "lat" or "lon"."""
    return _SIGNS[axis].get(_ABBREVIATIONS.get(word.lower(), word.lower()))


def parse(axis: str, cell: str, sign: int = 1) -> float:
    """Return the degrees in a cell, or raise ValueError with the reason.

    Minutes and seconds may follow, and a hemisphere may stand before or after. A number with
    neither a hemisphere nor a minus takes `sign`.
    """
    text = re.sub("^'?[\u2212\u2013]|^'-", "-", cell.lower())
    if is_number(text) and re.fullmatch(r"'?[-+]?\d*[.,]?\d*(e[-+]?\d+)?", text):
        value = float(text.lstrip("'").replace(",", "."))
        return value if value < 0 else sign * value
    # Nautical charts put the unit's symbol before the decimals, as in 30'.6.
    text = re.sub("(?<=\\d)['\u2032\u2019°](?=[.,]\\d)", "", text)
    text = re.sub(r"(?<=\d)(d|m|deg|min|sec)(?=[nsew]$)", r"\1 ", text)
    tokens = _TOKEN.findall(text)
    if "m" in tokens:
        tokens = _TOKEN.findall(re.sub(r"(m\W*[\d.,]+\s*)s", r"\1 ", text))
    letters = [token for token in tokens if token.isalpha()]
    numbers = [token.replace(",", ".") for token in tokens if not token.isalpha()]
    signs = [hemisphere(axis, word) for word in letters if word not in _UNIT_WORDS]
    if (
        not 1 <= len(numbers) <= 3
        or len(signs) > 1
        or None in signs
        or tokens[-1] == "o"  # O is east in German, but west in French.
        or any(number.rstrip("0").partition(".")[2] for number in numbers[:-1])
        or re.search(r"[%/<>?~(]|-$|\d[.,]\d+[.,]", text)
    ):
        raise ValueError(f"{cell[:40]!r} is not a {'latitude' if axis == 'lat' else 'longitude'}")
    parts = [float(number) for number in numbers]
    if max(parts[1:], default=0) > 60:
        raise ValueError(f"{cell[:40]!r} has more than 60 minutes or seconds")
    value = sum(part / 60**place for place, part in enumerate(parts))
    if re.match(r"[a-z ]*-", text):
        if signs == [1] and not text.startswith("-"):
            return value  # In N-48-30.6, the dashes only separate the fields.
        return -value
    return value * (signs[0] or 1 if signs else sign)
