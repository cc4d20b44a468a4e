"""A result as a model in the syntax of lavaan."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.data.column import CATEGORY, Column
from gspo_app.core.data.table import ReadOptions
from gspo_app.core.errors import listing
from gspo_app.core.formats.tetrad import renaming_notices
from gspo_app.core.graphs.mixed import DIRECTED, DMAG
from gspo_app.core.graphs.names import r_names
from gspo_app.core.variables.latents.measurement import Measurement

_CAUTION = "Other DMAGs fit equally well. The same data chose this one, so its fit is optimistic."


def _measurement(
    latent: Measurement, factor: str, label: str, spelled: Mapping[str, str], search: Search
) -> Iterator[str]:
    """The best item that is not reversed gives the factor its unit and its direction.

    lavaan 0.7 would replace a fixed marker that runs against most items, and so turn the factor
    round. It leaves a constraint alone.
    """
    ranked = sorted(zip(latent.items, latent.loadings, strict=True), key=lambda pair: -pair[1])
    marker, *others = (spelled[item] for item, _ in ranked)
    sign = math.copysign(1, ranked[0][1])
    if len(others) > 1:
        yield f"{factor} =~ NA*{marker} + {label}*{marker} + {' + '.join(others)}"
        yield f"{label} == {sign:g}  # lavaan may turn the factor round if the marker is just fixed"
        return
    table = search.prepared().table
    variances = [np.nanvar(table.column(item).values) for item, _ in ranked]
    if others:  # two items cannot show their loadings, which are equal once standardised
        ratio = math.copysign(math.sqrt(variances[1] / variances[0]), ranked[1][1])
        yield f"{factor} =~ {sign:g}*{marker} + {ratio:.6g}*{others[0]}"
    else:
        yield f"{factor} =~ {sign:g}*{marker}"
        yield f"{marker} ~~ {(1 - latent.omega) * variances[0]:.6g}*{marker}"


def _structure(graph: DMAG, nodes: Mapping[str, str]) -> Iterator[str]:
    causes = {name: list[str]() for name in graph.nodes}
    for source, target, kind in graph.edges:
        if kind == DIRECTED:
            causes[target].append(source)
    for name, parents in causes.items():
        if parents:
            yield f"{nodes[name]} ~ {' + '.join(nodes[cause] for cause in parents)}"
    for source, target, kind in graph.edges:
        if kind != DIRECTED:
            yield f"{nodes[source]} ~~ {nodes[target]}"

    # Unless told otherwise, sem() lets the first variables covary, and the last ones too.
    acting = {cause for parents in causes.values() for cause in parents}
    first = [name for name, parents in causes.items() if not parents]
    last = [name for name, parents in causes.items() if parents and name not in acting]
    for group in (first, last):
        apart = (pair for pair in itertools.combinations(group, 2) if not graph.edge(*pair))
        for name, pairs in itertools.groupby(apart, lambda pair: pair[0]):
            yield f"{nodes[name]} ~~ {' + '.join(f'0*{nodes[other]}' for _, other in pairs)}"


def _in_words(search: Search, observed: list[str]) -> list[Column]:
    """The columns whose levels have an order, but no numbers."""
    summary = search.summary
    kinds = dict(zip(summary.names, summary.kinds, strict=True))
    columns = [c for c in search.table.columns if c.name in observed] if search.table else []
    return [column for column in columns if column.labels and kinds.get(column.name) != CATEGORY]


def _usage(worded: list[Column], spelled: Mapping[str, str]) -> Iterator[str]:
    """R code that fits the model. Levels are numbered in our order, so that the signs agree."""
    yield "To fit it, copy the next lines into R without their #, and put in the two file names."
    yield 'data <- read.csv("your data")'
    for column in worded:
        levels = ", ".join(json.dumps(label, ensure_ascii=False) for label in column.labels)
        values = f"data${spelled[column.name]}"
        yield f"{values} <- match({values}, c({levels}))"
    yield 'fit <- lavaan::sem(readLines("this file"), data, missing = "fiml")'
    yield "lavaan::summary(fit, standardized = TRUE, fit.measures = TRUE)"


def _data_notices(search: Search, worded: list[Column]) -> Iterator[str]:
    """What lavaan would refuse, or would fit otherwise than GSPo did."""
    summary = search.summary
    kinds = zip(summary.names, summary.kinds, strict=True)
    if categories := [name for name, kind in kinds if kind == CATEGORY]:
        yield f"lavaan takes no categories: replace {listing(categories)} by dummies."
    if worded:
        yield (
            f"lavaan takes no words. The file begins with R code that numbers the levels of "
            f"{listing(column.name for column in worded)}."
        )
    if events := [name for name in summary.names if name in search.request.choices.events]:
        yield (
            f"lavaan has no times to an event. For {listing(events)} it takes the bare flag, "
            "without the follow-up, so those paths can differ even in sign."
        )
    if summary.curved:
        yield f"lavaan fits straight lines, where GSPo has curves for {listing(summary.curved, 5)}."
    if summary.ranked:
        yield f"lavaan takes the values of {listing(summary.ranked, 5)}, where GSPo took ranks."
    if not summary.rows.allows_correction or summary.weighting:
        yield "The syntax says nothing of subjects, lags, conditions or weights."
    if search.source.edits or search.source.asked != ReadOptions():
        yield "For the table as it was read and edited, use the export Data with scores."


def write_lavaan(search: Search) -> tuple[str, list[str]]:
    """With notices of what the data needs, which the file also keeps as comments."""
    summary = search.summary
    latents = summary.latents
    observed = [name for name in summary.names if name not in latents]
    observed += [item for latent in latents.values() for item in latent.items]
    columns = r_names([*(search.table.names if search.table else ()), *observed])
    factors = {name: f"{name} (latent)" if name in columns else name for name in latents}
    labels = {name: f"marker{k}" for k, name in enumerate(latents, 1)}
    made = r_names([*columns.values(), *factors.values(), *labels.values()])
    nodes = {
        name: made[factors[name]] if name in latents else columns[name] for name in summary.names
    }

    notices = renaming_notices({name: columns[name] for name in observed}, "lavaan")
    worded = _in_words(search, observed)
    notices += _data_notices(search, worded)
    lines = [f"# {line}" for line in _usage(worded, columns)]
    for name, latent in latents.items():
        lines += _measurement(latent, nodes[name], made[labels[name]], columns, search)
    lines += _structure(search.dmag, nodes)
    lines += [f"# {' '.join(notice.split())}" for notice in (_CAUTION, *notices)]
    return "\n".join(lines) + "\n", notices
