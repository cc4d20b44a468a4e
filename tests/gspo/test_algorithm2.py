"""The plain Algorithm 2 against brute force, and the compiled walk against the plain one."""

import functools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.stats import norm

from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo import algorithm2, imap, walk
from gspo_app.core.monitor import Monitor
from gspo_app.core.simulation.generator import draw_sample
from gspo_app.core.simulation.models import Design, draw_model
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from tests import reference as ref

ALPHA = 0.01


def arrowheads(marks):
    return frozenset(map(tuple, np.argwhere(marks == ARROW).tolist()))


def as_marks(graph, size):
    marks = np.zeros((size, size), dtype=np.int8)
    for i, j in graph:
        marks[i, j] = ARROW
        marks[j, i] = ARROW if (j, i) in graph else TAIL
    return marks


def as_poset(order):
    return {j: set(np.flatnonzero(order[:, j]).tolist()) for j in range(len(order))}


def oracle(marks):
    dag = ref.as_dag(marks)
    return functools.cache(lambda i, j, given: nx.is_d_separator(dag, i, j, set(given)))


def fisher_z(moments):
    @functools.cache
    def independent(i, j, given):
        columns = [i, j, *given]
        precision = np.linalg.inv(moments.correlation[np.ix_(columns, columns)])
        partial = precision[0, 1] / math.sqrt(precision[0, 0] * precision[1, 1])
        z = math.sqrt(moments.rows - len(given) - 3) * math.atanh(partial)
        return abs(z) < norm.isf(ALPHA / 2)

    return independent


def compiled(source, order, depth):
    """G_π, and the graph at which the compiled walk from there ends."""
    size = len(order)
    tester, rules, names = make_tester(source, ALPHA), Rules.none(size), list(map(str, range(size)))
    g = imap.minimal_imap(tester, rules, order)
    start = DMAG.from_bits(names, g).marks
    bounds = walk.make_walk(size, depth, walk.UNLIMITED_PLATEAU_MOVES)
    walk.descend(tester, rules.bits, g, bounds, np.array([0]), Monitor().signals, new_spare(size))
    return arrowheads(start), arrowheads(DMAG.from_bits(names, g).marks)


def cases(count, samples=1000):
    """Models of five variables, each with a sample and a random poset to start from."""
    rng = np.random.default_rng(samples)
    for seed in range(count):
        design = Design(observed=5, latent=2, neighbours=2.5, samples=samples, seed=seed)
        model = draw_model(design)
        covariance = draw_sample(model, design).cov().to_numpy()
        yield model.dmag, Moments.from_covariance(covariance, samples), ref.random_poset(rng, 5)


def test_the_papers_example_2_needs_both_passes_and_the_closure():
    truth = ref.graph("4 > 5, 1 > 2, 3 > 2, 3 > 1, 3 > 4, 4 <> 1")
    poset = {0: {0}, 1: {0, 1}, 2: {2}, 3: {2, 3, 4}, 4: {4}}
    edges = "5 > 4, 1 > 2, 3 > 4, 1 <> 5, 2 <> 5, 3 <> 5, 1 <> 3, 2 <> 3, 1 <> 4, 2 <> 4"
    assert algorithm2.minimal_imap(oracle(truth.marks), poset) == arrowheads(ref.graph(edges).marks)


def test_a_mark_change_is_legitimate_exactly_if_the_separations_stay():
    rng = np.random.default_rng(0)
    graphs = [ref.random_ancestral(rng, 5, 0.6, 0.5) for _ in range(25)]
    discriminating = ref.graph("1 > 2, 2 <> 3, 2 > 4, 3 > 4").marks
    for marks in filter(ref.is_legal, [discriminating, *graphs]):
        graph, size, separations = arrowheads(marks), len(marks), ref.separations(marks)
        changed = (as_marks(graph ^ {(j, i)}, size) for i, j in graph)
        expected = {
            arrowheads(other)
            for other in changed
            if ref.is_legal(other) and ref.separations(other) == separations
        }
        nodes = as_poset(np.eye(size))
        assert set(algorithm2.legitimate_mark_changes(graph, nodes)) == expected


@pytest.mark.parametrize("depth", [1, 3])
def test_with_an_oracle_the_walk_ends_only_where_the_plain_search_can_go_no_further(depth):
    moved = 0
    for truth, _, order in cases(40):
        independent = oracle(truth.marks)
        start, end = compiled(truth, order, depth)
        assert start == algorithm2.minimal_imap(independent, as_poset(order))
        assert algorithm2.gspo(independent, algorithm2.po(end, as_poset(order)), depth) == end
        moved += start != end
    assert moved >= 10


def test_with_an_oracle_both_reach_the_true_class():
    for truth, _, order in cases(8):
        plain = algorithm2.gspo(oracle(truth.marks), as_poset(order), 4)
        for end in (plain, compiled(truth, order, 4)[1]):
            assert ref.separations(as_marks(end, 5)) == ref.separations(truth.marks)


@pytest.mark.parametrize(("samples", "least_alike"), [(1000, 0.7), (100_000, 0.8)])
def test_on_samples_the_walk_ends_as_the_plain_search_does(samples, least_alike):
    """Not always: the walk tests given Markov blankets, and adds no edge that it has deleted."""
    alike = 0
    errors = np.zeros(3)
    for truth, moments, order in cases(40, samples):
        independent = fisher_z(moments)
        start, end = compiled(moments, order, 3)
        assert start == algorithm2.minimal_imap(independent, as_poset(order))
        plain = algorithm2.gspo(independent, as_poset(order), 3)
        skeletons = np.array([as_marks(graph, 5) != 0 for graph in (start, plain, end)])
        alike += (skeletons[1] == skeletons[2]).all()
        errors += (skeletons != (truth.marks != 0)).sum(axis=(1, 2))
    of_start, of_plain, of_walk = errors
    assert alike / 40 >= least_alike
    assert of_start - of_walk >= 0.8 * (of_start - of_plain) > 0
