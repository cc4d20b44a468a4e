"""The Graph tab."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, QStringListModel, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCompleter, QLineEdit, QMenu, QWidget

from gspo_app.core.analysis.questions import BACKWARD, FIRST, FORWARD, OUTCOME, RANDOMISED, Question
from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.warrants import DATA, UNCHECKED
from gspo_app.core.drawing.arrange import ROOM, STYLES
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.drawing.rings import lay_out_groups
from gspo_app.core.errors import count, suggestion
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.mixed import Edge
from gspo_app.core.monitor import Monitor
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.latents import ellipses_of, layout_sizes
from gspo_app.ui.drawing.pictures import (
    Look,
    first_view,
    hidden_names,
    layout_links,
    outline,
    result_picture,
    stripes_of,
)
from gspo_app.ui.drawing.series import unrolled_drawing
from gspo_app.ui.drawing.shapes import Picture, node_sizes
from gspo_app.ui.drawing.strongest import MANY_VARIABLES, shaping_edges
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import Job

GRAPH_CHOICES = {
    "dmag": ("DMAG", "One graph that fits the data. Others fit equally well."),
    "pag": ("PAG", "What all equally good graphs share. A circle is a mark that stays open."),
    "findings": (
        "Findings",
        "The links that hold up, with only the directions that can be trusted.",
    ),
}
_AROUND = 24  # variables, up to which the neighbourhood grows on which a crowded graph opens


def neighbourhood(edges: list[Edge], centre: str, most: int) -> list[str]:
    """The centre, its neighbours, and further variables, nearest first, up to `most` in all."""
    near: dict[str, list[str]] = {}
    for a, b, _ in edges:
        near.setdefault(a, []).append(b)
        near.setdefault(b, []).append(a)
    found = [centre, *near.get(centre, [])]
    for name in found:
        fresh = [other for other in near.get(name, []) if other not in found]
        if len(found) + len(fresh) <= most:
            found += fresh
    return found


class GraphPanel(Panel):
    def __init__(self, context: Context, analyst: Analyst) -> None:
        super().__init__(context)
        self._analyst = analyst
        self._centre: str | None = None  # the variable in focus
        self._around: Drawing | None = None  # the drawing of its neighbourhood
        self._shown: object = None
        self._searching = False
        self.canvas = Canvas("Causal graph", context.theme)
        self.note = w.label(style="faint")
        self._tools = self._tool_row()
        options = self._option_rows()
        drawn = w.column(self.canvas, self.canvas.legend, grow=self.canvas)
        drawn.setSpacing(0)
        self.all_links = w.check_box("All links", "Draw every link, however many there are.")
        self.all_links.toggled.connect(self.invalidate)
        foot = w.row(self.note, self.all_links, grow=self.note)
        self.setLayout(w.column(self._tools, *options, drawn, foot, grow=drawn, margin=6))
        self.canvas.selected.connect(self._select)
        self.canvas.opened.connect(self._open)
        self.canvas.menu_wanted.connect(self.offer_knowledge)
        self.canvas.rearranged.connect(self._keep_drawing)
        document = self.document
        document.selection_changed.connect(self._follow_selection)
        document.result_changed.connect(self._begin)
        document.outcome_marked.connect(self._follow_outcome)
        self.tasks.changed.connect(self._follow_search)
        self.watch(document.findings_changed, document.drawing_changed)

    def _tool_row(self) -> QWidget:
        self.switch = w.Switch(GRAPH_CHOICES)
        self.switch.changed.connect(self.document.set_graph)
        self.layouts = QMenu("&Arrange", self)
        for style, text in STYLES.items():
            self.layouts.addAction(text, partial(self.arrange, style))
        tip = "Lay the graph out anew. You can also drag its nodes."
        arrange = w.tool("Arrange", tip, menu=self.layouts)
        extras = w.tool("Show", "What the edges show.", menu=self._extras_menu())
        fit = w.tool("Fit", "Show the whole graph. Scroll to zoom, drag to pan.")
        fit.clicked.connect(self.canvas.fit)
        self._build_finder()
        self.focus = w.check_box(
            "Focus",
            "Show only the chosen variable and its neighbours. A double click on a node does the "
            "same.",
        )
        self.focus.clicked.connect(self._toggle_focus)
        parts = self.switch, arrange, extras, fit, w.STRETCH, self.finder, self.focus
        return w.holder(w.row(*parts, grow=self.finder))

    def _extras_menu(self) -> QMenu:
        self._extras = QMenu(self)
        self.numbers = self._extra("Partial correlations, in place of signs")
        self.weak_edges = self._extra("Weak edges", checked=True)
        self.tags = self._extra("Conditions on their targets", checked=True)
        self.leads = self._extras.addAction("The data's own directions, as leads")
        self.leads.setCheckable(True)
        self.leads.triggered.connect(self.document.show_leads)
        return self._extras

    def _build_finder(self) -> None:
        self.finder = w.described(
            QLineEdit(placeholderText="Find a variable…", clearButtonEnabled=True),
            "Find a variable",
        )
        self._names = QStringListModel(self)
        completer = QCompleter(
            self._names,
            self,
            filterMode=Qt.MatchFlag.MatchContains,
            caseSensitivity=Qt.CaseSensitivity.CaseInsensitive,
        )
        self.finder.setCompleter(completer)
        completer.activated.connect(self._find)
        self.finder.returnPressed.connect(self._find)

    def _option_rows(self) -> list[QWidget]:
        """Each shows only for the results that need it."""
        warning = w.label(UNCHECKED, "warning")
        self.to_board = w.button(
            "Put in Order…", self.document.order_wanted.emit, "Say what came first."
        )
        self._unordered = w.holder(w.row(warning, self.to_board, grow=warning))
        self.stars = w.check_box(
            "Draw hidden causes as nodes",
            "One dashed node in place of the edges that it explains. Double-click it to name it.",
        )
        self.stars.clicked.connect(self._toggle_stars)
        self.unroll = w.check_box("Unroll in time", "Draw each variable once for every step.")
        self.unroll.clicked.connect(self._toggle_unrolled)
        return [self._unordered, self.stars, self.unroll]

    def _extra(self, text: str, checked: bool = False) -> QAction:
        action = self._extras.addAction(text)
        action.setCheckable(True)
        action.setChecked(checked)
        action.toggled.connect(self.invalidate)
        return action

    @property
    def _view(self) -> View:
        run = self.document.run
        return run.view if run and run.view else View()

    @property
    def _hidden(self) -> tuple[str, ...]:
        return self._view.hidden_names

    @property
    def drawing(self) -> Drawing | None:
        return self._around or self.document.drawing

    def picture(self) -> Picture:
        """What is on show. Signs wait for the fit, until which kernels may be compiling."""
        result = self.document.result
        assert result is not None
        is_crowded_whole = self._around is None and self._is_crowded(result)
        look = Look(
            signs=result.is_assessed,
            numbers=self.numbers.isChecked(),
            weak_edges=self.weak_edges.isChecked(),
            all_links=self.all_links.isChecked() or is_crowded_whole,
            tags=self.tags.isChecked(),
            among=frozenset(self._around.positions) if self._around else None,
        )
        picture = result_picture(result, self.document.graph, look, self._view)
        if self._around is None:
            return replace(picture, has_many_links=picture.has_many_links and not is_crowded_whole)
        near = count(len(picture.nodes) - 1, "variable")
        total = len(result.dmag.nodes if self._view.unrolled else result.window.variables)
        caption = f"Only {self._centre} and {near} near it, of {total:,}. {picture.caption}"
        return replace(picture, caption=caption)

    def _follow_search(self) -> None:
        if self._searching != self.tasks.is_running("search"):
            self._searching = not self._searching
            if self.document.result is None:
                self.invalidate()

    def _begin(self) -> None:
        run = self.document.run
        result = self.document.result
        self.tasks.cancel("layout", "focus")
        self._centre = self._around = None
        self.finder.clear()
        self.all_links.setChecked(False)
        self._names.setStringList(
            sorted(result.window.variables, key=str.casefold) if result else []
        )
        if run and result:
            run.view = run.view or first_view(result)
            if run.view.drawing is None:
                self._lay_out(None, run.view, "")
            if self._is_crowded(result):
                self._toggle_focus(True)
        self.invalidate()

    def _is_crowded(self, result: Result) -> bool:
        linked = {
            name
            for edge in outline(result, View(unrolled=self._view.unrolled))[1]
            for name in edge.pair
        }
        return len(linked) > MANY_VARIABLES

    def _layout_job(
        self, view: View, nodes: list[str], edges: list[Edge], style: str | None
    ) -> Job:
        result = self.document.result
        shown = self.document.graph if style else None
        assert result is not None
        sizes = layout_sizes(result, nodes)
        links = layout_links(result, edges, shown)
        groups = [] if view.hidden_names else [group.items for group in result.groups]
        bands = [stripe.members for stripe in stripes_of(result, view)]
        size = self.canvas.size()
        room = (size.width() - 50.0, size.height() - 70.0) if self.canvas.isVisible() else ROOM

        def job(monitor: Monitor) -> Drawing:
            return lay_out_groups(sizes, links, groups, style, monitor, bands=bands, room=room)

        return job

    def _lay_out(self, style: str | None, view: View, edit: str) -> None:
        """Give this view a drawing. `edit` names the step for Undo."""
        run = self.document.run
        assert run is not None

        def done(drawing: Drawing) -> None:
            self._shown = None if self._centre is None else self._shown
            if edit:
                self.document.edit_view(edit, run, replace(view, drawing=drawing))
            else:
                run.view = replace(view, drawing=drawing)
                self.document.drawing_changed.emit()

        nodes, edges = outline(run.result, view)
        if view.unrolled and style is None:
            self.tasks.cancel("layout")
            sizes = node_sizes(nodes, ellipses_of(run.result))
            done(unrolled_drawing(run.result.window, sizes, edges))
            return
        if not self.all_links.isChecked():
            edges = shaping_edges(run.result, edges)
        job = self._layout_job(view, nodes, edges, style)
        self.tasks.start("layout", job, done, shown=False)

    def arrange(self, style: str | None) -> None:
        if self._centre is not None:
            self._focus_on(self._centre, style)
        elif self.document.run:
            self._lay_out(style, self._view, "Arrange")

    def _toggle_stars(self, wanted: bool) -> None:
        assert self.document.result is not None
        names = hidden_names(self.document.result) if wanted else ()
        self._change_view(View(None, names), "Hidden Causes")

    def _toggle_unrolled(self, wanted: bool) -> None:
        self._change_view(View(unrolled=wanted), "Unroll")

    def _change_view(self, view: View, edit: str) -> None:
        self._centre = self._around = None
        self.document.select(())
        self._lay_out(None, view, edit)

    def _rename(self, name: str) -> None:
        assert self.document.result is not None
        field = w.described(QLineEdit(name), "Name")
        field.selectAll()
        if not dialogs.confirm(self, "Name the Hidden Cause", w.form(field)):
            return
        new = " ".join(field.text().split())
        if new != name and new in (*self.document.result.dmag.nodes, *self._hidden):
            self.context.banner.show_error(f"There is already a '{new}'. Choose another name.")
        elif new not in ("", name):
            self._change_view(
                View(None, tuple(new if n == name else n for n in self._hidden)), "Rename"
            )

    def _keep_drawing(self, drawing: Drawing) -> None:
        if self._centre is not None:
            self._around = drawing
        elif self.document.run:
            self.document.edit_view("Move", self.document.run, replace(self._view, drawing=drawing))

    def _select(self, names: tuple[str, ...]) -> None:
        is_click_on_node = len(names) == 1 and names[0] not in self._latent_of
        names = self._variables(names)
        self.document.select(tuple(name for name in names if name in self._hidden)[:1] or names)
        if is_click_on_node:
            self._fold(names[0])

    @property
    def _latent_of(self) -> dict[str, str]:
        """For each item that is folded out."""
        latents = self.document.result.latents if self.document.result else {}
        return {item: name for name in self._view.unfolded for item in latents[name].items}

    def _variables(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """An item stands for its latent variable."""
        return tuple(dict.fromkeys(self._latent_of.get(name, name) for name in names))

    def _fold(self, name: str) -> None:
        """Fold a latent variable's items out, or in again."""
        result = self.document.result
        view = self._view
        latent = result.latents.get(name) if result else None
        if latent is None or name in latent.items or view.unrolled:
            return
        unfolded = tuple(other for other in view.unfolded if other != name)
        if name not in view.unfolded:
            unfolded += (name,)
        self._centre = self._around = None
        self._lay_out(None, replace(view, drawing=None, unfolded=unfolded), "Fold Items")

    def _open(self, name: str) -> None:
        (self._rename if name in self._hidden else self._focus_on)(name)

    def knowledge_menu(self, names: tuple[str, ...]) -> QMenu:
        names = self._variables(names)
        menu = QMenu(self)
        question = Question(names)
        if hidden := [name for name in names if name in self._hidden]:
            menu.addAction("Name It…", partial(self._rename, hidden[0]))
            return menu
        texts = {
            FIRST: "{} comes first",
            OUTCOME: "{} is the outcome",
            RANDOMISED: "{} was randomised",
        }
        if len(names) == 2:
            texts = {BACKWARD: "{0} → {1} is impossible", FORWARD: "{1} → {0} is impossible"}
        for answer, text in texts.items():
            action = menu.addAction(text.format(*names).replace("&", "&&"))
            action.triggered.connect(lambda _, chosen=answer: self._answer(question, chosen))
            action.setEnabled(self._analyst.can_run)
        return menu

    def _answer(self, question: Question, answer: str) -> None:
        if answer == OUTCOME and self.document.result:
            self.document.mark_outcome(self.document.result.window.places[question.about[0]][0])
        self._analyst.answer(question, answer)

    def offer_knowledge(self, names: tuple[str, ...], at: QPoint) -> None:
        menu = self.knowledge_menu(names)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(at)

    def _find(self) -> None:
        names = self._names.stringList()
        typed = self.finder.text().strip()
        found = [n for n in names if n == typed] or [
            n for n in names if typed.casefold() in n.casefold()
        ]
        if typed and found:
            self.document.select((found[0],))
            self.canvas.reveal(found[0])
        elif typed:
            self.note.setText(f"The graph has no variable '{typed}'.{suggestion(typed, names)}")

    def _follow_selection(self) -> None:
        selection = self.document.selection
        self.canvas.show_selection(selection)
        nodes = list(map(self._node_of, selection))
        if self._centre is not None and not set(nodes) <= set(self.canvas.nodes):
            self._focus_on(nodes[0])

    def _follow_outcome(self, name: str) -> None:
        if self._centre is not None:
            self._focus_on(name)

    def _node_of(self, name: str) -> str:
        """In a folded series, a lagged copy is drawn as its variable."""
        result = self.document.result
        is_folded = result and result.window.lags and not self._view.unrolled
        return result.window.places[name][0] if result and is_folded else name

    def _toggle_focus(self, wanted: bool) -> None:
        result = self.document.result
        if wanted and result:
            busiest = result.dmag.nodes[int((result.dmag.marks > 0).sum(axis=0).argmax())]
            self._focus_on(self._node_of((*self.document.selection, result.outcome or busiest)[0]))
        else:
            self.tasks.cancel("focus")
            self._centre = self._around = None
            self.refresh()

    def _focus_on(self, name: str, style: str | None = None) -> None:
        result = self.document.result
        if result is None:
            return
        edges = outline(result, self._view)[1]
        nodes = neighbourhood(edges, name, _AROUND if self._is_crowded(result) else 0)
        inside = [edge for edge in edges if edge.source in nodes and edge.target in nodes]

        def done(drawing: Drawing) -> None:
            self._centre = name
            self._around = drawing
            self._shown = None
            self.invalidate()

        self.tasks.start(
            "focus", self._layout_job(self._view, nodes, inside, style), done, shown=False
        )

    def refresh(self) -> None:
        document = self.document
        result = self.document.result
        self._tools.setEnabled(result is not None)
        self.stars.setVisible(
            bool(result and result.hidden and (self._hidden or not result.groups))
        )
        self.stars.setChecked(bool(self._hidden))
        self.unroll.setVisible(bool(result and result.window.lags))
        self.unroll.setChecked(self._view.unrolled)
        is_graded = bool(result and result.confidence)
        for control in (self.switch.buttons["findings"], self.weak_edges):
            control.setEnabled(is_graded)
        self.tags.setVisible(bool(result and result.summary.conditions))
        self.leads.setChecked(bool(result and result.directions == DATA))
        is_blind = result and not (result.has_order or result.summary.conditions)
        self._unordered.setVisible(bool(is_blind and not document.design))
        self.switch.set(document.graph)
        self.focus.setChecked(self._centre is not None)
        drawing = self._around or (None if self.tasks.is_running("focus") else document.drawing)
        if result is None or drawing is None:
            idle = "Searching…" if self._searching else "Press Run to search for the causal graph."
            self.canvas.show_message("Arranging the graph…" if result else idle)
            self.note.setText("")
            self.all_links.hide()
            return
        picture = self.picture()
        self.all_links.setVisible(picture.has_many_links)
        note = picture.caption
        if self._centre is not None:
            note += " Double-click another variable to move on, or untick Focus."
        elif not result.dmag.edges:
            note = "No edges: the data shows no dependence among these variables at this alpha."
        elif self._is_crowded(result):
            note = "A graph this large reads best in parts: find a variable, then tick Focus."
        self.note.setText(note)
        shown = document.run, self._centre
        self.canvas.show_picture(picture, drawing, fit=shown != self._shown)
        self.canvas.show_selection(document.selection)
        self._shown = shown
