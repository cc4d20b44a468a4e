"""The side panel while nothing is selected: the findings, some questions, and the notices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from itertools import groupby

from gspo_app.core.analysis.headlines import DIRECT, DRAW, HIDDEN, Headline, topic_title
from gspo_app.core.analysis.questions import open_questions
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import AS_EVENT, DECLINED, DESIGNS, Notice, Remedy, listing, urgency
from gspo_app.ui.frame.richtext import RichText
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.remedies import TITLES, apply_remedy, title_of
from gspo_app.ui.work.tasks import compiled

_QUESTIONS = 2
_NOTICES = 2  # that are shown before the rest is folded away
_CONDITIONS = 12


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
        self._is_unfolded = False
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
            if is_whole or action in (*DESIGNS, AS_EVENT, DECLINED):
                html += f"<br><b>{self._html.link(title_of(first), partial(mend, first))}</b>"
                continue
            links = [
                self._html.link(", ".join(t[0] for t in remedy.targets), partial(mend, remedy))
                for remedy in remedies
            ]
            html += f"<br><b>{TITLES[action]}:</b> {' · '.join(links)}"
        return f"<p>{html}</p>"

    def _notices(self, notices: Sequence[Notice], mend: Callable[[Remedy], None] | None) -> str:
        """Those that can change the result come first, and the rest are folded."""
        paragraphs = [self._notice(notice, mend) for notice in sorted(notices, key=urgency)]
        shown = max(_NOTICES, sum(notice.warning for notice in notices))
        if len(paragraphs) <= shown + 1:
            return "".join(paragraphs)
        if self._is_unfolded:
            return "".join(paragraphs) + f"<p>{self._html.link('Show fewer', self._fold)}</p>"
        more = self._html.link(f"Show {len(paragraphs) - shown} more notes", self._fold)
        return "".join(paragraphs[:shown]) + f"<p>{more}</p>"

    def _fold(self) -> None:
        self._is_unfolded = not self._is_unfolded
        self._redraw()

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
        html += self._notices(document.notices, partial(self._mend, runs_again=runs_again))
        if document.summary and Notice(document.summary.rows_statement) not in document.notices:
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
            self._document.accept([group.suggestion for group in result.groups])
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
        if headline.grade:
            line += f" {html.faint(headline.grade)}"
        if headline.is_link and headline.topic in (DRAW, DIRECT) and result.table:
            line += f" {html.link('Effect', partial(document.show_effect, *headline.variables))}"
        if headline.offers_groups and not document.is_outdated:
            accept = partial(self._accept_groups, result)
            line += f"<br><b>{html.link('Accept the groups and run again', accept)}</b>"
        return html.line(line)

    def _findings(self, result: Result) -> str:
        title = "<h3>Main findings</h3>"
        if self._tasks.is_running("votes", "search"):
            return title + self._html.note("Grading the graph…")
        if result.confidence is None:
            text = "This graph is not graded, so none of its directions is established."
            return title + self._html.note(text)
        self._work_out_headlines(result)
        if self._headlines is None:
            return title + self._html.note("Working out the sizes…")
        html = ""
        for topic, headlines in groupby(self._headlines, lambda headline: headline.topic):
            level = 3 if topic in (HIDDEN, DRAW, DIRECT) or not result.outcome else 4
            html += self._html.heading(topic_title(topic, result.outcome), level)
            html += "".join(self._headline(result, headline) for headline in headlines)
        if any(headline.is_link for headline in self._headlines):
            html += self._html.note("Strong and suggestive say how sure a link is, not how large.")
        return html

    def _questions(self, result: Result) -> str:
        html = ""
        for question in open_questions(result, self._document.asked)[:_QUESTIONS]:
            answers = (
                self._html.link(text, partial(self._analyst.answer, question, answer))
                for answer, text in question.answers.items()
            )
            html += self._html.line(f"{escape(question.text)}<br>{' · '.join(answers)}")
        if not html:
            return ""
        return f"<h3>What do you know?</h3>{html}"

    def _draws(self, result: Result) -> str:
        """With an outcome, its own headlines lead to these effects."""
        randomised = [n for n in result.request.knowledge.randomised if n in result.dmag.index]
        if not randomised or result.outcome:
            return ""
        text = f"See the effects of randomised {listing(randomised, 3)}"
        show = partial(self._document.show_effect, randomised[0], None)
        return f"<p>{self._html.link(text, show)}</p>"

    def of_result(self, result: Result) -> str:
        pieces = self._html
        mend = None if self._document.is_outdated else partial(self._mend, runs_again=True)
        # Ignored censoring distorts every finding about the outcome, so it stands above them.
        urgent = [n for n in result.all_remarks if any(r.action == AS_EVENT for r in n.remedies)]
        html = "".join(self._notice(notice, mend) for notice in urgent)
        html += self._draws(result) + self._findings(result)
        if result.has_order and result.confidence:
            html += pieces.note(result.check_sentence)
            if not self._tasks.is_running("votes"):  # or they would change under the pointer
                html += self._questions(result)
        if result.targets:
            lines = result.warrants.targets.lines()[:_CONDITIONS]
            html += "<h3>Conditions</h3>" + "".join(map(pieces.paragraph, lines))
            html += pieces.note("The Data tab shows all that each one moves.")
        html += '<h3><a name="notices">About this run</a></h3>'
        html += pieces.paragraph(result.model_reason)
        if result.is_assessed:
            html += pieces.paragraph(result.fit().verdict)
        html += self._notices([n for n in result.all_remarks if n not in urgent], mend)
        return html + pieces.note(
            "Click an edge for its data and how sure it is, or right-click it to say what you "
            "know. Shift-click two variables to see what separates them."
        )
