"""How much one variable changes another, and what drives an outcome."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QApplication, QBoxLayout, QFrame, QTextBrowser

from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.tables import ResultTable, table_of, table_of_all
from gspo_app.core.formats.effects import COLUMNS, FOREST, effect_rows, main_plot
from gspo_app.core.formats.files import write_file
from gspo_app.core.formats.markup import paragraph
from gspo_app.core.formats.result_tables import for_clipboard, table_html
from gspo_app.core.formats.tables import BOM, write_rows
from gspo_app.core.results.result import Result
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.forest import ROW, TOP, effect_figure
from gspo_app.ui.tabs.effects.detail import Detail
from gspo_app.ui.tabs.effects.forest import ForestView
from gspo_app.ui.tabs.effects.lit import lit_graph
from gspo_app.ui.tabs.effects.options import Options
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_MOST_ROWS = 30  # of a table; more would take long to lay out
_TEXT_SHARE = 42  # percent of the room
_TEXT_SHARE_BESIDE = 54
_PROMPT_SHARE = 5  # if the text only says what to do
_PROMPT = "Click a cause and then an outcome in the graph, or choose them above."


class EffectsPanel(Panel):
    figure_name = "effects"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.effect: Effect | None = None  # of the chosen cause
        self._of_all: list[Effect] = []  # on the chosen outcome
        self._asked: dict[str, object] = {}  # what each job was last started for
        self._failure = ""
        self._voting = False
        self._html = ""
        self._build()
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
        self.tasks.changed.connect(self._follow_votes)

    def _build(self) -> None:
        self.cause = w.combo("Effect of", {})
        self.outcome = w.combo("Outcome", {})
        for box in (self.cause, self.outcome):
            box.setMinimumContentsLength(8)
            box.activated.connect(self._choose)
        tip = "Copy the table, to paste it into a word processor."
        self.copy_table = w.button("Copy Table", self._copy_table, tip)
        self.save_table = w.button("Save Table…", self._save_table, "Save all figures as CSV.")
        top = w.captioned_row(self.cause)
        top.addWidget(w.captioned(self.outcome, "on"))
        top.addWidget(self.outcome, 1)
        top.addWidget(self.copy_table)
        top.addWidget(self.save_table)
        self.options = Options(self.document)
        self.title = w.label(style="heading")
        self.answer = w.described(QTextBrowser(), "The answer and its table")
        self.answer.setFrameShape(QFrame.Shape.NoFrame)
        self.forest = ForestView(self.context.theme)
        self._list = w.scrolling(w.column(self.forest))
        self.detail = Detail(self.context.theme)
        self.canvas = self.detail.canvas
        self._plots = w.row()
        self._plots.addWidget(self._list, 1)
        self._plots.addWidget(self.detail, 1)
        self._body = w.column(self.answer, self._plots)
        self.setLayout(
            w.column(top, self.options, self.title, self._body, grow=self._body, margin=6)
        )

    def _follow_votes(self) -> None:
        if self._voting != self.tasks.is_running("votes"):
            self._voting = not self._voting
            self.invalidate()

    def _choose(self) -> None:
        cause, outcome = self.cause.currentData(), self.outcome.currentData()
        self.document.ask_effect(cause if cause != outcome else None, outcome)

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

    def _take_effect(self, effect: Effect) -> None:
        self.effect = effect
        self.invalidate()

    def _take_all(self, effects: list[Effect]) -> None:
        self._of_all = effects
        self.invalidate()

    def _fail(self, message: str) -> None:
        self.context.banner.show_error(message)
        self._failure = message
        self.invalidate()

    def _refuse(self, message: str) -> None:
        """The choice that cannot be answered is taken back."""
        self._fail(message)
        ask = self.document.ask
        if ask.instrument or ask.through or ask.by:
            self.document.set_effect(ask._replace(instrument=None, through=(), by=None))

    def _is_new(self, job: str, result: Result | None, ask: Ask) -> bool:
        wanted = result and result.answers, ask, self._voting
        if wanted == self._asked.get(job):
            return False
        self._asked[job] = wanted
        self._failure = ""
        self.tasks.cancel(job)
        return True

    def _work_out(self, result: Result | None, ask: Ask) -> None:
        """The chosen effect does not wait for the others. They wait for it."""
        answers = None
        if result and result.table and ask.outcome and not self._voting:
            answers = result.answers
        if self._is_new("effect", result, ask):
            self.effect = answers.known(ask) if answers else None
            if answers and ask.cause and not self.effect:
                if self.tasks.is_running("effects"):  # it goes on later, and keeps what it has
                    self.tasks.cancel("effects")
                    del self._asked["effects"]
                job = compiled(lambda _: answers.answer(ask))
                self.tasks.start("effect", job, self._take_effect, failed=self._refuse, shown=False)
        is_waiting = self.tasks.is_running("effect")
        of_all = Ask(None, ask.outcome)
        if self._asked.get("effects") != (answers, of_all, self._voting):
            self._of_all = []
        if not is_waiting and self._is_new("effects", result, of_all) and answers:
            job = compiled(partial(answers.on, of_all))
            self.tasks.start("effects", job, self._take_all, failed=self._fail, shown=False)

    @property
    def effects(self) -> list[Effect]:
        """On the chosen outcome, with the chosen effect as it was asked."""
        result = self.document.result
        if not (result and self.effect and self._of_all):
            return self._of_all
        cause = result.stand_ins.original(self.effect.cause)
        return [self.effect if effect.cause == cause else effect for effect in self._of_all]

    @property
    def _plot(self) -> str:
        return main_plot(self.effect) if self.effect else FOREST

    @property
    def _table(self) -> ResultTable | None:
        if self.document.ask.cause:
            return table_of(self.effect) if self.effect else None
        return table_of_all(self.effects)

    def _prompt(self, result: Result | None, cause: str | None, outcome: str | None) -> str:
        if result is None or result.table is None:
            return "Press Run first."
        if not outcome:
            return f"Now click the outcome that {cause} may change." if cause else _PROMPT
        if self._failure:
            return self._failure
        if self._voting:
            return "Waiting for the votes…"
        if cause or not self.effects:
            return "Working out the effect…" if cause else "Working out the effects…"
        known = sum(effect.basis is not None for effect in self.effects)
        found = f"There is an estimate for {known} of {len(self.effects)} variables."
        return f"{found} Click a row of the plot for its answer, and what that rests on."

    def _show_answer(self, result: Result | None, cause: str | None, outcome: str | None) -> None:
        """The sentence stands above its table, and what it rests on below."""
        effect = self.effect
        title = f"What drives {outcome}?" if outcome and not cause else "How much?"
        self.title.setText(effect.title if effect else title)
        first, *rest = effect.paragraphs if effect else [self._prompt(result, cause, outcome)]
        table = self._table
        html = paragraph(first)
        if table and len(table.rows) > _MOST_ROWS:
            note = f"These are the first {_MOST_ROWS} rows. Copy Table has all."
            table = table._replace(rows=table.rows[:_MOST_ROWS], note=note)
        if table:
            html += table_html(table, self.context.theme.colours.faint)
        html += "".join(map(paragraph, rest))
        if html != self._html:  # or it would scroll back when the other effects arrive
            self._html = html
            self.answer.setHtml(f"<style>p {{ margin: 3px 0 }}</style>{html}")
        self.copy_table.setEnabled(table is not None)
        self.save_table.setEnabled(self.has_figure)
        self._arrange(has_answer=bool(effect or table))

    def _arrange(self, has_answer: bool) -> None:
        """The text stands above the forest plot, and beside the figure of mediators or groups."""
        direction = QBoxLayout.Direction.TopToBottom
        share = _TEXT_SHARE if has_answer else _PROMPT_SHARE
        if self._plot != FOREST:
            direction = QBoxLayout.Direction.LeftToRight
            share = _TEXT_SHARE_BESIDE
        self._body.setDirection(direction)
        self._body.setStretchFactor(self.answer, share)
        self._body.setStretchFactor(self._plots, 100 - share)

    def _show_forest(self, cause: str | None, outcome: str | None) -> None:
        effects = self.effects
        self.forest.show_effects(effects, cause or "")
        self._list.setVisible(bool(outcome) and self._plot == FOREST)
        if self.effect in effects:
            middle = TOP + ROW * (effects.index(self.effect) + 0.5)
            self._list.ensureVisible(0, int(middle), 0, int(ROW))

    def _show_graph(self, names: list[str]) -> None:
        run = self.document.run
        if run and (lit := lit_graph(run, self.effect)):
            self.canvas.show_picture(*lit)
            ends = dict.fromkeys(map(run.result.stand_ins.node, names))
            shown = tuple(name for name in ends if name in lit[0].nodes)
            self.canvas.show_selection(shown, with_edges=False)
        else:
            self.canvas.show_message("")
        self.detail.note.setText(self.canvas.picture.caption)

    def refresh(self) -> None:
        document = self.document
        result = self.document.result
        names = w.by_name(result.answers.names if result else [])
        if result and result.outcome and document.effect == Ask():
            document.effect = Ask(None, result.outcome)
        ask = document.ask
        cause, outcome = ask[:2]
        w.fill(self.cause, {None: "every variable"} | names, cause)
        w.fill(self.outcome, {None: ""} | names, outcome)
        self._work_out(result, ask)
        self.options.setVisible(bool(cause and outcome))
        self.options.show_effect(self.effect)
        self._show_answer(result, cause, outcome)
        self._show_forest(cause, outcome)
        self._show_graph([name for name in (cause, outcome) if name])
        self.detail.show_effect(self.effect)

    @property
    def _exported(self) -> list[Effect]:
        """An effect with mediators or groups by itself, and else all."""
        return [self.effect] if self.effect and self._plot != FOREST else self.effects

    @property
    def has_figure(self) -> bool:
        return bool(self._exported)

    def figures(self) -> Figures:
        return partial(effect_figure, self._exported, self._plot)

    def _copy_table(self) -> None:
        table = self._table
        assert table is not None
        html, text = for_clipboard(table)
        content = QMimeData()
        content.setHtml(html)
        content.setText(text)
        QApplication.clipboard().setMimeData(content)
        self.context.banner.show_note("The table is on the clipboard.")

    def _save_table(self) -> None:
        if path := dialogs.ask_save(
            self, self.context, "Save Table", "-effects.csv", "CSV (*.csv)"
        ):
            with dialogs.reporting(self.context):
                write_file(path, BOM + write_rows(COLUMNS, effect_rows(self._exported)))
                dialogs.saved(self.context, path)
