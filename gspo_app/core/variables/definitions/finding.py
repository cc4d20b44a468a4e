"""All the definitions among some columns. They do not depend on the order of those."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter

import numpy as np

from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.groups import codes_of, determines, paired
from gspo_app.core.monitor import Monitor
from gspo_app.core.variables.definitions.formulas import find_formulas
from gspo_app.core.variables.definitions.measured import FEW_LEVELS, Measured
from gspo_app.core.variables.definitions.record import (
    COARSE,
    COPY,
    FORMULA,
    Definition,
    Definitions,
)
from gspo_app.core.variables.definitions.screening import Suspect, likely_pairs
from gspo_app.core.variables.definitions.single import Relation, relate
from gspo_app.core.variables.variable import Variable

_ROWS = 3000
_FEWEST_VALUES = 8
_LARGEST = 1e15  # past this a float has no decimals to look at


def _likelihood(y: Measured, x: Measured, relation: Relation) -> tuple[object, ...]:
    """Of two that define each other, the one for which this is greater was computed."""
    return (
        bool(y.column.parts),
        y.coverage([x]) > 0.95,
        x.is_category,
        y.is_named_after(x),
        relation.proof,
        y.is_called_derived,
        abs(np.nanmean(y.values)) < 0.002 * np.nanstd(y.values),  # it was centred
        x.is_called_a_fact,
        bool(x.column.labels),
        y.digits > x.digits + 1,
        relation.is_named and not relation.is_root,
        float(np.abs(y.levels).max()),
        y.name,
    )


def _singles(suspects: Sequence[Suspect], monitor: Monitor) -> list[Definition]:
    """Those whose source is no derived column come first, and then the plainest."""
    relations: dict[Suspect, Relation] = {}
    for y, x in suspects:
        monitor.check()
        if relation := relate(y, x):
            relations[y, x] = relation
    for (y, x), relation in list(relations.items()):
        if (x, y) in relations and (y, x) in relations:
            is_derived = _likelihood(y, x, relation) > _likelihood(x, y, relations[x, y])
            del relations[(x, y) if is_derived else (y, x)]
    derived = {y for y, _ in relations}

    def rank(pair: Suspect) -> tuple[object, ...]:
        y, x = pair
        return x in derived, not relations[pair].is_named, not y.is_named_after(x), x.name, y.name

    return [relations[pair].definition for pair in sorted(relations, key=rank)]


def _crossings(suspects: Sequence[Suspect]) -> Iterator[Definition]:
    """Categories that only pair the levels of two others, which then seem to be their recodes."""
    recodes: dict[Measured, list[Measured]] = defaultdict(list)
    for y, x in suspects:
        if x.is_category and 2 * len(y.levels) <= len(x.levels) + 1:
            if x.coverage([y]) == 1 and determines(x.values, y.values):
                recodes[x].append(y)
    for whole, parts in recodes.items():
        for a, b in itertools.combinations(sorted(parts, key=lambda y: y.name), 2):
            cells = paired(codes_of(a.values), codes_of(b.values)) * 1.0
            is_crossed = len(whole.levels) >= len(a.levels) + len(b.levels)
            if is_crossed and determines(cells, whole.values):
                text = f"the combination of {a.name} and {b.name}"
                yield Definition(whole.name, (a.name, b.name), FORMULA, text)


def _interactions(columns: Sequence[Measured], suspects: Sequence[Suspect]) -> Iterator[Definition]:
    """Numbers that copy another at one of two levels, and are 0 at the other, however coded."""
    for switch, product in suspects:
        is_on = product.values != 0
        if len(switch.levels) != 2 or product.is_category or len(product.levels) <= FEW_LEVELS:
            continue
        if not determines(np.where(product.present, is_on, np.nan), switch.values):
            continue
        rows = is_on & product.present
        for other in columns:
            if other is not product and (other.values[rows] == product.values[rows]).all():
                if len(np.unique(other.values[~is_on & other.present])) > 1:
                    text = f"{other.name} times {switch.name}"
                    yield Definition(product.name, (other.name, switch.name), FORMULA, text)


def _consistent(candidates: Iterable[Definition]) -> dict[str, Definition]:
    """The first for each column that does not define it by itself."""
    taken: dict[str, Definition] = {}

    def leads_to(name: str, target: str) -> bool:
        sources = taken[name].sources if name in taken else ()
        return name == target or any(leads_to(source, target) for source in sources)

    for definition in candidates:
        name = definition.name
        if name not in taken and not any(leads_to(source, name) for source in definition.sources):
            taken[name] = definition
    return taken


def _measured(variables: Sequence[Variable], rows: np.ndarray | slice) -> Iterator[Measured]:
    """Those that have enough values, and digits that can be looked at."""
    values = np.array([variable.values[rows] for variable in variables])
    ordered = np.sort(values, axis=1)
    is_level = ~np.isnan(ordered)
    counts = is_level.sum(axis=1)
    is_level[:, 1:] &= ordered[:, 1:] != ordered[:, :-1]
    for v in np.flatnonzero(counts >= _FEWEST_VALUES).tolist():
        levels = ordered[v][is_level[v]]
        low, high = float(levels[0]), float(levels[-1])
        size = max(abs(low), abs(high))
        if high - low > size / _LARGEST * 100 and 1 / _LARGEST < size < _LARGEST:
            yield Measured(variables[v].column, values[v], variables[v].kind == CATEGORY, levels)


def _find(columns: list[Measured], monitor: Monitor) -> Definitions:
    if len(columns) < 2:
        return Definitions()
    suspects = list(likely_pairs(columns))
    singles = _singles(suspects, monitor)
    lossless = [single for single in singles if single.form != COARSE]
    taken = _consistent([*_crossings(suspects), *lossless])
    copies = {name for name, definition in taken.items() if definition.form == COPY}
    numbers = [column for column in columns if not column.is_category and column.name not in copies]
    monitor.check()
    formulas = list(find_formulas(numbers))
    # A factor of 0 or 1 looks like a threshold of its product, so products go first.
    plain = [formula.definition for formula in formulas if formula.is_plain]
    taken = _consistent(
        [
            *taken.values(),
            *plain,
            *_interactions(numbers, suspects),
            *singles,
            *(f.definition for f in formulas),
        ]
    )
    order = TopologicalSorter({c.name: taken[c.name].sources for c in columns if c.name in taken})
    return Definitions(tuple(taken[name] for name in order.static_order() if name in taken))


def find_definitions(variables: Sequence[Variable], monitor: Monitor) -> Definitions:
    size = len(variables[0].values) if variables else 0
    if not size:
        return Definitions()
    rows: np.ndarray | slice = slice(None)
    if size > _ROWS:  # even steps would meet only some years of a panel
        rows = np.sort(np.random.default_rng(0).choice(size, _ROWS, replace=False))
    with np.errstate(all="ignore"):
        return _find(list(_measured(variables, rows)), monitor)
