"""Every change to the diagram, each as one step for Undo."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu

from gspo_app.core.drawing.graphviz import Point
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.diagram import DRAWN, REPAIRED, CycleError, Diagram, Roles
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, DIRECTED, Edge
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.diagram import key_of
from gspo_app.ui.tabs.diagram.tester import Tester
from gspo_app.ui.work.context import Context


class Editor(QObject):
    cycle_refused = Signal(tuple)

    def __init__(self, context: Context, tester: Tester, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self._tester = tester

    @property
    def diagram(self) -> Diagram:
        return self._context.document.diagram or Diagram(origin=DRAWN)

    def edit(self, text: str, change: Callable[[Diagram], Diagram]) -> bool:
        """False if the change is refused."""
        banner = self._context.banner
        try:
            diagram = change(self.diagram)
            diagram.check_drawable()
        except InputError as error:
            banner.show_error(f"Not changed. {error}")
            if isinstance(error, CycleError):
                self.cycle_refused.emit(error.cycle)
            return False
        if banner.is_error:
            banner.hide()
        self._context.document.edit_diagram(text, diagram)
        return True

    def _set(self, text: str, **fields: Any) -> None:
        self.edit(text, lambda diagram: replace(diagram, **fields))

    def add(self, edge: Edge, in_place_of: Iterable[Edge] = ()) -> None:
        self.edit("Draw an Edge", lambda d: d.without_edges(in_place_of).with_edge(edge))

    def repair(self, edge: Edge) -> None:
        self.edit("Repair", lambda diagram: diagram.with_edge(edge, REPAIRED))

    def _edge_at(self, key: tuple[str, ...]) -> Edge | None:
        return next((edge for edge in self.diagram.edges if key_of(edge) == key), None)

    def remove(self, key: tuple[str, ...]) -> None:
        if len(key) == 1:
            self.edit("Delete a Variable", lambda diagram: diagram.without_node(key[0]))
        elif edge := self._edge_at(key):
            self.edit("Delete an Edge", lambda diagram: diagram.without_edges([edge]))

    def reverse(self, key: tuple[str, ...]) -> None:
        if (edge := self._edge_at(key)) and edge.type != BIDIRECTED:
            self.add(Edge(edge.target, edge.source, DIRECTED))

    def direct_half_open(self) -> None:
        edges = (edge for edge in self.diagram.edges if edge.type == CIRCLE_ARROW)
        arrows = [edge._replace(type=DIRECTED) for edge in edges]
        self.edit("Make Arrows", lambda diagram: reduce(Diagram.with_edge, arrows, diagram))

    def add_variable(self, name: str, is_unmeasured: bool = False) -> None:
        def change(diagram: Diagram) -> Diagram:
            if name in diagram.on_canvas:
                raise InputError(f"The diagram has '{name}' already.")
            unmeasured = diagram.unmeasured | {name} if is_unmeasured else diagram.unmeasured
            return replace(diagram, spare=(*diagram.spare, name), unmeasured=unmeasured)

        self.edit("Add a Variable", change)

    def move(self, positions: Mapping[str, Point]) -> None:
        self._set("Move" if positions else "Arrange", positions=positions)

    def set_free_roots(self, are_free: bool) -> None:
        self._set("First Causes", free_roots=are_free)

    def set_roles(self, roles: Roles) -> None:
        self._set("Choose the Effect", roles=roles)

    def ask(self, exposure: str | None, outcome: str | None) -> None:
        """A variable that is given the other's role loses its own."""
        before = self.diagram.roles
        if exposure == outcome:
            exposure, outcome = (None, outcome) if exposure == before.exposure else (exposure, None)
        if (exposure, outcome) != before[:2]:
            self.set_roles(Roles(exposure, outcome))

    def _toggle_unmeasured(self, name: str) -> None:
        unmeasured = self.diagram.unmeasured ^ {name}
        roles = self.diagram.roles.renamed({name: None})
        selected = self.diagram.selected - {name}
        self._set("Unmeasured", unmeasured=unmeasured, selected=selected, roles=roles)

    def fill_menu(self, menu: QMenu, key: tuple[str, ...]) -> None:
        """For a node, an edge or a repair."""
        if len(key) == 1:
            self._offer_roles(menu, key[0])
        elif edge := self._edge_at(key):
            self._offer_kinds(menu, edge)
        else:
            self._offer_repairs(menu, key)
            return
        menu.addAction("Delete", partial(self.remove, key))

    def _offer_roles(self, menu: QMenu, name: str) -> None:
        diagram = self.diagram
        if name in diagram.measured:
            menu.addAction("Make It the Exposure", partial(self.ask, name, diagram.roles.outcome))
            menu.addAction("Make It the Outcome", partial(self.ask, diagram.roles.exposure, name))
        hidden = menu.addAction("Unmeasured", partial(self._toggle_unmeasured, name))
        hidden.setCheckable(True)
        hidden.setChecked(name in diagram.unmeasured)

    def _offer_kinds(self, menu: QMenu, edge: Edge) -> None:
        a, b = edge.pair
        for other in (Edge(a, b, DIRECTED), Edge(b, a, DIRECTED), Edge(a, b, BIDIRECTED)):
            if other not in self.diagram.edges:
                menu.addAction(w.menu_text(f"Make It {other}"), partial(self.add, other, [edge]))

    def _offer_repairs(self, menu: QMenu, pair: tuple[str, ...]) -> None:
        repairs = self._tester.fit.repairs if self._tester.fit else []
        for repair in repairs:
            if repair.variables == pair:
                for option in repair.options:
                    menu.addAction(w.menu_text(f"Add {option}"), partial(self.repair, option))
