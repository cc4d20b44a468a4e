"""The right side: the evidence for what is selected, or else the notices."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from PySide6.QtWidgets import QFrame, QTextBrowser

from gspo_app.core.analysis import meaning
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import Notice, count
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.ui import widgets as w
from gspo_app.ui.context import Context
from gspo_app.ui.panels.base import Panel


class Inspector(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.about_data = False
        self.text = w.described(QTextBrowser(openLinks=False), "Evidence and notices")
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.document().setDocumentMargin(10)
        tip = "Pick any two variables to see what links or separates them."
        self.first, self.second = w.combo("Between", {}, tip), w.combo("and", {}, tip)
        self.second.setAccessibleName("And the variable")
        picker = w.form(self.first)
        picker.addRow(w.captioned(self.second, "and"), self.second)
        self._picker = w.holder(picker)
        self.setLayout(w.column(self._picker, self.text, margin=6))
        self.setFixedWidth(37 * self.fontMetrics().horizontalAdvance("0"))
        for box in (self.first, self.second):
            box.activated.connect(self._pick)
        document = self.document
        document.result_changed.connect(self._list_variables)
        self.watch(
            document.result_changed,
            document.findings_changed,
            document.selection_changed,
            document.summary_changed,
            context.theme.changed,
        )

    def _list_variables(self) -> None:
        names = self.document.result.dmag.nodes if self.document.result else []
        for box in (self.first, self.second):
            w.fill(box, {None: ""} | {name: name for name in sorted(names, key=str.casefold)})

    def _pick(self) -> None:
        self.document.select(
            tuple(
                dict.fromkeys(filter(None, (self.first.currentData(), self.second.currentData())))
            )
        )

    def _p(self, text: str, faint: bool = False) -> str:
        style = f' style="color:{self.context.theme.colours.faint}"' if faint else ""
        return f"<p{style}>{escape(text)}</p>"

    def _table(self, rows: Iterable[tuple[str, str]]) -> str:
        faint = self.context.theme.colours.faint
        style = f"color:{faint}; padding-right:10px; white-space:nowrap"
        cells = (
            f'<tr><td style="{style}">{escape(a)}</td><td>{escape(b)}</td></tr>' for a, b in rows
        )
        return f"<table>{''.join(cells)}</table>"

    def _notices(self, notices: Iterable[Notice]) -> str:
        return "".join(self._p(f"{'⚠ ' * notice.warning}{notice}") for notice in notices)

    def refresh(self) -> None:
        document, result, selection = self.document, self.document.result, self.document.selection
        self._picker.setVisible(result is not None and not self.about_data)
        for box, name in zip((self.first, self.second), (*selection, None, None), strict=False):
            w.choose(box, name)
        if result is None or self.about_data:
            html = "<h3>About the data</h3>" + self._notices(document.notices)
            if document.summary and Notice(document.summary.rows_statement) not in document.notices:
                html += self._p(document.summary.rows_statement, faint=True)
        elif len(selection) == 2:
            html = self._pair(result, *selection)
        elif selection:
            html = self._variable(result, selection[0])
        else:
            html = self._overview(result)
        self.text.setHtml(html)

    def _overview(self, result: Result) -> str:
        hidden = sum(edge.type == BIDIRECTED for edge in result.pag.edges)
        html = (
            f"<h3>{count(len(result.dmag.edges), 'edge')} among {len(result.dmag.nodes):,} "
            "variables</h3>"
        )
        if hidden:
            html += self._p(
                f"{hidden:,} of them {'shows' if hidden == 1 else 'show'} a hidden common cause."
            )
        html += self._p(result.model_reason)
        if result.is_assessed:
            html += self._p(result.fit().verdict)
        html += self._p(
            "Click an edge for what it means and how sure it is. Shift-click two variables to "
            "see what separates them.",
            True,
        )
        notices = [*result.remarks, *(result.stability.notices if result.stability else [])]
        return html + ("<h3>Notices</h3>" + self._notices(notices) if notices else "")

    def _variable(self, result: Result, name: str) -> str:
        edges = [edge for edge in result.graph(self.document.graph).edges if name in edge.pair]
        lines = "<br>".join(escape(str(edge)) for edge in edges) or "No edges."
        return f"<h3>{escape(name)}</h3><p>{lines}</p>" + self._p(
            "Shift-click another variable to see what links or separates the two.", True
        )

    def _pair(self, result: Result, a: str, b: str) -> str:
        edge = result.graph(self.document.graph).edge(a, b)
        html = f"<h3>{escape(str(edge) if edge else f'{a} and {b}: no edge')}</h3>"
        if not result.is_assessed:
            return html + self._p("The evidence is being worked out…", True)
        if edge and edge != result.pag.edge(a, b):
            html += self._p(f"Only {result.pag.edge(a, b)} is settled.", True)
        e = result.evidence(a, b)
        figures = [
            ("Partial r", f"{e.partial_correlation:.2f}"),
            ("p", meaning.format_p(e.p_value)),
            ("Given", ", ".join(e.given) or "nothing"),
        ]
        if edge and e.curved:
            figures.append(("Shape", "curved"))
        if e.coefficient is not None and (drawn := result.dmag.edge(a, b)):
            what = "correlation of errors" if drawn.type == BIDIRECTED else "standardised"
            figures.append(("Coefficient", f"{e.coefficient:.2f} ({what})"))
        html += self._p(meaning.sentence(result, a, b)) + self._table(figures)
        if edge:
            html += "".join(
                self._p(meaning.mark_sentence(result, *ends)) for ends in (edge[:2], edge[1::-1])
            )
        if weakness := meaning.weakness(result, a, b):
            html += self._p(f"⚠ {weakness}")
        if stability := result.stability:
            html += (
                f"<h4>An edge in {stability.share(a, b):.0%} of "
                f"{count(stability.resamples, 'resample')}</h4>"
            )
            html += self._table(
                (f"{share:.0%}", str(kind)) for kind, share in stability.types(a, b).items()
            )
        return html + self._p(meaning.OPTIMISM, True)
