"""The Simulate tab: a model with hidden causes, its true graphs, and a sample to search."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Signal

from gspo_app.core.drawing.arrange import lay_out
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.errors import InputError, count
from gspo_app.core.formats import exchange
from gspo_app.core.formats.files import write_file
from gspo_app.core.formats.samples import write_sample
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.core.monitor import Monitor
from gspo_app.core.simulation.generator import run_simulation
from gspo_app.core.simulation.models import Design, Model, draw_model
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.pictures import graph_picture, links_of
from gspo_app.ui.drawing.series import folded, folded_edges
from gspo_app.ui.drawing.shapes import node_sizes
from gspo_app.ui.tabs.simulation.design import DesignForm
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_VIEWS = {
    "dag": ("True DAG", "The model itself. Hidden variables are dashed."),
    "dmag": ("True DMAG", "What the model implies for the measured variables."),
    "pag": ("True PAG", "The most that any search could find."),
}


class SimulatePanel(Panel):
    chosen = Signal(object)  # the design whose sample is to become the data

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.design: Design | None = None
        self.model: Model | None = None
        self.form = DesignForm(with_rows=True)
        self.problem = w.label(style="warning")
        self.note = w.label(style="faint")
        self.use = w.button(
            "Use as Data",
            lambda: self.chosen.emit(self.design),
            "Make a sample of this model the current data. Then press Run, and see the Compare "
            "tab.",
        )
        self.use.setMinimumHeight(34)
        self.save_sample = w.button("Save Sample…", self._save_sample)
        self.save_truth = w.button(
            "Save Truth…", self._save_truth, "The true DMAG, as an edge list or a Tetrad graph."
        )
        self.switch = w.Switch(_VIEWS)
        self.canvas = Canvas("The true graph", context.theme)
        left = w.column(
            w.label("The model", "heading"),
            self.form,
            w.STRETCH,
            margin=4,
        )
        drawn = w.column(self.canvas, self.canvas.legend, grow=self.canvas)
        drawn.setSpacing(0)
        right = w.column(w.row(self.switch, self.note, grow=self.note), drawn, grow=drawn)
        form = w.scrolling(left, 35)
        side = w.column(
            form, self.problem, self.use, w.row(self.save_sample, self.save_truth), grow=form
        )
        self.setLayout(w.row(side, right, grow=right, margin=6))
        self.watch(self.form.changed, self.switch.changed)
        self.document.table_changed.connect(self._follow_document)

    def _follow_document(self) -> None:
        if self.document.design:
            self.form.show_design(self.document.design)
            self.invalidate()

    def refresh(self) -> None:
        self.tasks.cancel("model")
        try:
            self.design = design = self.form.design()
            w.say(self.problem, "")
        except InputError as error:
            self.design = None
            w.say(self.problem, str(error)[0].upper() + str(error)[1:])
        for each in (self.use, self.save_sample, self.save_truth):
            each.setEnabled(self.design is not None)
        self.model = None
        view = self.switch.value
        self.note.setText("")
        self.canvas.show_message("Drawing the model…" if self.design else "")
        if self.design is None:
            return

        def job(monitor: Monitor) -> tuple[Model, Drawing]:
            model = draw_model(design)
            graph = model.dag if view == "dag" else model.dmag
            _ = model.pag  # worked out here, not on the window's thread
            window = Window.of(graph.nodes, design.lags)
            edges = folded_edges(graph.edges, window)
            return model, lay_out(node_sizes(window.variables), links_of(edges), None, monitor)

        self.tasks.start("model", compiled(job), self._show, shown=False)

    def _show(self, outcome: tuple[Model, Drawing]) -> None:
        self.model, drawing = outcome
        picture = graph_picture(graph := getattr(self.model, self.switch.value))
        window = Window.of(graph.nodes, self.model.window.lags)
        self.canvas.show_picture(folded(picture, window) if window.lags else picture, drawing)
        edges = list(filter(self.model.window.is_latest, self.model.dmag.edges))
        hidden = sum(edge.type == BIDIRECTED for edge in edges)
        self.note.setText(
            f"{_VIEWS[self.switch.value][1]} The DMAG has {count(len(edges), 'edge')}, {hidden:,} "
            "of them bidirected."
        )

    def _save_sample(self) -> None:
        design = self.design
        if design and (
            path := dialogs.ask_save(
                self, self.context, "Save Sample", ".csv", "CSV (*.csv)", "sample"
            )
        ):
            self.tasks.start(
                f"save {path}",
                lambda _: write_sample(run_simulation(design), path),
                partial(dialogs.saved, self.context, path),
            )

    def _save_truth(self) -> None:
        design = self.design
        if design and (
            path := dialogs.ask_save(
                self,
                self.context,
                "Save Truth",
                ".csv",
                "Edge list (*.csv);;Tetrad graph (*.txt)",
                "truth",
            )
        ):

            def job(monitor: Monitor) -> None:
                write_file(
                    path,
                    exchange.write_graph(
                        draw_model(design).dmag, exchange.choose_format(path, None)
                    )[0],
                )

            self.tasks.start(
                f"save {path}", compiled(job), partial(dialogs.saved, self.context, path)
            )
