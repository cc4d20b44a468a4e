"""The tabs, in the order of the work. Simulation needs no data, and stands apart at the end."""

from __future__ import annotations

from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractScrollArea, QSizePolicy, QStackedWidget, QTabWidget, QWidget

from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.tabs.checks import ChecksPanel
from gspo_app.ui.tabs.compare import ComparePanel
from gspo_app.ui.tabs.data.panel import DataPanel
from gspo_app.ui.tabs.data.welcome import Welcome
from gspo_app.ui.tabs.edges import EdgesPanel
from gspo_app.ui.tabs.effects.panel import EffectsPanel
from gspo_app.ui.tabs.graph import GraphPanel
from gspo_app.ui.tabs.order.panel import OrderPanel
from gspo_app.ui.tabs.simulation.simulate import SimulatePanel
from gspo_app.ui.tabs.simulation.studies import StudiesPanel
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.document import Document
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
        self.checks = ChecksPanel(context, analyst)
        self.compare = ComparePanel(context)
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
        self.simulation.addTab(self.studies, "Studies")
        for title, page in {
            "Data": self._start,
            "Order": self.order,
            "Graph": self.graph,
            "Edges": self.edges,
            "Effects": self.effects,
            "Checks": self.checks,
            "Compare": self.compare,
            "Simulation": self.simulation,
        }.items():
            self.addTab(page, title)
            # Or the widest tab would set the least width of all, beside side panels it never has.
            page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        for panel in (
            self.graph,
            self.data,
            self.checks,
            self.compare,
            self.simulate,
            self.studies,
        ):
            w.order_tabs(panel)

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
        for panel in (self.data.heat_map, self.effects, self.compare, self.simulate):
            if panel.isVisibleTo(self) and panel.has_figure:
                return panel
        return self.graph

    @property
    def graph_on_show(self) -> str:
        """Which of the run's graphs. Only the Graph and Edges tabs follow the document's choice."""
        if self.panel is self.compare:
            return "pag"
        return self.simulate.graph if self.panel is self.simulate else self.graph.document.graph

    def open(self, panel: QWidget) -> None:
        if panel in (self.simulate, self.studies):
            self.simulation.setCurrentWidget(panel)
            panel = self.simulation
        self._show(self.indexOf(self._start if panel is self.data else panel))

    def _show(self, position: int) -> None:
        self.setTabVisible(position, True)
        self.setCurrentIndex(position)

    def fold_idle(self, document: Document) -> None:
        """Compare shows only where it has a use. The View menu always has it."""
        is_needed = len(document.runs) > 1 or bool(document.reference)
        self.setTabVisible(self.indexOf(self.compare), is_needed or self.panel is self.compare)

    def set_has_data(self, has_data: bool) -> None:
        self._start.setCurrentWidget(self.data if has_data else self.welcome)
        for position in range(1, self.count() - 1):
            self.setTabEnabled(position, has_data)

    def go_to(self, position: int) -> None:
        """Take the keyboard along, to the tab's list, table or graph."""
        self._show(position)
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
