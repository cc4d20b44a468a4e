"""What the Graph tab opens on if the graph is too large to read: two lists that lead into it."""

from __future__ import annotations

from collections import Counter
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableView

from gspo_app.core.hidden.wording import standing
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.core.results.result import Result
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_MOST_ROWS = 6  # of hidden causes; more scroll


class WideOverview(Panel):
    opened = Signal(str)  # the name of a variable or a hidden cause, to draw what is around it

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.causes = w.Rows(self)
        self.variables = w.Rows(self)
        self.cause_list = self._list("Hidden causes", self.causes)
        self.variable_list = self._list("Variables", self.variables)
        self.variable_list.sortByColumn(2, Qt.SortOrder.DescendingOrder)
        self.no_causes = w.label(style="faint")
        self._variables_title = w.label(style="heading")
        parts = w.label("Hidden causes", "heading"), self.no_causes, self.cause_list
        lower = self._variables_title, self.variable_list
        self.setLayout(w.column(*parts, *lower, grow=self.variable_list))
        self.document.selection_changed.connect(self._follow_selection)
        self.document.result_changed.connect(self.variable_list.scrollToTop)
        self.watch(self.document.result_changed, self.document.findings_changed)

    def _list(self, name: str, rows: w.Rows) -> QTableView:
        view = w.table_view(name, rows)
        view.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        view.selectionModel().selectionChanged.connect(partial(self._select, view, rows))
        view.doubleClicked.connect(lambda index: self.opened.emit(rows.rows[index.row()][0]))
        return view

    def _select(self, view: QTableView, rows: w.Rows, *_: object) -> None:
        if chosen := view.selectionModel().selectedRows():
            self.document.select((rows.rows[chosen[0].row()][0],))

    def _follow_selection(self) -> None:
        for view, rows in ((self.cause_list, self.causes), (self.variable_list, self.variables)):
            names = [(name,) for name, _ in rows.rows]
            if self.document.selection in names:
                view.selectRow(names.index(self.document.selection))
            else:
                view.clearSelection()

    def _show_causes(self, result: Result) -> None:
        rows = []
        for cause in result.listed_causes:
            members = f"{len(cause.members)}: {', '.join(cause.members)}"
            rows.append((cause.name, (cause.name, standing(cause), members)))
        self.causes.show(("Name", "Support", "Members"), rows)
        view = self.cause_list
        view.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        height = view.verticalHeader().defaultSectionSize() * min(len(rows), _MOST_ROWS)
        view.setFixedHeight(height + view.horizontalHeader().sizeHint().height() + 4)
        view.setVisible(bool(rows))
        text = "None was found. That does not rule them out."
        if result.confidence is None or result.confidence.hidden is None:
            text = "They are known once the graph has been graded."
        w.say(self.no_causes, "" if rows else text)

    def _show_variables(self, result: Result) -> None:
        graph = self.document.graph
        places = result.window.places
        edges = filter(result.window.is_between, result.graph(graph).edges)
        links = Counter(places[end][0] for edge in edges for end in edge.pair)
        rows = []
        for name in result.window.variables:
            causes = ", ".join(cause.name for cause in result.causes_of(name) if cause.is_drawn)
            rows.append((name, (name, causes, (str(links[name]), links[name]))))
        self._variables_title.setText(f"Variables, with their links in the {GRAPH_NAMES[graph]}")
        position = self.variable_list.verticalScrollBar().value()
        self.variables.show(("Variable", "Member of", "Links"), rows)
        header = self.variable_list.horizontalHeader()
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.variable_list.verticalScrollBar().setValue(position)

    def refresh(self) -> None:
        if result := self.document.result:
            self._show_causes(result)
            self._show_variables(result)
            self._follow_selection()
