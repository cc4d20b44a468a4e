"""The right side: the evidence for what is selected, or else the overview."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFrame, QTextBrowser

from gspo_app.core.effects.basis_wording import link_sentence
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.findings.headlines import Headline
from gspo_app.core.findings.pairs import PairView, pair_view, scores_view
from gspo_app.core.graphs.mixed import CIRCLE_ARROW, DIRECTED
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.hidden.wording import claim, clue_sentences, evidence, member_rows, related_rows
from gspo_app.core.results import meaning
from gspo_app.core.results.result import Result
from gspo_app.core.stats.scoring.outcome import format_p
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.latents.wording import (
    PLAIN_SCORES,
    direction_text,
    fit_text,
    loading_rows,
    reliability_text,
    warnings,
)
from gspo_app.ui import widgets as w
from gspo_app.ui.frame.overview import ABOUT, Overview
from gspo_app.ui.tabs.data.latents import edit_latent
from gspo_app.ui.tabs.naming import NAME_IT, name_cause
from gspo_app.ui.widgets.richtext import RichText
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

if TYPE_CHECKING:
    from gspo_app.ui.frame.pairplot import PairPlot


class Inspector(Panel):
    def __init__(self, context: Context, analyst: Analyst) -> None:
        super().__init__(context)
        self._analyst = analyst
        self._html = RichText(context.theme)
        self._overview = Overview(context, analyst, self._html, self.invalidate)
        self.about_data = False
        self.plot: PairPlot | None = None
        self._plotted: object = None
        self._headline: Headline | None = None  # of the selected pair
        self._why_effect_differs = ""  # from the size of that link
        self._shown: object = None
        self._build()
        document = self.document
        document.result_changed.connect(self._list_variables)
        self.watch(
            document.result_changed,
            document.findings_changed,
            document.selection_changed,
            document.summary_changed,
            document.questions_changed,
            document.request_changed,
            context.theme.changed,
        )

    def _build(self) -> None:
        self.text = w.described(QTextBrowser(openLinks=False), "Findings, evidence and notices")
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.document().setDocumentMargin(10)
        self.text.anchorClicked.connect(lambda url: self._html.actions[int(url.path())]())
        tip = "What you want to explain. The findings begin with it. It does not change the graph."
        self.outcome = w.combo("Outcome", {}, tip)
        self.outcome.activated.connect(self._mark_outcome)
        self._outcome_row = w.holder(w.form(self.outcome))
        tip = "Pick any two variables to see what links or separates them."
        self.first = w.combo("Between", {}, tip)
        self.second = w.combo("and", {}, tip)
        self.second.setAccessibleName("And the variable")
        for box in (self.first, self.second):
            box.activated.connect(self._pick)
        picker = w.form(self.first)
        picker.addRow(w.captioned(self.second, "and"), self.second)
        self._picker = w.holder(picker)
        tip = "Say what it is. It then becomes a variable, and the search runs again."
        self.name_it = w.button(NAME_IT, self._name_cause, tip)
        parts = self._outcome_row, self._picker, self.text, self.name_it
        self._column = w.column(*parts, grow=self.text, margin=6)
        self.setLayout(self._column)

    def show_notices(self) -> None:
        self._overview.unfolded = {ABOUT}
        self.invalidate()

    def _list_variables(self) -> None:
        names = self.document.result.dmag.nodes if self.document.result else []
        for box in (self.first, self.second):
            w.fill(box, {None: ""} | w.by_name(names))

    def _list_outcomes(self, result: Result) -> None:
        choices: dict[str | None, str] = {}
        if result.outcome is None:
            choices[None] = "Choose what to explain…"
        choices = choices | w.by_name(result.window.variables)
        listed = [self.outcome.itemData(k) for k in range(self.outcome.count())]
        if listed != list(choices):  # or an open list would close with every vote
            w.fill(self.outcome, choices)
        w.choose(self.outcome, result.outcome)

    def _mark_outcome(self) -> None:
        self.document.mark_outcome(self.outcome.currentData())

    def _name_cause(self) -> None:
        name_cause(self, self.context, self._analyst, self.document.selection[0])

    def _pick(self) -> None:
        picked = filter(None, (self.first.currentData(), self.second.currentData()))
        self.document.select(tuple(dict.fromkeys(picked)))

    def _page(self, result: Result | None, selection: tuple[str, ...]) -> str:
        if result is None:
            return self._overview.of_data(runs_again=False)
        if not selection:
            return self._overview.of_result(result)
        back = self._html.link("← All findings", partial(self.document.select, ()))
        if len(selection) == 2:
            return back + self._pair(result, *result.window.latest(*selection))
        if selection[0] in result.dmag.index:
            return back + self._variable(result, selection[0])
        cause = result.cause_named(selection[0])
        return back + (self._hidden_cause(result, cause) if cause else "")

    def refresh(self) -> None:
        document = self.document
        result = None if self.about_data else document.result
        selection = document.selection if result else ()
        cause = result.cause_named(selection[0]) if result and selection else None
        self._picker.setVisible(bool(selection) and cause is None)
        self.name_it.setVisible(cause is not None)
        self.name_it.setEnabled(not document.is_outdated)
        self._outcome_row.setVisible(result is not None and not selection)
        if result:
            self._list_outcomes(result)
        for box, name in zip((self.first, self.second), (*selection, None, None), strict=False):
            w.choose(box, name)
        self._plot(result, selection, cause)
        self._html.actions.clear()
        shown = document.run, selection, self.about_data
        position = self.text.verticalScrollBar().value() if shown == self._shown else 0
        self.text.setHtml(self._page(result, selection))
        self.text.verticalScrollBar().setValue(position)
        self._shown = shown

    def _plot(
        self, result: Result | None, names: tuple[str, ...], cause: HiddenCause | None
    ) -> None:
        """A pair's plot and size take the rows, so they are worked out in the background."""
        pair = names if len(names) == 2 else ()
        is_graded = bool(result and result.confidence) and not self.tasks.is_running("votes")
        directions = result and result.directions
        wanted = self.document.run, pair, cause, is_graded, directions, self.context.theme.colours
        if wanted == self._plotted:
            return
        self._plotted = wanted
        self._headline = None
        self._why_effect_differs = ""
        self.tasks.cancel("pair", "pair's effect")
        self._draw(scores_view(cause) if cause else None)
        if result is None or not pair:
            return
        edge = result.warrants.stated.edge(*result.window.latest(*pair))
        ends = result.links.ends(*result.window.latest(*pair))

        def job(_: object) -> tuple[PairView | None, Headline | None]:
            is_finding = edge and is_graded and not result.links.is_definition(*ends)
            estimator = Estimator(result.answers.data)
            view = pair_view(result.links, ends, estimator)
            return view, result.headline_of(*ends, estimator) if is_finding else None

        self.tasks.start("pair", compiled(job), self._take_pair, shown=False)

    def _take_pair(self, found: tuple[PairView | None, Headline | None]) -> None:
        view, self._headline = found
        self._draw(view)
        self.invalidate()
        result = self.document.result
        if result and self._headline and result.links.stated.precedes(*self._headline.variables):
            cause, outcome = self._headline.variables
            job = compiled(lambda _: link_sentence(result.answers.of(cause, outcome)))
            self.tasks.start("pair's effect", job, self._take_effect, shown=False)

    def _take_effect(self, why_it_differs: str) -> None:
        self._why_effect_differs = why_it_differs
        self.invalidate()

    def _draw(self, view: PairView | None) -> None:
        if view and self.plot is None:
            from gspo_app.ui.frame.pairplot import PairPlot

            tip = "A pair with what is under 'Held fixed' taken out, or a hidden cause's scores."
            self.plot = w.described(PairPlot(""), "The data of what is selected", tip)
            self.plot.setMaximumHeight(210)
            self._column.addWidget(self.plot, 1)
        if self.plot is not None:
            self.plot.setVisible(view is not None)
            if view:
                self.plot.show_view(view, self.context.theme.colours)

    def _hidden_cause(self, result: Result, cause: HiddenCause) -> str:
        html = self._html
        clues = "".join(f"<br><b>{escape(s)}</b>" for s in clue_sentences(result.clues(cause)))
        text = html.heading(cause.name) + f"<p>{escape(claim(cause, 2))}{clues}</p>"
        title = "Members, and how each goes with it" if cause.loadings else "Members"
        text += html.heading(title, 4) + html.table((b, a) for a, b in member_rows(cause))
        if cause.related:
            text += html.heading("Correlated hidden causes", 4)
            text += html.table((b, a) for a, b in related_rows(cause))
        return text + html.note(evidence(cause))

    def _causes_of(self, result: Result, *names: str) -> str:
        """A line for each listed cause that has these members."""
        html = self._html
        text = ""
        for cause in result.causes_of(*names):
            link = html.link(cause.name, partial(self.document.select, (cause.name,)))
            start = "Affected by" if cause.is_drawn else "On another reading, affected by"
            text += html.line(f"{start} {link}.")
        return text

    def _ask(self, text: str, cause: str | None, outcome: str | None) -> str:
        return self._html.line(
            self._html.link(text, partial(self.document.show_effect, cause, outcome))
        )

    def _edit_latent(self, name: str) -> None:
        edit_latent(self, self.context, name)
        if self.document.is_outdated:
            self._analyst.run()

    def _measurement(self, result: Result, latent: Measurement) -> str:
        html = self._html
        text = html.paragraph(f"A latent variable ({reliability_text(latent)}). {fit_text(latent)}")
        problems = warnings(latent)
        if not result.summary.is_corrected:
            problems.append(PLAIN_SCORES)
        text += "".join(html.paragraph(f"⚠ {problem}") for problem in problems)
        if not self.document.is_outdated:
            link = html.link("Rename or change it…", partial(self._edit_latent, latent.name))
            text += f"<p>{link}</p>"
        text += "<h4>Loadings</h4>" + html.table(loading_rows(latent))
        return text + html.note(direction_text(latent))

    def _variable(self, result: Result, node: str) -> str:
        html = self._html
        places = result.window.places
        name = places[node][0]
        text = html.heading(name)
        if latent := result.latents.get(name):
            text += self._measurement(result, latent)
        elif result.table and (description := result.table.column(name).description):
            text += html.paragraph(description)
        graph = self.document.graph
        edges = filter(result.window.is_latest, result.graph(graph).edges)
        lines = [escape(str(e)) for e in edges if name in (places[end][0] for end in e.pair)]
        text += f"<h4>In the {meaning.GRAPH_NAMES[graph]}</h4>"
        text += f"<p>{'<br>'.join(lines) or 'No edges.'}</p>"
        text += self._causes_of(result, node)
        text += self._ask(f"What drives {name}?", None, name)
        return text + html.note(
            "Shift-click another variable to see what links or separates the two."
        )

    def _test(self, result: Result, a: str, b: str) -> str:
        """With the set of the sentence, the plot and the number in the picture."""
        ends = result.links.ends(a, b)
        test = result.links.test(ends)
        rows = [
            ("Partial r", f"{test.correlation:.2f}"),
            ("p", format_p(test.p_value)),
            ("Held fixed", ", ".join(result.links.question(ends).held) or "nothing"),
        ]
        if test.curve_gain and result.warrants.stated.edge(a, b):
            rows.append(("Shape", "curved"))
        return "<h4>The test</h4>" + self._html.table(rows)

    def _pair(self, result: Result, a: str, b: str) -> str:
        html = self._html
        edge = result.warrants.stated.edge(a, b)
        title = f"{a} and {b}"
        if not edge and not result.dmag.edge(a, b):
            title += ": no edge"
        text = html.heading(title)
        if not result.is_assessed:
            return text + html.note("The evidence is being worked out…")
        if self._headline:
            text += f"<p>{escape(self._headline.text)} {html.faint(self._headline.detail)}</p>"
        if self._why_effect_differs:
            text += html.paragraph(self._why_effect_differs)
        text += html.paragraph(meaning.sentence(result, a, b))
        text += self._causes_of(result, a, b)
        if edge:
            text += html.note(" ".join(meaning.mark_sentences(result, a, b)))
        first, second = edge[:2] if edge else (a, b)
        text += self._ask(f"How much does {first} change {second}?", first, second)
        if edge is None or edge.type not in (DIRECTED, CIRCLE_ARROW):
            text += self._ask(f"How much does {second} change {first}?", second, first)
        text += "<h4>In each graph</h4>" + html.table(meaning.in_each_graph(result, a, b).items())
        text += self._test(result, a, b)
        if weakness := meaning.weakness(result, a, b):
            text += html.paragraph(f"⚠ {weakness}")
        return text + html.note(f"{meaning.NO_EFFECT} {meaning.OPTIMISM}")
