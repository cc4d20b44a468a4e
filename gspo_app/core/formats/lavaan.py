"""The model in the syntax of lavaan, which semopy reads too."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, listing
from gspo_app.core.formats.tetrad import renaming_notices
from gspo_app.core.graphs.diagram import Diagram, check_size
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, DMAG, Edge
from gspo_app.core.graphs.names import r_name
from gspo_app.core.variables.latents.measurement import Measurement

_HEADER = (
    "# For sem() of the R package lavaan. This is the DMAG, one of several models that fit",
    "# equally well. The same data chose it, so its tests of fit are optimistic.",
)
_RESERVED = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"),
}


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Names that R accepts. As far as they differ, they are those that `read.csv` gives."""
    plain = {name: r_name(name) for name in names}
    spelled: dict[str, str] = {}
    for name in sorted(plain, key=lambda original: plain[original] != original):
        new = plain[name]
        while new in _RESERVED or new in spelled.values():
            new += "."
        spelled[name] = new
    return spelled


def _measurement(
    latent: Measurement, factor: str, spelled: Mapping[str, str], table: Table | None
) -> Iterator[str]:
    """lavaan fixes the first loading at 1, so the best item that is not reversed goes first."""
    ranked = sorted(zip(latent.items, latent.loadings, strict=True), key=lambda pair: -pair[1])
    items = [spelled[item] for item, _ in ranked]
    marker = "-1*" if ranked[0][1] < 0 else ""
    yield f"{factor} =~ {marker}{' + '.join(items)}"
    if len(items) == 1:
        if table is None:
            raise InputError("The data has been read differently since this run. Press Run first.")
        error = (1 - latent.omega) * np.nanvar(table.column(latent.items[0]).values)
        yield f"{items[0]} ~~ {error:.6g}*{items[0]}"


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


def write_lavaan(search: Search) -> tuple[str, list[str]]:
    """With notices of what the data needs before lavaan can fit it."""
    summary = search.summary
    latents = search.summary.latents
    observed = [name for name in summary.names if name not in latents]
    observed += [item for latent in latents.values() for item in latent.items]
    factors = {name: f"{name} (latent)" if name in observed else name for name in latents}
    spelled = _spellings([*observed, *factors.values()])
    nodes = {name: spelled[factors.get(name, name)] for name in summary.names}

    lines = list(_HEADER)
    for name, latent in latents.items():
        lines += _measurement(latent, spelled[factors[name]], spelled, search.table)
    lines += _structure(search.dmag, nodes)

    notices = renaming_notices({name: spelled[name] for name in observed}, "lavaan")
    kinds = zip(summary.names, summary.kinds, strict=True)
    if categories := [name for name, kind in kinds if kind == CATEGORY]:
        notices.append(f"lavaan takes no categories: replace {listing(categories)} by dummies.")
    if not summary.rows.allows_correction or summary.weighting:
        notices.append("The syntax says nothing of subjects, lags, conditions or weights.")
    return "\n".join(lines) + "\n", notices


def _statements(text: str) -> list[str]:
    uncommented = "\n".join(line.partition("#")[0].strip() for line in text.split("\n"))
    joined = re.sub(r"(?<=[+~])\n+", " ", uncommented).replace("\n+", "+")
    return list(filter(None, (part.strip(" '\"") for part in re.split(r"[\n;]", joined))))


def is_lavaan(text: str) -> bool:
    lines = (line.strip() for line in text.split("\n"))
    first = next((line for line in lines if line and not line.startswith("#")), "")
    return re.match(r"[\w.][\w.+ \t]*=?~", first) is not None


def read_lavaan(text: str) -> Diagram:
    """As in `sem()`, the variables without a cause may be correlated unless that is fixed at 0."""
    nodes: list[str] = []
    edges: list[Edge] = []
    factors: list[str] = []
    apart: list[Edge] = []
    for statement in _statements(text):
        if ":=" in statement or "==" in statement:  # a defined parameter, or a constraint
            continue
        left, operator, right = [*re.split(r"(=~|~~|~)", statement, maxsplit=1), "", ""][:3]
        check_size(len(edges) + (left.count("+") + 1) * (right.count("+") + 1))
        for a, term in itertools.product(map(str.strip, left.split("+")), right.split("+")):
            weight, _, b = (part.strip() for part in term.rpartition("*"))
            if not all(re.fullmatch(r"[\w.]+", name) for name in (a, b)):
                raise InputError(f"'{statement[:60]}' is no path. One reads: y ~ a + b")
            if b in ("1", a):  # an intercept, or a variance
                continue
            nodes += [a, b]
            edge = Edge(b, a, DIRECTED)
            if operator == "=~":
                factors.append(a)
                edge = Edge(a, b, DIRECTED)
            elif operator == "~~":
                edge = Edge(a, b, BIDIRECTED)
            (apart if weight == "0" else edges).append(edge)
    diagram = Diagram.of(nodes, edges, factors)
    check_size(len(edges), len(diagram.nodes))
    if not (apart or factors):
        return replace(diagram, free_roots=True)
    roots = [name for name in diagram.nodes if not diagram.arrows.in_degree(name)]
    check_size(len(roots) ** 2 // 2)
    fixed = {edge.pair for edge in apart}
    free = (pair for pair in itertools.combinations(sorted(roots), 2) if pair not in fixed)
    return Diagram.of(nodes, [*edges, *(Edge(a, b, BIDIRECTED) for a, b in free)], factors)
