"""What a simulation shows about hidden causes: how many data can tell, and how many were found."""

from __future__ import annotations

from gspo_app.core.errors import count
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import BIDIRECTED, MixedGraph


def _bidirected(graph: MixedGraph, window: Window) -> set[tuple[str, str]]:
    """In a series, an edge counts once for all its steps."""
    edges = (edge for edge in graph.edges if window.places.keys() >= {*edge.pair})
    return {edge.pair for edge in edges if edge.type == BIDIRECTED and window.is_latest(edge)}


def _of_truth(true: int, tellable: int) -> str:
    if not true:
        return "The true DMAG has no bidirected edge."
    start = f"The true DMAG has {count(true, 'bidirected edge')}"
    if tellable == true:
        return f"{start}, and data can tell {'it' if true == 1 else 'them all'}."
    if not tellable:
        return f"{start}, but no method can tell any: directed edges would fit as well."
    return (
        f"{start}. Data can tell only {tellable}: for the rest, directed edges would fit as well."
    )


def lesson(dmag: MixedGraph, pag: MixedGraph, lags: int, learned: MixedGraph | None) -> str:
    """Of the true DMAG and PAG, and of a learned PAG if there is one."""
    window = Window.of(dmag.nodes, lags)
    true = _bidirected(dmag, window)
    tellable = _bidirected(pag, window)
    sentences = [_of_truth(len(true), len(tellable))]
    if learned is None:
        return sentences[0]
    found = _bidirected(learned, window)
    if tellable:
        sentences.append(f"The search found {len(found & tellable)} of {len(tellable)}.")
    if wrong := found - true:
        subject = "Its PAG also" if tellable else "The learned PAG"
        sentences.append(f"{subject} has {count(len(wrong), 'false bidirected edge')}.")
    return " ".join(sentences)
