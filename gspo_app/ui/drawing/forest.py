"""A forest plot: what each variable does to one outcome. It paints the screen and files alike."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.core.effects.answer import GRAPH, INSTRUMENT, ORDER, RANDOMISATION
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.phrases import Phrases
from gspo_app.core.effects.tables import change_label, subject_of_all
from gspo_app.core.formats.effects import BALANCE, FOREST, FRAGILITY, GROUPS, MEDIATION, SURVIVAL
from gspo_app.core.formats.exchange import Page
from gspo_app.core.graphs.adjustment import BOUNDED, NONE, UNKNOWN
from gspo_app.ui.drawing.axes import range_for, ticks_for
from gspo_app.ui.drawing.figure import Figure, widths_for
from gspo_app.ui.drawing.fragility import paint_balance, paint_fragility
from gspo_app.ui.drawing.mediation import mediation_figure, paint_mediation
from gspo_app.ui.drawing.shapes import SMALL, font
from gspo_app.ui.drawing.subgroups import groups_height, paint_groups
from gspo_app.ui.drawing.survival import paint_survival
from gspo_app.ui.widgets.theme import LIGHT, Colours

ROW = 22.0
TOP = 94.0
_FOOT = 6.0
_STATUS = 146.0
_USUAL_WIDTH = 720.0
_WORDS = {
    RANDOMISATION: "randomised",
    INSTRUMENT: "instrument",
    ORDER: "by order",
    GRAPH: "by graph",
    BOUNDED: "a range",
    NONE: "none found",
    UNKNOWN: "cannot tell",
}
PLOTS = {
    FRAGILITY: paint_fragility,
    BALANCE: paint_balance,
    SURVIVAL: paint_survival,
    GROUPS: paint_groups,
    MEDIATION: paint_mediation,
}
Align = Qt.AlignmentFlag


def _scaled(effect: Effect) -> tuple[float, ...]:
    """The ends of its line and its point, for the change that its sentence is about.

    An association is not drawn: beside effects, it would be read as one.
    """
    if effect.figure is None:
        return ()
    drawn = effect.figure if effect.basis else None
    if not effect.basis and effect.status == NONE:
        drawn = effect.adjusted or effect.reading.remainder
    values: tuple[float, ...] = ()
    if drawn:
        values = *drawn.leading.interval, drawn.leading.estimate
    elif effect.figure.leading is effect.figure:
        values = effect.bounds or ()
    return tuple(map(Phrases(effect.figure).scaled, values))


def _ratio_of(effect: Effect) -> str | None:
    return effect.figure.leading.fitted.ratio if effect.figure else None


def _label(effect: Effect) -> str:
    return change_label(effect.figure) if effect.figure and _scaled(effect) else effect.cause


def _word(effect: Effect) -> str:
    if effect.is_ruled_out:
        return "ruled out"
    if effect.is_arithmetic:
        return "a definition"
    word = _WORDS[effect.basis or effect.status]
    if effect.doubts and (effect.basis or effect.status != UNKNOWN):
        return f"{word}, doubtful"
    if effect.basis and effect.figure and effect.figure.leading.fitted.curve:
        return f"{word}, curved"
    return word


class Forest:
    def __init__(self, effects: Sequence[Effect]) -> None:
        self._ratio = next(filter(None, map(_ratio_of, effects)), None)
        self.effects = effects
        self._marks = [
            _scaled(effect) if _ratio_of(effect) == self._ratio else () for effect in effects
        ]
        self._low, self._high = range_for(self._marks)
        self.height = TOP + ROW * len(effects) + _FOOT

    @property
    def _scale(self) -> str:
        if self._ratio:
            return f"{self._ratio.title()} ratios"
        figures = [effect.figure for effect in self.effects if effect.figure]
        unit = Phrases(figures[0]).unit
        return f"Changes of {subject_of_all(figures)}" + (f" in {unit}" if unit else "")

    def _ticks(self, room: float) -> dict[float, str]:
        if not any(self._marks):
            return {0.0: "1" if self._ratio else "0"}
        return ticks_for(self._low, self._high, bool(self._ratio), room)

    @property
    def caption(self) -> str:
        if not any(self._marks):
            return "No effect on it can be estimated without an order in time."
        ranges = "; bars are ranges" if any(len(mark) == 2 for mark in self._marks) else ""
        return f"{self._scale}, for the change in brackets. Lines are 95% intervals{ranges}."

    def paint(
        self,
        painter: QPainter,
        width: float,
        colours: Colours,
        chosen: str = "",
        has_caption: bool = True,
    ) -> None:
        metrics = QFontMetricsF(font(SMALL))
        labels = list(map(_label, self.effects))
        left = min(0.38 * width, max(map(metrics.horizontalAdvance, labels)) + 8) + 10
        room = width - left - _STATUS
        bottom = self.height - _FOOT

        def at(value: float) -> float:
            clipped = min(max(value, self._low), self._high)
            return left + room * (clipped - self._low) / (self._high - self._low)

        def write(box: QRectF, text: str, colour: str, flags: Qt.AlignmentFlag) -> None:
            painter.setPen(QColor(colour))
            painter.drawText(box, flags | Qt.TextFlag.TextWordWrap, text)

        painter.setFont(font(SMALL))
        for tick, text in self._ticks(room).items():
            is_zero = abs(tick) <= 1e-12 * self._high
            painter.setPen(QColor(colours.faint if is_zero else colours.line))
            painter.drawLine(QLineF(at(tick), TOP - 3, at(tick), bottom))
            write(QRectF(at(tick) - 40, TOP - 19, 80, 16), text, colours.faint, Align.AlignHCenter)
        if has_caption:
            write(QRectF(6, 22, width - 12, 52), self.caption, colours.faint, Align.AlignCenter)
        title = metrics.elidedText(
            f"Effects on {self.effects[0].outcome}", Qt.TextElideMode.ElideRight, width - 12
        )
        write(QRectF(6, 4, width - 12, 18), title, colours.ink, Align.AlignHCenter)
        for k, (effect, label, marks) in enumerate(
            zip(self.effects, labels, self._marks, strict=True)
        ):
            top = TOP + ROW * k
            ink = colours.ink if marks else colours.faint
            if effect.cause == chosen:
                glow = QColor(colours.accent)
                glow.setAlphaF(0.18)
                painter.fillRect(QRectF(0, top, width, ROW), glow)
            label = metrics.elidedText(label, Qt.TextElideMode.ElideMiddle, left - 14)
            write(QRectF(0, top, left - 10, ROW), label, ink, Align.AlignRight | Align.AlignVCenter)
            write(
                QRectF(width - _STATUS + 6, top, _STATUS - 6, ROW),
                _word(effect),
                ink,
                Align.AlignVCenter,
            )
            if marks:
                self._paint_marks(
                    painter, [QPointF(at(v), top + ROW / 2) for v in marks], effect, colours
                )

    def _paint_marks(
        self, painter: QPainter, points: list[QPointF], effect: Effect, colours: Colours
    ) -> None:
        if effect.status == BOUNDED and not effect.basis:
            painter.setPen(QPen(QColor(colours.faint), 1))
            painter.setBrush(QColor(colours.node))
            painter.drawRect(QRectF(points[0] - QPointF(0, 4), points[1] + QPointF(0, 4)))
            return
        colour = QColor(colours.accent if effect.is_firm else colours.faint)
        painter.setPen(QPen(colour, 1.8))
        painter.drawLine(points[0], points[1])
        painter.setBrush(colour if effect.is_firm else QColor(colours.paper))
        painter.drawEllipse(points[2], 3.5, 3.5)


def effect_figure(effects: Sequence[Effect], plot: str, page: Page) -> Figure:
    """The forest plot, or one of PLOTS for a single effect."""
    if plot == MEDIATION:
        return mediation_figure(effects[0], page)
    if plot != FOREST:
        least, most = widths_for(page)
        height = groups_height(effects[0]) if plot == GROUPS else 290
        room = QRectF(0, 0, min(max(460, least), most), height)
        return Figure(
            room.size(), lambda painter: PLOTS[plot](painter, effects[0], room, LIGHT), page
        )
    forest = Forest(effects)
    least, most = widths_for(page)
    width = min(max(_USUAL_WIDTH, least), most)

    def paint(painter: QPainter) -> None:
        forest.paint(painter, width, LIGHT, has_caption=page.legend)

    return Figure(QSizeF(width, forest.height), paint, page, forest.caption)
