"""The Compare tab: the run on show against the truth, a reference graph, or another run."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QGridLayout, QLabel, QStackedWidget

from gspo_app.core.drawing.arrange import lay_out
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.formats.exchange import read_graph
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

_REFERENCE = -1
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
    figure_name = "comparison"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.comparison: Comparison | None = None
        self.other = w.combo(
            "Compare with", {}, "The truth of a simulation, a graph from a file, or another run."
        )
        self.other.setMinimumContentsLength(32)
        self.load = w.button(
            "Load a Reference…",
            self.load_reference,
            "An edge list, a matrix of marks or a Tetrad graph.",
        )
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
        top = w.row(w.captioned(self.other), self.other, self.load, w.STRETCH, self.switch)
        self.setLayout(w.column(top, pages, scores, self.note, grow=pages, margin=6))
        for view in (self.graphs, self.overlay):
            view.rearranged.connect(lambda drawing: self._draw(drawing, fit=False))
        self.other.activated.connect(self._compare)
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

    def load_reference(self) -> None:
        if path := dialogs.ask_open(
            self, self.context, "Load a Reference Graph", "Graphs (*.csv *.txt);;All files (*)"
        ):
            with dialogs.reporting(self.context):
                reference = Reference(path.name, read_graph(path))
                w.fill(self.other, {})
                self.document.set_reference(reference)

    def refresh(self) -> None:
        document = self.document
        options = {_REFERENCE: document.reference.name} if document.reference else {}
        for k, run in reversed(list(enumerate(document.runs))):
            if run is not document.run:
                options[k] = run_title(k + 1, run.result)
        w.fill(self.other, options, self.other.currentData())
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
        document = self.document
        result = self.document.result
        key = self.other.currentData()
        self.tasks.cancel("compare")
        self.other.setEnabled(key is not None)
        if result is None:
            self._blank("Press Run first.")
            return
        if key is None:
            self._blank(
                "Load a reference graph, or run again with other settings, to have something "
                "to compare with."
            )
            return
        reference = (
            document.reference.graph
            if key == _REFERENCE and document.reference
            else document.runs[key].result.pag
        )
        sizes = node_sizes(result.pag.nodes)
        room = self.graphs.room

        def job(monitor: Monitor) -> tuple[Comparison, Drawing]:
            comparison = compare_graphs(result.pag, reference, result.data_pag)
            edges = [result.dmag.edge(*edge.pair) or edge for edge in comparison.edges]
            return comparison, lay_out(sizes, links_of(edges), None, monitor, room=room)

        self._blank("Comparing…")
        self.tasks.start("compare", compiled(job), self._show, failed=self._blank, shown=False)

    def _show(self, outcome: tuple[Comparison, Drawing]) -> None:
        self.comparison, drawing = outcome
        assert self.document.run is not None
        runs = self.document.runs
        key = self.other.currentData()
        other = self.other.currentText() if key == _REFERENCE else f"Run {key + 1}"
        self._titles = f"Run {runs.index(self.document.run) + 1}: PAG", f"{other}: PAG"
        for name, text in self.scores.items():
            text.setText(f"{SCORES[name]}: {_score_text(getattr(self.comparison, name))}")
        w.say(self.note, " ".join([_WHY_PAGS, *self.comparison.notices]))
        graphs = self.comparison.learned, self.comparison.reference
        rows = [
            (
                None,
                [
                    self._wording().get(verdict, verdict),
                    *(str(g.edge(*edge.pair) or "") for g in graphs),
                ],
            )
            for edge, verdict in self.comparison.edges.items()
            if verdict != CORRECT
        ]
        self.differences.show(["Difference", *self._titles], rows)
        self._draw(drawing, fit=True)

    def _wording(self) -> dict[str, str]:
        return {} if self.other.currentData() == _REFERENCE else BETWEEN_RUNS

    def _draw(self, drawing: Drawing, fit: bool) -> None:
        if comparison := self.comparison:
            overlay = overlay_picture(comparison, self._wording())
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
