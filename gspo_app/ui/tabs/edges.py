"""The Edges tab: the graph as a sortable table, with the same selection."""

from __future__ import annotations

import math

from PySide6.QtWidgets import QHeaderView

from gspo_app.core.errors import names_text
from gspo_app.core.graphs.mixed import SYMBOLS, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.meaning import CAPTIONS
from gspo_app.core.results.result import Result
from gspo_app.core.stats.scoring.outcome import format_p
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.graph import GRAPH_CHOICES
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

_QUICK = 100  # edges, whose tests the window can wait for


def _cells(result: Result, edge: Edge, is_tested: bool) -> list[w.Cell]:
    cells: list[w.Cell] = [
        edge.source,
        SYMBOLS[edge.type],
        edge.target,
    ]
    if is_tested:
        ends = result.links.ends(*edge.pair)
        test = result.links.test(ends)
        cells.append((f"{test.correlation:.2f}", test.correlation))
        cells.append((format_p(test.p_value), 2.0 if math.isnan(test.p_value) else test.p_value))
    if confidence := result.confidence:
        share = confidence.edge(*edge.pair)
        cells.append((f"{share:.0%}", share))
    if stability := result.stability:
        share = stability.share(*edge.pair)
        cells.append((f"{share:.0%}", share))
    cells.append(" and ".join(result.warrants.of_edge(edge)) or "none")
    if is_tested:
        cells.append(names_text(result.links.question(ends).held))
    return cells


class EdgesPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.switch = w.Switch(GRAPH_CHOICES)
        self.switch.changed.connect(self.document.set_graph)
        self.rows = w.Rows(self)
        self.view = w.table_view("Edges", self.rows)
        self.note = w.label(style="faint")
        self.setLayout(w.column(w.row(self.switch, self.note, grow=self.note), self.view, margin=6))
        self._following = False
        self._tested: object = None
        self.view.selectionModel().selectionChanged.connect(self._select)
        self.rows.modelReset.connect(self._follow_selection)
        self.document.selection_changed.connect(self._follow_selection)
        self.watch(self.document.result_changed, self.document.findings_changed)

    def _select(self) -> None:
        chosen = self.view.selectionModel().selectedRows()
        if chosen and not self._following:
            self.document.select(self.rows.rows[chosen[0].row()][0])

    def _follow_selection(self) -> None:
        pair = tuple(sorted(self.document.selection))
        self._following = True
        self.view.clearSelection()
        for position, (key, _) in enumerate(self.rows.rows):
            if key == pair:
                self.view.selectRow(position)
        self._following = False

    def _is_tested(self, result: Result, edges: list[Edge]) -> bool:
        """Many tests are made in the background, and the table is then filled again."""
        wanted = result.links, self.document.graph
        if not result.is_assessed or len(edges) <= _QUICK or wanted == self._tested:
            return result.is_assessed

        def test_all(monitor: Monitor) -> None:
            for edge in edges:
                monitor.check()
                result.links.test(result.links.ends(*edge.pair))

        def take(_: None) -> None:
            self._tested = wanted
            self.invalidate()

        self.tasks.start("links", compiled(test_all), take, shown=False)
        return False

    def refresh(self) -> None:
        result = self.document.result
        self.switch.set(self.document.graph)
        self.switch.setEnabled(result is not None)
        self.switch.buttons["findings"].setEnabled(bool(result and result.confidence))
        self.note.setText(
            CAPTIONS[self.document.graph] if result else "Press Run to find the edges."
        )
        if result is None:
            self.rows.show([], [])
            return
        edges = list(filter(result.window.is_latest, result.graph(self.document.graph).edges))
        is_tested = self._is_tested(result, edges)
        header = ["From", "Edge", "To"]
        if is_tested:
            header += ["Partial r", "p"]
        if result.confidence:
            header.append("Linked")
        if result.stability:  # only the command and the library take one
            header.append("Bootstrap")
        header.append("Warrant")
        if is_tested:
            header.append("Held fixed")
        self.rows.show(header, [(edge.pair, _cells(result, edge, is_tested)) for edge in edges])
        columns = self.view.horizontalHeader()
        columns.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        columns.setSectionResizeMode(len(header) - 1, QHeaderView.ResizeMode.Stretch)
