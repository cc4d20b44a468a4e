"""A graph on the screen: zoom, pan, click to select, drag to rearrange."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from PySide6.QtCore import QMargins, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QFrame, QGraphicsItem, QGraphicsScene, QGraphicsView, QWidget

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.drawing.routing import with_routes
from gspo_app.ui.drawing.bands import Placed, paint_stripes, place_stripes, room_in_band
from gspo_app.ui.drawing.routes import edge_shapes
from gspo_app.ui.drawing.shapes import (
    EdgeShape,
    Picture,
    node_box,
    paint_held,
    paint_legend,
    paint_variable,
)
from gspo_app.ui.widgets import described
from gspo_app.ui.widgets.theme import Theme

_NUDGES = {
    Qt.Key.Key_Left: (-12, 0),
    Qt.Key.Key_Right: (12, 0),
    Qt.Key.Key_Up: (0, -12),
    Qt.Key.Key_Down: (0, 12),
}


class _EdgeItem(QGraphicsItem):
    def __init__(self, outline: EdgeShape, theme: Theme) -> None:
        super().__init__()
        self.outline = outline
        self._theme = theme
        self.chosen = False
        self.setZValue(-1)

    def boundingRect(self) -> QRectF:
        return self.outline.bounds

    def shape(self) -> QPainterPath:
        stroker = QPainterPathStroker()
        stroker.setWidth(12)
        return stroker.createStroke(self.outline.path)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        self.outline.paint(painter, self._theme.colours, self.chosen)


class _NodeItem(QGraphicsItem):
    def __init__(self, name: str, box: QRectF, picture: Picture, theme: Theme) -> None:
        super().__init__()
        self.name = name
        self.box = box
        self.chosen = False
        self._picture = picture
        self._theme = theme

    def boundingRect(self) -> QRectF:
        return self.box.adjusted(-2, -2, 2, 2)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        colours = self._theme.colours
        paint_variable(painter, self._picture, self.name, self.box, colours, self.chosen)


class Canvas(QGraphicsView):
    selected = Signal(tuple)  # no name, one, or a pair
    opened = Signal(str)  # a node was double-clicked
    menu_wanted = Signal(tuple, QPoint)  # for a node or an edge, at this point of the screen
    rearranged = Signal(object)  # the drawing after a node has moved

    def __init__(self, name: str, theme: Theme) -> None:
        super().__init__()
        described(self, name)
        self._theme, self._scene = theme, QGraphicsScene(self)
        self._scene.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setScene(self._scene)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAcceptDrops(False)
        self.legend = Legend(theme)
        self.partner: Canvas | None = None  # one beside it, which is fitted at the same scale
        self.picture = Picture()
        self.drawing = Drawing({}, {})
        self.message = ""
        self.nodes: dict[str, _NodeItem] = {}
        self.edges: dict[tuple[str, str], _EdgeItem] = {}
        self._at_node: dict[str, list[_EdgeItem]] = {}
        self.stripes: Placed = []
        self._selection: tuple[str, ...] = ()
        self._last_routed: tuple[object, Drawing] | None = None
        self._fitted = True
        self._dragged = False
        self._pressed: QPoint | None = None
        self._held: _NodeItem | None = None
        theme.changed.connect(self.viewport().update)

    def show_message(self, text: str) -> None:
        self.show_picture(Picture(), Drawing({}, {}))
        self.message = text

    def _routed(self, picture: Picture, drawing: Drawing) -> Drawing:
        """Most refreshes move nothing, and routing a dense graph makes the window pause."""
        task = (drawing, picture.sizes, picture.pairs)
        if self._last_routed is None or self._last_routed[0] != task:
            self._last_routed = task, with_routes(*task)
        return self._last_routed[1]

    def show_picture(self, picture: Picture, drawing: Drawing, fit: bool = True) -> None:
        sizes = picture.sizes
        drawing = self._routed(picture, drawing)
        self.picture = picture
        self.drawing = drawing
        self.message = ""
        self._held = None
        boxes = {name: node_box(drawing.positions[name], size) for name, size in sizes.items()}
        self.stripes = place_stripes(picture.stripes, boxes)
        self._scene.clear()
        self.nodes = {
            name: _NodeItem(name, box, picture, self._theme) for name, box in boxes.items()
        }
        self.edges = {
            s.stroke.key: _EdgeItem(s, self._theme)
            for s in edge_shapes(picture.strokes, drawing, boxes, picture.ellipses)
        }
        self._at_node = defaultdict(list)
        for edge in self.edges.values():
            for name in set(edge.outline.stroke.edge.pair):
                self._at_node[name].append(edge)
        for item in (*self.edges.values(), *self.nodes.values()):
            self._scene.addItem(item)
        self.setSceneRect(self._scene.itemsBoundingRect().adjusted(-2e4, -2e4, 2e4, 2e4))
        self.legend.show_picture(picture)
        self.show_selection(self._selection)
        if fit or (self._fitted and not self._shows_all()):
            self.fit()

    def show_selection(self, names: tuple[str, ...], with_edges: bool = True) -> None:
        self._selection = names
        for name, node in self.nodes.items():
            node.chosen = name in names
        for pair, edge in self.edges.items():
            ends = pair if len(names) == 2 else edge.outline.stroke.edge.pair
            edge.chosen = with_edges and bool(names) and set(names) <= set(ends)
        self.viewport().update()

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def bounds(self) -> QRectF:
        bounds = self._scene.itemsBoundingRect()
        for _, box in self.stripes:
            bounds |= box
        return bounds.adjusted(-12, -12, 12, 12)

    def _bounds_to_fit(self) -> QRectF:
        return self.bounds() | (self.partner.bounds() if self.partner else QRectF())

    def _shows_all(self) -> bool:
        view = self.viewport().rect().marginsAdded(QMargins(2, 2, 2, 2))  # for rounding
        return self.mapToScene(view).boundingRect().contains(self._bounds_to_fit())

    def fit(self) -> None:
        bounds = self._bounds_to_fit()
        room = self.viewport().size()
        scale = min(1.3, room.width() / bounds.width(), room.height() / bounds.height())
        self.setTransform(QTransform.fromScale(scale, scale))
        self.centerOn(bounds.center())
        self._fitted = True

    def zoom_by(self, factor: float, around: QPoint | None = None) -> None:
        around = around or self.viewport().rect().center()
        anchor = self.mapToScene(around)
        scale = min(6.0, max(0.01, self.zoom * factor))
        self.setTransform(QTransform.fromScale(scale, scale))
        self._pan(around - self.mapFromScene(anchor))

    def reveal(self, name: str) -> None:
        """Bring a node into view, large enough to read."""
        if name in self.nodes and (self.zoom < 0.7 or not self._fitted):
            self.zoom_by(max(1.0, 0.9 / self.zoom))
            self.centerOn(self.nodes[name].box.center())

    def _pan(self, step: QPoint) -> None:
        self._fitted = False
        for bar, change in (
            (self.horizontalScrollBar(), step.x()),
            (self.verticalScrollBar(), step.y()),
        ):
            bar.setValue(bar.value() - change)

    def _move(self, node: _NodeItem, step: QPointF) -> None:
        node.prepareGeometryChange()
        top, bottom = room_in_band(node.name, self.stripes)
        box = node.box.translated(step)
        node.box = box.translated(0, max(0, top - box.top()) + min(0, bottom - box.bottom()))
        if self.stripes:
            boxes = {name: item.box for name, item in self.nodes.items()}
            self.stripes = place_stripes(self.picture.stripes, boxes)
        for edge in self._at_node[node.name]:
            boxes = {name: self.nodes[name].box for name in edge.outline.stroke.edge.pair}
            edge.prepareGeometryChange()
            straight = Drawing({}, {})
            ellipses = self.picture.ellipses
            edge.outline = edge_shapes([edge.outline.stroke], straight, boxes, ellipses)[0]
        self.viewport().update()

    def _put_down(self, node: _NodeItem) -> None:
        """Edges at the node get new routes."""
        routes = {pair: line for pair, line in self.drawing.routes.items() if node.name not in pair}
        centre = node.box.center()
        self.show_picture(
            self.picture,
            Drawing({**self.drawing.positions, node.name: (centre.x(), centre.y())}, routes),
            fit=False,
        )
        self.rearranged.emit(self.drawing)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.position().toPoint()
        self._dragged = False
        item = self.itemAt(self._pressed) if event.button() == Qt.MouseButton.LeftButton else None
        self._held = item if isinstance(item, _NodeItem) else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        step = event.position().toPoint() - self._pressed
        if self._dragged or step.manhattanLength() > 4:
            self._pressed = event.position().toPoint()
            self._dragged = True
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            if self._held:
                self._move(self._held, QPointF(step) / self.zoom)
            else:
                self._pan(step)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed = self._pressed
        self._pressed = None
        self.viewport().unsetCursor()
        if pressed is None or self._dragged:
            if pressed is not None and self._held:
                self._put_down(self._held)
            return
        item = self.itemAt(pressed)
        adding = event.modifiers() != Qt.KeyboardModifier.NoModifier
        names: tuple[str, ...] = ()
        if isinstance(item, _EdgeItem):
            names = item.outline.stroke.key
        elif isinstance(item, _NodeItem):
            kept = self._selection[:1] if adding else ()
            names = tuple(dict.fromkeys((*kept, item.name)))
        self.show_selection(names)
        self.selected.emit(names)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """By the mouse for what is under it, or by the keyboard for what is selected."""
        item = self.itemAt(event.pos())
        names = self._selection
        if event.reason() == QContextMenuEvent.Reason.Mouse:
            names = (item.name,) if isinstance(item, _NodeItem) else ()
            names = item.outline.stroke.key if isinstance(item, _EdgeItem) else names
        self._pressed = None
        if names:
            self.menu_wanted.emit(names, event.globalPos())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if isinstance(item := self.itemAt(event.position().toPoint()), _NodeItem):
            self.opened.emit(item.name)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(1.0015 ** event.angleDelta().y(), event.position().toPoint())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = _NUDGES.get(Qt.Key(event.key()))
        node = self.nodes.get(self._selection[0]) if len(self._selection) == 1 else None
        if step and node and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._move(node, QPointF(*step))
            self._put_down(node)
        elif step:
            self._pan(QPoint(*step) * -4)
        else:
            event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._fitted:
            self.fit()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._fitted:
            self.fit()

    def drawBackground(self, painter: QPainter, rect: Any) -> None:
        painter.fillRect(rect, QColor(self._theme.colours.paper))
        paint_stripes(painter, self.stripes, self._theme.colours)

    def drawForeground(self, painter: QPainter, rect: Any) -> None:
        for edge in self.edges.values():
            edge.outline.paint_marks(painter, self._theme.colours)
        for edge in self.edges.values() if self.zoom > 0.35 else ():
            edge.outline.paint_text(painter, self._theme.colours)
        for name in self.picture.held:
            paint_held(painter, self.nodes[name].box, self._theme.colours)
        if self.message:
            painter.resetTransform()
            painter.setPen(QColor(self._theme.colours.faint))
            painter.setFont(self.font())
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.viewport().rect().adjusted(30, 0, -30, 0), flags, self.message)


class Legend(QWidget):
    """Whoever places a canvas places its legend under it."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._picture = Picture()

    def show_picture(self, picture: Picture) -> None:
        self._picture = picture
        self.setAccessibleName(
            "Legend: " + "; ".join(f"{s.edge.type}, {text}" for s, text in picture.legend)
        )
        self._take_room()

    def _take_room(self) -> None:
        height = paint_legend(None, self._picture.legend, self.width(), self._theme.colours)
        self.setFixedHeight(round(height) + 4)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._take_room()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(self._theme.colours.paper))
            paint_legend(painter, self._picture.legend, self.width(), self._theme.colours)
