"""The run on show against another run, under Graph; or against a truth, under Simulation."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from PySide6.QtWidgets import QGridLayout, QLabel, QStackedWidget, QWidget

from gspo_app.core.drawing.arrange import lay_out
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.formats.graph_files import read_graph
from gspo_app.core.formats.project import Reference
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.meaning import run_title
from gspo_app.core.simulation.metrics import CORRECT, SCORES, Comparison, compare_graphs
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.beside import SideBySide
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.pictures import BETWEEN_RUNS, graph_picture, overlay_picture
from gspo_app.ui.drawing.placing import links_of
from gspo_app.ui.drawing.plates import graph_figure
from gspo_app.ui.drawing.shapes import node_sizes
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_WHY_PAGS = "PAGs are compared, since data cannot tell the DMAGs of one class apart."
_TIPS = {
    "shd": "The number of edges that are missing or extra.",
    "precision": "The share of the edges found that are in the reference.",
    "recall": "The share of the reference's edges that were found.",
    "wrong_marks": "The ends of edges that differ. A missing or extra edge counts two.",
    "same_class": "Whether the two graphs imply the same independences, so that no data could "
    "tell them apart.",
}
# The row and column of each of the SCORES.
_PLACES = ((0, 0), (0, 1), (0, 2), (0, 3), (1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (2, 3), (1, 0))


def _score_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3f}" if isinstance(value, float) else str(value)


class ComparePanel(Panel):
    """Each kind says what the run is compared with, and brings the `controls` to choose that."""

    figure_name = "comparison"
    _wording: ClassVar[Mapping[str, str]] = {}  # of the verdicts on edges
    _if_none: ClassVar[str]

    def __init__(self, context: Context, *controls: QWidget) -> None:
        super().__init__(context)
        self.comparison: Comparison | None = None
        self._job = type(self).__name__
        self.switch = w.Switch(
            {
                "side": ("Side by Side", "Both PAGs, with the same positions."),
                "overlay": ("Overlay", "One graph that marks each difference."),
                "list": ("List", "The edges that differ."),
            }
        )
        pages = self._make_pages()
        scores = self._make_scores()
        self.note = w.label(style="faint")
        top = w.row(*controls, w.STRETCH, self.switch)
        self.setLayout(w.column(top, pages, scores, self.note, grow=pages, margin=6))
        for view in (self.graphs, self.overlay):
            view.rearranged.connect(lambda drawing: self._draw(drawing, fit=False))
        self.watch(self.document.result_changed, self.document.reference_changed)

    def _make_pages(self) -> QStackedWidget:
        """A page for each button of the switch."""
        self.graphs = SideBySide(self.context.theme)
        self.overlay = Canvas("Overlay", self.context.theme)
        self._titles = ("", "")
        both = w.column(self.overlay, self.overlay.legend, grow=self.overlay)
        both.setSpacing(0)
        pages = QStackedWidget()
        pages.addWidget(self.graphs)
        pages.addWidget(w.holder(both))
        self.differences = w.Rows(self)
        pages.addWidget(w.table_view("The edges that differ", self.differences))
        self.switch.changed.connect(
            lambda key: pages.setCurrentIndex(list(self.switch.buttons).index(key))
        )
        return pages

    def _make_scores(self) -> QGridLayout:
        grid = QGridLayout()
        self.scores: dict[str, QLabel] = {name: w.label(wrap=False) for name in SCORES}
        for (name, text), place in zip(self.scores.items(), _PLACES, strict=True):
            tip = _TIPS.get(name, "Counted over the ends of the edges of the two PAGs.")
            text.setToolTip(w.tooltip(tip))
            grid.addWidget(text, *place)
        return grid

    def _other(self) -> Reference | None:
        raise NotImplementedError

    def refresh(self) -> None:
        self._compare()

    def _blank(self, message: str) -> None:
        self.comparison = None
        self.differences.show([], [])
        self.graphs.show_message(message)
        self.overlay.show_message(message)
        for text in self.scores.values():
            text.setText("")
        w.say(self.note, "")

    def _compare(self) -> None:
        result = self.document.result
        other = self._other()
        self.tasks.cancel(self._job)
        if result is None or other is None:
            self._blank(self._if_none if result else "Press Run first.")
            return
        sizes = node_sizes(result.pag.nodes)
        room = self.graphs.room

        def job(monitor: Monitor) -> tuple[Comparison, Drawing]:
            comparison = compare_graphs(result.pag, other.graph, result.data_pag)
            edges = [result.dmag.edge(*edge.pair) or edge for edge in comparison.edges]
            return comparison, lay_out(sizes, links_of(edges), None, monitor, room=room)

        self._blank("Comparing…")
        done = partial(self._show, other.name)
        self.tasks.start(self._job, compiled(job), done, failed=self._blank, shown=False)

    def _show(self, other: str, outcome: tuple[Comparison, Drawing]) -> None:
        self.comparison, drawing = outcome
        assert self.document.run is not None
        runs = self.document.runs
        self._titles = f"Run {runs.index(self.document.run) + 1}: PAG", f"{other}: PAG"
        for name, text in self.scores.items():
            text.setText(f"{SCORES[name]}: {_score_text(getattr(self.comparison, name))}")
        w.say(self.note, " ".join([_WHY_PAGS, *self.comparison.notices]))
        graphs = self.comparison.learned, self.comparison.reference
        rows = [
            (
                None,
                [
                    self._wording.get(verdict, verdict),
                    *(str(g.edge(*edge.pair) or "") for g in graphs),
                ],
            )
            for edge, verdict in self.comparison.edges.items()
            if verdict != CORRECT
        ]
        self.differences.show(["Difference", *self._titles], rows)
        self._draw(drawing, fit=True)

    def _draw(self, drawing: Drawing, fit: bool) -> None:
        if comparison := self.comparison:
            overlay = overlay_picture(comparison, self._wording)
            self.overlay.show_picture(
                overlay.captioned(" against ".join(self._titles)), drawing, fit
            )
            pictures = map(graph_picture, (comparison.learned, comparison.reference))
            sides = dict(zip(self._titles, pictures, strict=True))
            self.graphs.show_pictures(sides, self.overlay.drawing, fit)

    @property
    def has_figure(self) -> bool:
        return self.comparison is not None

    def figures(self) -> Figures:
        if self.switch.value == "overlay":
            return partial(graph_figure, [self.overlay.picture], self.overlay.drawing)
        return self.graphs.figures()


class RunsPanel(ComparePanel):
    _wording = BETWEEN_RUNS
    _if_none = "Run again with other settings, to have something to compare with."

    def __init__(self, context: Context, back: QWidget) -> None:
        other = w.combo("Compare with", {}, "An earlier or a later run.")
        super().__init__(context, back, w.captioned(other), other)
        self.other = other
        other.setMinimumContentsLength(32)
        other.activated.connect(self._compare)

    def _other(self) -> Reference | None:
        k = self.other.currentData()
        return None if k is None else Reference(f"Run {k + 1}", self.document.runs[k].result.pag)

    def refresh(self) -> None:
        document = self.document
        runs = reversed(list(enumerate(document.runs)))
        options = {k: run_title(k + 1, run.result) for k, run in runs if run is not document.run}
        w.fill(self.other, options, self.other.currentData())
        self.other.setEnabled(bool(options))
        self._compare()


class TruthPanel(ComparePanel):
    _if_none = "Search a simulated sample, or load the true graph of your data."

    def __init__(self, context: Context) -> None:
        tip = "DAGitty's text, a Tetrad graph, an edge list or a matrix."
        load = w.button("Load a True Graph…", self.load_reference, tip)
        super().__init__(context, load)
        self.load = load

    def _other(self) -> Reference | None:
        return self.document.reference

    def refresh(self) -> None:
        self.load.setEnabled(self.document.table is not None)
        self._compare()

    def load_reference(self) -> None:
        kinds = "Graphs (*.csv *.txt *.dagitty *.dot *.graphml);;All files (*)"
        if path := dialogs.ask_open(self, self.context, "Load a True Graph", kinds):
            with dialogs.reporting(self.context):
                graph, notices = read_graph(path)
                self.document.set_reference(Reference(path.name, graph))
                if notices:
                    self.context.banner.show_note(" ".join(notices))
