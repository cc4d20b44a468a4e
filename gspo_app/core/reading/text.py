"""Delimited text into a grid: the encoding, the separator, and the rows block by block."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TextIO

import numpy as np
import pandas as pd

from gspo_app.core.data.spelling import is_code_list, read_number, vote_decimal
from gspo_app.core.data.table import SEPARATORS
from gspo_app.core.errors import InputError
from gspo_app.core.executors import Threads, core_count
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.grid import HEAD_ROWS, Cells, Grid, to_cells

_BLOCK = 1 << 22  # characters
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_BELOW_THOUSAND = re.compile("-?[0-9]{1,3}")
_LONGEST_RECORD = 1 << 25
_COMMON_GAPS = ["", "NA", "NaN", "nan", "N/A", "*", "?", "."]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def likely_encodings(start: bytes) -> list[str]:
    """The encodings to try in turn. General detectors misread short Western files."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return [encoding]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0) * 4:
            return [encoding]
    return ["utf-8", "cp1252", "latin-1"]


def _is_open_quote(text: str, separator: str) -> bool:
    """Does the text end inside a quoted value? A quote within a value, as in 5", is none."""
    if '"' not in text or text.count('"') % 2 == 0:
        return False
    start = rf'(?:^|(?<=[{re.escape(separator)}])) *"'
    rest = re.sub(start + r'[^"]*+(?:""[^"]*+)*+"', "x", text, flags=re.MULTILINE)
    return re.search(start, rest, flags=re.MULTILINE) is not None


def split_rows(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        text = re.sub(r"^ +| +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def detect_separator(head: str) -> str:
    """The separator that splits the rows most evenly, and into most numbers."""
    scores = {}
    for name, mark in SEPARATORS.items():
        rows = [
            row for row in split_rows(head[: 1 << 18], mark) if row and not row[0].startswith("#")
        ]
        split = [row for row in rows if len(row) > 1]
        if len(split) * 3 < len(rows) or not split:
            continue
        evenness = Counter(map(len, split)).most_common(1)[0][1] / len(rows)
        if name == "tab" and evenness > 0.7:
            return name
        cells = [cell.strip() for row in split[-30:] for cell in row[:40]]
        numeric = sum(read_number(cell) is not None for cell in cells) / len(cells)
        torn = sum(";" in cell or "|" in cell for cell in cells) / len(cells)
        scores[name] = (evenness + len(split) / len(rows)) / 2 + numeric - torn
    return max(scores, key=lambda name: round(scores[name], 2), default="comma")


def _read_on(stream: TextIO, text: str, separator: str) -> tuple[str, bool]:
    """Extend the text to the end of its last row, and say whether that has an end."""
    while _is_open_quote(text, separator):
        more = stream.read(max(len(text), 1 << 12)) + stream.readline(_LONGEST_RECORD)
        if not more or len(text) > _LONGEST_RECORD:
            return text, False
        text += more
    return text, True


def _unclosed(text: str, separator: str, earlier_rows: int) -> InputError:
    row = earlier_rows + len(split_rows(text, separator))
    return InputError(
        f'A quotation mark (") opens in row {row} and never closes. Remove or close it.'
    )


def read_head(stream: TextIO) -> str:
    lines = itertools.islice(iter(lambda: stream.readline(_LONGEST_RECORD), ""), HEAD_ROWS + 30)
    head = ""
    for line in lines:
        head += line
        if (len(head) > _BLOCK and head.count("\n") > 3) or len(head) >= _LONGEST_RECORD:
            break
    if sum(head.count(chr(code), 0, 4096) for code in range(9)) > min(len(head), 4096) / 200:
        raise InputError(
            "This is not a text table, or not in the encoding tried. GSPo reads CSV and other "
            "delimited text, workbooks, and SPSS, Stata, SAS, R and Parquet files."
        )
    return head.lstrip("\ufeff").replace("\0", "")


def _groups_thousands(cells: list[str]) -> bool:
    """Has a column only the likes of 403 and 1.838? As a decimal, that would be far the smaller."""
    whole = [abs(int(cell)) for cell in cells if _BELOW_THOUSAND.fullmatch(cell)]
    if max(whole, default=0) < 100:
        return False
    dotted = sum(1 for cell in cells if _THOUSANDS.fullmatch(cell))
    if not 0 < dotted < 100 * len(whole):
        return False
    return dotted + len(whole) >= sum(1 for cell in cells if read_number(cell))


class TextTable:
    """Reads the first rows on creation, to settle the separator and the decimal mark."""

    def __init__(
        self, stream: TextIO, head: str, separator: str | None, decimal: str | None
    ) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), 4 * _LONGEST_RECORD))
        self._stream = stream
        if declared := re.match(r'"?sep=(.)"?[ ,;\t]*\n', head, re.IGNORECASE):
            head = "\n" + head[declared.end() :]
            named = {mark: name for name, mark in SEPARATORS.items()}
            separator = separator or named.get(declared[1])
        self.separator = separator or detect_separator(head)
        self._mark = SEPARATORS[self.separator]
        head, closed = _read_on(stream, head, self._mark)
        if not closed:
            raise _unclosed(head, self._mark, 0)
        self._open_end: str | None = None
        self._first = split_rows(head.rstrip("\x1a"), self._mark)
        columns = itertools.zip_longest(*(row[:200] for row in self._first), fillvalue="")
        texts = [[cell.strip() for cell in column] for column in columns]
        self._code_lists = [k for k, column in enumerate(texts) if is_code_list(column)]
        cells = [
            cell for k, column in enumerate(texts) if k not in self._code_lists for cell in column
        ]
        known_mark = decimal or vote_decimal(map(read_number, cells))
        self.certain = known_mark is not None
        commas = self.separator == "semicolon" and any("," in cell for cell in cells)
        is_open = known_mark is None and self.separator != "comma"
        is_grouped = is_open and any(map(_groups_thousands, texts))
        self.decimal = known_mark or ("," if commas or is_grouped else ".")
        self.ambiguous = ""  # a cell that was read with a decimal point, and may have none
        if is_open and self.separator == "semicolon" and self.decimal == ".":
            self.ambiguous = next(filter(_THOUSANDS.fullmatch, cells), "")
        elif not decimal and self.separator != "comma" and self.decimal == ".":
            grouped = itertools.chain(*filter(_groups_thousands, texts))
            self.ambiguous = next(filter(_THOUSANDS.fullmatch, grouped), "")
        self.has_row_names = self._name_the_row_names()

    def _name_the_row_names(self) -> bool:
        """R writes no name over its row names, which shifts the header by one.

        So does a stray separator before only the header, or only the rows.
        """
        header, *body = [row for row in self._first if len(row) > 1] or [[]]
        if len(body) > 1 and all(len(row) > len(header) and not row[0].strip() for row in body):
            if header[0].strip():
                header.insert(0, "")
            return False
        if len(body) > 1 and not header[0].strip() and all(len(r) < len(header) for r in body):
            del header[0]
            return False
        if len(body) < 2 or any(len(row) != len(header) + 1 for row in body) or len(header) < 2:
            return False
        if len({row[0] for row in body}) < len(body) or not any(row[-1].strip() for row in body):
            return False
        if any("." in row[0] and read_number(row[0]) for row in body):
            header.append("")  # measurements, so it is the last name that is missing
            return False
        header.insert(0, "")
        return True

    def _blocks(self, tick: Callable[[], None]) -> Iterator[bytes]:
        """Whole rows, as UTF-8."""
        while text := self._stream.read(_BLOCK):
            tick()
            text += self._stream.readline(_LONGEST_RECORD)
            text, closed = _read_on(self._stream, text, self._mark)
            if not closed:
                self._open_end = text
                return
            yield (text.replace("\0", "") if "\0" in text else text).rstrip("\x1a").encode()

    def fill(self, grid: Grid, tick: Callable[[], None]) -> None:
        plain = self.decimal == "."
        grid.add_rows(self._first, plain, count=True)
        width = Counter(map(len, self._first[-20:])).most_common(1)[0][0] if self._first else 0

        def parse(block: bytes) -> list[Cells] | bytes:
            return self._parse_regular(block, width) or block

        # Freeing one large buffer makes glibc keep and reuse smaller ones, where it would map
        # fresh pages for every block. That saves a third of the time; untouched, it costs nothing.
        np.empty(31 << 20, dtype=np.uint8)
        # Until the grid has seen rows with content, the header may be yet to come.
        blocks = self._blocks(tick)
        threads = Threads(min(4, core_count()))
        while len(grid.head) < 4 and (block := next(blocks, None)):
            grid.add_rows(split_rows(block.decode(), self._mark), plain, count=True)
        for parsed in threads.map(parse, blocks, Monitor()):
            if isinstance(parsed, bytes):
                grid.add_rows(split_rows(parsed.decode(), self._mark), plain, count=True)
            else:
                rows = len(parsed[0].numbers)
                grid.add_columns(rows, parsed, np.full(rows, width, dtype=np.int32))
        if self._open_end is not None:
            raise _unclosed(self._open_end, self._mark, grid.rows)

    def rows(self, tick: Callable[[], None]) -> Iterator[list[str]]:
        """All rows as they are written, in place of `fill`."""
        yield from self._first
        for block in self._blocks(tick):
            yield from split_rows(block.decode(), self._mark)
        if self._open_end is not None:
            raise InputError('A quotation mark (") opens and never closes. Remove or close it.')

    def _parse_regular(self, content: bytes, width: int) -> list[Cells] | None:
        """Let pandas parse a block in which every row has `width` values, as nearly all do."""
        spaces = self._mark == " "
        quoted = b'"' in content
        if width < 2:
            return None
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if spaces else self._mark,
                header=None,
                dtype=dict.fromkeys(self._code_lists, object) or None,
                decimal=self.decimal,
                keep_default_na=False,
                na_values=[""] if spaces or quoted else _COMMON_GAPS,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except (ValueError, OverflowError):
            return None
        if frame.shape[1] != width:
            return None
        if frame[width - 1].isna().any() and (spaces or not quoted):  # a gap, or a short row?
            if spaces or content.count(self._mark.encode()) != len(frame) * (width - 1):
                return None
        return [to_cells(column.to_numpy(), self.decimal == ".") for _, column in frame.items()]
