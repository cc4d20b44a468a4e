"""The tabs, in the order of the work. Simulation needs no data, and stands apart at the end."""

from __future__ import annotations

from typing import Protocol

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractScrollArea, QSizePolicy, QStackedWidget, QTabWidget, QWidget

from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.tabs.compare import RunsPanel, TruthPanel
from gspo_app.ui.tabs.data.panel import DataPanel
from gspo_app.ui.tabs.data.welcome import Welcome
from gspo_app.ui.tabs.diagram.panel import DiagramPanel
from gspo_app.ui.tabs.edges import EdgesPanel
from gspo_app.ui.tabs.effects.panel import EffectsPanel
from gspo_app.ui.tabs.graph import GraphPanel
from gspo_app.ui.tabs.order.panel import OrderPanel
from gspo_app.ui.tabs.simulation.simulate import SimulatePanel
from gspo_app.ui.tabs.simulation.studies import StudiesPanel
from gspo_app.ui.tabs.sweep import SweepPanel
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.files import Files


class Pictured(Protocol):
    """A panel whose picture can be exported."""

    @property
    def has_figure(self) -> bool: ...

    @property
    def figure_name(self) -> str:
        """One word, for the name of the file."""

    def figures(self) -> Figures: ...


class Tabs(QTabWidget):
    page_changed = Signal()  # within a tab

    def __init__(self, context: Context, files: Files, analyst: Analyst) -> None:
        super().__init__()
        w.described(self, "Views")
        self.data = DataPanel(context)
        self.order = OrderPanel(context)
        self.graph = GraphPanel(context, analyst)
        self.edges = EdgesPanel(context)
        self.effects = EffectsPanel(context)
        self.effects.canvas.menu_wanted.connect(self.graph.offer_knowledge)
        context.document.effects_wanted.connect(lambda: self.open(self.effects))
        context.document.order_wanted.connect(self.open_order)
        self._graphs = self._with_comparisons(context, analyst)
        self.diagram = DiagramPanel(context)
        context.document.diagram_wanted.connect(self._open_as_diagram)
        self.truth = TruthPanel(context)
        self.simulate = SimulatePanel(context)
        self.studies = StudiesPanel(context)
        self.welcome = Welcome(
            files.choose_file, files.open_example, lambda: self.open(self.simulate)
        )
        self._start = QStackedWidget()
        self._start.addWidget(self.welcome)
        self._start.addWidget(self.data)
        self.simulation = w.described(QTabWidget(documentMode=True), "Simulation")
        self.simulation.addTab(self.simulate, "Simulate")
        self.simulation.addTab(self.truth, "Against the Truth")
        self.simulation.addTab(self.studies, "Studies")
        for title, page in {
            "Data": self._start,
            "Order": self.order,
            "Graph": self._graphs,
            "Edges": self.edges,
            "Effects": self.effects,
            "Diagram": self.diagram,
            "Simulation": self.simulation,
        }.items():
            self.addTab(page, title)
            # Or the widest tab would set the least width of all, beside side panels it never has.
            page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        for panel in (
            self.graph,
            self.data,
            self.sweep,
            self.runs,
            self.diagram,
            self.truth,
            self.simulate,
            self.studies,
        ):
            w.order_tabs(panel)

    def _with_comparisons(self, context: Context, analyst: Analyst) -> QStackedWidget:
        """The graph, and behind it the two pages that its Compare button leads to."""

        def back() -> QWidget:
            return w.button("‹ Back to the Graph", lambda: self.open(self.graph))

        def sweep() -> None:
            self.open(self.sweep)
            result = context.document.result
            if result and result.sensitivity is None:
                analyst.sweep()

        self.runs = RunsPanel(context, back())
        self.sweep = SweepPanel(context, analyst, back())
        self.graph.comparisons.addAction("With Another Run", lambda: self.open(self.runs))
        self.graph.comparisons.addAction("Across Alphas", sweep)
        pages = QStackedWidget()
        for page in (self.graph, self.runs, self.sweep):
            pages.addWidget(page)
        context.document.table_changed.connect(lambda: pages.setCurrentIndex(0))
        pages.currentChanged.connect(self.page_changed)
        return pages

    def _open_as_diagram(self) -> None:
        self.open(self.diagram)
        self.diagram.sources.take_graph("dmag")

    @property
    def panel(self) -> QWidget:
        """The one on show."""
        page = self.currentWidget()
        inner = page.currentWidget() if isinstance(page, QStackedWidget | QTabWidget) else page
        assert inner is not None
        return inner

    @property
    def pictured(self) -> Pictured:
        """The panel on show if it has a picture, and else the graph."""
        if self.panel is self.diagram:
            return self.diagram
        for panel in (self.data.heat_map, self.effects, self.runs, self.truth, self.simulate):
            if panel.isVisibleTo(self) and panel.has_figure:
                return panel
        return self.graph

    @property
    def graph_on_show(self) -> str:
        """Which of the run's graphs. Only the Graph and Edges tabs follow the document's choice."""
        if self.panel in (self.runs, self.truth):
            return "pag"
        return self.simulate.graph if self.panel is self.simulate else self.graph.document.graph

    def open(self, panel: QWidget) -> None:
        if panel in (self.simulate, self.truth, self.studies):
            self.simulation.setCurrentWidget(panel)
            panel = self.simulation
        elif panel in (self.graph, self.runs, self.sweep):
            self._graphs.setCurrentWidget(panel)
            panel = self._graphs
        self.setCurrentWidget(self._start if panel is self.data else panel)

    def set_has_data(self, has_data: bool) -> None:
        self._start.setCurrentWidget(self.data if has_data else self.welcome)
        for position in range(1, self.count() - 1):
            self.setTabEnabled(position, has_data)

    def go_to(self, position: int) -> None:
        """Take the keyboard along, to the tab's list, table or graph."""
        self.setCurrentIndex(position)
        for view in self.panel.findChildren(QAbstractScrollArea):
            if view.isVisible() and view.focusPolicy() & Qt.FocusPolicy.TabFocus:
                view.setFocus(Qt.FocusReason.TabFocusReason)
                return

    def canvases(self) -> list[Canvas]:
        return [canvas for canvas in self.findChildren(Canvas) if canvas.isVisible()]

    def open_order(self) -> None:
        self.open(self.order)
        self.order.finder.setFocus()

    def find_variable(self) -> None:
        panel = self.order if self.panel is self.order else self.graph
        self.open(panel)
        panel.finder.setFocus()
        panel.finder.selectAll()
