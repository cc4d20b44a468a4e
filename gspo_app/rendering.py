"""What `export` and the command write. Qt is loaded only if there is something to draw."""

from __future__ import annotations

from collections.abc import Sequence

from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import check_choice
from gspo_app.core.formats import exchange
from gspo_app.core.results.result import GRAPHS, Result


def render(result: Result, wanted: exchange.Export, dpi: int) -> tuple[bytes, list[str]]:
    """The content of the file, and notices of changed names."""
    check_choice("graph", wanted.graph, GRAPHS)
    check_choice("width", wanted.page.width, exchange.WIDTHS)
    result.graph(wanted.graph)  # refuse findings that the result lacks, before anything is drawn

    def start_qt() -> None:
        from gspo_app.ui.startup import ensure_application

        ensure_application()

    def draw_graph(kind: str) -> bytes:
        start_qt()
        from gspo_app.ui.drawing.plates import result_figure

        return result_figure(result, wanted.graph, wanted.page, wanted.all_links).to_bytes(
            kind, dpi
        )

    def draw_effects(effects: Sequence[Effect], plot: str, kind: str) -> bytes:
        start_qt()
        from gspo_app.ui.drawing.forest import effect_figure

        return effect_figure(effects, plot, wanted.page).to_bytes(kind, dpi)

    def draw_moves() -> bytes:
        start_qt()
        from gspo_app.ui.drawing.moves import moves_svg

        return moves_svg(result)

    def print_pages(html: str) -> bytes:
        from gspo_app.ui.drawing.pages import report_pdf

        return report_pdf(html)

    painter = exchange.Painter(draw_graph, draw_effects, draw_moves, print_pages)
    cause, outcome = wanted.ask[:2]
    if outcome is None or wanted.kind in exchange.REPORTS:
        return exchange.write_result(result, wanted, painter)
    check_choice(
        "The format of effects", wanted.kind, ("csv", *exchange.REPORTS, *exchange.PICTURES)
    )
    effects = [result.graded.answers.answer(wanted.ask)] if cause else result.effects(outcome)
    return exchange.write_effects(effects, wanted, painter), []
