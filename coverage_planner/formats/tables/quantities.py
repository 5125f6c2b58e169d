"""Numbers that are written with a unit or a currency, such as 10km, 10% or 1200 USD."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..files import FileError
from .cells import NumberParser, is_number

DURATIONS = {
    word: seconds
    for seconds, spellings in {
        0.001: "ms",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
    }.items()
    for word in spellings.split()
}
SPEEDS = {
    word: metres_per_second
    for metres_per_second, spellings in {
        1.0: "m/s mps",
        0.01: "cm/s",
        1 / 3.6: "km/h kmh kph",
        1 / 86.4: "km/d km/day",
        1852 / 3600: "kn kt kts knot knots",
        0.44704: "mph",
    }.items()
    for word in spellings.split()
}
SHARES = {"%": 0.01}

_CODES = (
    "USD CAD AUD NZD SGD HKD MXN CLP ARS COP EUR GBP JPY CNY SEK NOK DKK ISK CHF INR BRL PLN CZK "
    "KRW ZAR HUF RON ILS AED IDR MYR THB TWD VND KES NGN EGP UAH RUB"
)
# Each sign, word or ISO 4217 code, and the currencies that it may mean.
_CURRENCIES = {code.lower(): frozenset([code]) for code in _CODES.split()} | {
    word: frozenset(codes.split())
    for spellings, codes in {
        "$ dollar dollars": "USD CAD AUD NZD SGD HKD TWD MXN CLP ARS COP",
        "us$": "USD",
        "c$ ca$": "CAD",
        "a$ au$": "AUD",
        "nz$": "NZD",
        "r$": "BRL",
        "€ euro euros": "EUR",
        "£": "GBP",
        "¥ yen yuan rmb": "JPY CNY",
        "kr kr.": "SEK NOK DKK ISK",
        "fr.": "CHF",
        "₹ rs.": "INR",
        "zł": "PLN",
        "kč": "CZK",
        "₩": "KRW",
    }.items()
    for word in spellings.split()
}
_MAX_LENGTH = 60
_AMOUNT = re.compile(r"([^\d\s+-]*?)\s*([+-]?[.,]?\d.*?)(?:[.,][-\u2013])?\s*([^\d\s]*)", re.DOTALL)
_QUANTITY = re.compile(r"(.*\d\.?)\s*([a-z%/]*)")


def split_unit(text: str, units: Mapping[str, float]) -> tuple[str, float | None]:
    """Return a number's text and the size of its unit, or all the text and None if it has none."""
    found = _QUANTITY.fullmatch(text.strip().lower()) if len(text) <= _MAX_LENGTH else None
    if found and found[2] in units and is_number(found[1]):
        return found[1], units[found[2]]
    return text, None


def typed_number(text: str, units: Mapping[str, float]) -> float | None:
    """Return the value of one number with an optional unit, or None if that is not clear."""
    number, size = split_unit(text, units)
    try:
        value = float(number)
    except ValueError:
        try:
            value = NumberParser(Path(), [number], "").read(0, number.strip() or "?")
        except FileError:
            return None
    # Rounding makes 1.1km exactly the same as 1100.
    return value if size is None else float(f"{value * size:.15g}")


def is_currency(word: str) -> bool:
    """Return whether a word or a sign names a currency."""
    return word.lower() in _CURRENCIES


def split_currency(text: str) -> tuple[str, set[str]]:
    """Return an amount's number, and the currency signs and words before and after it."""
    found = _AMOUNT.fullmatch(text.strip()) if len(text) <= _MAX_LENGTH else None
    marks = {found[1], found[3]} - {""} if found else set()
    return (found[2], marks) if found and all(map(is_currency, marks)) else (text, set())


def one_currency(marks: Iterable[str]) -> bool:
    """Return whether some signs and words, such as $ and CAD, may all mean one currency."""
    meanings = [_CURRENCIES.get(mark.lower(), frozenset([mark.upper()])) for mark in marks]
    return not meanings or bool(frozenset.intersection(*meanings))
