"""Beside the diagram: its verdict and its repairs, or else its effect."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtWidgets import QFrame, QTextBrowser, QWidget

from gspo_app.core.diagram import wording
from gspo_app.core.diagram.columns import unknown_names
from gspo_app.core.diagram.fitted import DiagramFit, Marked
from gspo_app.core.diagram.testing import Repair
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import names_text
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.diagram.editor import Editor
from gspo_app.ui.tabs.diagram.tester import Tester
from gspo_app.ui.widgets.richtext import RichText
from gspo_app.ui.work.context import Context

TEST, EFFECT = "test", "effect"
_VIEWS = {
    TEST: ("Test", "Whether the data contradicts the diagram, and what would repair it."),
    EFFECT: ("Effect", "What to hold fixed by the diagram, and the estimate."),
}
_STYLE = "<style>p { margin: 4px 0 } h3, h4 { margin: 9px 0 2px }</style>"
_WIDTH = 44  # characters


class Side(QWidget):
    repair_wanted = Signal(tuple)  # to be shown on the canvas

    def __init__(
        self, context: Context, editor: Editor, tester: Tester, match_names: Callable[[], None]
    ) -> None:
        super().__init__()
        self._context = context
        self._editor = editor
        self._tester = tester
        self._match_names = match_names
        self._html = RichText(context.theme)
        self._shown = ""
        self.switch = w.Switch(_VIEWS)
        self.state = w.label(style="faint", wrap=False)
        self.exposure = w.combo("Effect of", {})
        self.outcome = w.combo("On", {})
        for box in (self.exposure, self.outcome):
            box.activated.connect(self._choose)
        self._question = w.holder(w.form(self.exposure, self.outcome))
        self.text = w.described(QTextBrowser(openLinks=False), "The verdict, or the effect")
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text.anchorClicked.connect(self._follow_link)
        top = w.row(self.switch, w.STRETCH, self.state)
        self.setLayout(w.column(top, self._question, self.text, grow=self.text))
        self.setFixedWidth(_WIDTH * self.fontMetrics().horizontalAdvance("0"))

    def _choose(self) -> None:
        self._editor.ask(self.exposure.currentData(), self.outcome.currentData())

    def _follow_link(self, url: QUrl) -> None:
        self._html.actions[int(url.path())]()

    def _repair(self, number: int, repair: Repair) -> str:
        """The options stand in a fixed order, since the data does not rank them."""
        html = self._html
        title = f"{number}. {names_text(repair.variables)}"
        show = partial(self.repair_wanted.emit, repair.variables)
        options = sorted(repair.options, key=lambda edge: (edge.type == BIDIRECTED, edge))
        links = (html.link(f"Add {edge}", partial(self._editor.repair, edge)) for edge in options)
        return (
            f"<h4>{html.sentence_link(title, title, show)}</h4>"
            + html.paragraph(wording.repair_sentence(repair))
            + html.line("<br>".join(links))
        )

    def _test(self, fit: DiagramFit) -> str:
        """The repairs stand above the figures, so that they are seen without scrolling."""
        html = self._html
        tested = fit.tested
        title, _, rest = wording.judgement(tested).partition(": ")
        if rest:
            text = html.heading(title) + html.paragraph(rest[0].upper() + rest[1:])
        else:
            text = html.paragraph(title)
        if wording.has_repair_among_roots(tested):
            free = partial(self._editor.set_free_roots, True)
            text += html.line(html.link("Let the first causes be correlated", free))
        for number, repair in enumerate(fit.repairs, 1):
            text += self._repair(number, repair)
        if fit.repairs:
            text += html.heading("In figures", 4)
        text += "".join(map(html.paragraph, wording.details(tested)))
        if any(edge.type == CIRCLE_ARROW for edge in fit.diagram.edges):
            text += html.line(html.link("Make each o→ an arrow", self._editor.direct_half_open))
        notes = wording.unsupported_sentence(tested), wording.independence_sentence(fit.diagram)
        return text + "".join(map(html.note, filter(None, [*notes, *wording.notices(tested)])))

    def _sets(self, marked: Marked) -> str:
        """Of several, each is a link that takes it."""
        html = self._html
        if len(marked.sets) < 2:
            return html.note(wording.sets_sentence(marked.sets)) if marked.sets else ""
        roles = self._editor.diagram.roles
        figure = marked.effect.figure if marked.effect else None
        text = html.heading("Minimal adjustment sets", 4)
        for names in marked.sets[: wording.MOST_SETS_NAMED]:
            take = partial(self._editor.set_roles, roles._replace(adjusted=names, instrument=None))
            title = ", ".join(names)
            if figure and set(figure.adjustment) == set(names):
                text += html.paragraph(f"{title} (in use)")
            else:
                text += html.line(html.link(title, take))
        if len(marked.sets) > wording.MOST_SETS_NAMED:
            text += html.note("There are more.")
        return text

    def _further(self, effect: Effect | None) -> str:
        """Links to the parts of the effect, to an instrument, and back from either."""
        roles = self._editor.diagram.roles
        plain = roles._replace(mediators=(), instrument=None)
        offers = {}
        if roles != plain:
            offers["Back to the total effect"] = plain
        elif effect and effect.basis:
            steps = {step for _, step in effect.paths} - {effect.outcome}
            mediators = tuple(name for name in self._editor.diagram.measured if name in steps)
            for name in mediators[: wording.MOST_SETS_NAMED]:
                offers[f"How much passes through {name}?"] = roles._replace(mediators=(name,))
            if len(mediators) > 1:
                offers["Through all of them together?"] = roles._replace(mediators=mediators)
        elif effect:
            for name in effect.instruments[: wording.MOST_SETS_NAMED]:
                offers[f"Use {name} as an instrument"] = roles._replace(instrument=name)
        html = self._html
        links = (
            html.link(text, partial(self._editor.set_roles, to)) for text, to in offers.items()
        )
        return html.heading("Ask further", 4) + "".join(map(html.line, links)) if offers else ""

    def _effect(self, marked: Marked) -> str:
        html = self._html
        effect = marked.effect
        text = html.paragraph(marked.note) if marked.note else ""
        if effect is None:
            return (text or html.note("Choose a cause and an outcome above.")) + self._further(None)
        first, *rest = effect.paragraphs
        text = html.heading(effect.title) + html.paragraph(first) + text + self._sets(marked)
        return text + self._further(effect) + "".join(map(html.paragraph, rest))

    def _problem(self) -> str:
        html = self._html
        document = self._context.document
        assert document.table is not None
        unknown = unknown_names(self._editor.diagram, document.table, document.request.choices)
        if not unknown:
            return html.paragraph(self._tester.problem)
        text = html.paragraph(f"The data has no column for {names_text(unknown)}.")
        return text + html.line(html.link("Match the names…", self._match_names))

    def refresh(self) -> None:
        """While a job runs, the last text stays, and a word above it says so."""
        diagram = self._editor.diagram
        tester = self._tester
        is_effect = self.switch.value == EFFECT
        names = {None: ""} | w.by_name(diagram.measured)
        w.fill(self.exposure, names, diagram.roles.exposure)
        w.fill(self.outcome, names, diagram.roles.outcome)
        self._question.setVisible(is_effect)
        fit = tester.current
        is_waiting = tester.is_testing or bool(fit and is_effect and tester.marked is None)
        self.state.setText("Working…" if is_waiting else "")
        if is_waiting:
            return
        self._html.actions.clear()
        if fit is None:
            text = self._problem()
        elif is_effect and tester.marked is not None:
            text = self._effect(tester.marked)
        else:
            text = self._test(fit)
        if text != self._shown:  # or it would scroll back when a node is moved
            self._shown = text
            self.text.setHtml(_STYLE + text)

    def clear(self) -> None:
        self._shown = ""
        self.text.clear()
