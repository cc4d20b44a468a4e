"""One variable: a column as it is analysed, a latent variable, or a time to an event."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import BINARY, CATEGORY, Column, format_number
from gspo_app.core.variables.captions import Caption, caption_of
from gspo_app.core.variables.follow_up import FollowUp

STEPS = "steps"  # the unit of a scale


class Variable(NamedTuple):
    column: Column
    kind: str
    wanted: bool  # the user has asked for it
    shares: tuple[str, str] | None = None  # two levels, if it is a subject's share of the second
    is_latent: bool = False  # its column is a score
    errors: np.ndarray | None = None  # if that is to be corrected: their variance in each row
    follow_up: FollowUp | None = None  # if it is a time to an event: its column is the residual

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def values(self) -> np.ndarray:
        """For each row of the table."""
        return self.column.as_levels() if self.kind == CATEGORY else self.column.values

    @property
    def is_scale(self) -> bool:
        """Do its values only count the steps of ordered levels?"""
        return bool(self.column.labels) and self.kind not in (BINARY, CATEGORY) and not self.shares

    @property
    def caption(self) -> Caption:
        """What a sentence calls it, and the unit of its values."""
        caption = caption_of(self.column)
        if self.is_latent:
            return Caption(caption.text, "SD")
        return Caption(caption.text, STEPS) if self.is_scale else caption

    @property
    def is_single(self) -> bool:
        """Is it one column of numbers?"""
        return self.kind != CATEGORY or len(self.column.labels) == 2

    def level_text(self, level: float) -> str:
        is_plain = self.kind != CATEGORY and not self.column.labels
        return format_number(level) if is_plain else self.column.level_text(level)
