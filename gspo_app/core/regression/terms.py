"""The variables of a regression, and the columns that stand for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import BINARY, CATEGORY, CONTINUOUS
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import Number, standardised
from gspo_app.core.stats.moments.encoding import normal_scores
from gspo_app.core.variables.variable import Variable
from gspo_app.core.words import split, vocabulary

HELD_TERMS = 4  # of the spline of a variable that is held fixed
_MOST_VALUES = 5  # of a number, and
_MOST_STEPS = 7  # of a scale, for each to be a group


def has_levels(variable: Variable) -> bool:
    return variable.kind in (BINARY, CATEGORY)


@dataclass(frozen=True, eq=False)
class Term:
    """One variable. Each array has an entry for each case."""

    name: str
    variable: Variable
    values: np.ndarray
    errors: np.ndarray | None = None  # of a score that is to be corrected: their variance
    times: np.ndarray | None = None  # of a time to an event
    events: np.ndarray | None = None

    @classmethod
    def of(cls, name: str, cases: Cases, node: int) -> Term:
        variable = cases.nodes[node]
        term = cls(name, variable, cases.of_nodes([node])[0], cases.errors_of(node))
        if follow_up := variable.follow_up:
            rows = cases.origin
            return replace(term, times=follow_up.times[rows], events=follow_up.events[rows])
        return term

    @cached_property
    def has_levels(self) -> bool:
        return has_levels(self.variable)

    @cached_property
    def forms_levels(self) -> bool:
        """Has it levels, or so few values that each can be a group?"""
        most = _MOST_STEPS if self.variable.is_scale else _MOST_VALUES
        values = self.values[self.present]
        is_few = all(len(np.unique(some)) <= most for some in (values[:1000], values))
        return self.has_levels or is_few

    @cached_property
    def present(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.values))

    @cached_property
    def has_gaps(self) -> bool:
        return not self.present.all()

    @cached_property
    def filled(self) -> np.ndarray:
        """Of a number: with its median in the gaps."""
        if not self.has_gaps:
            return self.values
        median = np.median(self.values[self.present]) if self.present.any() else 0.0
        return np.where(self.present, self.values, median)

    @cached_property
    def curve(self) -> np.ndarray:
        """A spline, and for skewed values their normal scores too.

        A score has none, since its correction holds along a line only.
        """
        values = self.filled
        is_between = (values > values.min()) & (values < values.max())
        if self.has_levels or self.errors is not None or not is_between.any():
            return np.empty((0, len(values)))
        number = Number(values)
        scores = standardised(number.normal_scores())
        return np.vstack([number.columns(HELD_TERMS, None), scores])

    @cached_property
    def ranked(self) -> Term:
        """A plain number as the normal scores of its ranks. Anything else stays as it is."""
        variable = self.variable
        if self.has_levels or variable.follow_up or variable.is_latent or variable.shares:
            return self
        scores = normal_scores(self.values[None], [False])[0]
        return Term(self.name, variable._replace(kind=CONTINUOUS), scores)


class Levels(NamedTuple):
    """Those that a variable has in some rows."""

    values: np.ndarray
    texts: list[str]
    sizes: np.ndarray

    @classmethod
    def of(cls, variable: Variable, values: np.ndarray, weights: np.ndarray) -> Levels:
        present = ~np.isnan(values)
        levels, codes = np.unique(values[present], return_inverse=True)
        sizes = np.bincount(codes, weights[present])
        return cls(levels, list(map(variable.level_text, levels)), sizes)

    def _controls(self) -> list[int]:
        words = vocabulary("trials")["control"]
        return [k for k, text in enumerate(self.texts) if words.any_of(split(text))]

    def base(self, wanted: str = "", avoid: str = "") -> int:
        """The level called a control; or else the lower of two, or the commonest."""
        if wanted in self.texts:
            return self.texts.index(wanted)
        free = [k for k, text in enumerate(self.texts) if text != avoid]
        named = [k for k in self._controls() if k in free]
        if len(named) == 1:
            return named[0]
        return max(free, key=self.sizes.__getitem__) if len(self.texts) > 2 else free[0]

    def of_outcome(self) -> list[int]:
        """All of several levels. Of two the second, unless that is called the controls."""
        if len(self.texts) != 2:
            return list(range(len(self.texts)))
        return [0] if 1 in self._controls() else [1]
