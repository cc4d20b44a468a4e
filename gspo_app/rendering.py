"""What `export` and the command write. Qt is loaded only if there is something to draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import check_choice
from gspo_app.core.formats import exchange
from gspo_app.core.results.result import GRAPHS, Result


def _start_qt() -> None:
    from gspo_app.ui.startup import ensure_application

    ensure_application()


def _painter(
    draw_graph: Callable[[str], bytes],
    draw_moves: Callable[[], bytes],
    page: exchange.Page,
    dpi: int,
) -> exchange.Painter:
    check_choice("width", page.width, exchange.WIDTHS)

    def draw_effects(effects: Sequence[Effect], plot: str, kind: str) -> bytes:
        _start_qt()
        from gspo_app.ui.drawing.forest import effect_figure

        return effect_figure(effects, plot, page).to_bytes(kind, dpi)

    def print_pages(html: str) -> bytes:
        from gspo_app.ui.drawing.pages import report_pdf

        return report_pdf(html)

    return exchange.Painter(draw_graph, draw_effects, draw_moves, print_pages)


def render(result: Result, wanted: exchange.Export, dpi: int) -> tuple[bytes, list[str]]:
    """The content of the file, and notices of changed names."""
    check_choice("graph", wanted.graph, GRAPHS)

    def draw_graph(kind: str) -> bytes:
        _start_qt()
        from gspo_app.ui.drawing.plates import result_figure

        figure = result_figure(result, wanted.graph, wanted.page, wanted.all_links)
        return figure.to_bytes(kind, dpi)

    def draw_moves() -> bytes:
        _start_qt()
        from gspo_app.ui.drawing.moves import moves_svg

        return moves_svg(result)

    painter = _painter(draw_graph, draw_moves, wanted.page, dpi)
    result.graph(wanted.graph)  # refuse findings that the result lacks, before anything is drawn
    cause, outcome = wanted.ask[:2]
    if outcome is None or wanted.kind in exchange.REPORTS:
        return exchange.write_result(result, wanted, painter)
    check_choice(
        "The format of effects", wanted.kind, ("csv", *exchange.REPORTS, *exchange.PICTURES)
    )
    effects = [result.graded.answers.answer(wanted.ask)] if cause else result.effects(outcome)
    return exchange.write_effects(effects, wanted, painter), []


def render_diagram(fit: DiagramFit, wanted: exchange.Export, dpi: int) -> tuple[bytes, list[str]]:
    """With `evidence`, the arrows of a picture have their coefficients."""

    def draw_diagram(kind: str) -> bytes:
        _start_qt()
        from gspo_app.ui.drawing.diagram import fitted_figure

        return fitted_figure(fit, wanted.evidence, wanted.page).to_bytes(kind, dpi)

    painter = _painter(draw_diagram, bytes, wanted.page, dpi)
    return exchange.write_fitted(fit, wanted.kind, painter)
