"""What a check is given: the table, what the user has chosen, and what is analysed of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import Column
from gspo_app.core.data.reasons import TIMES
from gspo_app.core.data.table import Table
from gspo_app.core.errors import Notice
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.sample.summary import Summary
from gspo_app.core.variables.prepare import Variables

_ROWS = 5000  # that are looked at


def some_rows(columns: Sequence[Column]) -> np.ndarray:
    """[column, row], at even steps through a long table."""
    return np.array([column.values[:: 1 + len(column.values) // _ROWS] for column in columns])


@dataclass(frozen=True)
class Look:
    variables: Variables
    summary: Summary
    study: StudyDesign

    @property
    def table(self) -> Table:
        return self.variables.table

    @property
    def choices(self) -> Choices:
        return self.variables.choices

    @cached_property
    def _kinds(self) -> dict[str, str]:
        kinds = dict(zip(self.summary.window.variables, self.summary.kinds, strict=False))
        items = {item for latent in self.summary.latents.values() for item in latent.items}
        for name, profile in self.table.profiles.items():
            if name in items or (name in self.choices.event_columns and profile.reason != TIMES):
                kinds[name] = self.choices.kinds.get(name, profile.kind)
        return kinds

    def columns(self, *kinds: str) -> list[Column]:
        """The variables and items that have values. If `kinds` are given, only those kinds."""
        used = [
            column
            for column in self.table.columns
            if column.name in self._kinds and len(column.values)
        ]
        return [column for column in used if not kinds or self._kinds[column.name] in kinds]


Check = Callable[[Look], Iterable[Notice]]
