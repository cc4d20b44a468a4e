"""The side panel while nothing is selected: a few findings, and the rest folded away."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from itertools import groupby

from gspo_app.core.errors import (
    AS_EVENT,
    DECLINED,
    DESIGNS,
    EVENT_IS,
    STRAIGHT_LINES,
    Notice,
    Remedy,
    count,
    listing,
    names_text,
    urgency,
)
from gspo_app.core.findings.headlines import DIRECT, DRAW, HIDDEN, OTHER, Headline, topic_title
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.results.asking import open_questions
from gspo_app.core.results.result import Result
from gspo_app.ui.widgets.richtext import RichText
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.remedies import TITLES, apply_remedy, title_of
from gspo_app.ui.work.tasks import compiled

MORE, KNOWLEDGE, CONDITIONS, ABOUT = "more", "knowledge", "conditions", "about"  # the folds
READINGS = "readings"
_LEADING = 3  # headlines that are shown before the rest is folded away
_QUESTIONS = 2
_NOTICES = 2  # that are shown before the rest is folded away
_CONDITIONS = 12
_GRADES = "Strong and suggestive say how sure a link is, not how large."


class Overview:
    def __init__(
        self, context: Context, analyst: Analyst, html: RichText, redraw: Callable[[], None]
    ) -> None:
        self._context = context
        self._document = context.document
        self._tasks = context.tasks
        self._analyst = analyst
        self._html = html
        self._redraw = redraw
        self.unfolded: set[str] = set()
        self._summarised: Result | None = None
        self._headlines: list[Headline] | None = None  # of that result, once they are worked out

    def _mend(self, remedy: Remedy, runs_again: bool) -> None:
        with dialogs.reporting(self._context):
            apply_remedy(self._document, remedy)
            if runs_again and self._document.is_outdated:
                self._analyst.run()

    def _notice(self, notice: Notice, mend: Callable[[Remedy], None] | None) -> str:
        html = escape(f"⚠ {notice}" if notice.warning else str(notice))
        if mend is None:
            return f"<p>{html}</p>"
        for action, group in groupby(notice.remedies, lambda remedy: remedy.action):
            remedies = list(group)
            first = remedies[0]
            is_whole = len(remedies) == 1 and len(first.targets) in (0, len(notice.columns))
            if is_whole or action in (*DESIGNS, AS_EVENT, EVENT_IS, DECLINED, STRAIGHT_LINES):
                for remedy in remedies:
                    html += f"<br><b>{self._html.link(title_of(remedy), partial(mend, remedy))}</b>"
                continue
            links = [
                self._html.link(", ".join(t[0] for t in remedy.targets), partial(mend, remedy))
                for remedy in remedies
            ]
            html += f"<br><b>{TITLES[action]}:</b> {' · '.join(links)}"
        return f"<p>{html}</p>"

    def _notices(self, notices: Sequence[Notice], mend: Callable[[Remedy], None] | None) -> str:
        """Those that can change the result come first."""
        return "".join(self._notice(notice, mend) for notice in sorted(notices, key=urgency))

    def _fold(self, key: str, title: str, content: Callable[[], str]) -> str:
        """A line that shows and hides its content."""

        def toggle() -> None:
            self.unfolded ^= {key}
            self._redraw()

        is_open = key in self.unfolded
        line = self._html.fold(title, is_open, toggle)
        return line + content() if is_open else line

    def _invitation(self) -> str:
        document = self._document
        if document.table is None or document.request.knowledge or document.design:
            return ""
        text = "The data shows which variables are linked. Their order in time gives directions."
        link = self._html.link("Put the variables in order", document.order_wanted.emit)
        return f"<h3>What came first?</h3><p>{text}<br><b>{link}</b></p>"

    def of_data(self, runs_again: bool) -> str:
        """If it `runs_again`, a remedy is followed by a new search."""
        document = self._document
        html = self._invitation() + "<h3>About the data</h3>"
        mend = partial(self._mend, runs_again=runs_again)
        notices = sorted(document.notices, key=urgency)
        shown = max(_NOTICES, sum(notice.warning for notice in notices))
        if len(notices) <= shown + 1:
            shown = len(notices)
        html += self._notices(notices[:shown], mend)
        if rest := notices[shown:]:
            html += self._fold(ABOUT, f"{len(rest)} more notes", partial(self._notices, rest, mend))
        if document.summary and not document.summary.has_rows_notice:
            html += self._html.note(document.summary.rows_statement)
        return html

    def _take_headlines(self, headlines: list[Headline]) -> None:
        self._headlines = headlines
        self._redraw()

    def _work_out_headlines(self, result: Result) -> None:
        """They take regressions on all rows, which the window must not wait for."""
        if result is self._summarised:
            return
        self._summarised = result
        self._headlines = None
        self._tasks.start(
            "headlines",
            compiled(lambda _: result.headlines),
            self._take_headlines,
            failed=lambda message: self._take_headlines([Headline(message)]),
            shown=False,
        )

    def _accept_groups(self, result: Result) -> None:
        with dialogs.reporting(self._context):
            self._document.accept([group.suggestion for group in result.marked_groups])
            self._analyst.run()

    def _headline(self, result: Result, headline: Headline) -> str:
        html = self._html
        document = self._document
        line = escape(headline.text)
        if headline.is_link:
            predictor, response = headline.variables
            subject = response if predictor == result.outcome else predictor
            action = partial(document.select, headline.variables)
            if headline.topic == DRAW:  # its effect may be too small to be an edge
                action = partial(document.show_effect, predictor, response)
            line = html.sentence_link(headline.text, subject, action)
        if headline.cause:
            action = partial(document.select, (headline.cause,))
            line = html.sentence_link(headline.text, "Something unmeasured", action)
        if headline.grade:
            line += f" {html.faint(headline.grade)}"
        if headline.is_link and headline.topic in (DRAW, DIRECT) and result.table:
            line += f" {html.link('Effect', partial(document.show_effect, *headline.variables))}"
        if headline.offers_groups and not document.is_outdated:
            accept = partial(self._accept_groups, result)
            line += f"<br><b>{html.link('Accept the groups and run again', accept)}</b>"
        return html.line(line)

    def _causes(self, causes: Sequence[HiddenCause], with_members: bool) -> str:
        """Each name leads to its cause's own page."""
        html = self._html
        links = [html.link(c.name, partial(self._document.select, (c.name,))) for c in causes]
        if not with_members:
            return html.line(" · ".join(links)) if links else ""
        members = (html.faint(names_text(cause.members, 3)) for cause in causes)
        return "".join(html.line(f"{a} {b}") for a, b in zip(links, members, strict=True))

    def _listed(self, result: Result, headlines: Sequence[Headline], after: str = "") -> str:
        """Under their topics. They may continue the topic `after` which they come."""
        html = ""
        for topic, lines in groupby(headlines, lambda headline: headline.topic):
            if topic != after:
                html += self._html.heading(topic_title(topic, result.outcome), 4)
            html += "".join(self._headline(result, headline) for headline in lines)
            if topic == HIDDEN:
                html += self._causes([c for c in result.listed_causes if c.is_drawn], False)
            after = topic
        return html

    def _findings(self, result: Result) -> str:
        title = "<h3>Findings</h3>"
        if self._tasks.is_running("votes", "search"):
            return title + self._html.note("Grading the graph…")
        if result.confidence is None:
            text = "This graph is not graded, so none of its directions is established."
            return title + self._html.note(text)
        self._work_out_headlines(result)
        headlines = self._headlines
        if headlines is None:
            return title + self._html.note("Working out the sizes…")
        answering = (HIDDEN, DRAW, DIRECT) if result.outcome else (HIDDEN, OTHER)
        number = min(_LEADING, sum(headline.topic in answering for headline in headlines))
        leading, rest = headlines[:number], headlines[number:]

        def more() -> str:
            html = self._listed(result, rest, leading[-1].topic if leading else "")
            return html + self._html.note(_GRADES)

        html = title + self._listed(result, leading, "" if result.outcome else OTHER)
        if folded := [line for line in rest if line.topic == DIRECT and line.is_link]:
            names = [name for line in folded for name in line.variables if name != result.outcome]
            html += self._html.paragraph(f"Also linked directly: {names_text(names)}.")
        return html + self._fold(MORE, "More findings", more) if rest else html

    def _questions(self, result: Result) -> str:
        html = self._html.note(result.check_sentence)
        if self._tasks.is_running("votes"):  # they would change under the pointer
            return html
        for question in open_questions(result, self._document.asked)[:_QUESTIONS]:
            answers = (
                self._html.link(text, partial(self._analyst.answer, question, answer))
                for answer, text in question.answers.items()
            )
            html += self._html.line(f"{escape(question.text)}<br>{' · '.join(answers)}")
        return html

    def _conditions(self, result: Result) -> str:
        lines = result.warrants.targets.lines()[:_CONDITIONS]
        more = self._html.note("The Data tab shows all that each one moves.")
        return "".join(map(self._html.paragraph, lines)) + more

    def _about(
        self, result: Result, notices: Sequence[Notice], mend: Callable[[Remedy], None] | None
    ) -> str:
        html = self._notices(notices, mend) + self._html.paragraph(result.model_reason)
        if result.is_assessed:
            html += self._html.paragraph(f"The fit of the DMAG. {result.fit().verdict}")
            as_diagram = self._document.diagram_wanted.emit
            html += self._html.line(self._html.link("Open the DMAG as a diagram", as_diagram))
        return html

    def _draws(self, result: Result) -> str:
        """With an outcome, its own headlines lead to these effects."""
        randomised = [n for n in result.request.knowledge.randomised if n in result.dmag.index]
        if not randomised or result.outcome:
            return ""
        text = f"See the effects of randomised {listing(randomised, 3)}"
        show = partial(self._document.show_effect, randomised[0], None)
        return f"<p>{self._html.link(text, show)}</p>"

    def of_result(self, result: Result) -> str:
        mend = None if self._document.is_outdated else partial(self._mend, runs_again=True)
        # Ignored censoring distorts every finding about the outcome, so it stands above them.
        urgent = [n for n in result.all_remarks if any(r.action == AS_EVENT for r in n.remedies)]
        others = [notice for notice in result.all_remarks if notice not in urgent]
        html = self._notices(urgent, mend) + self._draws(result) + self._findings(result)
        if readings := [cause for cause in result.listed_causes if not cause.is_drawn]:
            note = self._html.note("These hidden causes are possible, but are no findings.")
            html += self._fold(
                READINGS, "Other readings", lambda: note + self._causes(readings, True)
            )
        if result.has_order and result.confidence:
            html += self._fold(KNOWLEDGE, "Directions", partial(self._questions, result))
        if result.targets:
            html += self._fold(CONDITIONS, "Conditions", partial(self._conditions, result))
        title = "About this run"
        if warnings := sum(notice.warning for notice in others):
            title += f" (⚠ {count(warnings, 'warning')})"
        html += self._fold(ABOUT, title, partial(self._about, result, others, mend))
        return html + self._html.note(
            "Click an edge for its data, or right-click it to correct it."
        )
