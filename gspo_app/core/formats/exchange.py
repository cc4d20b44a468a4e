"""The list of formats: writing a result in any of them, and reading a graph from one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from gspo_app.core.analysis.result import Result
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import InputError, check_choice, reading
from gspo_app.core.formats import dagitty, dot, graphml, lavaan, report, tables, tetrad
from gspo_app.core.formats.effects import COLUMNS, FOREST, effect_rows, effects_section
from gspo_app.core.formats.files import FilePath, read_text
from gspo_app.core.graphs.mixed import MixedGraph


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]


PICTURES = ("png", "svg", "pdf")
FORMATS = {
    "png": Format("PNG picture", (".png",)),
    "svg": Format("SVG picture", (".svg",)),
    "pdf": Format("PDF picture", (".pdf",)),
    "csv": Format("Edge list", (".csv",)),
    "matrix": Format("Matrix of marks", (".matrix.csv", ".amat.csv", ".amat")),
    "dot": Format("Graphviz DOT", (".dot", ".gv")),
    "graphml": Format("GraphML", (".graphml",)),
    "tetrad": Format("Tetrad graph", (".txt", ".tetrad")),
    "dagitty": Format("dagitty model", (".dagitty",)),
    "lavaan": Format("lavaan model", (".lav", ".lavaan")),
    "html": Format("Report", (".html", ".htm")),
}


def choose_format(path: FilePath | None, asked: str | None) -> str:
    """The format asked for, or else the one that the file's name ends in."""
    if asked is not None:
        check_choice("format", asked, FORMATS)
        return asked
    if path is None:
        return "csv"
    endings = {suffix: key for key, entry in FORMATS.items() for suffix in entry.suffixes}
    if fitting := [suffix for suffix in endings if str(path).lower().endswith(suffix)]:
        return endings[max(fitting, key=len)]
    known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
    raise InputError(
        f"The name '{Path(path).name}' does not tell a format. End it in one of {known}, or name "
        "the format."
    )


def write_graph(graph: MixedGraph, kind: str) -> tuple[str, list[str]]:
    """A graph in one of the text formats, with notices of what had to change."""
    if kind in ("tetrad", "dagitty"):
        return (tetrad.write_tetrad if kind == "tetrad" else dagitty.write_dagitty)(graph)
    writers: dict[str, Callable[[MixedGraph], str]] = {
        "csv": tables.write_edges,
        "matrix": tables.write_matrix,
        "dot": dot.write_dot,
        "graphml": graphml.write_graphml,
    }
    check_choice("The format of a bare graph", kind, [*writers, "tetrad", "dagitty"])
    return writers[kind](graph), []


class Export(NamedTuple):
    """What to write of a result. If an outcome is asked about, the report has the effects on it."""

    kind: str
    graph: str = "dmag"
    evidence: bool = False
    grades: bool = True
    bom: bool = False
    ask: Ask = Ask()


class Painter(NamedTuple):
    """Pictures take Qt, so they come from outside. Each is given one of PICTURES."""

    graph: Callable[[str], bytes]
    effects: Callable[[Sequence[Effect], str, str], bytes]  # and before it, which plot
    moves: Callable[[], bytes] = bytes  # the plot of conditions, as SVG


def write_result(result: Result, export: Export, painter: Painter) -> tuple[bytes, list[str]]:
    kind, graph, notices = export.kind, result.graph(export.graph), list[str]()
    if kind in PICTURES:
        return painter.graph(kind), []
    if kind == "html":
        effects = result.graded_answers.on(export.ask) if export.ask.outcome else []
        section = effects_section(
            effects, export.ask, lambda own, plot: painter.effects(own, plot, "svg")
        )
        text = report.write_report(
            result, export.graph, painter.graph("svg"), section, export.ask, painter.moves()
        )
    elif kind == "csv":
        text = tables.write_edges(graph, result, export.evidence, export.grades)
    elif kind == "lavaan":
        text, notices = lavaan.write_lavaan(result)
    else:
        text, notices = write_graph(graph, kind)
    return (tables.BOM * (export.bom and kind in ("csv", "matrix")) + text).encode(), notices


def write_effects(effects: Sequence[Effect], export: Export, painter: Painter) -> bytes:
    """As a forest plot, or as a table."""
    if export.kind in PICTURES:
        return painter.effects(effects, FOREST, export.kind)
    return (tables.BOM * export.bom + tables.write_rows(COLUMNS, effect_rows(effects))).encode()


def read_graph(path: FilePath) -> MixedGraph:
    """Our edge list or matrix, or a Tetrad graph."""
    with reading(Path(path)):
        text = read_text(Path(path))
        return tetrad.read_tetrad(text) if tetrad.is_tetrad(text) else tables.read_graph_table(text)
