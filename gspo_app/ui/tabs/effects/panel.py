"""How much one variable changes another, and what drives an outcome."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.formats.effects import COLUMNS, FOREST, effect_rows
from gspo_app.core.formats.files import write_file
from gspo_app.core.formats.runs import Run, View
from gspo_app.core.formats.tables import BOM, write_rows
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.core.results.result import Result
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.forest import ROW, TOP, effect_figure
from gspo_app.ui.drawing.pictures import Look, result_picture
from gspo_app.ui.drawing.placing import Plan, layout_sizes
from gspo_app.ui.drawing.series import unrolled_drawing
from gspo_app.ui.drawing.shapes import Picture, Stroke
from gspo_app.ui.tabs.effects.detail import Detail
from gspo_app.ui.tabs.effects.forest import ForestView
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_READABLE = 30  # nodes
_PROMPT = "Click a cause and then an outcome in the graph, or choose them above."


def _lit(result: Result, view: View, effect: Effect | None) -> Picture:
    """The graph, with the paths of an effect in colour and its adjustment set marked."""
    look = Look(signs=False, all_links=True)  # a sign would be taken for that of an effect
    graph = "findings" if result.confidence else "pag"
    picture = result_picture(result, graph, look, view)
    picture = replace(picture, caption=f"The graph of the {GRAPH_NAMES[graph]}.", outcome=None)
    if effect is None:
        return replace(picture, legend=())
    paths = {tuple(sorted(step)) for step in effect.paths}
    held = effect.figure.adjustment if effect.basis and effect.figure else ()
    held = tuple(name for name in held if name in picture.nodes)
    strokes = [
        replace(s, colour="accent", width=2.6, opacity=1.0)
        if s.key in paths
        else replace(s, opacity=0.25)
        for s in picture.strokes
    ]
    line = Stroke(Edge("a", "b", DIRECTED), "accent", width=2.6, bare=True)
    legend = []
    if paths:
        legend.append((line, "may carry the effect, by the PAG"))
    if held:
        legend.append((replace(line, colour="good"), "square frame: held fixed"))
    return replace(picture, strokes=strokes, legend=legend, held=frozenset(held))


def _close_up(picture: Picture, effect: Effect) -> tuple[Picture, Drawing] | None:
    """Of a large graph, only the nodes that the effect concerns, if those are few."""
    involved = {effect.cause, effect.outcome, *picture.held, *itertools.chain(*effect.paths)}
    strokes = [stroke for stroke in picture.strokes if set(stroke.key) <= involved]
    if len(picture.nodes) <= _READABLE or max(len(involved), len(strokes)) > _READABLE:
        return None
    involved &= set(picture.nodes)
    picture = replace(picture, nodes=sorted(involved), strokes=strokes)
    return picture, Plan.of_pictures([picture]).lay_out(room=(480, 360))


def _view_of(run: Run) -> View | None:
    """A series is unrolled, since a variable may be held fixed at one step and not at another."""
    result = run.result
    if not result.window.lags or (run.view and run.view.unrolled):
        return run.view
    sizes = layout_sizes(result, result.dmag.nodes)
    return View(unrolled_drawing(result.window, sizes, result.dmag.edges), unrolled=True)


class EffectsPanel(Panel):
    figure_name = "effects"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.cause, self.outcome = w.combo("Effect of", {}), w.combo("Outcome", {})
        for box in (self.cause, self.outcome):
            box.setMinimumContentsLength(18)
            box.activated.connect(self._choose)
        self.save_table = w.button("Save Table…", self._save_table)
        self.title = w.label(style="heading")
        self.sentence = w.label()
        self.forest = ForestView(context.theme)
        self.detail = Detail(context.theme)
        self.canvas = self.detail.canvas
        self.instrument = w.combo(
            "Instrument", {}, "Something that moves the cause, and the outcome only through it."
        )
        self.instrument.setMinimumContentsLength(12)
        self.instrument.activated.connect(self._choose_instrument)
        self.held = w.button(
            "Hold Fixed…", self._choose_set, "Change what the estimate adjusts for."
        )
        self._options = w.holder(w.row(w.captioned(self.instrument), self.instrument, self.held))
        self.sentence.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.effects: list[Effect] = []
        self._asked: object = None
        self._failure = ""
        self._list = w.scrolling(w.column(self.forest))
        both = w.row()
        both.addWidget(self._list, 1)
        both.addWidget(self.detail, 1)
        top = w.row(
            w.captioned(self.cause),
            self.cause,
            w.captioned(self.outcome, "on"),
            self.outcome,
            w.STRETCH,
            self.save_table,
        )
        answer = w.scrolling(w.column(self.sentence, w.STRETCH))
        answer.setFixedHeight(7 * self.fontMetrics().lineSpacing() + 8)
        heading = w.row(self.title, self._options, grow=self.title)
        self.setLayout(w.column(top, heading, answer, both, grow=both, margin=6))
        document = self.document
        self.forest.picked.connect(lambda cause: document.ask_effect(cause, document.effect[1]))
        self.canvas.selected.connect(self._click)
        self.watch(
            document.result_changed,
            document.findings_changed,
            document.drawing_changed,
            document.effect_changed,
            context.theme.changed,
        )
        self._voting = False
        self.tasks.changed.connect(self._follow_votes)

    def _follow_votes(self) -> None:
        if self._voting != self.tasks.is_running("votes"):
            self._voting = not self._voting
            self.invalidate()

    def _choose(self) -> None:
        cause, outcome = self.cause.currentData(), self.outcome.currentData()
        self.document.ask_effect(cause if cause != outcome else None, outcome)

    def _choose_instrument(self) -> None:
        self.document.set_effect(
            self.document.ask._replace(instrument=self.instrument.currentData())
        )

    def _choose_set(self) -> None:
        result = self.document.result
        ask = self.document.ask
        effect = self._chosen()
        assert result and effect
        held = effect.adjusted.adjustment if effect.adjusted else ()
        names = w.described(QListWidget(), "Variables to hold fixed")
        for name in result.answers.allowed(effect.cause, effect.outcome):
            state = Qt.CheckState.Checked if name in held else Qt.CheckState.Unchecked
            QListWidgetItem(name, names).setCheckState(state)
        about = f"Tick only what {effect.cause} cannot have changed. Later bands are not listed."
        usual = w.check_box("Go back to all that comes before it")
        usual.toggled.connect(names.setDisabled)
        if dialogs.confirm(self, "Hold Fixed", w.column(w.label(about, "faint"), names, usual)):
            items = map(names.item, range(names.count()))
            ticked = tuple(i.text() for i in items if i.checkState() == Qt.CheckState.Checked)
            self.document.set_effect(ask._replace(adjust=None if usual.isChecked() else ticked))

    def _chosen(self) -> Effect | None:
        return next((e for e in self.effects if e.cause == self.document.ask.cause), None)

    def _refuse(self, message: str) -> None:
        self.context.banner.show_error(message)
        self._failure = message
        if self.document.ask.instrument:
            self.document.set_effect(self.document.ask._replace(instrument=None))
        self.invalidate()

    def _show_options(self, result: Result | None, effect: Effect | None) -> None:
        self._options.setVisible(bool(effect and not effect.is_ruled_out))
        if result and effect and not effect.is_ruled_out:
            offered = {name: f"{name} (randomised)" for name in effect.instruments}
            names = result.answers.allowed(effect.cause, effect.outcome)
            others = {name: name for name in sorted(names, key=str.casefold) if name not in offered}
            w.fill(self.instrument, {"": "none"} | offered | others, effect.instrument)
            self.instrument.setEnabled(effect.follow_up is None)

    def _click(self, names: tuple[str, ...]) -> None:
        """The first click names the cause and the second the outcome; one on an edge names both."""
        result = self.document.result
        cause, outcome = self.document.effect[:2]
        if result is None or not names or not set(names) <= set(result.dmag.index):
            self.invalidate()
        elif len(names) == 2:
            self.document.ask_effect(*(result.warrants.stated.edge(*names) or names)[:2])
        elif cause and not outcome and cause != names[0]:
            self.document.ask_effect(cause, names[0])
        else:
            self.document.ask_effect(names[0], None)

    def _take(self, effects: list[Effect]) -> None:
        self.effects = effects
        self.invalidate()

    def _work_out(self, result: Result | None, ask: Ask) -> None:
        is_usual = ask[2:] == (None, None) and not (result and ask.cause in result.stand_ins.copies)
        ask = Ask(None, ask.outcome) if is_usual else ask  # then each row is at hand already
        wanted = self.document.run, result and result.confidence, ask, self._voting
        if wanted == self._asked:
            return
        self._asked = wanted
        self.effects = []
        self._failure = ""
        self.tasks.cancel("effects")
        if result and ask.outcome and result.table and not self._voting:
            job = compiled(lambda monitor: result.answers.on(ask, monitor))
            self.tasks.start("effects", job, self._take, failed=self._refuse, shown=False)

    def _prompt(self, result: Result | None, cause: str | None, outcome: str | None) -> str:
        if result is None or result.table is None:
            return "Press Run first."
        if not outcome:
            return f"Now click the outcome that {cause} may change." if cause else _PROMPT
        if self._failure:
            return self._failure
        if not self.effects:
            return "Waiting for the votes…" if self._voting else "Working out the effects…"
        known = sum(effect.basis is not None for effect in self.effects)
        found = f"There is an estimate for {known} of {len(self.effects)} variables."
        return f"{found} Click a row for its answer, and what that rests on."

    def refresh(self) -> None:
        document = self.document
        result = self.document.result
        known = sorted(result.answers.names, key=str.casefold) if result else []
        names = {name: name for name in known}
        if result and result.outcome and document.effect == Ask():
            document.effect = Ask(None, result.outcome)
        ask = document.ask
        cause, outcome = ask[:2]
        w.fill(self.cause, {None: "every variable"} | names, cause)
        w.fill(self.outcome, {None: ""} | names, outcome)
        self._work_out(result, ask)
        effect = self._chosen()
        self._show_options(result, effect)
        self.title.setText(
            effect.title if effect else f"What drives {outcome}?" if outcome else "How much?"
        )
        said = effect.paragraphs if effect else [self._prompt(result, cause, outcome)]
        self.sentence.setText("\n".join(said))
        self.forest.show_effects(self.effects, cause or "")
        self._list.setVisible(bool(outcome))
        if effect:
            self._list.ensureVisible(
                0, int(TOP + ROW * (self.effects.index(effect) + 0.5)), 0, int(ROW)
            )
        self.save_table.setEnabled(bool(self.effects))
        view = _view_of(document.run) if document.run else None
        if result and view and view.drawing:
            picture = _lit(result, view, effect)
            self.canvas.show_picture(
                *(effect and _close_up(picture, effect)) or (picture, view.drawing)
            )
            ends = [result.stand_ins.node(name) for name in (cause, outcome) if name]
            ends = [name for name in dict.fromkeys(ends) if name in picture.nodes]
            self.canvas.show_selection(tuple(ends), with_edges=False)
        else:
            self.canvas.show_message("")
        self.detail.note.setText(self.canvas.picture.caption)
        self.detail.show_effect(effect)

    @property
    def has_figure(self) -> bool:
        return bool(self.effects)

    def figures(self) -> Figures:
        return partial(effect_figure, self.effects, FOREST)

    def _save_table(self) -> None:
        if path := dialogs.ask_save(
            self, self.context, "Save Table", "-effects.csv", "CSV (*.csv)"
        ):
            with dialogs.reporting(self.context):
                write_file(path, BOM + write_rows(COLUMNS, effect_rows(self.effects)))
                dialogs.saved(self.context, path)
