"""The main findings in sentences. No direction that is not stated shapes their words or order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.confidence import EDGE_LEVELS, MARK_LEVELS, STRONG, level_of
from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.warrants import CHECK, EXPERIMENT, LEAD, ORDER, STATEMENT, TIME
from gspo_app.core.errors import count, listing
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED, Edge
from gspo_app.core.order.groups import groups_sentence
from gspo_app.core.study.record import EVENT

_MOST_LINES = 6
_RANKS = (DIRECTED, CIRCLE_ARROW, BIDIRECTED, CIRCLE_CIRCLE)
_LINKED = "{a} and {b} are linked."
_TEXTS = {
    (DIRECTED, EXPERIMENT): "{a}, which was randomised, affects {b}.",
    (DIRECTED, STATEMENT): "{a} causes {b}, as you stated.",
    (DIRECTED, LEAD): "A lead: {a} may be a cause of {b}.",
    (DIRECTED, CHECK): "{a} may be a cause of {b}.",
    (CIRCLE_ARROW, TIME): "{a} helps to foretell {b}.",
    (CIRCLE_ARROW, ORDER): "{a} is linked with {b}, which comes later.",
}


class Headline(NamedTuple):
    text: str
    pair: tuple[str, ...] = ()
    grade: str = ""
    offers_groups: bool = False

    def __str__(self) -> str:
        return f"{self.text} ({self.grade})" if self.grade else self.text


def graded(share: float, levels: dict[str, float]) -> str:
    return f"{level_of(share, levels)}, {share:.0%}"


def _headline(result: Result, edge: Edge) -> tuple[float, Headline]:
    """With the share of the votes that its claim has."""
    votes, (a, b, kind) = result.confidence, edge
    assert votes is not None
    warrants = result.warrants.of_edge(edge)
    warrant = warrants[-1] if warrants else ""
    text, share, levels = _TEXTS.get((kind, warrant), _LINKED), votes.edge(a, b), EDGE_LEVELS
    if kind == DIRECTED and result.warrants.reason(a, b) and a not in result.known.randomised:
        text, share, levels = "{a} affects {b}, by the conditions.", votes.cause(a, b), MARK_LEVELS
    elif kind == DIRECTED and warrant in (CHECK, LEAD):
        share, levels = votes.cause(a, b), MARK_LEVELS
        if warrant == CHECK and len(warrants) > 1 and level_of(share, levels) == STRONG:
            text = "{a} is probably a cause of {b}."
    elif kind == BIDIRECTED:
        text = "A lead: something" if LEAD in warrants else "Something"
        text += " unmeasured may link {a} and {b}."
        if {CHECK, LEAD} & set(warrants):
            share, levels = min(votes.arrowhead(a, b), votes.arrowhead(b, a)), MARK_LEVELS
    return share, Headline(text.format(a=a, b=b), (a, b), graded(share, levels))


def _of_hidden_causes(result: Result) -> list[Headline]:
    """What stands in place of the links that are no findings."""
    if result.groups:
        return [Headline(groups_sentence(result.groups), offers_groups=True)]
    if result.projected and result.hidden:
        children = listing(result.hidden[0].children, 4)
        return [Headline(f"Something unmeasured may link {children}. Such links are not listed.")]
    return []


def headlines(result: Result) -> list[Headline]:
    return [*_of_hidden_causes(result), *_of_links(result)]


def _of_links(result: Result) -> list[Headline]:
    """Causes first, then links in a known order; of equally sure ones, the strongest.

    Links among the items of one group are no news, and come last. Definitions are not listed.
    """
    if result.findings is None:
        return []
    edges, index = list(filter(result.window.is_between, result.findings.edges)), result.dmag.index
    if not edges:
        further = "further " if result.projected else ""
        return [Headline(f"No {further}link between these variables holds up.")]
    events = [{role.column, role.of} for role in result.study.offered(EVENT)]
    sizes, ranked = np.abs(result.summary.moments.pairwise_correlations()), []
    for edge in edges:
        share, line = _headline(result, edge)
        size = sizes[index[edge.source], index[edge.target]]
        is_all_data = set(result.warrants.of_edge(edge)) <= {CHECK, LEAD}
        rank = _RANKS.index(edge.type), is_all_data, -round(share, 1), -round(size, 9)
        is_in_group = any(set(edge.pair) <= set(group.items) for group in result.groups)
        if not result.summary.definitions.are_related(*edge.pair) and {*edge.pair} not in events:
            ranked.append((is_in_group, *rank, line))
    lines = [line for *_, line in sorted(ranked)[:_MOST_LINES]]
    if len(edges) > len(lines):
        lines.append(Headline(f"The findings have {count(len(edges) - len(lines), 'more link')}."))
    return lines
