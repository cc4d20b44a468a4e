"""Where in a grid the table lies: its header, and the rows that are titles, notes or totals."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gspo_app.core.errors import InputError, Notice
from gspo_app.core.reading.columns import Parsed
from gspo_app.core.reading.headers import Head, header_rows

_SUMMARY = re.compile(
    r"((grand|column|overall) )?(totals?|sums?|summe|gesamt|somme|totale?|means?|averages?|avg"
    r"|mittelwert|median)( ?\(.*\))?:?",
    re.IGNORECASE,
)
# These could be a name or a level, so they count only near one of the above.
_FURTHER_SUMMARY = re.compile(
    r"(sd|std\.? ?(dev\.?)?|min(imum)?|max(imum)?|count|n):?", re.IGNORECASE
)
_SUBTOTAL = re.compile(r"(.* )?sub-?total( .*)?|grand total", re.IGNORECASE)
_SUMMARY_ROWS = 8  # the most that we look for at the foot


@dataclass
class Placement:
    header: int | None
    rows: np.ndarray
    headers: list[int] = field(default_factory=list)  # `header`, and the rows that go with it
    notices: list[Notice] = field(default_factory=list)


def _row_list(rows: np.ndarray | Sequence[int]) -> str:
    listed = ", ".join(str(row + 1) for row in rows[:6])
    more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
    return f"row{'s' if len(rows) > 1 else ''} {listed}{more}"


class _Survey:
    """For each row, how many cells are filled, and of the numeric columns' how many hold what."""

    def __init__(self, columns: list[Parsed]) -> None:
        self.columns = columns
        size = len(columns[0].numbers)
        self.filled = np.zeros(size, dtype=np.int16)
        self.numbers = self.filled.copy()
        self.words = self.filled.copy()
        self.numeric: list[Parsed] = []
        self.textual: list[Parsed] = []
        for column in columns:
            is_number = ~np.isnan(column.numbers)
            self.filled += column.filled
            numbers = int(np.count_nonzero(is_number))
            words = int(np.count_nonzero(column.is_word))
            if not column.is_listed and numbers >= max(1, words - 1):
                self.numeric.append(column)
                self.numbers += is_number
                self.words += column.is_word
            else:
                self.textual.append(column)
        self.rows = np.flatnonzero(self.filled)
        self.width: int = int(np.median(self.filled[self.rows[-2000:]]))
        self.enough: int = min(self.width, max(2, (self.width + 1) // 2))  # cells, for a header

    def is_wide(self, row: int) -> bool:
        return bool(self.filled[row] >= self.enough)

    def holds_answers(self, row: int, columns: list[Parsed], header: int | None = None) -> bool:
        """Are all its words common in these columns? Those of a note or a header are not."""
        words = [(c.codes, c.codes[row]) for c in columns if c.codes is not None and c.is_word[row]]
        return bool(words) and all(
            np.count_nonzero(codes == code) > 4 and (header is None or codes[header] != code)
            for codes, code in words
        )

    def find_header(self, candidates: list[int]) -> tuple[int | None, int]:
        """The row of names, if there is one, and the first row that may hold data."""
        wide = [row for row in candidates if self.is_wide(row)] or candidates
        above_data: list[int] = []
        for row in wide:
            if self.numbers[row] > max(self.words[row], len(self.numeric) / 2):
                break
            above_data.append(row)
        named = [r for r in above_data if self.words[r] >= max(1, len(self.numeric) / 2)]
        if named:
            # The fullest; of equals the first, unless an empty row sets a later one apart.
            fullest = [r for r in named if self.filled[r] == self.filled[named].max()]
            gaps = np.cumsum(self.filled[: fullest[-1] + 1] == 0)
            header = next(r for r in fullest if gaps[r] == gaps[-1])
            return header, header + 1
        first = wide[0]
        if not self.numeric:
            first = next(r for r in wide if self.filled[r] >= self.width or r == wide[-1])
        return (first, first + 1) if self._stands_out(first) else (None, first)

    def _stands_out(self, row: int) -> bool:
        """Is a row of mostly numbers, or a row above text alone, unlike the rows under it?"""
        below = self.rows[self.rows > row][:2000]
        if not len(below):
            return not self.numbers[row]
        values = np.array([column.numbers[row] for column in self.numeric])
        present = values[~np.isnan(values)]
        if (present != np.round(present)).any():
            return False
        unseen = []
        for column in self.textual:
            if column.codes is not None and column.is_word[row]:
                levels = np.unique(column.codes[below])
                is_tick = column.codes[row] in levels and len(levels) == 2 and -1 in levels
                if len(levels) <= len(below) / 3 and not is_tick:
                    unseen.append(column.codes[row] not in levels)
        if unseen:
            return sum(unseen) > len(unseen) / 2
        if self.words[row] or not self.numeric:
            return True
        odd = 0  # years or positions as names: whole numbers that do not fit their columns
        for value, column in zip(values, self.numeric, strict=True):
            under = column.numbers[below]
            under = under[~np.isnan(under)]
            if len(under) > 4 and not np.isnan(value):
                has_fractions = (under != np.round(under)).mean() > 0.7
                odd += has_fractions or not under.min() <= value <= under.max()
        return len(present) > 1 and (np.diff(present) > 0).all() and odd > len(present) / 2

    def is_summary(self, row: int, others: np.ndarray) -> bool:
        """Is the row labelled as a total or the like, or does it hold the sums of the others?"""
        for column in self.columns:
            near = [row]
            if _FURTHER_SUMMARY.fullmatch(column.word(row)):
                near.extend(others[-_SUMMARY_ROWS:])
            if column.codes is not None and any(_SUMMARY.fullmatch(column.word(r)) for r in near):
                if np.count_nonzero(column.codes == column.codes[row]) == 1:
                    return True
            if column.filled[row] and np.isnan(column.numbers[row]):
                break  # only the first text of a row is its label
        present = [column for column in self.numeric if abs(column.numbers[row]) > 0][:6]
        sums = 0
        for k, column in enumerate(present if len(others) > 5 else []):
            if k - sums > 1:
                break
            total = np.nansum(column.numbers[others])
            sums += abs(total - column.numbers[row]) <= 1e-3 * abs(total)
        return sums >= max(2, len(present) - 1)


def find_layout(
    placed: Mapping[int, Parsed], head: Head, lengths: np.ndarray | None, asked: int | None
) -> Placement:
    """The header is among the rows of `head`, and `asked` is the user's word on it."""
    columns = list(placed.values())
    candidates = list(head)
    survey = _Survey(columns)
    header, start = survey.find_header(candidates)
    if asked == 0:
        if header is not None:  # the row that looked like a header holds data
            start = header
        header = None
    elif asked is not None:
        if asked - 1 not in candidates:
            raise InputError(
                f"Row {asked} is empty or too far down to hold the names of the columns. "
                f"The first row with anything in it is row {candidates[0] + 1}."
            )
        header = asked - 1
        start = asked
    headers = [] if header is None else header_rows(placed, head, header, survey.rows, not asked)
    top, start = (headers[0], headers[-1] + 1) if headers else (start, start)
    layout = Placement(header, survey.rows[survey.rows >= start], headers)
    if len(headers) > 1:
        text = f"Took {_row_list(headers)} as the header: names, headings, units or notes."
        layout.notices.append(Notice(text))

    def skip(rows: np.ndarray, why: str, warning: bool = False) -> None:
        if len(rows):
            layout.rows = layout.rows[~np.isin(layout.rows, rows)]
            layout.notices.append(Notice(f"Skipped {_row_list(rows)}: {why}.", warning=warning))

    skip(survey.rows[survey.rows < top], "text above the table")
    skip(_footnotes(survey, layout.rows), "notes below the table")
    skip(_headings(survey, layout.rows, header), "headings, units or notes in place of values")
    skip(_summaries(survey, layout.rows), "totals or other summaries, not observations")
    if lengths is not None and len(layout.rows):
        long, short = _ragged(columns, survey, layout, lengths)
        skip(long, "more values than columns, perhaps from a separator inside a value", True)
        skip(short, "fewer values than columns, so it is unclear which are missing", True)
    return layout


def _headings(survey: _Survey, rows: np.ndarray, header: int | None) -> np.ndarray:
    """The rows that hold headings, units or notes in place of values."""
    headings = survey.words[rows] >= max(2, len(survey.numeric) / 2)
    headings |= (survey.filled[rows] == 1) & (survey.words[rows] == 1) & (survey.width > 2)
    headings &= survey.numbers[rows] == 0
    if header is None:
        return rows[headings]
    if len(rows) > 1 and len(survey.numeric) > 1:  # a row of units
        numbers = survey.numbers[rows[0]]
        words = survey.words[rows[0]]
        blank = not any(column.is_word[rows[0]] for column in survey.textual)
        headings[0] |= words > 2 * numbers or (numbers == 0 and blank)
    for k in np.flatnonzero(headings)[:1000]:
        headings[k] = not survey.holds_answers(rows[k], survey.textual, header)
    return rows[headings]


def _footnotes(survey: _Survey, rows: np.ndarray) -> np.ndarray:
    end = len(rows)
    while end > 1:
        row = rows[end - 1]
        thin = survey.filled[row] <= max(1, survey.width // 2) < survey.width
        if survey.holds_answers(row, survey.columns):
            break
        if survey.numbers[row] == 0 and (thin and (survey.numeric or survey.filled[row] == 1)):
            end -= 1
            continue
        # Or a short block under an empty row, in which no row looks like the data.
        tail = rows[max(0, end - 16) : end]
        gaps = np.flatnonzero(np.diff(tail) > 1)
        block = tail[gaps[-1] + 1 :] if len(gaps) else tail[:0]
        unlike = (survey.words[block] > 0) | (survey.filled[block] <= survey.width // 2)
        if not len(block) or not unlike.all() or len(gaps) > 4:
            break
        end -= len(block)
    return rows[end:]


def _summaries(survey: _Survey, rows: np.ndarray) -> np.ndarray:
    start, end = 0, len(rows)
    while end > max(2, len(rows) - _SUMMARY_ROWS) and survey.is_summary(
        rows[end - 1], rows[: end - 1]
    ):
        end -= 1
    if end > 2 and survey.is_summary(rows[0], rows[1:end]):
        start = 1
    summaries = [rows[:start], rows[end:]]
    for column in survey.columns[:2]:
        labels = [
            k
            for k, text in enumerate(column.texts)
            if "otal" in text.lower() and _SUBTOTAL.fullmatch(text)
        ]
        if labels and column.codes is not None:
            summaries.append(rows[np.isin(column.codes[rows], labels)])
    return np.unique(np.concatenate(summaries))


def _ragged(
    columns: list[Parsed], survey: _Survey, layout: Placement, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a text file with too many values and with too few. Most must have neither."""
    rows = layout.rows
    usual = int(np.bincount(lengths[rows]).argmax())
    expected = usual if layout.header is None else int(lengths[layout.headers].max())
    spilled = np.zeros(len(lengths), dtype=bool)
    for column in columns if lengths.max() > expected else ():
        if not column.filled[lengths <= expected].any() and lengths[column.filled].min() > expected:
            spilled |= column.filled
    long = rows[spilled[rows]]
    if len(long) > max(1, len(rows) / 5):
        raise InputError(
            f"Row {long[0] + 1} has {lengths[long[0]]} values, but the table has {expected} "
            f"columns, and {len(long) - 1:,} more rows are too long. Check the separator and the "
            "header row; a value that holds the separator must stand in quotes."
        )
    short = rows[lengths[rows] < min(usual, expected, int(survey.filled[rows].max()))]
    # Some programs always leave out the empty cells at the end of a row.
    return long, short if len(short) <= max(1, len(rows) / 50) else short[:0]
