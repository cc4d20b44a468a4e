"""How people write numbers, gaps and dates in a cell."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

MISSING = frozenset(
    "na n/a n.a. n.a nan -nan <na> * ? . #n/a #na #div/0! #value! #ref! #name? "
    "#num! #null! #spill! #calc! #nv #wert! #bezug! #zahl! #valeur! #¡div/0! #n/d".split()
) | {""}
MISSING_AMONG_NUMBERS = frozenset(  # among texts, each is a level
    ["-", "--", "'--", "–", "—", "..", "null", "[not available]", "[not applicable]"]
)

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪₫฿¢]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|kr\.?|zł|Kč)"
_NUMBER = re.compile(
    rf"'?(?P<lead>[-+(]?)\s*{_CURRENCY}?\s*(?P<sign>[-+(]?)\s*"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<power>[eE][-+]?[0-9]+)?"
    rf"\s*(?P<percent>%?)\s*{_CURRENCY}?\s*(?P<trail>[-)]?)"
)
_CODE_LIST = re.compile(r"(?:0|[1-9][0-9]?)(?:[,;| ] ?[1-9][0-9]?)*")
_BELOW_LIMIT = re.compile(r"(?:<|below )\s*(?:l?lo[dqr]|[mi]?dl|rl)|bdl|bl[dq]|bql", re.IGNORECASE)
_PLAIN_MARKS = str.maketrans("−–’", "--'")


def _digits_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}' ][0-9]{{2,3}})*[{group}' ][0-9]{{3}})"
    return re.compile(rf"(?:{grouped}|[0-9]*)(?:[{decimal}][0-9]*)?")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")
_MONTH = r"(?:jan|feb|mar|mär|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){{1,2}}|\d{{4}}-(?:0\d|1[012])"
    rf"|(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?(?:\d\d){{1,2}})(?:[t, ]+{_TIME})?|{_TIME}",
    re.IGNORECASE,
)


class SpelledNumber(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; NaN where it has none."""

    point: float
    comma: float
    percent: bool

    def value(self, decimal: str) -> float:
        first, second = (self.point, self.comma) if decimal == "." else (self.comma, self.point)
        return second if math.isnan(first) else first

    @property
    def is_ambiguous(self) -> bool:
        return self.point < self.comma or self.point > self.comma


def read_number(text: str) -> SpelledNumber | None:
    # Wide digits and odd spaces become plain ones. Superscripts must not.
    if not text.isascii() and not any(c.isdigit() != c.isdecimal() for c in text):
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS)
    match = _NUMBER.fullmatch(text) if len(text) < 400 else None
    if match is None:
        return None
    marks = match["lead"] + match["sign"] + match["trail"]
    if marks not in ("", "+", "-", "()"):
        return None
    sign = "-" if marks in ("-", "()") else ""
    digits = match["digits"]
    values = []
    for pattern, group in ((_WITH_POINT, ","), (_WITH_COMMA, ".")):
        value = math.nan
        if pattern.fullmatch(digits):
            bare = digits.replace(group, "").replace(" ", "").replace("'", "").replace(",", ".")
            value = float(sign + bare + (match["power"] or ""))
        values.append(value)
    if not any(map(math.isfinite, values)):
        return None
    return SpelledNumber(values[0], values[1], bool(match["percent"]))


def vote_decimal(readings: Iterable[SpelledNumber | None]) -> str | None:
    """The decimal mark that most cells require, if any requires one."""
    point = comma = 0
    for reading in readings:
        if reading is not None:
            point += math.isnan(reading.comma)
            comma += math.isnan(reading.point)
    if point == comma == 0:
        return None
    return "," if comma > point else "."


def is_code_list(texts: Iterable[str], numbers: Iterable[float] = ()) -> bool:
    """Are cells such as "1,3" lists of ticked choices, and not decimals?

    Lists rise or run to three codes, and their later codes also stand alone or first.
    """
    lists = {tuple(map(int, re.split(r"\D+", t))) for t in texts if _CODE_LIST.fullmatch(t)}
    several = [codes for codes in lists if len(codes) > 1]
    if len(several) < 3 or any(len(set(codes)) < len(codes) for codes in several):
        return False
    if all(len(codes) == 2 for codes in several) and any(a > b for a, b in several):
        return False
    later = {code for codes in several for code in codes[1:]}
    leading = {codes[0] for codes in lists} | set(numbers)
    return len(later) > 1 and len(later & leading) > 0.7 * len(later)


def read_limit(text: str) -> tuple[int, SpelledNumber | None] | None:
    """For "<0.5", ">100", "5+" or "<LOD": the side on which the value lies, and any limit."""
    if _BELOW_LIMIT.fullmatch(text):
        return -1, None
    match = re.fullmatch(r"([<>≤≥])=?\s*(.+)|(.+?) ?\+", text)
    if match is None:
        return None
    limit = read_number(match[2] or match[3])
    if limit is None:
        return None
    side = -1 if match[1] in ("<", "≤") else 1
    return side, limit


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING or text.startswith("Err:")


def is_date(text: str) -> bool:
    return len(text) < 50 and _DATE.fullmatch(text) is not None
