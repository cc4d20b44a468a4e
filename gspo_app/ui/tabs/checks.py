"""The Checks tab: the fit, the confidence in the edges, and their sensitivity to alpha."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QGridLayout, QGroupBox, QLayout

from gspo_app.core.analysis.confidence import STRONG
from gspo_app.core.errors import count
from gspo_app.core.results import meaning
from gspo_app.core.results.result import Result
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
        self._make_fit()
        self._make_confidence()
        self._make_sweep()
        self._lay_out()
        self.watch(
            self.document.result_changed, self.document.findings_changed, context.theme.changed
        )
        self.tasks.changed.connect(self._enable)

    def _make_fit(self) -> None:
        self.verdict = w.label()
        self.figures = w.label(style="faint")
        self.contradicted = w.Rows(self)
        self._contradicted = w.table_view(
            "The implied independences that the data contradicts most", self.contradicted
        )
        self._contradicted.horizontalHeader().setStretchLastSection(True)

    def _make_confidence(self) -> None:
        self.shares = w.Rows(self)
        self.grade = w.button(
            "Grade the Graph",
            self._analyst.grade,
            "Repeat the search on halves of the rows, and count how often each edge is found.",
        )
        self.stable = w.label()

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

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        fit = w.column(
            self.verdict, self.figures, self._contradicted, grow=self._contradicted, margin=6
        )
        grid.addWidget(_group("Fit of the DMAG", fit), 0, 0)
        shares = w.table_view("Confidence in each edge", self.shares, True)
        confidence = w.column(self.stable, self.grade, shares, margin=6)
        grid.addWidget(
            _group("Votes for the findings, and for other links of the PAG", confidence), 0, 1
        )
        controls = w.row(
            self.sweep, self.swept, w.captioned(self.alphas), self.alphas, grow=self.swept
        )
        sensitivity = w.column(controls, self._sweep_row, margin=6)
        grid.addWidget(_group("Sensitivity of the PAG to alpha", sensitivity), 1, 0, 1, 2)
        for position in (0, 1):
            grid.setColumnStretch(position, 1)
            grid.setRowStretch(position, 1)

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
        if fit:
            self.verdict.setText(fit.verdict)
            figures = (f"{name} {value}" for name, value in meaning.fit_figures(fit).items())
            self.figures.setText(" · ".join(text.replace(" ", "\xa0") for text in figures))
        else:
            self.verdict.setText("Fitting the model…" if result else "Press Run first.")
            self.figures.setText("")
        rows: list[tuple[object, list[w.Cell]]] = [
            (
                None,
                [
                    f"{test.a}, {test.b}",
                    (f"{test.partial_correlation:.2f}", test.partial_correlation),
                    (meaning.format_p(test.p_value), test.p_value),
                    ", ".join(test.given),
                ],
            )
            for test in (fit.contradicted if fit else ())
        ]
        self.contradicted.show(["Dependent pair", "Partial r", "p", "Given"], rows)

    def _show_confidence(self, result: Result | None) -> None:
        """If a saved project holds a bootstrap, that gets a column of its own."""
        confidence = result.confidence if result else None
        stability = result.stability if result else None
        header = ["Edge"]
        if confidence:
            header.append("Linked")
        if stability:
            header.append("Bootstrap")
        rows: list[tuple[object, list[w.Cell]]] = []
        findings = result.findings.edges if result and result.findings else []
        names = {edge.pair: " – ".join(edge.pair) for edge in (result.pag.edges if result else ())}
        names |= {edge.pair: str(edge) for edge in findings}  # only these have marks to state
        for pair, name in names.items():
            shares = [confidence.edge(*pair)] if confidence else []
            if stability:
                shares.append(stability.share(*pair))
            rows.append((None, [name, *((f"{share:.0%}", share) for share in shares)]))
        text = "How often does each edge come back in searches of half the rows?"
        if result and confidence:
            strong = sum(confidence.level(edge) == STRONG for edge in findings)
            text = (
                f"In {confidence.votes} searches of half the rows, {count(len(findings), 'edge')} "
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
