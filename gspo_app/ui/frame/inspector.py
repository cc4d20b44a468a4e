"""The right side: the evidence for what is selected, or else the findings and the notices."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFrame, QTextBrowser

from gspo_app.core.analysis import meaning
from gspo_app.core.analysis.headlines import headlines
from gspo_app.core.analysis.pairs import PairView, pair_view
from gspo_app.core.analysis.questions import open_questions
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import (
    AS_EVENT,
    DECLINED,
    DESIGNS,
    Notice,
    Remedy,
    count,
    listing,
    urgency,
)
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED
from gspo_app.core.latents.measurement import Measurement
from gspo_app.core.latents.wording import (
    PLAIN_SCORES,
    direction_text,
    fit_text,
    loading_rows,
    reliability_text,
    warnings,
)
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.data.latents import edit_latent
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.remedies import TITLES, apply_remedy, title_of
from gspo_app.ui.work.tasks import compiled

if TYPE_CHECKING:
    from gspo_app.ui.frame.pairplot import PairPlot

_QUESTIONS, _NOTICES = 2, 2


class Inspector(Panel):
    def __init__(self, context: Context, analyst: Analyst) -> None:
        super().__init__(context)
        self._analyst = analyst
        self.links: list[Callable[[], object]] = []  # what each link of the text does
        self.plot: PairPlot | None = None
        self._plotted: object = None
        self._shown: object = None
        self.about_data = self._unfolded = False
        self.text = w.described(QTextBrowser(openLinks=False), "Evidence and notices")
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.document().setDocumentMargin(10)
        tip = "Pick any two variables to see what links or separates them."
        self.first, self.second = w.combo("Between", {}, tip), w.combo("and", {}, tip)
        self.second.setAccessibleName("And the variable")
        picker = w.form(self.first)
        picker.addRow(w.captioned(self.second, "and"), self.second)
        self._picker = w.holder(picker)
        self._column = w.column(self._picker, self.text, margin=6)
        self.setLayout(self._column)
        self.text.anchorClicked.connect(lambda url: self.links[int(url.path())]())
        self.setFixedWidth(37 * self.fontMetrics().horizontalAdvance("0"))
        for box in (self.first, self.second):
            box.activated.connect(self._pick)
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

    def _list_variables(self) -> None:
        names = self.document.result.dmag.nodes if self.document.result else []
        for box in (self.first, self.second):
            w.fill(box, {None: ""} | {name: name for name in sorted(names, key=str.casefold)})

    def _pick(self) -> None:
        self.document.select(
            tuple(
                dict.fromkeys(filter(None, (self.first.currentData(), self.second.currentData())))
            )
        )

    def _p(self, text: str, faint: bool = False) -> str:
        style = f' style="color:{self.context.theme.colours.faint}"' if faint else ""
        return f"<p{style}>{escape(text)}</p>"

    def _link(self, text: str, action: Callable[[], object], plain: bool = False) -> str:
        self.links.append(action)
        colours = self.context.theme.colours
        style = f"color:{colours.ink}; text-decoration:none" if plain else f"color:{colours.accent}"
        return f'<a href="do:{len(self.links) - 1}" style="{style}">{escape(text)}</a>'

    def _table(self, rows: Iterable[tuple[str, str]]) -> str:
        faint = self.context.theme.colours.faint
        style = f"color:{faint}; padding-right:10px"
        cells = (
            f'<tr><td style="{style}">{escape(a)}</td><td>{escape(b)}</td></tr>' for a, b in rows
        )
        return f"<table>{''.join(cells)}</table>"

    def _mend(self, remedy: Remedy) -> None:
        with dialogs.reporting(self.context):
            apply_remedy(self.document, remedy)
            if not self.about_data and self.document.is_outdated:
                self._analyst.run()

    def _notice(self, notice: Notice, mendable: bool) -> str:
        html = escape(f"{'⚠ ' * notice.warning}{notice}")
        for action, own in groupby(notice.remedies * mendable, lambda remedy: remedy.action):
            remedies = list(own)
            is_whole = len(remedies) == 1 and len(remedies[0].targets) in (0, len(notice.columns))
            if is_whole or action in (*DESIGNS, AS_EVENT, DECLINED):
                link = self._link(title_of(remedies[0]), partial(self._mend, remedies[0]))
                html += f"<br><b>{link}</b>"
                continue
            links = (
                self._link(", ".join(own[0] for own in r.targets), partial(self._mend, r))
                for r in remedies
            )
            html += f"<br><b>{TITLES[action]}:</b> {' · '.join(links)}"
        return f"<p>{html}</p>"

    def _notices(self, notices: Iterable[Notice], mendable: bool = True) -> str:
        """Those that can change the result come first, and the rest are folded."""
        ranked = sorted(notices, key=urgency)
        shown = max(_NOTICES, sum(notice.warning for notice in ranked))
        if len(ranked) <= shown + 1:
            return "".join(self._notice(notice, mendable) for notice in ranked)
        html = "".join(
            self._notice(n, mendable) for n in ranked[: None if self._unfolded else shown]
        )
        more = "Show fewer" if self._unfolded else f"Show {len(ranked) - shown} more notes"
        return html + f"<p>{self._link(more, self._fold)}</p>"

    def _fold(self) -> None:
        self._unfolded = not self._unfolded
        self.refresh()

    def refresh(self) -> None:
        document, result, selection = self.document, self.document.result, self.document.selection
        self.links = []
        self._picker.setVisible(result is not None and not self.about_data)
        for box, name in zip((self.first, self.second), (*selection, None, None), strict=False):
            w.choose(box, name)
        if result is None or self.about_data:
            html = self._invitation() + "<h3>About the data</h3>" + self._notices(document.notices)
            if document.summary and Notice(document.summary.rows_statement) not in document.notices:
                html += self._p(document.summary.rows_statement, faint=True)
        elif len(selection) == 2:
            html = self._pair(result, *result.window.latest(*selection))
        elif selection and selection[0] not in result.dmag.index:
            html = self._hidden_cause(result, selection[0])
        elif selection:
            html = self._variable(result, selection[0])
        else:
            html = self._overview(result)
        shown = document.run, selection, self.about_data
        position = self.text.verticalScrollBar().value() * (shown == self._shown)
        self.text.setHtml(html)
        self.text.verticalScrollBar().setValue(position)
        self._shown = shown
        self._show_data(result, selection if len(selection) == 2 and not self.about_data else ())

    def _show_data(self, result: Result | None, pair: tuple[str, ...]) -> None:
        wanted = self.document.run, pair, self.context.theme.colours
        if wanted == self._plotted:
            return
        self._plotted = wanted
        self.tasks.cancel("pair")
        self._draw(None)
        if result and pair:
            a, b = result.window.latest(*(result.warrants.stated.edge(*pair) or pair)[:2])
            job = compiled(lambda _: pair_view(result, a, b))
            self.tasks.start("pair", job, self._draw, shown=False)

    def _draw(self, view: PairView | None) -> None:
        if view and self.plot is None:
            from gspo_app.ui.frame.pairplot import PairPlot

            tip = "The two variables in their own units, with those under 'Given' held fixed."
            self.plot = w.described(PairPlot(""), "The data of the pair", tip)
            self.plot.setFixedHeight(210)
            self._column.addWidget(self.plot)
        if self.plot is not None:
            self.plot.setVisible(view is not None)
            if view:
                self.plot.show_view(view, self.context.theme.colours)

    def _invitation(self) -> str:
        document = self.document
        if document.table is None or document.request.knowledge or document.design:
            return ""
        text = "The data shows which variables are linked. Their order in time gives directions."
        link = self._link("Put the variables in order", document.order_wanted.emit)
        return f"<h3>What came first?</h3><p>{text}<br><b>{link}</b></p>"

    def _headlines(self, result: Result) -> str:
        faint, lines = self.context.theme.colours.faint, []
        for text, pair, grade, offers_groups in headlines(result):
            line = (
                self._link(text, partial(self.document.select, pair), True)
                if pair
                else escape(text)
            )
            if offers_groups and not self.document.is_outdated:
                link = self._link("Accept the groups and run again", partial(self._accept, result))
                line += f"<br><b>{link}</b>"
            grade = escape(grade).replace(" ", "&nbsp;")
            lines.append(
                f'<p style="margin:5px 0">{line} <span style="color:{faint}">{grade}</span></p>'
            )
        if result.confidence is None:
            text = "This graph is not graded, so none of its directions is established."
            is_grading = self.tasks.is_running("votes", "search")
            lines.append(self._p("Grading the graph…" if is_grading else text, True))
        return "".join(lines)

    def _accept(self, result: Result) -> None:
        with dialogs.reporting(self.context):
            self.document.accept([group.suggestion for group in result.groups])
            self._analyst.run()

    def _questions(self, result: Result) -> str:
        html = ""
        for question in open_questions(result, self.document.asked)[:_QUESTIONS]:
            answers = (
                self._link(text, partial(self._analyst.answer, question, answer))
                for answer, text in question.answers.items()
            )
            html += f'<p style="margin:5px 0">{escape(question.text)}<br>{" · ".join(answers)}</p>'
        return html and f"<h3>What do you know?</h3>{html}"

    def _overview(self, result: Result) -> str:
        html = "<h3>Main findings</h3>"
        if chosen := [n for n in result.request.knowledge.randomised if n in result.dmag.index]:
            html += self._ask(
                f"See the effects of randomised {listing(chosen, 3)}", chosen[0], None
            )
        html += self._headlines(result)
        if result.has_order and result.confidence:
            html += self._p(result.check_sentence)
            if not self.tasks.is_running("votes"):  # or they would change under the pointer
                html += self._questions(result)
        if result.targets:
            lines = result.warrants.targets.lines()
            html += "<h3>Conditions</h3>" + "".join(map(self._p, lines[:12]))
            html += self._p("The Data tab shows all that each one moves.", True)
        html += '<h3><a name="notices">About this run</a></h3>' + self._p(result.model_reason)
        if result.is_assessed:
            html += self._p(result.fit().verdict)
        html += self._notices(result.all_remarks, not self.document.is_outdated)
        return html + self._p(
            "Click an edge for its data and how sure it is, or right-click it to say what you "
            "know. Shift-click two variables to see what separates them.",
            True,
        )

    def _hidden_cause(self, result: Result, name: str) -> str:
        run = self.document.run
        names = run.view.hidden_names if run and run.view else ()
        if name not in names:
            return self._overview(result)
        children = listing(result.hidden[names.index(name)].children, 30)
        return (
            f"<h3>{escape(name)}</h3>"
            + self._p(
                f"In this search, one unmeasured variable accounts for what {children} share."
            )
            + self._p("The data cannot say what it is. Double-click it to give it a name.", True)
        )

    def _ask(self, text: str, cause: str | None, outcome: str | None) -> str:
        def ask() -> None:
            self.document.ask_effect(cause, outcome)
            self.document.effects_wanted.emit()

        return f"<p>{self._link(text, ask)}</p>"

    def _edit_latent(self, name: str) -> None:
        edit_latent(self, self.context, name)
        if self.document.is_outdated:
            self._analyst.run()

    def _measurement(self, result: Result, latent: Measurement) -> str:
        html = self._p(f"A latent variable ({reliability_text(latent)}). {fit_text(latent)}")
        problems = warnings(latent)
        if not result.summary.is_corrected:
            problems.append(PLAIN_SCORES)
        html += "".join(self._p(f"⚠ {text}") for text in problems)
        if not self.document.is_outdated:
            link = self._link("Rename or change it…", partial(self._edit_latent, latent.name))
            html += f"<p>{link}</p>"
        html += "<h4>Loadings</h4>" + self._table(loading_rows(latent))
        return html + self._p(direction_text(latent), True)

    def _variable(self, result: Result, name: str) -> str:
        places, name = result.window.places, result.window.places[name][0]
        edges = list(filter(result.window.is_latest, result.warrants.stated.edges))
        edges = [edge for edge in edges if name in (places[end][0] for end in edge.pair)]
        lines = "<br>".join(escape(str(edge)) for edge in edges) or "No edges."
        columns = result.table.columns if result.table else ()
        drivers = self._ask(f"What drives {name}?", None, name)
        wording = "".join(
            self._p(c.description) for c in columns if c.name == name and c.description
        )
        if latent := result.latents.get(name):
            wording = self._measurement(result, latent)
        return f"<h3>{escape(name)}</h3>{wording}<p>{lines}</p>{drivers}" + self._p(
            "Shift-click another variable to see what links or separates the two.", True
        )

    def _pair(self, result: Result, a: str, b: str) -> str:
        edge = result.warrants.stated.edge(a, b)
        is_directed = edge is not None and edge.type in (DIRECTED, CIRCLE_ARROW)
        title = f"{a} and {b}" + ": no edge" * (not edge and not result.dmag.edge(a, b))
        html = f"<h3>{escape(str(edge) if edge and edge.type != CIRCLE_CIRCLE else title)}</h3>"
        if not result.is_assessed:
            return html + self._p("The evidence is being worked out…", True)
        e = result.evidence(a, b)
        figures = [
            ("Partial r", f"{e.partial_correlation:.2f}"),
            ("p", meaning.format_p(e.p_value)),
            ("Given", ", ".join(e.given) or "nothing"),
        ]
        if edge and e.curved:
            figures.append(("Shape", "curved"))
        if e.coefficient is not None and (drawn := result.dmag.edge(a, b)):
            what = "correlation of errors" if drawn.type == BIDIRECTED else "standardised"
            figures.append(("Association", f"{e.coefficient:.2f} ({what})"))
        html += self._p(meaning.sentence(result, a, b))
        html += self._p(" ".join(meaning.mark_sentences(result, a, b)), True) * bool(edge)
        first, second = edge[:2] if edge else (a, b)
        for x, y in [(first, second)] + [(second, first)] * (not is_directed):
            html += self._ask(f"How much does {x} change {y}?", x, y)
        if confidence := result.confidence:
            html += f"<h4>In {count(confidence.votes, 'vote')}</h4>"
            html += self._table(meaning.confidence_figures(result, first, second).items())
        html += "<h4>In the search of all rows</h4>" + self._table(figures)
        if weakness := meaning.weakness(result, a, b):
            html += self._p(f"⚠ {weakness}")
        return html + self._p(f"{meaning.NO_EFFECT} {meaning.OPTIMISM}", True)
