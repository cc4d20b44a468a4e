"""CSV that we write: the edge list, the matrix, and plain tables. No text becomes a formula."""

from __future__ import annotations

import csv
import io
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gspo_app.core.data.table import protect
from gspo_app.core.graphs.mixed import Edge, MixedGraph
from gspo_app.core.results.result import Result

BOM = "\ufeff"  # without it, Excel on Windows does not read a CSV file as UTF-8
EDGE_COLUMNS = ["source", "target", "type"]
_EVIDENCE_COLUMNS = ["partial_correlation", "p_value", "coefficient", "given"]
_STABILITY_COLUMNS = ["stability", "type_stability"]
_CONFIDENCE_COLUMNS = [
    "confidence",
    "level",
    "cause_confidence",
    "source_mark_confidence",
    "target_mark_confidence",
]


def _cell(value: Any, digits: int) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return protect(value) if isinstance(value, str) else value


def write_rows(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6) -> str:
    out = io.StringIO()
    plain = csv.writer(out, lineterminator="\n")
    # Spreadsheets in many countries split at semicolons, which could lay a formula bare.
    quoted = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in itertools.chain([header], rows):
        cells = [_cell(value, digits) for value in row]
        (quoted if any(";" in str(cell) for cell in cells) else plain).writerow(cells)
    return out.getvalue()


def write_records(records: Sequence[Mapping[str, Any]]) -> str:
    return write_rows(list(records[0]), [list(record.values()) for record in records])


def _evidence(result: Result, graph: MixedGraph, edge: Edge, as_shown: bool) -> list[Any]:
    """The search's own test, or else that of the headlines and the Edges tab."""
    if not as_shown:
        own = result.evidence(*edge.pair)
        return [own.partial_correlation, own.p_value, own.coefficient, ", ".join(own.given)]
    ends = result.links.ends(*result.window.latest(*edge.pair))
    test = result.links.test(ends)
    coefficient = None
    if graph is result.dmag:  # it needs those directions
        coefficient = result.evidence(*edge.pair).coefficient
    held = result.links.question(ends).held
    return [test.correlation, test.p_value, coefficient, ", ".join(held)]


def write_edges(
    graph: MixedGraph,
    result: Result | None = None,
    evidence: bool = False,
    grades: bool = True,
    as_shown: bool = False,
) -> str:
    """The edge list; with any stability of the result, and its `evidence` and `grades` if asked."""
    confidence = result.confidence if result and grades else None
    stability = result.stability if result else None
    is_warranted = bool(result and result.confidence and (evidence or grades))
    rows = []
    for edge in graph.edges:
        row: list[Any] = list(edge)
        if result and evidence:
            row += _evidence(result, graph, edge, as_shown)
        if result and stability:
            same = stability.types(*edge.pair).get(result.pag.edge(*edge.pair) or edge, 0.0)
            row += [stability.share(*edge.pair), same]
        if confidence:
            a, b = edge[:2]
            row += [confidence.edge(a, b), confidence.level(edge), confidence.cause(a, b)]
            row += [confidence.mark(graph, a, b), confidence.mark(graph, b, a)]
        if result and is_warranted:
            row.append(" and ".join(result.warrants.of_edge(edge)) or "none")
        rows.append(row)
    header = list(EDGE_COLUMNS)
    if evidence:
        header += _EVIDENCE_COLUMNS
    if stability:
        header += _STABILITY_COLUMNS
    if confidence:
        header += _CONFIDENCE_COLUMNS
    if is_warranted:
        header.append("warrant")
    return write_rows(header, rows)


def write_matrix(graph: MixedGraph) -> str:
    rows = zip(graph.nodes, graph.marks.tolist(), strict=True)
    return write_rows(["", *graph.nodes], [[name, *marks] for name, marks in rows])
