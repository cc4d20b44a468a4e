"""The paper's examples, propositions and theorem, and the trap in its Figure 1."""

import math

import numpy as np
import pytest

from gspo_app.core.errors import InputError
from gspo_app.core.graphs import ancestral
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo import imap, walk
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.models import Design, Model, draw_model
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from tests import reference as ref


def build(construction, truth, order):
    return DMAG.from_bits(
        getattr(truth, "nodes", "123456"),
        construction(make_tester(truth, 0.05), Rules.none(len(order)), order),
    )


def poset(size, *relations):
    order = np.zeros((size, size), dtype=bool)
    for a, b in relations:
        order[a - 1, b - 1] = True
    return transitive_closure(order)


def search(source, nodes, **settings):
    return DMAG.from_bits(nodes, find_dmag(source, Settings(**settings)).g)


def random_model(seed, size):
    return draw_model(Design(observed=size, latent=seed % 4, neighbours=2 + seed % 2, seed=seed))


@pytest.fixture
def figure_1():
    weights = np.zeros((6, 6))
    for a, b in [(1, 2), (2, 3), (3, 6), (1, 4), (4, 5), (5, 6)]:
        weights[a - 1, b - 1] = -1 if a == 5 else 1
    model = Model(tuple("123456"), weights, tuple(range(6)))
    return Moments.from_covariance(model.covariance(), math.inf), model.dag


def test_example_1():
    truth, order = ref.graph("1 > 2, 1 > 3, 2 > 3, 4 > 2"), poset(4, (2, 3), (1, 4))
    first = "1 <> 2, 1 <> 3, 2 > 3, 2 <> 4"
    assert build(imap.ancestral_graph, truth, order) == ref.graph(first)
    assert not ref.separations(ref.graph(first).marks) <= ref.separations(truth.marks)
    assert build(imap.minimal_imap, truth, order) == ref.graph(first + ", 3 <> 4")


def test_example_2():
    truth = ref.graph("4 > 5, 1 > 2, 3 > 2, 3 > 1, 3 > 4, 4 <> 1")
    order = poset(5, (1, 2), (3, 4), (5, 4))
    nine = "5 > 4, 1 > 2, 3 > 4, 1 <> 5, 2 <> 5, 3 <> 5, 1 <> 3, 2 <> 3, 1 <> 4"
    once = build(imap.ancestral_graph, truth, order)
    assert build(imap.ancestral_graph, truth, ancestral.ancestry(once)) == ref.graph(nine)
    assert build(imap.minimal_imap, truth, order) == ref.graph(nine + ", 2 <> 4")


def test_proposition_1_every_poset_gives_a_minimal_imap():
    rng = np.random.default_rng(0)
    for seed in range(40):
        truth = random_model(seed, 5).dmag
        marks = build(imap.minimal_imap, truth, ref.random_poset(rng, 5)).marks
        true = ref.separations(truth.marks)
        assert ref.is_legal(marks) and ref.separations(marks) <= true
        for a, b in np.argwhere(np.triu(marks)):
            fewer = marks.copy()
            fewer[a, b] = fewer[b, a] = 0
            assert not (ref.is_legal(fewer) and ref.separations(fewer) <= true)


def test_proposition_2_each_member_of_the_class_comes_from_its_own_poset():
    for seed in range(0, 30, 2):
        truth = random_model(seed, 5).dmag
        for member in ref.equivalence_class(truth.marks)[:40]:
            assert (build(imap.minimal_imap, truth, ref.ancestors(member)).marks == member).all()


def test_the_trap_holds_the_empty_start_but_not_min_degree(figure_1):
    moments, truth = figure_1
    trap = ref.graph("1 > 2, 1 > 4, 2 > 3, 4 > 5, 2 <> 6, 3 <> 6, 4 <> 6, 5 <> 6")
    assert build(imap.minimal_imap, moments, ancestral.ancestry(trap)) == trap
    g, tester, rules = trap.to_bits(), make_tester(moments, 0.05), Rules.none(6).bits
    bounds = walk.make_walk(6, None, walk.UNLIMITED_PLATEAU_MOVES)
    walk.descend(tester, rules, g, bounds, np.array([0]), Monitor().signals, new_spare(6))
    assert DMAG.from_bits("123456", g) == trap
    for depth in (1, 4, None):
        assert len(search(moments, "123456", init="empty", depth=depth).edges) >= 8
    assert ancestral.is_markov_equivalent(search(moments, "123456", init="min-degree"), truth)


def test_the_exact_search_escapes_the_trap(figure_1):
    moments, truth = figure_1
    assert ancestral.is_markov_equivalent(search(moments, "123456", method="exact"), truth)


@pytest.mark.parametrize("init", STARTS)
def test_with_an_oracle_each_start_finds_the_true_class(init):
    for seed in range(100):
        model = random_model(seed, 4 + seed % 5)
        exact = Moments.from_covariance(model.covariance(), math.inf)
        found = search(
            exact if seed % 3 == 0 else model.dmag, model.observed, init=init, depth=None
        )
        assert ancestral.to_pag(found) == model.pag, seed


def test_theorem_2_the_sparsest_poset_gives_the_true_class():
    for seed in range(40):
        model = random_model(seed, 6 if seed < 5 else 4 + seed % 2)
        assert ancestral.to_pag(search(model.dmag, model.observed, method="exact")) == model.pag


def test_algorithm_1_finds_the_true_class_from_the_empty_poset():
    for seed in range(25):
        model = random_model(seed, 5)
        found = search(
            model.dmag, model.observed, method="hasse", init="empty", depth=None, restarts=1
        )
        assert ancestral.to_pag(found) == model.pag


@pytest.mark.parametrize(("method", "size"), [("exact", 8), ("hasse", 26)])
def test_the_poset_searches_refuse_past_their_limits(method, size):
    with pytest.raises(InputError, match=f"at most {size - 1} variables.*has {size}"):
        find_dmag(random_model(0, size).dmag, Settings(method=method))
