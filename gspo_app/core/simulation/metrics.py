"""How far a learned graph is from a reference. Marks are compared on the PAGs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gspo_app.core.errors import InputError, listing
from gspo_app.core.graphs.ancestral import project_latents, to_pag
from gspo_app.core.graphs.mixed import DMAG, PAG, Edge, MixedGraph
from gspo_app.core.graphs.names import match_names, matching_notices
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL

CORRECT = "correct"
MISORIENTED = "wrongly oriented"
EXTRA = "extra"
MISSING = "missing"
SCORES = {
    "shd": "Skeleton SHD",
    "precision": "Precision",
    "recall": "Recall",
    "wrong_marks": "Wrong PAG marks",
    "arrowhead_precision": "Arrowhead precision",
    "arrowhead_recall": "Arrowhead recall",
    "arrowhead_f1": "Arrowhead F1",
    "tail_precision": "Tail precision",
    "tail_recall": "Tail recall",
    "tail_f1": "Tail F1",
    "same_class": "Same class",
}


@dataclass(frozen=True)
class Comparison:
    """Precision is 1 where nothing is claimed, and recall where there is nothing to find."""

    shd: int
    precision: float
    recall: float
    false_positive_rate: float
    wrong_marks: int  # a missing or extra edge counts two
    arrowhead_precision: float
    arrowhead_recall: float
    arrowhead_f1: float
    tail_precision: float
    tail_recall: float
    tail_f1: float
    same_class: bool
    learned: MixedGraph = field(repr=False)
    reference: MixedGraph = field(repr=False)
    notices: tuple[str, ...] = ()

    @cached_property
    def edges(self) -> dict[Edge, str]:
        """The learned edges and the missing ones, each with its verdict."""
        verdicts = {}
        for edge in self.learned.edges:
            other = self.reference.edge(*edge.pair)
            if other is None:
                verdicts[edge] = EXTRA
            elif other == edge:
                verdicts[edge] = CORRECT
            else:
                verdicts[edge] = MISORIENTED
        lacking = [e for e in self.reference.edges if self.learned.edge(*e.pair) is None]
        return verdicts | dict.fromkeys(lacking, MISSING)


def _agreement(found: np.ndarray, true: np.ndarray) -> tuple[float, float, float]:
    hits, claimed, present = (int(np.count_nonzero(flags)) for flags in (found & true, found, true))
    f1 = 2 * hits / (claimed + present) if claimed + present else 1.0
    precision = hits / claimed if claimed else 1.0
    recall = hits / present if present else 1.0
    return precision, recall, f1


def score_pags(
    learned: MixedGraph,
    reference: MixedGraph,
    same_class: bool | None = None,
    notices: tuple[str, ...] = (),
) -> Comparison:
    """Compare two graphs with the same nodes in the same order, mark by mark."""
    ours, theirs = learned.marks, reference.marks
    found = ours != 0
    true = theirs != 0
    true_non_edges = true.size - len(true) - int(true.sum())
    return Comparison(
        int((found != true).sum()) // 2,
        *_agreement(found, true)[:2],
        int((found & ~true).sum()) / true_non_edges if true_non_edges else 0.0,
        int((ours != theirs).sum()),
        *_agreement(ours == ARROW, theirs == ARROW),
        *_agreement(ours == TAIL, theirs == TAIL),
        learned == reference if same_class is None else same_class,
        learned,
        reference,
        notices,
    )


def _matches(theirs: list[str], ours: list[str]) -> dict[str, str]:
    """Either side may come from a program that respells names."""
    matches = match_names(theirs, ours)
    others = [name for name in ours if name not in matches.values()]
    back = match_names(others, (name for name in theirs if name not in matches))
    return matches | {their_name: name for name, their_name in back.items()}


def class_over(graph: MixedGraph, names: list[str]) -> tuple[PAG, list[str]]:
    """The PAG of any graph over `names`, and what had to be assumed to get it."""
    matches = _matches(graph.nodes, names)
    nodes = [matches.get(name, name) for name in graph.nodes]
    if nodes and not set(nodes) & set(names):
        raise InputError(
            f"The two graphs share no variable: one has {listing(nodes, 3)}, the other "
            f"{listing(names, 3)}. Give them the same names."
        )
    hidden = sorted(set(nodes) - set(names))
    absent = sorted(set(names) - set(nodes))
    whole = DMAG([*nodes, *absent], np.pad(graph.marks, (0, len(absent))))
    notices = matching_notices(matches)
    if absent:
        notices.append(f"The reference has no edges at {listing(absent)}.")
    if not isinstance(graph, PAG) and not (graph.marks == CIRCLE).any():
        try:
            pag = to_pag(project_latents(whole, names))
        except ValueError:
            notices.append("The reference has a cycle, so its marks are compared as they are.")
        else:
            if hidden:
                notices.append(f"Taken as hidden in the reference: {listing(hidden)}.")
            return pag, notices
    if hidden:
        notices.append(f"Not compared, because only the reference has them: {listing(hidden)}.")
    return PAG(names, whole.restricted(names).marks), notices


def with_isolated_nodes(graph: MixedGraph, reference: MixedGraph) -> MixedGraph:
    """Add the measured variables of the reference, which an edge list omits if they lack edges."""
    known = _matches(reference.nodes, graph.nodes)
    if graph.nodes and reference.nodes and not known:
        return graph
    added = [
        name for name in reference.nodes if name not in known and name not in reference.latents
    ]
    return type(graph)([*graph.nodes, *added], np.pad(graph.marks, (0, len(added))))


def compare_graphs(
    learned: MixedGraph, reference: MixedGraph, own_class: PAG | None = None
) -> Comparison:
    """A DAG or DMAG stands for its class. `own_class` is the learned one's, without knowledge."""
    ours = class_over(learned, learned.nodes)[0]
    theirs, notices = class_over(reference, learned.nodes)
    return score_pags(ours, theirs, theirs in (ours, own_class), tuple(notices))
