"""The Graph tab."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, QStringListModel, Qt
from PySide6.QtWidgets import QCompleter, QLineEdit, QMenu, QWidget

from gspo_app.core.drawing.arrange import ROOM, STYLES
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.errors import count, suggestion
from gspo_app.core.formats.runs import Run, View
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.core.results.meaning import GRAPH_NAMES, direction_caution
from gspo_app.core.results.result import Result
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.latents import drawn_causes
from gspo_app.ui.drawing.pictures import Look, result_picture
from gspo_app.ui.drawing.placing import (
    Plan,
    layout_sizes,
    neighbourhood,
    outline,
    view_after,
)
from gspo_app.ui.drawing.plates import graph_figure, result_figure
from gspo_app.ui.drawing.series import unrolled_drawing
from gspo_app.ui.drawing.shapes import Picture
from gspo_app.ui.drawing.strongest import MANY_VARIABLES, shaping_edges
from gspo_app.ui.tabs.naming import NAME_IT, name_cause
from gspo_app.ui.tabs.order.menu import statement_menu
from gspo_app.ui.tabs.wide import WideOverview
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
_TOO_LARGE = (
    "This graph is too large to read whole. Double-click a line to draw the part around it."
)


class GraphPanel(Panel):
    def __init__(self, context: Context, analyst: Analyst) -> None:
        super().__init__(context)
        self._analyst = analyst
        self._centre: str | None = None  # the variable in focus
        self._around: Drawing | None = None  # the drawing of its neighbourhood
        self._around_graph = ""  # the graph whose links chose that neighbourhood
        self._last: tuple[object, Run | None] = None, None  # the work, and its run last on show
        self._fresh_drawing: Drawing | None = None  # the last that nobody asked for
        self._wants_fit = True
        self._searching = False
        self.canvas = Canvas("Causal graph", context.theme)
        self.overview = WideOverview(context)
        self.overview.hide()
        self.note = w.label(style="faint")
        self._tools = self._tool_row()
        options = self._option_rows()
        drawn = w.column(self.canvas, self.canvas.legend, self.overview, grow=self.canvas)
        drawn.setStretchFactor(self.overview, 1)
        drawn.setSpacing(0)
        self.all_links = w.check_box("All links", "Draw every link, however many there are.")
        self.all_links.toggled.connect(self.invalidate)
        self.comparisons = QMenu(self)
        compare = w.tool("Compare", "With another run, or across alphas.", menu=self.comparisons)
        foot = w.row(self.note, self.all_links, compare, grow=self.note)
        self.setLayout(w.column(self._tools, *options, drawn, foot, grow=drawn, margin=6))
        self.canvas.selected.connect(self._select)
        self.canvas.opened.connect(self._focus_on)
        self.overview.opened.connect(self._open_from_overview)
        self.canvas.menu_wanted.connect(self.offer_knowledge)
        self.canvas.rearranged.connect(self._keep_drawing)
        document = self.document
        document.selection_changed.connect(self._follow_selection)
        document.result_changed.connect(self._begin)
        document.outcome_marked.connect(self._follow_outcome)
        self.tasks.changed.connect(self._follow_search)
        document.findings_changed.connect(self._follow_graph)
        self.watch(document.findings_changed, document.drawing_changed)

    def _tool_row(self) -> QWidget:
        self.switch = w.Switch(GRAPH_CHOICES)
        self.switch.changed.connect(self.document.set_graph)
        self.layouts = QMenu("&Arrange", self)
        for style, text in STYLES.items():
            self.layouts.addAction(text, partial(self.arrange, style))
        tip = "Lay the graph out anew. You can also drag its nodes."
        arrange = w.tool("Arrange", tip, menu=self.layouts)
        extras = w.tool("Show", "What else the picture shows.", menu=self._extras_menu())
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
        menu = QMenu(self)
        self.numbers = menu.addAction("Partial correlations")
        self.numbers.setCheckable(True)
        self.numbers.toggled.connect(self.invalidate)
        return menu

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
        self.warning = w.label(style="warning")
        self.to_board = w.button(
            "Put in Order…", self.document.order_wanted.emit, "Say what came first."
        )
        self._caution = w.holder(w.row(self.warning, self.to_board, grow=self.warning))
        self.unroll = w.check_box("Unroll in time", "Draw each variable once for every step.")
        self.unroll.clicked.connect(self._toggle_unrolled)
        return [self._caution, self.unroll]

    @property
    def _view(self) -> View:
        run = self.document.run
        return run.view if run and run.view else View()

    @property
    def drawing(self) -> Drawing | None:
        return self.document.drawing if self._centre is None else self._around

    def picture(self) -> Picture:
        """What is on show. Signs wait for the fit, until which kernels may be compiling."""
        result = self.document.result
        assert result is not None
        look = Look(
            signs=result.is_assessed,
            numbers=self.numbers.isChecked(),
            all_links=self.all_links.isChecked(),
            among=frozenset(self._around.positions) if self._around else None,
        )
        picture = result_picture(result, self.document.graph, look, self._view)
        if self._around is None:
            return picture
        total = len(result.dmag.nodes if self._view.unrolled else result.window.variables)
        whole = count(total, "variable")
        return picture.captioned(f"Only {self._centre} and its neighbours, of {whole}.")

    @property
    def has_figure(self) -> bool:
        return self.drawing is not None

    @property
    def figure_name(self) -> str:
        return GRAPH_NAMES[self.document.graph]

    def figures(self) -> Figures:
        result = self.document.result
        if result and self._shows_overview:
            return partial(result_figure, result, self.document.graph)
        drawing = self.drawing
        assert drawing is not None
        return partial(graph_figure, [self.picture()], drawing)

    def _follow_search(self) -> None:
        if self._searching != self.tasks.is_running("search"):
            self._searching = not self._searching
            if self.document.result is None:
                self.invalidate()

    def _begin(self) -> None:
        """A new run takes over the arrangement of the run that was on show."""
        run = self.document.run
        token, earlier = self._last
        self._last = self.document.token, run
        if token is not self.document.token or (run and run.view):
            earlier = None
        centre = self._centre if earlier else None
        around = self._around if earlier else None
        self.tasks.cancel("layout", "focus")
        self._centre = self._around = None
        self._wants_fit = earlier is None
        self.finder.clear()
        self.all_links.setChecked(False)
        names = run.result.window.variables if run else ()
        self._names.setStringList(sorted(names, key=str.casefold))
        if run:
            run.view = run.view or view_after(earlier, run.result)
            if run.view.drawing is None:
                self._lay_out(None, run.view, "")
            if centre in names:
                self._focus_on(centre, earlier=around)
        self.invalidate()

    def _is_crowded(self, result: Result) -> bool:
        linked = {
            name
            for edge in outline(result, View(unrolled=self._view.unrolled))[1]
            for name in edge.pair
        }
        return len(linked) > MANY_VARIABLES

    @property
    def _shows_overview(self) -> bool:
        """In place of a graph that would be too crowded to read."""
        result = self.document.result
        is_whole = self._centre is None and not self.all_links.isChecked()
        return bool(result and is_whole and self._is_crowded(result))

    def _open_from_overview(self, name: str) -> None:
        """A cause that is only the other reading has no node, so its closest member is shown."""
        cause = self.document.result.cause_named(name) if self.document.result else None
        if cause:
            self.document.set_graph("findings")
        self._focus_on(cause.members[0] if cause and not cause.is_drawn else name)

    def _layout_job(self, plan: Plan, style: str | None) -> Job:
        size = self.canvas.size()
        room = (size.width() - 50.0, size.height() - 70.0) if self.canvas.isVisible() else ROOM
        return partial(plan.lay_out, style, room)

    def _lay_out(self, style: str | None, view: View, edit: str) -> None:
        """Give this view a drawing. `edit` names the step for Undo."""
        run = self.document.run
        assert run is not None

        def done(drawing: Drawing) -> None:
            self._wants_fit = self._centre is None
            if edit:
                self.document.edit_view(edit, run, replace(view, drawing=drawing))
            else:
                self._fresh_drawing = drawing
                run.view = replace(view, drawing=drawing)
                self.document.drawing_changed.emit()

        nodes, edges = outline(run.result, view)
        if view.unrolled and style is None:
            self.tasks.cancel("layout")
            sizes = layout_sizes(run.result, nodes)
            done(unrolled_drawing(run.result.window, sizes, edges))
            return
        if not self.all_links.isChecked():
            edges = shaping_edges(run.result, edges)
        job = self._layout_job(Plan.of(run.result, view, nodes, edges), style)
        self.tasks.start("layout", job, done, shown=False)

    def arrange(self, style: str | None) -> None:
        if self._centre is not None:
            self._focus_on(self._centre, style)
        elif self.document.run:
            self._lay_out(style, self._view, "Arrange")

    def _toggle_unrolled(self, wanted: bool) -> None:
        self._centre = self._around = None
        self.document.select(())
        self._lay_out(None, View(unrolled=wanted), "Unroll")

    def _place_hidden_causes(self) -> None:
        """They come with the votes. A drawing that was not chosen or kept is made anew for them."""
        run = self.document.run
        if run is None or run.view is None or run.view.drawing is None:
            return
        drawing = run.view.drawing
        view = replace(run.view, drawing=None)
        if drawn_causes(run.result, view) == drawn_causes(run.result, run.view):
            return
        plan = Plan.of(run.result, view, *outline(run.result, view))
        if drawing is not self._fresh_drawing and (kept := plan.keeping(drawing)):
            run.view = replace(view, drawing=kept)
        elif not self.tasks.is_running("layout"):
            self._lay_out(None, view, "")

    def _keep_drawing(self, drawing: Drawing) -> None:
        if self._centre is not None:
            self._around = drawing
        elif self.document.run:
            self.document.edit_view("Move", self.document.run, replace(self._view, drawing=drawing))

    def _select(self, names: tuple[str, ...]) -> None:
        is_click_on_node = len(names) == 1 and names[0] not in self._latent_of
        names = self._variables(names)
        self.document.select(self._hidden_among(names) or names)
        if is_click_on_node:
            self._fold(names[0])

    def _hidden_among(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """The first hidden cause, if there is one."""
        result = self.document.result
        return tuple(name for name in names if result and result.cause_named(name))[:1]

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

    def knowledge_menu(self, names: tuple[str, ...]) -> QMenu:
        names = self._variables(names)
        if hidden := self._hidden_among(names):
            menu = QMenu(self)
            action = menu.addAction(
                NAME_IT, partial(name_cause, self, self.context, self._analyst, *hidden)
            )
            action.setEnabled(not self.document.is_outdated)
            return menu
        return statement_menu(self, self._analyst, names)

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
            if self._shows_overview:
                self._focus_on(found[0])
            self.canvas.reveal(found[0])
            self.finder.clearFocus()  # or it would take the window's shortcuts
        elif typed:
            self.note.setText(f"The graph has no variable '{typed}'.{suggestion(typed, names)}")

    def _follow_selection(self) -> None:
        selection = self.document.selection
        self.canvas.show_selection(selection)
        nodes = list(map(self._node_of, selection))
        if self._centre is not None and not set(nodes) <= set(self.canvas.nodes):
            self._focus_on(nodes[0])

    def _follow_outcome(self, name: str) -> None:
        if self._centre is not None or self._shows_overview:
            self._focus_on(name)

    def _node_of(self, name: str) -> str:
        """In a folded series, a lagged copy is drawn as its variable."""
        result = self.document.result
        is_folded = result and name in result.window.places and not self._view.unrolled
        return result.window.places[name][0] if result and is_folded else name

    def _toggle_focus(self, wanted: bool) -> None:
        result = self.document.result
        if wanted and result:
            busiest = result.dmag.nodes[int((result.dmag.marks > 0).sum(axis=0).argmax())]
            self._focus_on(self._node_of((*self.document.selection, result.outcome or busiest)[0]))
        else:
            self.tasks.cancel("focus")
            self._centre = self._around = None
            self._wants_fit = True
            self.refresh()

    def _focus_on(
        self, name: str, style: str | None = None, earlier: Drawing | None = None
    ) -> None:
        """Its neighbours are those in the graph on show."""
        result = self.document.result
        if result is None:
            return
        self._around_graph = self.document.graph
        whole = result_picture(result, self._around_graph, Look(False, all_links=True), self._view)
        edges = [stroke.edge for stroke in whole.strokes]
        if name not in whole.nodes:  # a hidden cause that this graph does not draw
            self._toggle_focus(False)
            return
        nodes = neighbourhood(edges, name)
        inside = [edge for edge in edges if edge.source in nodes and edge.target in nodes]
        plan = Plan.of(result, self._view, nodes, inside)

        def done(drawing: Drawing) -> None:
            self._centre = name
            self._around = drawing
            self._wants_fit = True
            self.invalidate()

        if kept := earlier and plan.keeping(earlier):
            self.tasks.cancel("focus")
            done(kept)
        else:
            self._centre = name
            self._around = None
            self.tasks.start("focus", self._layout_job(plan, style), done, shown=False)

    def _follow_graph(self) -> None:
        """Other links make another neighbourhood. Those of the findings change with the votes."""
        graph = self.document.graph
        if self._centre is not None and "findings" in (graph, self._around_graph):
            self._focus_on(self._centre, earlier=self._around)

    def _show_controls(self) -> None:
        document = self.document
        result = document.result
        is_graded = bool(result and result.confidence)
        self._tools.setEnabled(result is not None)
        self.switch.buttons["findings"].setEnabled(is_graded)
        self.switch.set(document.graph)
        self.focus.setChecked(self._centre is not None)
        self.unroll.setVisible(bool(result and result.window.lags))
        self.unroll.setChecked(self._view.unrolled)
        self._caution.setVisible(result is not None)
        if result:
            self.warning.setText(direction_caution(result, document.graph))
            self.to_board.setVisible(not (result.has_order or result.summary.conditions))

    def _note(self, result: Result, picture: Picture) -> str:
        """The caption, and what only the window says."""
        edges = result.graph(self.document.graph).edges
        further = ""
        if self._centre is not None:
            further = "Double-click another variable to move on, or untick Focus."
        elif not result.dmag.edges:
            further = "The data shows no dependence among these variables at this alpha."
        elif self._is_crowded(result):
            further = "A graph this large reads best in parts: double-click a variable."
        elif self.document.graph != "findings" and all(e.type != BIDIRECTED for e in edges):
            further = "It has no ↔, but that does not rule out hidden causes."
        return f"{picture.caption} {further}".strip()

    def refresh(self) -> None:
        result = self.document.result
        self._show_controls()
        self._place_hidden_causes()
        shows_overview = self._shows_overview
        self.overview.setVisible(shows_overview)
        self.canvas.setVisible(not shows_overview)
        self.canvas.legend.setVisible(not shows_overview)
        if shows_overview:
            self.all_links.show()
            self.note.setText(_TOO_LARGE)
            return
        drawing = self.drawing
        if result is None or drawing is None:
            idle = "Searching…" if self._searching else "Press Run to search for the causal graph."
            self.canvas.show_message("Arranging the graph…" if result else idle)
            self.note.setText("")
            self.all_links.hide()
            return
        picture = self.picture()
        is_crowded_whole = self._centre is None and self._is_crowded(result)
        self.all_links.setVisible(picture.has_many_links or is_crowded_whole)
        self.note.setText(self._note(result, picture))
        self.canvas.show_picture(picture, drawing, fit=self._wants_fit)
        self.canvas.show_selection(self.document.selection)
        self._wants_fit = False
