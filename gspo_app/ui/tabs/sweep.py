"""Under Graph: how the edges depend on alpha."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from gspo_app.core.results.result import Result
from gspo_app.ui import widgets as w
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

if TYPE_CHECKING:
    from gspo_app.ui.drawing.plots import SweepPlots


class SweepPanel(Panel):
    def __init__(self, context: Context, analyst: Analyst, back: QWidget) -> None:
        """`back` leads to the graph."""
        super().__init__(context)
        self._analyst = analyst
        self._make_sweep()
        alphas = w.captioned(self.alphas), self.alphas
        controls = w.row(back, self.sweep, self.swept, *alphas, grow=self.swept)
        self.setLayout(w.column(controls, self._sweep_row, grow=self._sweep_row, margin=6))
        self.watch(
            self.document.result_changed, self.document.findings_changed, context.theme.changed
        )
        self.tasks.changed.connect(self._enable)

    def _make_sweep(self) -> None:
        analyst = self._analyst
        self.persistence = w.Rows(self)
        self.sweep = w.button(
            "Try Other Alphas",
            analyst.sweep,
            "Repeat the search from a strict alpha to a lenient one.",
        )
        self.swept = w.label(style="faint")
        self.alphas = w.combo(
            "Take alpha", {}, "Search again with this alpha. A click on a plot does the same."
        )
        self.alphas.setMinimumContentsLength(7)
        self.alphas.activated.connect(lambda: analyst.take_alpha(self.alphas.currentData()))
        self.plots: SweepPlots | None = None
        lasting = w.table_view("Which edges persist", self.persistence, True)
        lasting.setFixedWidth(300)
        self._sweep_row = w.row(lasting)

    def _enable(self) -> None:
        self.sweep.setEnabled(self._analyst.can_examine)
        self.alphas.setEnabled(self._analyst.can_examine and self.alphas.count() > 0)

    def refresh(self) -> None:
        self._show_sweep(self.document.result)
        self._enable()

    def _show_sweep(self, result: Result | None) -> None:
        if self.plots is None:
            from gspo_app.ui.drawing.plots import SweepPlots

            self.plots = SweepPlots("Edge count and BIC over alpha")
            self.plots.picked.connect(self._analyst.take_alpha)
            self._sweep_row.insertWidget(0, self.plots, 1)
        sensitivity = result.sensitivity if result else None
        steps = sensitivity.steps if sensitivity else ()
        alpha = result.request.settings.alpha if result else 0.0
        self.plots.show_steps(steps, alpha, self.context.theme.colours)
        w.fill(self.alphas, {step.alpha: f"{step.alpha:g}" for step in steps}, alpha)
        self.swept.setText(
            "Click a plot to search again with that alpha."
            if steps
            else "Which edges depend on the choice of alpha?"
        )
        pairs = sensitivity.persistence() if sensitivity else {}
        self.persistence.show(
            ["Pair", "Alphas"],
            [
                (None, [" – ".join(pair), (f"{len(at)} of {len(steps)}", len(at))])
                for pair, at in sorted(pairs.items(), key=lambda item: len(item[1]) == len(steps))
            ],
        )
