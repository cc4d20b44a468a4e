"""Taking the result out of the window. A picture is what the current tab shows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication, QWidget

from gspo_app.core.effects.answer import Ask
from gspo_app.core.formats.exchange import (
    FORMATS,
    PICTURES,
    REPORTS,
    Export,
    Page,
    Painter,
    write_fitted,
    write_result,
)
from gspo_app.core.formats.files import write_file
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.forest import effect_figure
from gspo_app.ui.drawing.moves import moves_svg
from gspo_app.ui.drawing.pages import report_pdf
from gspo_app.ui.frame.preview import Preview
from gspo_app.ui.tabs.bar import Tabs
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.tasks import compiled


def _painter(figures: Figures, moves: Callable[[], bytes]) -> Painter:
    return Painter(
        lambda picture: figures(Page()).to_bytes(picture),
        lambda effects, plot, picture: effect_figure(effects, plot, Page()).to_bytes(picture),
        moves,
        report_pdf,
    )


class Exports:
    def __init__(self, context: Context, tabs: Tabs, window: QWidget) -> None:
        self._context = context
        self._tabs = tabs
        self._window = window

    def copy(self) -> None:
        figure = self._tabs.pictured.figures()(Page())
        QApplication.clipboard().setImage(figure.to_image(200))
        self._context.banner.show_note("The picture is on the clipboard.")

    def export(self, kind: str) -> None:
        if kind not in PICTURES and self._tabs.panel is self._tabs.diagram:
            self._export_diagram(kind)
        elif kind not in PICTURES:
            self._export_result(kind)
        elif self._tabs.panel is self._tabs.studies:
            self._tabs.studies.export_plot(kind)
        else:
            self._export_picture(kind)

    def _ask_path(self, kind: str, name: str) -> Path | None:
        """`name` says what the file holds."""
        title, (suffix, *_) = FORMATS[kind]
        kinds = f"{title} (*.{suffix.rsplit('.', 1)[1]})"
        ending = f"-{name.lower()}{suffix}"
        return dialogs.ask_save(self._window, self._context, f"Export: {name}", ending, kinds)

    def _export_picture(self, kind: str) -> None:
        context = self._context
        panel = self._tabs.pictured
        preview = Preview(panel.figures(), kind, context.preferences)
        if not dialogs.confirm(self._window, f"Export as {kind.upper()}", w.column(preview)):
            return
        figure = preview.figure
        options = preview.resolution.currentData(), preview.background.currentData()
        if path := self._ask_path(kind, panel.figure_name):
            context.tasks.start(
                f"save {path}",
                lambda _: write_file(path, figure.to_bytes(kind, *options)),
                partial(dialogs.saved, context, path),
            )

    def _export_diagram(self, kind: str) -> None:
        """Its text needs no test, so that a diagram can be saved whatever is wrong with it."""
        context = self._context
        panel = self._tabs.diagram
        fit = panel.tester.current
        painter = _painter(panel.figures(), bytes)
        text, notices = panel.sources.text()
        path = self._ask_path(kind, "diagram-report" if kind in REPORTS else "diagram")
        if path is None:
            return

        def job(_: Monitor) -> list[str]:
            if fit and kind in REPORTS:
                write_file(path, write_fitted(fit, kind, painter)[0])
                return []
            write_file(path, text)
            return notices

        context.tasks.start(f"save {path}", job, partial(dialogs.saved, context, path))

    def _export_result(self, kind: str) -> None:
        context = self._context
        result = context.document.result
        assert result is not None
        graph = context.document.graph if kind in REPORTS else self._tabs.graph_on_show
        name = GRAPH_NAMES["dmag" if kind == "lavaan" else graph]
        if kind == "data":
            name = "scores"
        path = self._ask_path(kind, "report" if kind in REPORTS else name)
        if path is None:
            return
        result = replace(result, marked_outcome=result.outcome)  # as the side panel has it
        ask = context.document.ask if result.table else Ask()
        painter = _painter(self._tabs.graph.figures(), lambda: moves_svg(result))

        def job(monitor: Monitor) -> list[str]:
            if kind in ("csv", *REPORTS):
                result.assess(monitor)
            monitor.report(f"Writing {path.name}")
            content, notices = write_result(
                result, Export(kind, graph, True, True, True, ask, as_shown=True), painter, monitor
            )
            monitor.check()
            write_file(path, content)
            return notices if kind in REPORTS else [f"It holds the {name}.", *notices]

        context.tasks.start(f"save {path}", compiled(job), partial(dialogs.saved, context, path))
