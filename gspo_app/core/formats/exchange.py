"""The list of formats, and writing a result in any of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import InputError, check_choice, listing
from gspo_app.core.findings.headlines import DIRECT, DRAW
from gspo_app.core.formats import dagitty, dot, graphml, lavaan, report, scores, tables, tetrad
from gspo_app.core.formats.diagram_report import write_diagram_report
from gspo_app.core.formats.effects import COLUMNS, effect_rows, effects_text, main_plot
from gspo_app.core.formats.files import FilePath
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.core.results.result import Result


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]


PICTURES = ("png", "svg", "pdf")
REPORTS = ("html", "pdf-report")
OF_DIAGRAMS = (*PICTURES, "dagitty", *REPORTS)
WIDTHS = {"one-column": 85, "two-columns": 175, "screen": None}  # in millimetres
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
    "data": Format("Data with scores", (".data.csv", ".scores.csv")),
    "html": Format("Report", (".html", ".htm")),
    "pdf-report": Format("PDF report", (".pdf",)),
}


def choose_format(path: FilePath | None, asked: str | None) -> str:
    """The format asked for, or else the one that the file's name ends in."""
    if asked is not None:
        check_choice("format", asked, FORMATS)
        return asked
    if path is None:
        return "csv"
    named = {key: entry for key, entry in FORMATS.items() if key != "pdf-report"}  # .pdf is taken
    endings = {suffix: key for key, entry in named.items() for suffix in entry.suffixes}
    if fitting := [suffix for suffix in endings if str(path).lower().endswith(suffix)]:
        return endings[max(fitting, key=len)]
    known = ", ".join(entry.suffixes[0] for entry in named.values())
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


class Page(NamedTuple):
    """What a picture is made for."""

    width: str = "screen"  # one of WIDTHS
    legend: bool = True  # with the caption


class Export(NamedTuple):
    """What to write of a result. If an outcome is asked about, the report has the effects on it."""

    kind: str
    graph: str = "dmag"
    evidence: bool = False
    grades: bool = True
    bom: bool = False
    ask: Ask = Ask()
    all_links: bool = False  # in a picture, however many there are
    page: Page = Page()
    as_shown: bool = False  # an edge list has the numbers of the window


class Painter(NamedTuple):
    """Pictures take Qt, so they come from outside. Each is given one of PICTURES."""

    graph: Callable[[str], bytes]
    effects: Callable[[Sequence[Effect], str, str], bytes]  # and before it, which plot
    moves: Callable[[], bytes]  # the plot of conditions, as SVG
    pages: Callable[[str], bytes]  # the HTML of a report, as PDF


def _encoded(text: str, with_bom: bool) -> bytes:
    return (tables.BOM + text if with_bom else text).encode()


def _reported_effects(result: Result, ask: Ask, monitor: Monitor) -> list[Effect]:
    """All on an outcome that was asked about, or else those of the outcome's direct links."""
    if ask.outcome:
        return result.answers.on(ask, monitor)
    if not (result.outcome and result.confidence and result.table):
        return []
    lines = [line for line in result.headlines if line.topic in (DRAW, DIRECT)]
    links = [line.variables for line in lines if line.is_link]
    asks = [Ask(cause, outcome) for cause, outcome in links if outcome == result.outcome]
    return result.answers.each(asks, monitor)


def _report(result: Result, export: Export, painter: Painter, monitor: Monitor) -> str:
    ask = export.ask
    if ask.outcome:
        result = result.graded
        with suppress(InputError):  # an effect may be on a column that the graph lacks
            outcome = result.marked_outcome or result.stand_ins.outcome(ask.outcome)
            result = replace(result, marked_outcome=outcome)
    reported = _reported_effects(result, ask, monitor)
    effects = effects_text(reported, ask, lambda some, plot: painter.effects(some, plot, "svg"))
    figure = painter.graph("svg")
    return report.write_report(result, export.graph, figure, effects, ask, painter.moves())


def write_result(
    result: Result, export: Export, painter: Painter, monitor: Monitor | None = None
) -> tuple[bytes, list[str]]:
    """The content of the file, and notices of what had to change."""
    kind = export.kind
    graph = result.graph(export.graph)
    if kind in PICTURES:
        return painter.graph(kind), []
    if kind in REPORTS:
        html = _report(result, export, painter, monitor or Monitor())
        return html.encode() if kind == "html" else painter.pages(html), []
    notices: list[str] = []
    if kind == "csv":
        text = tables.write_edges(graph, result, export.evidence, export.grades, export.as_shown)
    elif kind == "data":
        text, notices = scores.write_data(result)
    elif kind == "lavaan":
        text, notices = lavaan.write_lavaan(result)
        if export.graph != "dmag":
            asked = GRAPH_NAMES[export.graph]
            notices.insert(0, f"lavaan needs one model, so this is the DMAG and not the {asked}.")
    else:
        text, notices = write_graph(graph, kind)
    explaining = [cause.name for cause in result.listed_causes if cause.is_finding]
    if explaining and export.graph == "findings" and kind not in ("data", "lavaan"):
        notices.append(
            f"The file has only the measured variables. It lacks {listing(explaining, 5)}, and the "
            "links that hidden causes explain."
        )
    return _encoded(text, export.bom and kind in ("csv", "matrix", "data")), notices


def write_effects(effects: Sequence[Effect], export: Export, painter: Painter) -> bytes:
    """As a plot, or as a table."""
    if export.kind in PICTURES:
        return painter.effects(effects, main_plot(effects[0]), export.kind)
    return _encoded(tables.write_rows(COLUMNS, effect_rows(effects)), export.bom)


def write_fitted(fit: DiagramFit, kind: str, painter: Painter) -> tuple[bytes, list[str]]:
    """A tested diagram, and notices of what had to change."""
    check_choice("The format of a diagram", kind, OF_DIAGRAMS)
    if kind in PICTURES:
        return painter.graph(kind), []
    if kind == "dagitty":
        text, notices = dagitty.write_diagram(fit.diagram.spelled_out(fit.randomised))
        return text.encode(), notices
    figure = painter.graph("svg")
    html = write_diagram_report(fit, figure, lambda some, plot: painter.effects(some, plot, "svg"))
    return html.encode() if kind == "html" else painter.pages(html), []
