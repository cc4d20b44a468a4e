"""The iterated search: it gains, its score is exact, and it invents no hidden cause."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.graphs.bitgraph import to_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.monitor import Monitor
from gspo_app.core.search import refine
from gspo_app.core.search.boss import boss_dag, repaired_dag
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import Settings, VoteSettings
from gspo_app.core.stats.models.latent import LIVE
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from gspo_app.core.stats.scoring.score import make_families


def moments_of(**design):
    frame = gspo_app.simulate(**design).frame
    return Moments.from_covariance(frame.cov().to_numpy(), len(frame))


def errors(graphs, design, **settings):
    truths = [gspo_app.simulate(seed=7000 + seed, **design) for seed in range(graphs)]
    return sum(gspo_app.compare(gspo_app.learn(t.frame, **settings), t).shd for t in truths)


def family_score(moments, v, parents, penalty):
    c = moments.correlation
    explained = c[v, parents] @ np.linalg.solve(c[np.ix_(parents, parents)], c[parents, v])
    return moments.rows * np.log(1 - explained) + penalty * len(parents)


def best_dag_score(moments, penalty):
    """Over all DAGs: the best for a set of variables ends in one of them, with its best parents."""
    best = {(): 0.0}
    for count in range(1, moments.size + 1):
        for nodes in itertools.combinations(range(moments.size), count):
            scores = []
            for v in nodes:
                rest = tuple(u for u in nodes if u != v)
                subsets = (s for k in range(count) for s in itertools.combinations(rest, k))
                scores += [best[rest] + family_score(moments, v, list(s), penalty) for s in subsets]
            best[nodes] = min(scores)
    return best[tuple(range(moments.size))]


def test_perturbed_orders_reach_the_best_of_all_dags():
    reached = {0: 0, 30: 0}
    for seed in range(20):
        moments = moments_of(observed=7, neighbours=5, seed=seed)
        optimum = best_dag_score(moments, 7.0)
        tester = make_tester(moments, 0.05)
        for patience in reached:
            memory = np.array([seed]), Monitor().signals, new_spare(7)
            dag, *_ = boss_dag(
                tester, make_families(tester, 7.0), Rules.none(7).bits, patience, *memory
            )
            parents = map(np.flatnonzero, to_edges(dag)[0].T)
            score = sum(family_score(moments, v, own, 7.0) for v, own in enumerate(parents))
            assert score > optimum - 1e-6
            reached[patience] += score < optimum + 1e-6
    assert reached[0] + 4 <= reached[30] >= 17


@pytest.mark.parametrize("seed", range(4))
def test_after_many_perturbations_the_likelihood_is_still_that_of_the_weights(seed):
    moments = moments_of(observed=15, latent=4, neighbours=4, seed=seed)
    start = find_dmag(moments, Settings(refine=False, restarts=1)).g
    schedule = refine.Schedule(8.0, 1.0, 10, seed)
    search = refine._Refinement(moments, Rules.none(15), start, schedule, Monitor())
    search.descend()
    local_optimum = search.result().score
    search.iterate()
    assert search.result().score <= local_optimum + 0.01

    model = search.model
    weights = np.zeros((len(model.children), 15))
    for v, (terms, own) in enumerate(zip(model.terms[LIVE], model.weights[LIVE], strict=True)):
        weights[terms[1 : terms[0] + 1], v] = own[1 : terms[0] + 1]
    noise = np.diag(model.weights[LIVE, :, 0]) + weights[15:].T @ weights[15:]
    total = np.linalg.inv(np.eye(15) - weights[:15])
    implied = total.T @ noise @ total
    exact = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, moments.correlation))
    assert weights[15:].any()
    assert model.deviances[LIVE] == pytest.approx(moments.rows * exact, abs=1e-3)


def induced_edges(model):
    """The pairs without a link of their own that their ancestors do not d-separate."""
    size = len(model.directed)
    dag = nx.DiGraph(np.argwhere(np.vstack([model.directed, model.hidden])).tolist())
    dag.add_nodes_from(range(size))
    shared = model.hidden.T @ model.hidden
    count = 0
    for a, b in np.argwhere(np.triu(~(model.directed | model.directed.T | shared), 1)).tolist():
        given = {u for u in nx.ancestors(dag, a) | nx.ancestors(dag, b) if u < size} - {a, b}
        count += not nx.is_d_separator(dag, a, b, given)
    return count


def test_a_model_pays_for_the_edges_that_it_induces():
    counts = []
    for seed in range(6):
        moments = moments_of(observed=15, latent=4, neighbours=4, seed=seed)
        start = find_dmag(moments, Settings(refine=False, restarts=1)).g
        schedule = refine.Schedule(8.0, 1.0, 2, seed)
        search = refine._Refinement(moments, Rules.none(15), start, schedule, Monitor())
        search.descend()
        search.iterate()
        counts.append(induced_edges(search.result()))
        paid = search.result().score - refine._score(search.model, search.prices)
        assert paid == pytest.approx(search.prices[0] / 20 * 15 * np.log1p(counts[-1] / 15))
    assert max(counts) >= 5


def test_the_default_effort_beats_as_many_blind_repeats():
    margins = []
    for seed in range(30):
        moments = moments_of(observed=30, latent=6, seed=seed)
        repeats = (find_dmag(moments, Settings(restarts=1, seed=k)).model.score for k in range(5))
        margins.append(min(repeats) - find_dmag(moments, Settings()).model.score)
    assert np.median(margins) > 5


def test_effort_removes_errors():
    design = {"observed": 30, "latent": 6}
    assert errors(45, design) < 0.8 * errors(45, design, restarts=1)


def test_a_dense_dag_is_found_without_hidden_causes():
    wrong = invented = 0
    for seed in range(7000, 7004):
        truth = gspo_app.simulate(observed=25, latent=0, neighbours=8, seed=seed)
        result = gspo_app.learn(truth.frame)
        wrong += gspo_app.compare(result, truth).shd
        invented += any(edge.type == "bidirected" for edge in result.pag.edges)
    assert wrong <= 12 and invented <= 1


def test_a_triangle_of_direct_links_is_no_hidden_cause():
    """One factor fits three such variables exactly, with as many parameters."""
    a, b, c = np.random.default_rng(0).normal(size=(3, 2000))
    frame = pd.DataFrame({"a": a, "b": a + b, "c": 0.7 * a + 0.3 * (a + b) + c})
    model = find_dmag(Moments.from_covariance(frame.cov().to_numpy(), 2000), Settings()).model
    assert model.directed.sum() == 3 and not model.hidden.any()


def test_only_a_vote_keeps_hidden_causes_that_arose_by_chance():
    kept = {Settings: 0, VoteSettings: 0}
    for seed, kind in itertools.product(range(20), kept):
        moments = moments_of(observed=15, latent=0, neighbours=5, seed=seed)
        model = find_dmag(moments, kind(restarts=1)).model
        kept[kind] += (model.hidden.sum(axis=1) > 1).any()
    assert 2 * kept[Settings] < kept[VoteSettings]


def test_a_repair_keeps_a_best_dag_and_mends_one_that_lacks_edges():
    moments = moments_of(observed=12, latent=0, seed=4)
    tester = make_tester(moments, 0.05)
    parts = tester, make_families(tester, 8.0), Rules.none(12).bits
    memory = np.array([1]), Monitor().signals, new_spare(12)
    best, score, order = boss_dag(*parts, 20, *memory)
    directed = to_edges(best)[0]
    for start in (directed, np.zeros_like(directed)):
        repaired, new_score, new_order = repaired_dag(*parts, order, start, *memory)
        assert new_score == pytest.approx(score)
        assert not np.tril(to_edges(repaired)[0][np.ix_(new_order, new_order)]).any()
