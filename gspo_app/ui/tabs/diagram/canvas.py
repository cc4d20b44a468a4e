"""The canvas on which a diagram is drawn, by mouse or by keyboard. It only says what is wanted."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.shapes import EdgeShape, Stroke, straight_route
from gspo_app.ui.widgets.theme import Theme

Key = Qt.Key
_NODE_STEPS = {Key.Key_Left: -1, Key.Key_Right: 1}
_EDGE_STEPS = {Key.Key_Up: -1, Key.Key_Down: 1}
_REACH = 4.0  # around a node, within which a drag ends on it


def _kind(event: QMouseEvent | QKeyEvent) -> str:
    return BIDIRECTED if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else DIRECTED


class DrawingCanvas(Canvas):
    """A drag from a node ends on another for an edge, and elsewhere to move the node."""

    edge_drawn = Signal(object)
    removal_wanted = Signal(tuple)  # of the node or the edge with this key
    reversal_wanted = Signal(tuple)

    def __init__(self, theme: Theme) -> None:
        super().__init__("Your diagram", theme)
        self._start: str | None = None  # of the edge that is being drawn
        self._end: str | None = None
        self._kind = DIRECTED
        self._shift: QPointF | None = None  # by which a drop would move the node
        self._anchor: str | None = None  # the node whose edges the keys step through

    def show_selection(self, names: tuple[str, ...], with_edges: bool = False) -> None:
        """Only the one thing that Delete would remove."""
        super().show_selection(names if len(names) == 1 else (), False)
        self._selection = names
        if len(names) == 2 and (edge := self.edges.get((names[0], names[1]))):
            edge.chosen = True

    def _stop_drawing(self) -> None:
        self._start = self._end = self._shift = None
        self.viewport().update()

    def _finish(self, kind: str) -> None:
        start, end = self._start, self._end
        self._stop_drawing()
        if start and end and start != end:
            self.edge_drawn.emit(Edge(start, end, kind))

    def _other_node_at(self, point: QPointF) -> str | None:
        for name, node in self.nodes.items():
            reach = node.box.adjusted(-_REACH, -_REACH, _REACH, _REACH)
            if name != self._start and reach.contains(point):
                return name
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._stop_drawing()
        super().mousePressEvent(event)
        self._start = self._held.name if self._held else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """A test may end during a drag and renew the items, so this goes by names."""
        if self._start is None or self._pressed is None:
            super().mouseMoveEvent(event)
            return
        at = event.position().toPoint()
        if self._shift is not None or (at - self._pressed).manhattanLength() > 4:
            self._shift = QPointF(at - self._pressed) / self.zoom
            self._end = self._other_node_at(self.mapToScene(at))
            self._kind = _kind(event)
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        node = self.nodes.get(self._start or "")
        shift = self._shift
        if node is None or shift is None:
            self._stop_drawing()
            super().mouseReleaseEvent(event)
            return
        self._pressed = None
        if self._end:
            self._finish(_kind(event))
        else:
            self._stop_drawing()
            self._move(node, shift)
            self._put_down(node)

    def _step(self, keys: list[tuple[str, ...]], step: int) -> None:
        if not keys:
            return
        place = keys.index(self._selection) + step if self._selection in keys else min(step, 0)
        self.show_selection(keys[place % len(keys)])

    def _step_through_nodes(self, step: int) -> None:
        """As one reads: from the top, and from the left."""
        centres = {name: node.box.center() for name, node in self.nodes.items()}
        names = sorted(centres, key=lambda name: (round(centres[name].y() / 30), centres[name].x()))
        self._step([(name,) for name in names], step)
        if self._selection:
            self._anchor = self._end = self._selection[0]
            self.ensureVisible(self.nodes[self._anchor].box, 10, 10)

    def _step_through_edges(self, step: int) -> None:
        if len(self._selection) == 1:
            self._anchor = self._selection[0]
        at_node: list[tuple[str, ...]] = [key for key in self.edges if self._anchor in key]
        self._step(sorted(at_node or self.edges), step)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Key(event.key())
        is_plain = not event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if key in _NODE_STEPS and is_plain:
            self._step_through_nodes(_NODE_STEPS[key])
        elif key in _EDGE_STEPS and is_plain:
            self._step_through_edges(_EDGE_STEPS[key])
        elif key in (Key.Key_Return, Key.Key_Enter) and self._start:
            self._finish(_kind(event))
        elif key in (Key.Key_Return, Key.Key_Enter) and len(self._selection) == 1:
            self._start = self._end = self._selection[0]
            self._kind = DIRECTED
        elif key == Key.Key_Escape:
            self._stop_drawing()
        elif key in (Key.Key_Delete, Key.Key_Backspace) and self._selection:
            self.removal_wanted.emit(self._selection)
        elif key == Key.Key_R and is_plain and len(self._selection) == 2:
            self.reversal_wanted.emit(self._selection)
        else:
            super().keyPressEvent(event)
        self.viewport().update()

    def drawForeground(self, painter: QPainter, rect: Any) -> None:
        super().drawForeground(painter, rect)
        if self._start not in self.nodes:
            return
        colours = self._theme.colours
        start = self.nodes[self._start].box
        end = start.translated(self._shift or QPointF())
        if self._end in self.nodes:
            end = self.nodes[self._end].box
        painter.setPen(QPen(QColor(colours.accent), 1.6, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRoundedRect(end.adjusted(-3, -3, 3, 3), 8, 8)
        if not start.intersects(end):
            edge = Edge("a", "b", self._kind)
            stroke = Stroke(edge, "accent", Stroke.plain(edge).dashes, 2.0, 1 if self._end else 0.4)
            shape = EdgeShape(stroke, straight_route(start, end))
            shape.paint(painter, colours)
            shape.paint_marks(painter, colours)
