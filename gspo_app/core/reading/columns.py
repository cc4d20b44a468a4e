"""From raw cells to a column: which texts are numbers, which are gaps, and what the rest are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gspo_app.core.data.column import DATE, FRACTION, Column, Written, format_number
from gspo_app.core.data.spelling import (
    MISSING_AMONG_NUMBERS,
    SpelledNumber,
    is_code_list,
    is_date,
    is_missing,
    read_limit,
    read_number,
    vote_decimal,
)
from gspo_app.core.data.units import Unit, read_amount
from gspo_app.core.errors import CONVERT, Notice, Remedy, count, listing
from gspo_app.core.reading.grid import Cells

_FEW_LEVELS = 12


@dataclass(eq=False)
class Parsed:
    """A column whose texts have been read. A word is a text that is no number and no gap."""

    numbers: np.ndarray
    filled: np.ndarray
    is_word: np.ndarray
    codes: np.ndarray | None
    texts: list[str]
    doubts: list[str]  # what was ambiguous, as the end of a sentence
    is_listed: bool = False  # its cells are lists of codes
    units: tuple[Unit, ...] = ()  # that its cells name; any numbers are in the first
    is_measured: bool = False  # those in the first unit were read as numbers
    percent_unit: str = ""  # of its numbers, if cells have a % sign

    def word(self, row: int) -> str:
        return self.texts[self.codes[row]] if self.codes is not None and self.is_word[row] else ""


def _with_units(
    texts: list[str], readings: list[SpelledNumber | None], counts: np.ndarray
) -> tuple[tuple[Unit, ...], bool]:
    """Read the amounts in the commonest unit, if nearly all words are amounts.

    `counts` has the rows of each word. A few levels in several units are a choice, not a measure.
    """
    words = np.flatnonzero(counts).tolist()
    if not any(read_amount(texts[k]) for k in words[:4]):
        return (), False
    amounts = {k: amount for k in words if (amount := read_amount(texts[k]))}
    rows = counts[list(amounts)].sum()
    tally = Counter[Unit]()
    for k, (_, unit) in amounts.items():
        tally[unit] += counts[k]
    units = tuple(unit for unit, _ in tally.most_common())
    if len(amounts) < 2 or rows < 3 or counts.sum() - rows > max(1, rows / 10):
        return (), False
    if not units[0].kind and (len(units) > 1 or len(amounts) <= _FEW_LEVELS):
        return (), False
    is_measured = len(units) == 1 or len(amounts) > _FEW_LEVELS
    for k, (reading, unit) in amounts.items():
        readings[k] = reading if is_measured and unit == units[0] else None
    return units, is_measured


def _unit_notices(name: str, parsed: Parsed) -> list[Notice]:
    if len(parsed.units) < 2:
        return []
    first = parsed.units[0]
    unit_names = listing(unit.name for unit in parsed.units)
    taken = f"all but '{first.name}' are missing" if parsed.is_measured else "it is a category"
    text = f"'{name}' has mixed units, {unit_names}. They were not merged, so {taken}."
    can_convert = any(unit.kind == first.kind for unit in parsed.units[1:])
    remedies = (Remedy(CONVERT, ((name, first.name),)),) if can_convert else ()
    return [Notice(text, (name,), True, "Mixed units.", remedies)]


def _ambiguous_marks(
    texts: list[str], readings: list[SpelledNumber | None], mark: str
) -> list[str]:
    """A doubt about the first text whose value depends on the decimal mark, if there is one."""
    for text, reading in zip(texts, readings, strict=True):
        if reading and reading.is_ambiguous and ("," in text or mark == ","):
            value = format_number(reading.value(mark))
            return [f"'{text}' could have a decimal or a thousands mark, and was read as {value}."]
    return []


def parse_cells(cells: Cells, decimal: str, certain: bool, missing_codes: Sequence[str]) -> Parsed:
    """Read the texts by the column's own decimal mark, or else by the file's.

    `certain` says that the file's mark was given or shown by other cells.
    """
    numbers = cells.numbers
    doubts = []
    units: tuple[Unit, ...] = ()
    is_measured = False
    percent_unit = ""
    filled = ~np.isnan(numbers)
    is_word = np.zeros(len(numbers), dtype=bool)
    coded = {code.casefold() for code in missing_codes}
    coded_numbers = [r.value(decimal) for r in map(read_number, missing_codes) if r]
    listed = len(cells.texts) > 2 and is_code_list(cells.texts[:5000], numbers[:5000].tolist())
    if cells.codes is not None:
        rows = np.flatnonzero(cells.codes >= 0)
        codes = cells.codes[rows]
        gaps = np.array([is_missing(text) or text.casefold() in coded for text in cells.texts])
        readings = [
            None if gap or (listed and not t.isdecimal()) else read_number(t)
            for t, gap in zip(cells.texts, gaps, strict=True)
        ]
        is_open = ~gaps & [reading is None for reading in readings]
        counts = np.bincount(codes, minlength=len(gaps)) * is_open
        counts[[text.casefold() in MISSING_AMONG_NUMBERS for text in cells.texts]] = 0
        units, is_measured = _with_units(cells.texts, readings, counts)
        if filled.any() or any(readings):
            gaps |= [text.casefold() in MISSING_AMONG_NUMBERS for text in cells.texts]
        column_mark = vote_decimal(readings)
        mark = column_mark or decimal
        if column_mark is None and not certain:
            doubts += _ambiguous_marks(cells.texts, readings, mark)
        values = np.array([r.value(mark) if r else math.nan for r in readings])
        numbers[rows] = values[codes]
        filled[rows] = True
        is_word[rows] = (np.isnan(values) & ~gaps)[codes]
        percents = rows[np.array([bool(r and r.percent) for r in readings])[codes]]
        if len(percents):
            percent_unit, mixed = _scale_percents(numbers, percents, coded_numbers)
            doubts += mixed
    if coded_numbers:
        numbers[np.isin(numbers, coded_numbers)] = np.nan
    parsed = Parsed(
        numbers,
        filled,
        is_word,
        cells.codes,
        cells.texts,
        doubts,
        listed,
        units,
        is_measured,
        percent_unit,
    )
    if cells.codes is not None:
        _place_beyond_limits(parsed, mark)
    return parsed


def _place_beyond_limits(parsed: Parsed, decimal: str) -> None:
    """ "<0.5" becomes a value half a standard deviation under 0.5, but no less than half of it.

    Among bands such as "18-25" it is one more level, and stays a word.
    """
    assert parsed.codes is not None
    signed = [k for k, t in enumerate(parsed.texts) if t[0] in "<>≤≥bB" or t[-1] == "+"]
    limits = {k: limit for k in signed if (limit := read_limit(parsed.texts[k]))}
    if not limits:
        return
    beyond = np.isin(parsed.codes, list(limits)) & parsed.is_word
    measured = parsed.numbers[~np.isnan(parsed.numbers)]
    others = np.count_nonzero(parsed.is_word & ~beyond)
    if not beyond.any() or len(np.unique(measured)) < 2 or others > 3 + len(measured) / 10:
        return
    low, high = np.quantile(measured, [0.16, 0.84])
    margin = (high - low) / 4 or np.ptp(measured) / 4
    values = np.zeros(len(parsed.texts))
    for k, (side, reading) in limits.items():
        edge = reading.value(decimal) if reading else measured.min()
        values[k] = edge + side * (min(margin, edge / 2) if edge > 0 else margin)
    codes = parsed.codes[beyond]
    parsed.numbers[beyond] = values[codes]
    parsed.is_word[beyond] = False
    parsed.doubts.append(
        f"{count(len(codes), 'value')} beyond a limit, such as '{parsed.texts[codes[-1]]}', "
        f"got a number just past it, here {values[codes[-1]]:.4g}."
    )


def _scale_percents(
    numbers: np.ndarray, rows: np.ndarray, coded: list[float]
) -> tuple[str, list[str]]:
    """12% is 0.12, unless the cells without a sign are on the scale of 12. The unit, and doubts."""
    bare = np.abs(np.delete(numbers, rows))
    bare = bare[(bare > 0) & ~np.isin(bare, np.abs(coded))]
    if len(bare) and np.median(bare) > np.median(np.abs(numbers[rows])) / 10:
        return "%", ["only some cells have a % sign. The others were taken as percentages too."]
    numbers[rows] /= 100
    if len(bare):
        return FRACTION, ["only some cells have a % sign. The others were taken as fractions."]
    return FRACTION, []


def to_column(name: str, parsed: Parsed, rows: np.ndarray) -> tuple[Column, list[Notice]]:
    """The column in the given rows. Notices count rows from 1, as the source does."""
    unbroken = len(rows) > 0 and rows[-1] - rows[0] + 1 == len(rows)
    taken = slice(rows[0], rows[-1] + 1) if unbroken else rows  # a slice spares a copy
    written = None if parsed.codes is None else Written(parsed.codes[taken], parsed.texts)
    numbers = parsed.numbers[taken]
    word_at = np.flatnonzero(parsed.is_word[taken])
    advice = "If that is wrong, set the decimal mark."
    notices = [
        Notice(f"In '{name}', {doubt}", (name,), True, advice=advice) for doubt in parsed.doubts
    ]
    notices += _unit_notices(name, parsed)
    unit = parsed.units[0].name if parsed.is_measured else parsed.percent_unit
    if parsed.codes is None or not len(word_at):
        return Column(name, numbers, unit=unit, written=written), notices
    number_at = np.flatnonzero(~np.isnan(numbers))
    codes = parsed.codes[rows[word_at]]
    share = len(word_at) / (len(word_at) + len(number_at))
    levels = np.unique(numbers[number_at])
    are_strays = share <= 0.1 or (share < 0.5 and (len(word_at) == 1 or len(levels) > 10))
    if (are_strays or parsed.is_measured) and not parsed.is_listed:
        strays = {int(k): parsed.texts[code] for k, code in zip(word_at, codes, strict=True)}
        examples = [f"'{strays[k][:40]}' in row {rows[k] + 1}" for k in word_at[:5].tolist()]
        text = (
            f"'{name}' is numeric but has {count(len(strays), 'other cell')}, taken as missing: "
            f"{', '.join(examples)}{', …' if len(strays) > 5 else '.'}"
        )
        if len(parsed.units) < 2:  # mixed units have their own notice
            notices.append(Notice(text, (name,), True))
        return Column(name, numbers, strays=strays, unit=unit, written=written), notices
    used, positions = np.unique(codes, return_inverse=True)
    words = [parsed.texts[code] for code in used.tolist()]
    labels = sorted([*words, *map(format_number, levels)])
    place = {label: k for k, label in enumerate(labels)}
    number_places = np.array([place[format_number(level)] for level in levels], dtype=float)
    numbers[number_at] = number_places[np.searchsorted(levels, numbers[number_at])]
    numbers[word_at] = np.array([place[word] for word in words], dtype=float)[positions]
    sample = words[:200]
    dated = sum(map(is_date, sample)) >= 0.8 * len(sample)
    return Column(name, numbers, tuple(labels), DATE if dated else None, written=written), notices
