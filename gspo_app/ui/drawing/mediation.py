"""The path figure of a mediation: the cause, its mediators and the outcome, with each slope."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.further_wording import mediation_phrases, part_text
from gspo_app.core.effects.tables import Path, mediator_change, part_path, paths_of
from gspo_app.core.errors import names_text
from gspo_app.core.formats.exchange import Page
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.ui.drawing.figure import Figure, widths_for
from gspo_app.ui.drawing.shapes import (
    SMALL,
    EdgeShape,
    Picture,
    Stroke,
    font,
    node_box,
    paint_variable,
    straight_route,
)
from gspo_app.ui.widgets.theme import LIGHT, Colours

_MARGIN = 8.0
_GAP = 14.0
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap


def _text_of(path: Path, is_narrow: bool) -> str:
    lines = [f"{path.estimate} {path.unit}".strip(), f"({path.interval})"]
    if is_narrow:
        lines = [path.estimate, *path.unit.split(), *lines[1].replace(" to ", " to\n").split("\n")]
    return "\n".join(lines)


def _size_of(text: str) -> QSizeF:
    return QFontMetricsF(font(SMALL)).size(0, text) + QSizeF(6, 2)


class PathFigure:
    """The direct arrow runs along the middle, with the mediators above and below it in turn."""

    def __init__(self, effect: Effect, is_narrow: bool = False) -> None:
        mediation = effect.mediation
        assert mediation is not None
        phrases = mediation_phrases(mediation)
        self._cause = effect.cause
        self._outcome = effect.outcome
        self._mediators = list(mediation.mediators)
        self._has_corners = len(self._mediators) > 2
        figure = phrases.figure
        notes = {name: mediator_change(mediation, name) for name in self._mediators}
        notes[effect.cause] = phrases.step
        notes[effect.outcome] = phrases.unit
        if level := figure.contrast.outcome:
            notes[effect.outcome] = f"{level}, in {phrases.unit}"
        nodes = [effect.cause, *self._mediators, effect.outcome]
        self._picture = Picture(nodes, notes=notes, ellipses=frozenset(effect.latents))
        direct = part_path("", mediation.parts.direct, phrases)
        self._texts = {
            (effect.cause, effect.outcome): f"direct: {direct.estimate} ({direct.interval})"
        }
        for name in self._mediators:
            onto, onward = paths_of(mediation, name)
            self._texts[effect.cause, name] = _text_of(onto, is_narrow)
            self._texts[name, effect.outcome] = _text_of(onward, is_narrow)
        indirect = part_text(phrases, mediation.parts.indirect)
        self.caption = f"Indirect effect: {indirect}. In brackets are 95% intervals."
        if held := mediation.total.question.adjustment:
            self.caption += f" Held fixed: {names_text(held)}."
        self._boxes = self._placed_nodes()
        self._labels = {pair: self._placed_label(pair) for pair in self._texts}
        bounds = QRectF()
        for box in (*self._boxes.values(), *self._labels.values()):
            bounds |= box
        self._bounds = bounds.adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)

    def _placed_nodes(self) -> dict[str, QRectF]:
        sizes = self._picture.sizes
        labels = {pair: _size_of(text) for pair, text in self._texts.items()}
        direct = labels.pop((self._cause, self._outcome))
        widest = max(sizes[name][0] for name in self._mediators)
        self._corner = widest / 2 + max(size.width() for size in labels.values()) + _GAP
        reach = max(self._corner, direct.width() / 2) + _GAP
        tallest = max(sizes[name][1] for name in self._mediators)
        tallest = max(tallest, *(size.height() for size in labels.values()))
        places = {
            self._cause: (-reach - sizes[self._cause][0] / 2, 0.0),
            self._outcome: (reach + sizes[self._outcome][0] / 2, 0.0),
        }
        for k, name in enumerate(self._mediators):
            distance = 2 * _GAP + tallest + (k // 2) * (tallest + _GAP)
            places[name] = 0.0, distance if k % 2 else -distance
        return {name: node_box(place, sizes[name]) for name, place in places.items()}

    def _route(self, pair: tuple[str, str]) -> list[QPointF]:
        """A mediator is met at its side. With many, the lines run level there, under their text."""
        if pair == (self._cause, self._outcome):
            return straight_route(*(self._boxes[name] for name in pair))
        is_first = pair[0] == self._cause
        end, mediator = (self._boxes[name] for name in (pair if is_first else pair[::-1]))
        line = [QPointF(mediator.left() if is_first else mediator.right(), mediator.center().y())]
        if self._has_corners:
            line.insert(0, QPointF(-self._corner if is_first else self._corner, line[0].y()))
        line.insert(0, straight_route(end, QRectF(line[0], QSizeF(1e-6, 1e-6)))[0])
        return line if is_first else line[::-1]

    def _placed_label(self, pair: tuple[str, str]) -> QRectF:
        """Beside the middle of its line, on the side that faces outward."""
        line = self._route(pair)
        start, end = line[-2:] if pair[0] == self._cause else line[:2]
        middle = (start + end) / 2
        box = QRectF(middle, _size_of(self._texts[pair]))
        if pair == (self._cause, self._outcome):
            return box.translated(-box.width() / 2, 2)
        if self._has_corners:
            return box.translated(-box.width() / 2, -box.height() - 2)
        if middle.x() < 0:
            box.moveRight(middle.x() + _GAP / 2)
        else:
            box.moveLeft(middle.x() - _GAP / 2)
        if middle.y() < 0:
            box.moveBottom(middle.y() - _GAP / 3)
        else:
            box.moveTop(middle.y() + _GAP / 3)
        return box

    @property
    def size(self) -> QSizeF:
        return self._bounds.size()

    def caption_height(self, width: float) -> float:
        room = QRectF(0, 0, width - 2 * _MARGIN, 0)
        return (
            QFontMetricsF(font(SMALL)).boundingRect(room, _CENTRED, self.caption).height() + _MARGIN
        )

    def paint(self, painter: QPainter, room: QRectF, colours: Colours, has_caption: bool) -> None:
        """It shrinks to fit, and does not grow."""
        foot = self.caption_height(room.width()) if has_caption else 0.0
        scale = min(
            1.0, room.width() / self.size.width(), (room.height() - foot) / self.size.height()
        )
        height = scale * self.size.height()
        painter.save()
        painter.translate(room.center().x(), room.top() + height / 2)
        painter.scale(scale, scale)
        painter.translate(-self._bounds.center())
        for pair in self._texts:
            arrow = EdgeShape(Stroke(Edge(*pair, DIRECTED)), self._route(pair))
            arrow.paint(painter, colours)
            arrow.paint_marks(painter, colours)
        for name, box in self._boxes.items():
            paint_variable(painter, self._picture, name, box, colours)
        painter.setFont(font(SMALL))
        painter.setPen(QColor(colours.ink))
        for pair, box in self._labels.items():
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._texts[pair])
        painter.restore()
        if has_caption:
            top = room.top() + height
            box = QRectF(room.left() + _MARGIN, top, room.width() - 2 * _MARGIN, foot)
            painter.setFont(font(SMALL))
            painter.setPen(QColor(colours.faint))
            painter.drawText(box, _CENTRED, self.caption)


def paint_mediation(painter: QPainter, effect: Effect, room: QRectF, colours: Colours) -> None:
    PathFigure(effect).paint(painter, room, colours, has_caption=True)


def mediation_figure(effect: Effect, page: Page) -> Figure:
    least, most = widths_for(page)
    paths = PathFigure(effect)
    if paths.size.width() > most:
        paths = PathFigure(effect, is_narrow=True)
    width = max(paths.size.width(), least)
    height = paths.size.height()
    if page.legend:
        height += paths.caption_height(width)
    room = QRectF(0, 0, width, height)

    def paint(painter: QPainter) -> None:
        paths.paint(painter, room, LIGHT, page.legend)

    return Figure(room.size(), paint, page, paths.caption)
