"""CSV that we write: the edge list, the matrix, and plain tables. No text becomes a formula."""

from __future__ import annotations

import csv
import io
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gspo_app.core.data.table import protect, unprotect
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.mixed import ENDS, TYPE_OF_ENDS, Edge, MixedGraph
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


def write_edges(
    graph: MixedGraph, result: Result | None = None, evidence: bool = False, grades: bool = True
) -> str:
    """The edge list; with any stability of the result, and its `evidence` and `grades` if asked."""
    confidence = result.confidence if result and grades else None
    stability = result.stability if result else None
    is_warranted = bool(result and result.confidence and (evidence or grades))
    rows = []
    for edge in graph.edges:
        row: list[Any] = list(edge)
        if result and evidence:
            test = result.evidence(*edge.pair)
            row += [test.partial_correlation, test.p_value, test.coefficient, ", ".join(test.given)]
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


def graph_of(nodes: Iterable[str], edges: Sequence[Edge]) -> MixedGraph:
    """The graph of edges read from a file, on the listed nodes and all that the edges name."""
    seen: dict[tuple[str, str], Edge] = {}
    for edge in edges:
        if edge.source == edge.target:
            raise InputError(f"The edge {edge} joins a variable to itself. Remove it.")
        first = seen.setdefault(edge.pair, edge)
        symmetric = len(set(ENDS[edge.type])) == 1
        if first != edge and not (symmetric and first.type == edge.type):
            raise InputError(f"There are two edges for one pair: {first} and {edge}. Keep one.")
    names = dict.fromkeys([*nodes, *(name for edge in edges for name in edge[:2])])
    return MixedGraph.from_edges(names, edges)


def read_graph_table(text: str) -> MixedGraph:
    """An edge list or a matrix, also after a spreadsheet has saved it with another separator."""
    for separator in ",;\t":
        try:
            rows = list(csv.reader(io.StringIO(text), delimiter=separator))
        except csv.Error:
            continue
        rows = [[unprotect(cell.strip()) for cell in row] for row in rows]
        header, *body = [row for row in rows if any(row)] or [[]]
        if [name.lower() for name in header[:3]] == EDGE_COLUMNS:
            return _read_edges(body)
        if body and header[1:] == [row[0] for row in body]:
            return _read_matrix(header[1:], body)
    raise InputError(
        "It is neither an edge list (with the columns source, target, type), nor a matrix of "
        "marks, nor a Tetrad graph."
    )


def _read_edges(rows: list[list[str]]) -> MixedGraph:
    for number, row in enumerate(rows, 1):
        if len(row) < 3 or row[2].lower() not in ENDS or not all(row[:2]):
            raise InputError(
                f"Edge {number} reads '{','.join(row[:3])}'. It needs a source, a target, and one "
                f"of the types {', '.join(ENDS)}."
            )
    return graph_of([], [Edge(row[0], row[1], row[2].lower()) for row in rows])


def _read_matrix(names: list[str], rows: list[list[str]]) -> MixedGraph:
    if len(set(names)) == len(names) and all(
        len(row) == len(names) + 1 and set(row[1:]) <= set("0123") for row in rows
    ):
        marks = np.array([row[1:] for row in rows], dtype=np.int8)
        ends = set(zip(marks.T.ravel().tolist(), marks.ravel().tolist(), strict=True)) - {(0, 0)}
        if not marks.diagonal().any() and all(
            e in TYPE_OF_ENDS or e[::-1] in TYPE_OF_ENDS for e in ends
        ):
            return MixedGraph(names, marks)
    raise InputError(
        "The matrix must hold both marks of each edge: 0 none, 1 circle, 2 arrowhead, 3 tail."
    )
