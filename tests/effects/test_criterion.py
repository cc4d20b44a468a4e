"""The adjustment criterion against whole classes, and against true linear models."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from gspo_app.core.graphs.adjustment import GraphClass
from gspo_app.core.graphs.ancestral import maximal_closure, to_pag
from gspo_app.core.regression.fitting import from_covariance
from gspo_app.core.simulation.models import Design, draw_model
from tests import reference as ref


def is_visible(marks, x, c):
    """From the definition, by trying every path that ends in x."""
    for v in (v for v in range(len(marks)) if v not in (x, c) and not marks[v, c]):
        for path in ref.paths(marks, v, x):
            inner = zip(path, path[1:], path[2:], strict=False)
            if marks[path[-2], x] == ref.ARROW and all(
                ref.is_collider(marks, *t) and marks[c, t[1]] == ref.TAIL for t in inner
            ):
                return True
    return False


def valid_sets(marks, x, y):
    """Of one DMAG. None if x is no cause of y."""
    above, dag = ref.ancestors(marks), ref.as_dag(marks)
    if not above[x, y]:
        return None
    first = [c for c in dag.successors(x) if above[c, y]]
    if not all(is_visible(marks, x, c) for c in first):
        return set()
    dag.remove_edges_from((x, c) for c in first)
    free = [v for v in range(len(marks)) if v != x and not above[first, v].any()]
    sets = (z for k in range(len(free) + 1) for z in itertools.combinations(free, k))
    return {z for z in sets if nx.is_d_separator(dag, x, y, set(z))}


def test_the_verdict_is_that_of_the_whole_class():
    rng, seen = np.random.default_rng(0), Counter()
    for _ in range(45):
        dmag = maximal_closure(ref.named(ref.random_ancestral(rng, 6, 0.45, 0.25)))
        if len(dmag.edges) > 8:
            continue
        members, graphs = ref.equivalence_class(dmag.marks), GraphClass(to_pag(dmag).marks)
        for x, y in itertools.permutations(range(6), 2):
            sets = [own for m in members if (own := valid_sets(m, x, y)) is not None]
            common, verdict = set.intersection(*sets) if sets else None, graphs.judge(x, y)
            assert verdict.status == ("identified" if common else "unknown" if sets else "none")
            is_needed = bool(common) and graphs.needs_adjustment(x, y)
            assert not common or (verdict.adjustment in common and is_needed != (() in common))
            seen[verdict.status, is_needed] += 1
        for x in range(6):
            assert all(any((own == m).all() for m in members) for own in graphs.around(x, 32))
    assert len(seen) == 4 and min(seen.values()) >= 5


def test_with_exact_covariances_every_answer_is_true():
    identified = 0
    for seed in range(150):
        model = draw_model(Design(observed=8, latent=2, neighbours=2.5, seed=seed))
        graphs, own = GraphClass(model.pag.marks), np.ix_(model.columns, model.columns)
        total, covariance = np.linalg.inv(np.eye(10) - model.weights)[own], model.covariance()
        for x, y in itertools.permutations(range(8), 2):
            verdict = graphs.judge(x, y)
            if verdict.status == "identified":
                identified += 1
                fit = from_covariance(covariance, 1000, x, y, verdict.adjustment)
                assert fit.contrasts[0].value == pytest.approx(total[x, y], abs=1e-8)
            assert verdict.status != "none" or total[x, y] == pytest.approx(0, abs=1e-12)
    assert identified > 100


def test_the_set_is_the_precise_one():
    graph = ref.graph("i > x, z > x, z > y, w > y, x > y, v > w")
    verdict = GraphClass(graph.marks).judge(graph.index["x"], graph.index["y"])
    assert [graph.nodes[v] for v in verdict.adjustment] == ["w", "z"]
