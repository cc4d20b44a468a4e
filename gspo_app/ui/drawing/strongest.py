"""Of a graph with too many links to read, those that are drawn."""

from __future__ import annotations

from collections.abc import Sequence

from gspo_app.core.analysis.confidence import LEVELS
from gspo_app.core.graphs.mixed import Edge
from gspo_app.core.results.result import Result

MANY_LINKS = 60  # from so many, only the strongest are drawn
SHOWN_LINKS = 40
MANY_VARIABLES = 80  # with more, not even all their names can be read


def strongest(result: Result, edges: Sequence[Edge], most: int) -> list[Edge]:
    """The outcome's own links first, then the surest, and then the most closely correlated."""
    window = result.window
    votes = result.confidence

    def rank(edge: Edge) -> tuple[bool, int, float]:
        level = LEVELS.index(votes.level(edge)) if votes else 0
        closeness = round(result.links.closeness(*edge.pair), 9)
        return result.outcome not in edge.pair, level, -closeness

    kept = {edge.pair for edge in sorted(filter(window.is_latest, edges), key=rank)[:most]}
    return [edge for edge in edges if tuple(sorted(window.latest(*edge.pair))) in kept]


def shaping_edges(result: Result, edges: Sequence[Edge]) -> list[Edge]:
    """Those that a layout makes room for: the strongest, and all that are no links."""
    index = result.dmag.index
    links = [edge for edge in edges if edge.source in index and edge.target in index]
    linked = {name for edge in links for name in edge.pair}
    if len(links) < MANY_LINKS or len(linked) > MANY_VARIABLES or result.window.lags:
        return list(edges)
    dropped = set(links) - set(strongest(result, links, MANY_LINKS))
    return [edge for edge in edges if edge not in dropped]
