"""Taking the result out of the window. Pictures show it as it is on show, in light colours."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QApplication, QWidget

from gspo_app.core.effects.answer import Ask
from gspo_app.core.formats.exchange import FORMATS, REPORTS, Export, Painter, write_result
from gspo_app.core.formats.files import write_file
from gspo_app.core.monitor import Monitor
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figure, graph_figure
from gspo_app.ui.drawing.forest import effect_figure
from gspo_app.ui.drawing.moves import moves_svg
from gspo_app.ui.drawing.pages import report_pdf
from gspo_app.ui.tabs.graph import GraphPanel
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.tasks import compiled

_RESOLUTIONS = {
    96: "96 dpi (screen)",
    150: "150 dpi",
    300: "300 dpi (print)",
    600: "600 dpi",
    1200: "1200 dpi",
}


class Exports:
    def __init__(self, context: Context, graph: GraphPanel, window: QWidget) -> None:
        self._context = context
        self._graph = graph
        self._window = window

    def _figure(self) -> Figure:
        drawing = self._graph.drawing
        assert drawing is not None
        return graph_figure(self._graph.picture(), drawing)

    def copy(self) -> None:
        QApplication.clipboard().setImage(self._figure().to_image(200))
        self._context.banner.show_note("The graph is on the clipboard, as a picture.")

    def _ask_png(self, figure: Figure) -> tuple[int, bool] | None:
        resolution = w.combo("Resolution", _RESOLUTIONS)
        size = w.label(style="faint")
        background = w.combo("Background", {False: "White", True: "Clear"})

        def measure() -> None:
            pixels = figure.pixels(resolution.currentData())
            size.setText(f"The picture has {pixels.width():,} × {pixels.height():,} pixels.")

        resolution.currentIndexChanged.connect(measure)
        w.choose(resolution, 300)
        if dialogs.confirm(
            self._window, "Export as PNG", w.column(w.form(resolution, background), size)
        ):
            return resolution.currentData(), background.currentData()
        return None

    def export(self, kind: str) -> None:
        context = self._context
        result = context.document.result
        graph = context.document.graph
        assert result is not None
        figure = self._figure()
        options = self._ask_png(figure) if kind == "png" else (300, False)
        title, (suffix, *_) = FORMATS[kind]
        ending = f"-{'report' if kind in REPORTS else graph}{suffix}"
        kinds = f"{title} (*.{suffix.rsplit('.', 1)[1]})"
        path = options and dialogs.ask_save(
            self._window, context, f"Export: {title}", ending, kinds
        )
        if not options or not path:
            return

        result = replace(result, marked_outcome=result.outcome)  # as the side panel has it
        ask = context.document.ask if result.table else Ask()
        painter = Painter(
            lambda picture: figure.to_bytes(picture, *options),
            lambda effects, plot, picture: effect_figure(effects, plot).to_bytes(picture),
            lambda: moves_svg(result),
            report_pdf,
        )

        def job(monitor: Monitor) -> list[str]:
            if kind in ("csv", *REPORTS):
                result.assess(monitor)
            monitor.report(f"Writing {path.name}")
            content, notices = write_result(
                result, Export(kind, graph, True, True, True, ask), painter
            )
            monitor.check()
            write_file(path, content)
            return notices

        context.tasks.start(f"save {path}", compiled(job), partial(dialogs.saved, context, path))
