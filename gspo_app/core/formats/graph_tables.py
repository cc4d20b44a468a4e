"""Reading a graph from a table: a list of edges, or a matrix."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from gspo_app.core.data.table import unprotect
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    ENDS,
    SYMBOLS,
    TYPE_OF_ENDS,
    Edge,
    MixedGraph,
)

Rows = list[list[str]]
_ENDS = (("source", "target"), ("from", "to"), ("cause", "effect"), ("parent", "child"), ("v", "w"))
_TYPE_COLUMNS = ("type", "edge", "e")
_TYPES = {
    **{kind: kind for kind in ENDS},
    **{symbol: kind for kind, symbol in SYMBOLS.items()},
    **dict.fromkeys(("->", "-->"), DIRECTED),
    **dict.fromkeys(("--", "---", "o-o", "@-@", "undirected"), CIRCLE_CIRCLE),
    **dict.fromkeys(("o->", "@->"), CIRCLE_ARROW),
    "<->": BIDIRECTED,
}
_NUMBERS = {"0": 0, "1": 1, "2": 2, "3": 3, "false": 0, "true": 1, "": 0}
_ROWS_ARE_CAUSES = (
    "The matrix was read with its rows as the causes and its columns as the effects. If it is the "
    "other way round, as pcalg writes a CPDAG, transpose it."
)


def typed_edge(number: int, cells: Sequence[str]) -> Edge:
    """From a source, a target, and a type as a word or a symbol. Without a type it is an arrow."""
    source, target, kind = [*cells, DIRECTED, "", ""][:3]
    if len(cells) not in (2, 3) or not (source and target) or kind.lower() not in _TYPES:
        raise InputError(
            f"Edge {number} reads '{','.join(cells)[:60]}'. It needs a source, a target, and one "
            f"of the types {', '.join(ENDS)}."
        )
    return Edge(source, target, _TYPES[kind.lower()])


def _with_open_pairs(nodes: Iterable[str], arcs: Iterable[Edge]) -> Diagram:
    """Where edges have no type, one without a direction is written as an arrow each way."""
    arcs = dict.fromkeys(arcs)
    edges = [
        Edge(a, b, CIRCLE_CIRCLE if (b, a, DIRECTED) in arcs else DIRECTED) for a, b, _ in arcs
    ]
    return Diagram.of(nodes, edges)


def _is_present(header: list[str], row: list[str]) -> bool:
    """Some lists have every pair: with a weight, or as bnlearn does after a bootstrap."""
    cells = dict(zip(header, row, strict=False))
    with suppress(KeyError, ValueError):
        return float(cells["weight"]) != 0
    with suppress(KeyError, ValueError):
        return float(cells["strength"]) > 0.5 and float(cells["direction"]) >= 0.5
    return True


def _read_edges(header: list[str], ends: tuple[str, str], body: Rows) -> Diagram:
    typed = [name for name in _TYPE_COLUMNS if name in header][:1]
    places = [header.index(name) for name in (*ends, *typed)]
    edges = [
        typed_edge(number, [row[k] if k < len(row) else "" for k in places])
        for number, row in enumerate(body, 1)
        if _is_present(header, row)
    ]
    return Diagram.of([], edges) if typed else _with_open_pairs([], edges)


def _read_matrix(names: list[str], rows: Rows) -> tuple[Diagram, list[str]]:
    numbers = [[_NUMBERS.get(cell.lower().removesuffix(".0"), -1) for cell in row] for row in rows]
    if len(set(names)) == len(names) and all(len(row) == len(names) for row in rows):
        marks = np.array(numbers, dtype=np.int8)
        ends = set(zip(marks.T.ravel().tolist(), marks.ravel().tolist(), strict=True)) - {(0, 0)}
        are_marks = all(pair in TYPE_OF_ENDS or pair[::-1] in TYPE_OF_ENDS for pair in ends)
        if are_marks and not marks.diagonal().any():
            return Diagram.of(names, MixedGraph(names, marks).edges), []
        if np.isin(marks, (0, 1)).all() and not marks.diagonal().any():
            arcs = (Edge(names[a], names[b], DIRECTED) for a, b in np.argwhere(marks).tolist())
            return _with_open_pairs(names, arcs), [_ROWS_ARE_CAUSES]
    raise InputError(
        "The matrix must hold a 1 for each arrow, from its row to its column, or both marks of "
        "each edge: 0 none, 1 circle, 2 arrowhead, 3 tail."
    )


def _readings(text: str) -> Iterator[Rows]:
    """With each separator that a spreadsheet or R may have saved it with."""
    first_line = text.lstrip("\n").partition("\n")[0]
    for separator in (sign for sign in ",;\t " if sign in first_line):
        cells = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [[unprotect(cell.strip()) for cell in row] for row in cells]
        except csv.Error:
            continue
        if rows := [row for row in rows if any(row)]:
            yield rows


def _is_pair_of_names(row: list[str]) -> bool:
    return len(row) == 2 and all(re.fullmatch(r"[^\W\d][\w. ]*", cell) for cell in row)


def read_graph_table(text: str) -> tuple[Diagram, list[str]] | None:
    """None if it is neither an edge list nor a matrix."""
    for header, *body in _readings(text):
        if body and all(len(row) == len(header) + 1 for row in body):  # R leaves out the corner
            header = ["", *header]
        if body and header[1:] == [row[0] for row in body] and len(body) > 1:
            return _read_matrix(header[1:], [row[1:] for row in body])
        if len(header) == len(body) and all(set(row) <= _NUMBERS.keys() for row in body):
            return _read_matrix(header, body)
        titles = [name.lower() for name in header]
        if ends := next((pair for pair in _ENDS if set(pair) <= set(titles[:4])), None):
            return _read_edges(titles, ends, body), []
        if all(map(_is_pair_of_names, [header, *body])):
            arcs = (Edge(a, b, DIRECTED) for a, b in [header, *body])
            return _with_open_pairs([], arcs), ["Each line was read as a cause and its effect."]
    return None
