"""The Simulate tab: a model with hidden causes, and what a search learns beside its truth."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.errors import InputError
from gspo_app.core.formats import exchange
from gspo_app.core.formats.files import write_file
from gspo_app.core.formats.samples import write_sample
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.core.results.result import Result
from gspo_app.core.simulation.generator import run_simulation, true_pag
from gspo_app.core.simulation.lesson import lesson
from gspo_app.core.simulation.models import FIXED_STORY, Design, draw_model
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.beside import SideBySide
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.pictures import graph_picture
from gspo_app.ui.drawing.placing import Plan
from gspo_app.ui.drawing.shapes import Picture
from gspo_app.ui.tabs.simulation.design import DesignForm
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_MODELS = {
    "fixed": ("Small Model", "Five variables, and a hidden cause that the data can show."),
    "random": ("Random Graph", "The random models of the paper, with any size and noise."),
}
_VIEWS = {
    "dag": ("Model", "The model with its hidden variables, and the DMAG that follows from it."),
    "dmag": ("DMAG", "The learned DMAG beside the true one."),
    "pag": ("PAG", "The learned PAG beside the true one, which is the most that data can tell."),
}


class Truth(NamedTuple):
    design: Design
    graphs: dict[str, MixedGraph]  # for each of the views
    drawing: Drawing


class SimulatePanel(Panel):
    figure_name = "truth"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.design: Design | None = None
        self.truth: Truth | None = None
        self.kind = w.Switch(_MODELS)
        self.story = w.label(FIXED_STORY)
        self.form = DesignForm(with_rows=True)
        self.form.set_fixed(True)
        self.problem = w.label(style="warning")
        self.save_sample = w.button("Save Sample…", self._save_sample)
        self.save_truth = w.button(
            "Save Truth…", self._save_truth, "The true DMAG, as an edge list or a Tetrad graph."
        )
        self.switch = w.Switch(_VIEWS)
        self.hint = w.label(style="faint")
        self.graphs = SideBySide(context.theme)
        self.note = w.label()
        self._lay_out()
        self.kind.changed.connect(lambda kind: self.form.set_fixed(kind == "fixed"))
        self.graphs.rearranged.connect(self._keep_drawing)
        self.document.table_changed.connect(self._follow_document)
        self.document.result_changed.connect(self._follow_result)
        self.watch(self.form.changed, self.switch.changed, self.document.result_changed)

    def _lay_out(self) -> None:
        form = w.scrolling(w.column(self.story, self.form, w.STRETCH, margin=2), 30)
        saving = w.row(self.save_sample, self.save_truth)
        side = w.column(w.row(self.kind, w.STRETCH), form, self.problem, saving, grow=form)
        top = w.row(self.switch, self.hint, grow=self.hint)
        right = w.column(top, self.graphs, self.note, grow=self.graphs)
        self.setLayout(w.row(side, right, grow=right, margin=6))

    def _follow_document(self) -> None:
        if design := self.document.design:
            self.kind.set("fixed" if design.is_fixed else "random")
            self.form.show_design(design)
            self.invalidate()

    def _follow_result(self) -> None:
        if self.document.design and self.document.result and self.switch.value == "dag":
            self.switch.set("dmag")

    @property
    def result(self) -> Result | None:
        """The run on show, if it searched a sample of this model."""
        return self.document.result if self.document.design == self.design else None

    @property
    def has_figure(self) -> bool:
        return self.truth is not None

    def figures(self) -> Figures:
        return self.graphs.figures()

    @property
    def graph(self) -> str:
        return "pag" if self.switch.value == "pag" else "dmag"

    def refresh(self) -> None:
        self.tasks.cancel("model")
        try:
            self.design = design = self.form.design()
            w.say(self.problem, "")
        except InputError as error:
            self.design = None
            w.say(self.problem, str(error)[0].upper() + str(error)[1:])
        self.story.setVisible(self.kind.value == "fixed")
        for each in (self.save_sample, self.save_truth):
            each.setEnabled(self.design is not None)
        if self.truth and self.truth.design == self.design:
            self._show(self.truth)
            return
        self.truth = None
        self.note.setText("")
        self.graphs.show_message("Drawing the model…" if self.design else "")
        if self.design:
            job = compiled(partial(self._draw_truth, design, self.graphs.room))
            self.tasks.start("model", job, self._show, shown=False)

    @staticmethod
    def _draw_truth(design: Design, room: tuple[float, float], monitor: Monitor) -> Truth:
        model = draw_model(design)
        graphs = {"dag": model.dag, "dmag": model.dmag, "pag": true_pag(model, design)}
        plan = Plan.of_pictures(
            [graph_picture(graphs[key], design.lags) for key in ("dag", "dmag")]
        )
        return Truth(design, graphs, plan.lay_out(room=room, monitor=monitor))

    def _keep_drawing(self, drawing: Drawing) -> None:
        if self.truth:
            self._show(self.truth._replace(drawing=drawing), fit=False)

    def _show(self, truth: Truth, fit: bool = True) -> None:
        self.truth = truth
        result = self.result
        design = truth.design
        name = GRAPH_NAMES[self.graph]
        learned = result.pag if result else None
        told = lesson(truth.graphs["dmag"], truth.graphs["pag"], design.lags, learned)
        true = graph_picture(truth.graphs[self.graph], design.lags)
        title = f"Learned {name}"
        left: Picture | str = "Press Run to learn it."
        if self.switch.value == "dag":
            title = "The model"
            left = graph_picture(truth.graphs["dag"], design.lags)
            left = left.captioned("Dashed variables are hidden.")
        elif result:
            left = graph_picture(result.graph(self.graph), result.window.lags)
            left = left.captioned(f"Learned from {design.samples:,} simulated rows. {told}")
        drawing = truth.drawing
        if isinstance(left, Picture) and not drawing.positions.keys() >= set(left.nodes):
            plan = Plan.of_pictures([true, left])  # the user has renamed or regrouped variables
            drawing = plan.keeping(drawing) or plan.lay_out(room=self.graphs.room)
            drawing = replace(drawing, positions={**truth.drawing.positions, **drawing.positions})
        self.graphs.show_pictures({title: left, f"True {name}": true}, drawing, fit)
        self.note.setText(told)
        self.hint.setText(self._hint(result))

    def _hint(self, result: Result | None) -> str:
        if result:
            return "The other tabs have the sample and the findings."
        if self.document.table and not self.document.design:
            return "Run searches a sample of this model, in place of the data that is open."
        return "Press Run to search a sample of this model."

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
