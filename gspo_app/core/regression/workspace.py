"""What a series of regressions has worked out, and the next ones may use again."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gspo_app.core.regression.kept import Block, KeptRows
from gspo_app.core.regression.layout import Layout
from gspo_app.core.regression.model import Model

Value = TypeVar("Value")
_WORTH_SHARING = 30  # blocks
_MOST_ROW_SETS = 4
_FEWEST_ENTRIES = 8
_MOST_ENTRIES = 40
_MOST_CELLS = 80_000_000  # 640 MB


class _Entry(NamedTuple):
    cells: int
    lock: threading.Lock
    values: list[Any]  # empty until its one value is made


class Workspace:
    """It can be large, so keep it for one job only. That job's threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._rows: dict[Hashable, KeptRows] = {}  # in both, the latest used comes last
        self._recent: dict[tuple[KeptRows, Hashable], _Entry] = {}
        self._cells = 0

    def rows(self, kept: np.ndarray, layout: Layout) -> KeptRows:
        key = kept.tobytes(), id(layout.arrangement), layout.clusters and layout.clusters[0]
        with self._lock:
            rows = self._rows.pop(key) if key in self._rows else KeptRows(kept, layout)
            self._rows[key] = rows
            if len(self._rows) > _MOST_ROW_SETS:
                oldest = self._rows.pop(next(iter(self._rows)))
                for stale in [own for own in self._recent if own[0] is oldest]:
                    self._cells -= self._recent.pop(stale).cells
        return rows

    def remember(
        self, rows: KeptRows, what: Hashable, width: int, make: Callable[[], Value]
    ) -> Value:
        """What `make` gives, unless it is at hand. It takes the room of `width` columns."""
        key = rows, what
        with self._lock:
            if (entry := self._recent.pop(key, None)) is None:
                entry = _Entry(width * rows.size, threading.Lock(), [])
                self._cells += entry.cells
            self._recent[key] = entry
            while len(self._recent) > (
                _FEWEST_ENTRIES if self._cells > _MOST_CELLS else _MOST_ENTRIES
            ):
                self._cells -= self._recent.pop(next(iter(self._recent))).cells
        with entry.lock:
            if not entry.values:
                entry.values.append(make())
        value: Value = entry.values[0]
        return value

    def model(self, rows: KeptRows, blocks: Sequence[Block], is_last_new: bool = False) -> Model:
        """If `is_last_new`, other models are likely to share all blocks but the last."""

        def make() -> Model:
            if not is_last_new or len(blocks) < _WORTH_SHARING:
                return Model(rows, blocks)
            base = self.model(rows, blocks[:-1])
            return Model(rows, [*base.starts, blocks[-1]], base)

        width = sum(len(block.columns) for block in blocks)
        return self.remember(rows, frozenset(blocks), width, make)
