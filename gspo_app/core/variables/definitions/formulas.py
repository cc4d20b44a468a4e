"""Columns that follow from several others: sums, differences, products and ratios.

Such a formula can be solved for any of its members. The names and the digits tell which of them
was computed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.errors import names_text
from gspo_app.core.variables.definitions.measured import Measured, WeightedSum, fit_formula
from gspo_app.core.variables.definitions.record import FORMULA, Definition
from gspo_app.core.variables.definitions.screening import PRODUCTS, likely_products
from gspo_app.core.variables.definitions.sums import likely_sums

_MOST_TRIED = 4  # members of a long sum, as the one that was computed


def _has_stem_of(a: Measured, b: Measured) -> bool:
    return len(b.stem) > 1 and a.stem != b.stem and b.stem in a.stem


class Solved(NamedTuple):
    """A formula, solved for one of its members."""

    target: Measured
    sources: list[Measured]
    fit: WeightedSum
    text: str
    weight: float = 1.0  # of the target in the formula, standardised

    @property
    def definition(self) -> Definition:
        return Definition(self.target.name, tuple(x.name for x in self.sources), FORMULA, self.text)

    @property
    def is_plain(self) -> bool:
        """Is it a product, or a sum or difference of two that its name gives away?"""
        is_named = any(_has_stem_of(self.target, x) for x in self.sources)
        return len(self.fit.weights) == 1 or (len(self.sources) == 2 and is_named)

    @property
    def likelihood(self) -> tuple[object, ...]:
        """The greater, the likelier it is that the target is the member that was computed."""
        y = self.target
        is_difference = y.levels[0] < 0 <= min(x.levels[0] for x in self.sources)
        more_digits = y.digits > 1 + max(x.digits for x in self.sources)
        return (
            y.coverage(self.sources) > 0.95,
            y.is_called_derived,
            sum(_has_stem_of(y, x) - _has_stem_of(x, y) for x in self.sources),
            self.fit.proof,
            more_digits or (is_difference and len(self.sources) == 2),
            round(self.weight, 6),
            y.name,
        )


def _sum_text(fit: WeightedSum, y: Measured, sources: Sequence[Measured]) -> str:
    names = np.array([x.name for x in sources])
    added = names[fit.weights > 0].tolist()
    subtracted = names[fit.weights < 0].tolist()
    is_shifted = fit.shifts(y)
    if np.allclose(fit.weights, 1 / len(sources), rtol=0.01) and not is_shifted:
        return f"the mean of {names_text(added)}"
    if not fit.is_unscaled:
        return f"a weighted sum of {names_text(names.tolist())}"
    if not added:
        return f"a constant minus {names_text(subtracted)}"
    text = f"the sum of {names_text(added)}" if len(added) > 1 else added[0]
    if subtracted:
        text += f" minus {names_text(subtracted)}"
    return f"{text}, but for a constant" if is_shifted else text


def _logs(column: Measured) -> np.ndarray:
    """A column of two values may switch a factor on, so it stays as it is."""
    return column.values if len(column.levels) == 2 else np.log(column.values)


def _solve_sum(y: Measured, sources: list[Measured], weight: float) -> Solved | None:
    widths = np.outer([y.step, *(x.rounding for x in sources)], np.ones(len(y.values)))
    fit = fit_formula(y.values, np.array([x.values for x in sources]), widths)
    return Solved(y, sources, fit, _sum_text(fit, y, sources), weight) if fit else None


def _solve_powers(y: Measured, sources: list[Measured], weight: float) -> Solved | None:
    widths = [y.step / y.values, *(np.nan_to_num(x.rounding / x.values) for x in sources)]
    fit = fit_formula(_logs(y), np.array(list(map(_logs, sources))), np.array(widths))
    if fit is None:
        return None
    halves = 2 * fit.weights[[len(x.levels) > 2 for x in sources]]  # of the powers
    if np.abs(halves - np.rint(halves)).max(initial=0) > 0.04 or not np.rint(halves).all():
        return None
    text = f"a product or ratio of {names_text([x.name for x in sources])}"
    return Solved(y, sources, fit, text, weight)


def _solve_product(y: Measured, a: Measured, b: Measured, text: str) -> Solved | None:
    power = PRODUCTS[text]
    term = a.values * b.values**power
    width = a.rounding * np.abs(b.values**power)
    width += b.rounding * np.abs(power * a.values * b.values ** (power - 1))
    widths = np.nan_to_num([np.full(len(term), y.step), width], posinf=0.0)
    if (fit := fit_formula(y.values, term[None], widths)) is None:
        return None
    is_plain = fit.is_unscaled and not fit.shifts(y)
    text = text.format(a.name, b.name) + ("" if is_plain else ", rescaled")
    return Solved(y, [a, b], fit, text, float(y.digits))


def _products(columns: Sequence[Measured]) -> Iterator[list[Solved]]:
    triples: dict[frozenset[int], list[Solved]] = defaultdict(list)
    for y, a, b, text in likely_products(np.array([column.values for column in columns])):
        if solved := _solve_product(columns[y], columns[a], columns[b], text):
            triples[frozenset([y, a, b])].append(solved)
    yield from triples.values()


def _sums(columns: Sequence[Measured], in_logs: bool) -> Iterator[list[Solved]]:
    if in_logs:
        columns = [column for column in columns if column.levels[0] > 0 or len(column.levels) == 2]
    if len(columns) < 3 or all(len(column.levels) == 2 for column in columns):
        return
    values = np.array([_logs(column) if in_logs else column.values for column in columns])
    steps = np.array([column.step if len(column.levels) > 2 else 0.0 for column in columns])
    if in_logs:
        steps /= np.array([column.levels[0] or 1.0 for column in columns])
    solve = _solve_powers if in_logs else _solve_sum
    for group, weights in likely_sums(values, steps):
        members = [columns[v] for v in sorted(group)]
        weight_of = {columns[v]: weight for v, weight in zip(group, weights, strict=True)}
        targets = [column for column in members if len(column.levels) > 2]
        targets.sort(key=lambda column: (column.is_called_derived, weight_of[column]), reverse=True)
        solved = (
            solve(y, [x for x in members if x is not y], weight_of[y])
            for y in targets[:_MOST_TRIED]
        )
        yield [formula for formula in solved if formula]


def find_formulas(columns: Sequence[Measured]) -> Iterator[Solved]:
    """Among columns of numbers. A column may get several: the plainest comes first."""
    if len(columns) < 3:
        return
    seen: set[frozenset[Measured]] = set()
    for formulas in (_sums(columns, False), _products(columns), _sums(columns, True)):
        likeliest = (
            max(solutions, key=lambda s: s.likelihood) for solutions in formulas if solutions
        )
        for solved in sorted(likeliest, key=lambda s: (len(s.sources), s.definition)):
            if (members := frozenset([solved.target, *solved.sources])) not in seen:
                seen.add(members)
                yield solved
