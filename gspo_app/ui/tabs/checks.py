"""The Checks tab: the fit, the confidence in the edges, and their sensitivity to alpha."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QGridLayout, QGroupBox, QLayout

from gspo_app.core.analysis import meaning
from gspo_app.core.analysis.confidence import STRONG
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import CIRCLE_CIRCLE, Edge
from gspo_app.ui import widgets as w
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

if TYPE_CHECKING:
    from gspo_app.ui.drawing.plots import SweepPlots


def _group(title: str, layout: QLayout) -> QGroupBox:
    group = QGroupBox(title)
    group.setLayout(layout)
    return group


class ChecksPanel(Panel):
    def __init__(self, context: Context, analyst: Analyst) -> None:
        super().__init__(context)
        self._analyst = analyst
        self.verdict, self.figures = w.label(), w.label(style="faint")
        self.contradicted, self.shares, self.persistence = w.Rows(self), w.Rows(self), w.Rows(self)
        self._contradicted = w.table_view(
            "The implied independences that the data contradicts most", self.contradicted
        )
        self._contradicted.horizontalHeader().setStretchLastSection(True)
        self.grade = w.button(
            "Grade the Graph",
            analyst.grade,
            "Repeat the search on halves of the rows, and count how often each edge is found.",
        )
        self.stable = w.label()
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
        grid = QGridLayout(self)
        grid.addWidget(
            _group(
                "Fit",
                w.column(
                    self.verdict,
                    self.figures,
                    self._contradicted,
                    grow=self._contradicted,
                    margin=6,
                ),
            ),
            0,
            0,
        )
        grid.addWidget(
            _group(
                "Confidence",
                w.column(
                    self.stable,
                    self.grade,
                    w.table_view("Confidence in each edge", self.shares, True),
                    margin=6,
                ),
            ),
            0,
            1,
        )
        controls = w.row(
            self.sweep, self.swept, w.captioned(self.alphas), self.alphas, grow=self.swept
        )
        grid.addWidget(
            _group("Sensitivity to alpha", w.column(controls, self._sweep_row, margin=6)),
            1,
            0,
            1,
            2,
        )
        for position in (0, 1):
            grid.setColumnStretch(position, 1)
            grid.setRowStretch(position, 1)
        self.watch(
            self.document.result_changed, self.document.findings_changed, context.theme.changed
        )
        self.tasks.changed.connect(self._enable)

    def _enable(self) -> None:
        self.grade.setVisible(self._analyst.can_grade)
        self.sweep.setEnabled(self._analyst.can_examine)
        self.alphas.setEnabled(self._analyst.can_examine and self.alphas.count() > 0)

    def refresh(self) -> None:
        result = self.document.result
        self._show_fit(result)
        self._show_confidence(result)
        self._show_sweep(result)
        self._enable()

    def _show_fit(self, result: Result | None) -> None:
        fit = result.fit() if result and result.is_assessed else None
        self.verdict.setText(
            fit.verdict if fit else "Fitting the model…" if result else "Press Run first."
        )
        self.figures.setText(
            " · ".join(f"{a} {b}".replace(" ", "\xa0") for a, b in meaning.fit_figures(fit).items())
            if fit
            else ""
        )
        rows: list[tuple[object, list[w.Cell]]] = [
            (
                None,
                [
                    f"{e.a}, {e.b}",
                    (f"{e.partial_correlation:.2f}", e.partial_correlation),
                    (meaning.format_p(e.p_value), e.p_value),
                    ", ".join(e.given),
                ],
            )
            for e in (fit.contradicted if fit else ())
        ]
        self.contradicted.show(["Dependent pair", "Partial r", "p", "Given"], rows)

    def _show_confidence(self, result: Result | None) -> None:
        """A bootstrap that a project brings along has a column of its own."""
        confidence, stability = (result.confidence, result.stability) if result else (None, None)
        header = [
            "Edge",
            *["Linked"] * bool(confidence),
            *["Bootstrap"] * bool(stability),
        ]
        rows: list[tuple[object, list[w.Cell]]] = []
        found = result.findings.edges if result and result.findings else []
        linked = (Edge(*e.pair, CIRCLE_CIRCLE) for e in (result.pag.edges if result else ()))
        for edge in {e.pair: e for e in (*linked, *found)}.values():
            shares = [confidence.edge(*edge.pair)] if confidence else []
            shares += [stability.share(*edge.pair)] if stability else []
            rows.append((None, [str(edge), *((f"{share:.0%}", share) for share in shares)]))
        text = "How often does each edge come back in searches of half the rows?"
        if result and confidence:
            strong = sum(confidence.level(edge) == STRONG for edge in found)
            text = (
                f"In {confidence.votes} searches of half the rows, {count(len(found), 'edge')} "
                f"held, {strong:,} of them strongly. {result.check_sentence}"
            )
        self.stable.setText(text)
        self.shares.show(header, rows)

    def _show_sweep(self, result: Result | None) -> None:
        if self.plots is None:
            from gspo_app.ui.drawing.plots import SweepPlots

            self.plots = SweepPlots("Edge count and BIC over alpha")
            self.plots.picked.connect(self._analyst.take_alpha)
            self._sweep_row.insertWidget(0, self.plots, 1)
        sensitivity = result.sensitivity if result else None
        steps, alpha = (
            sensitivity.steps if sensitivity else (),
            result.request.settings.alpha if result else 0.0,
        )
        self.plots.show_steps(steps, alpha, self.context.theme.colours)
        w.fill(self.alphas, {step.alpha: f"{step.alpha:g}" for step in steps}, alpha)
        self.swept.setText(
            "Click a plot to take that alpha."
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
