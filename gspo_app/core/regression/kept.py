"""The rows that a regression keeps, and the columns of each variable in them.

Many regressions share their rows, so each block of columns is made only once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gspo_app.core.data.groups import codes_of
from gspo_app.core.regression.layout import Layout
from gspo_app.core.regression.terms import Levels, Term
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.stats.moments.curves import Number, standardised
from gspo_app.core.variables.follow_up import hazard_steps

Method = TypeVar("Method", bound=Callable[..., Any])
_CAUSE_TERMS = 3  # of the curve of a cause


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """Rows of length 1 that span the same. The columns must be of like size."""
    sizes, axes = np.linalg.eigh(columns @ columns.T)
    kept = sizes > 1e-10 * sizes.max(initial=1e-290)
    return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T @ columns)


def spread_of(values: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The standard deviation, also in units whose squares would overflow."""
    size = np.abs(values).max() or 1.0
    deviations = values / size - np.average(values / size, weights=weights)
    return float(size * np.sqrt(np.average(deviations**2, weights=weights)))


def cause_bends(values: np.ndarray) -> np.ndarray:
    return Number(values).columns(_CAUSE_TERMS, None)[1:]


@dataclass(frozen=True, eq=False)
class Block:
    """Columns of one variable: centred, and scaled by the root of each row's weight."""

    name: str
    columns: np.ndarray
    levels: tuple[str, ...] = ("",)  # of its first columns; "" for a number
    base: str = ""  # the level that has no column
    unit: float = 1.0  # what 1 in a column stands for: the variable's units, or percentage points
    errors: np.ndarray | None = None  # of a score: the error variance of its first column, by case

    @cached_property
    def rough(self) -> np.ndarray:
        """In single precision, which is enough for a test and twice as quick."""
        return self.columns.astype(np.float32)


class Kept(NamedTuple):
    cases: np.ndarray  # whether each is kept
    lost: int  # how many were not, for gaps in what is held fixed


def find_kept(main: Sequence[Term], held: Sequence[Term], layout: Layout) -> Kept:
    """The cases that have all the `main` variables, and no gap that costs a row in the rest."""
    has_main = np.logical_and.reduce([term.present for term in main])
    if layout.used is not None:
        has_main = has_main & layout.used
    kept = has_main
    for term in held:
        if term.has_gaps:
            kept = kept & (term.present | layout.filled.get(term.name, False))
    lost = int(has_main.sum() - kept.sum())
    if (rows := layout.arrangement).is_panel:  # a subject with one row shows no change
        kept = kept & (np.bincount(rows.groups, kept) > 1)[rows.groups]
    return Kept(kept, lost)


def _once(method: Method) -> Method:
    """As `functools.cache`, but the values go when the rows do."""

    @wraps(method)
    def remembering(rows: KeptRows, *arguments: Hashable) -> Any:
        made = rows.made.get(key := (method, arguments))
        if made is None:  # another thread may be first, and then its value counts
            made = rows.made.setdefault(key, method(rows, *arguments))
        return made

    return cast(Method, remembering)


class KeptRows:
    def __init__(self, kept: np.ndarray, layout: Layout) -> None:
        whole = layout.arrangement
        self.kept = kept
        self.size = int(kept.sum())
        self.arrangement: Arrangement = replace(whole.take(whole.cases[kept]), lags=0)
        self.units = codes_of((layout.clusters[1] if layout.clusters else whole.units)[kept])
        self.unit_count = int(self.units.max()) + 1
        self.count = self.arrangement.size if self.arrangement.is_tally else self.size  # of cases
        self.weights = self.arrangement.case_weights
        self.root = np.sqrt(self.weights)
        self.made: dict[Hashable, Any] = {}

    @cached_property
    def counts(self) -> np.ndarray:
        """How many cases each row stands for."""
        rows = self.arrangement
        return rows.weights if rows.is_tally and rows.weights is not None else self.weights

    def of(self, values: np.ndarray) -> np.ndarray:
        """From all cases to these."""
        return values if self.size == len(self.kept) else values[..., self.kept]

    def prepared(self, columns: np.ndarray) -> np.ndarray:
        rows = self.arrangement
        if rows.is_panel or rows.trends is not None:
            return np.asarray(rows.changes(columns) * self.root)
        centred = columns - (columns @ self.weights / self.size)[:, None]
        centred *= self.root
        return np.asarray(centred)

    def _block(self, columns: np.ndarray) -> np.ndarray:
        """What the design leaves next to nothing of is exactly 0, as a subject's own constant."""
        prepared = self.prepared(columns)
        prepared[np.vecdot(prepared, prepared) < 1e-10 * np.vecdot(columns, columns)] = 0.0
        return prepared

    @_once
    def levels(self, term: Term) -> Levels:
        return Levels.of(term.variable, self.of(term.values), self.weights)

    @_once
    def spread(self, term: Term) -> float:
        return spread_of(self.of(term.values), self.weights)

    def _gaps(self, term: Term) -> np.ndarray:
        """A gap that costs no row is a level of its own."""
        gaps = ~self.of(term.present)
        return 1.0 * gaps[None] if gaps.any() else np.empty((0, self.size))

    @_once
    def _indicators(self, term: Term, base: int) -> Block:
        values, texts, _ = self.levels(term)
        others = [k for k in range(len(texts)) if k != base]
        columns = np.vstack([self.of(term.values) == values[others, None], self._gaps(term)])
        return Block(term.name, self._block(columns), tuple(texts[k] for k in others), texts[base])

    @_once
    def _line(self, term: Term) -> Block:
        values = self.of(term.filled)
        spread = spread_of(values)
        columns = self._block(np.vstack([standardised(values[None]), self._gaps(term)]))
        if shares := term.variable.shares:
            return Block(term.name, columns, shares[1:], shares[0], spread)
        errors = None
        if term.errors is not None:
            errors = np.nan_to_num(self.of(term.errors)) / max(spread**2, 1e-12)
        return Block(term.name, columns, unit=spread, errors=errors)

    def line(self, term: Term, base: str = "", avoid: str = "") -> Block:
        """A number as one straight column, or an indicator of each level but the base."""
        if term.has_levels and self.levels(term).texts:
            return self._indicators(term, self.levels(term).base(base, avoid))
        return self._line(term)

    @_once
    def curve(self, term: Term) -> Block:
        """What a curve adds to the line. Its columns are orthogonal, and have a variance of 1."""
        if not len(term.curve):
            return Block(term.name, np.empty((0, self.size)))
        line = orthonormal(self.line(term).columns)
        curve = self._block(self.of(term.curve))
        curve -= curve @ line.T @ line
        sizes, axes = np.linalg.eigh(curve @ curve.T / self.size)
        is_new = sizes > 1e-8
        return Block(term.name, (axes[:, is_new] / np.sqrt(sizes[is_new])).T @ curve)

    @_once
    def cause_curve(self, term: Term) -> np.ndarray:
        """The columns that bend a cause's line."""
        if term.has_levels or term.variable.shares:
            return np.empty((0, self.size))
        return self.prepared(cause_bends(self.of(term.values)))

    @_once
    def outcome(self, term: Term) -> Block:
        """A column for a number, or for each level whose chance is modelled."""
        names: tuple[str, ...] = ("",)
        columns = self.of(term.values)[None]
        if shares := term.variable.shares:
            names = shares[1:]
            columns = 100.0 * columns
        elif term.has_levels:
            levels = self.levels(term)
            chosen = levels.of_outcome()
            names = tuple(levels.texts[k] for k in chosen)
            columns = 100.0 * (columns == levels.values[chosen, None])
        unit = spread_of(columns[0])
        return Block(term.name, self.prepared(columns / unit), names, unit=unit)

    @_once
    def clock(self, term: Term) -> np.ndarray:
        """For a time to an event: 1 less the Kaplan-Meier curve, just before each case's time."""
        assert term.times is not None and term.events is not None
        times = self.of(term.times)
        steps, hazards = hazard_steps(times, self.of(term.events), self.weights)
        return np.asarray(1 - np.r_[1, np.cumprod(1 - hazards)][np.searchsorted(steps, times)])

    def centred(self, term: Term, level: str) -> np.ndarray:
        """One column of its line about its overall mean, whatever the design. It has no weights."""
        if term.has_levels:
            values = self.is_at(term, level)
        else:
            values = self.of(term.values) / self.line(term).unit
        return np.asarray(values - np.average(values, weights=self.weights))

    @_once
    def product(self, cause: Term, level: str, other: Term) -> Block:
        """The interaction of one column of the cause with a number, or with a yes or no."""
        first = self.centred(cause, level)
        second = self.centred(other, self.line(other).levels[0])
        of_first, of_second = (self.line(term).errors for term in (cause, other))
        errors = None
        if of_first is not None or of_second is not None:
            a, b = (0.0 if own is None else own for own in (of_first, of_second))
            errors = a * second**2 + b * first**2 - a * b
        name = f"{cause.name} × {other.name}"
        return Block(name, self._block((first * second)[None]), (level,), errors=errors)

    @_once
    def is_at(self, term: Term, level: str) -> np.ndarray:
        """1 for the rows at this level, and else 0."""
        levels = self.levels(term)
        return np.asarray(1.0 * (self.of(term.values) == levels.values[levels.texts.index(level)]))

    def factor(self, name: str, codes: np.ndarray) -> Block:
        """Of visits or blocks."""
        if name not in self.made:
            codes = self.of(codes)
            indicators = 1.0 * (codes == np.unique(codes)[1:, None])
            self.made.setdefault(name, Block(name, self._block(indicators)))
        block: Block = self.made[name]
        return block
