"""The main findings in sentences, the strongest first."""

from __future__ import annotations

from typing import NamedTuple

from gspo_app.core.analysis.confidence import MARK_LEVELS, STRONG, Confidence, level_of
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, DIRECTED

_MOST_LINES, _MOST_CAUSES = 6, 5


class Headline(NamedTuple):
    text: str
    pair: tuple[str, ...] = ()
    grade: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.grade})" if self.grade else self.text


def graded(share: float, levels: dict[str, float]) -> str:
    return f"{level_of(share, levels)}, {share:.0%}"


def headlines(confidence: Confidence) -> list[Headline]:
    window, causes, lines = confidence.window, confidence.causes(), []
    edges = list(filter(window.is_between, confidence.findings.edges))
    if not edges:
        return [Headline("No link between these variables holds up.")]
    if not causes and not any(window.lag(edge.source) for edge in edges):
        lines.append(
            Headline("No direction can be trusted: the data shows links, not which is the cause.")
        )
    for a, b, _ in causes[:_MOST_CAUSES]:
        share = confidence.cause(a, b)
        verb = "is probably" if level_of(share, MARK_LEVELS) == STRONG else "may be"
        lines.append(Headline(f"{a} {verb} a cause of {b}.", (a, b), graded(share, MARK_LEVELS)))
    shown = len(causes[:_MOST_CAUSES])
    others = [edge for edge in edges if edge.type != DIRECTED]
    others.sort(key=lambda edge: (edge.type != BIDIRECTED, -confidence.edge(*edge.pair)))
    for edge in others[: max(1, _MOST_LINES - len(lines))]:
        a, b, share = edge.source, edge.target, confidence.edge(*edge.pair)
        text, grade = f"{a} and {b} are linked.", f"{confidence.level(edge)}, {share:.0%}"
        if edge.type == CIRCLE_ARROW and window.lag(a):
            text = f"{a} helps to foretell {b}."
        elif edge.type == BIDIRECTED:
            text = f"Something unmeasured may link {a} and {b}."
            grade = graded(min(confidence.arrowhead(a, b), confidence.arrowhead(b, a)), MARK_LEVELS)
        lines.append(Headline(text, (a, b), grade))
        shown += 1
    if shown < len(edges):
        rest = f"The Findings graph has {count(len(edges) - shown, 'more link')}"
        more = len(causes) - _MOST_CAUSES
        lines.append(
            Headline(f"{rest}, {more:,} of them with a direction." if more > 0 else f"{rest}.")
        )
    return lines
