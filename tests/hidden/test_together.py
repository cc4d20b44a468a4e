"""Hidden causes that are correlated."""

import itertools
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.graphs.bitgraph import from_edges, to_edges
from gspo_app.core.hidden.estimate import Equations
from gspo_app.core.results.meaning import sentence
from gspo_app.core.search.hidden import Found, without_nodes
from gspo_app.core.stats.moments.matrix import Moments

ROWS = 2000
AMONG = np.array([[1, 0.5, -0.4], [0.5, 1, 0], [-0.4, 0, 1]])
FAMILIES = {
    "items": [[f"{stem}{k}" for k in range(1, 6)] for stem in ("worry", "anger", "trust")],
    "plain": [
        ["zinc", "iron", "lead", "tin", "gold"],
        ["oak", "elm", "ash", "fir", "yew"],
        ["cod", "eel", "pike", "carp", "sole"],
    ],
}


@cache
def made(kind):
    """Each of three traits moves five columns. The first column also moves the last."""
    rng = np.random.default_rng(0)
    traits = rng.multivariate_normal(np.zeros(3), AMONG, ROWS)
    values = np.repeat(traits, 5, axis=1) + rng.normal(size=(ROWS, 15))
    values[:, -1] += 0.5 * values[:, 0]
    return pd.DataFrame(values, columns=list(itertools.chain(*FAMILIES[kind]))), traits


@cache
def learned(kind):
    return gspo_app.learn(made(kind)[0], confidence=True)


def by_family(result, kind):
    return [result.causes_of(*family)[0] for family in FAMILIES[kind]]


def test_the_joint_fit_gives_back_the_model_of_a_covariance():
    """Column 0 is a parent of column 1. Two causes move four columns each, and share one."""
    loadings = np.array([[0, 0.6, 0.7, 0.5, 0.4, 0, 0, 0], [0, 0, 0, 0, 0.4, 0.8, -0.6, 0.7]])
    among = AMONG[:2, :2]
    mixing = np.eye(8)
    mixing[1, 0] = 0.5
    covariance = mixing @ (loadings.T @ among @ loadings + 0.5 * np.eye(8)) @ mixing.T
    links = among @ loadings @ mixing.T / np.sqrt(covariance.diagonal())
    parents = np.zeros((8, 7), dtype=bool)
    parents[0, 0] = True
    equations = Equations(Moments.from_covariance(covariance, ROWS), np.arange(1, 8), parents)
    estimate = equations.fit_jointly(0.4 * np.sign(loadings), np.eye(2), loadings != 0)
    assert np.allclose(estimate.links, links, atol=0.02)
    assert np.allclose(estimate.among, among, atol=0.02)
    posterior = np.linalg.inv(np.linalg.inv(among) + loadings @ loadings.T / 0.5)
    assert np.allclose(estimate.doubt, posterior, atol=0.02)


@pytest.mark.parametrize("kind", FAMILIES)
def test_each_is_found_and_their_correlation_leaves_no_links(kind):
    result = learned(kind)
    families = FAMILIES[kind]
    causes = by_family(result, kind)
    assert len(result.hidden_causes) == 3
    assert [sorted(cause.members) for cause in causes] == list(map(sorted, families))
    assert [set(edge.pair) for edge in result.findings.edges] == [{families[0][0], families[2][4]}]
    for cause, trait in zip(causes, made(kind)[1].T, strict=True):
        assert np.corrcoef(cause.scores, trait)[0, 1] > 0.89
    first, second, third = causes
    expected = {second.name: 0.5, third.name: -0.4}
    assert dict(first.related) == pytest.approx(expected, abs=0.06)
    assert [name for name, _ in second.related] == [first.name]
    assert f"goes with {second.name}" in sentence(result, families[0][1], families[1][1])


def test_the_correlations_are_saved_and_reported(tmp_path):
    result = learned("plain")
    gspo_app.save_project(result, tmp_path / "p.gspo")
    assert gspo_app.open_project(tmp_path / "p.gspo").result.hidden_causes == result.hidden_causes
    gspo_app.export(result, tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count("With other hidden causes") == 3


def test_one_cause_is_not_split_where_some_of_its_members_form_a_chain():
    rng = np.random.default_rng(0)
    values = 0.8 * rng.normal(size=(ROWS, 1)) + rng.normal(size=(ROWS, 12))
    for k in range(1, 6):
        values[:, k] += 0.7 * values[:, k - 1]
    names = list(itertools.chain(*FAMILIES["plain"]))[:12]
    result = gspo_app.learn(pd.DataFrame(values, columns=names), confidence=True)
    (cause,) = result.hidden_causes
    assert len(cause.members) >= 11
    links = {frozenset(edge.pair) for edge in result.findings.edges}
    chain = set(map(frozenset, itertools.pairwise(names[:6])))
    assert chain <= links
    assert len(links - chain) <= 2  # a single fit leaves nine


@pytest.mark.parametrize("seed, rows", [(0, 120), (3, 120), (5, 120), (0, 60)])
def test_a_batch_among_traits_keeps_its_two_levels_in_a_table_of_few_rows(seed, rows):
    """A normal cause in its place correlates with the batch by about 0.8."""
    rng = np.random.default_rng(seed)
    traits = rng.multivariate_normal(np.zeros(3), 0.4 + 0.6 * np.eye(3), rows)
    values = np.repeat(traits, 12, axis=1) + rng.normal(size=(rows, 36))
    batch = rng.integers(2, size=rows)
    shifted = rng.choice(36, 10, replace=False)
    values[:, shifted] += np.outer(batch, rng.choice([-3, 3], 10))
    causes = gspo_app.learn(pd.DataFrame(values).add_prefix("X"), confidence=True).hidden_causes
    assert max(abs(np.corrcoef(cause.scores, batch)[0, 1]) for cause in causes) > 0.97


def test_a_treatment_of_one_trait_is_no_member_and_keeps_its_links():
    frame, traits = made("plain")
    known = gspo_app.Knowledge(tiers=[["dose"], list(frame)])
    frame = frame.assign(dose=traits[:, 1] + 1.5 * np.random.default_rng(1).normal(size=ROWS))
    result = gspo_app.learn(frame, knowledge=known, confidence=True)
    assert len(result.hidden_causes) == 3 and not result.causes_of("dose")
    assert set(result.findings.neighbours("dose")) & set(FAMILIES["plain"][1])


@pytest.mark.parametrize("seed", range(8))
def test_a_vote_joins_the_pairs_that_no_set_of_variables_separates(seed):
    """Nodes 5 to 7 are hidden."""
    rng = np.random.default_rng(seed)
    directed = np.triu(rng.random((8, 8)) < 0.2, 1)
    directed[:5, 5:] = False
    directed[5:, 5:] = np.triu(rng.random((3, 3)) < 0.5, 1)
    directed[5 + rng.integers(3, size=5), range(5)] = True
    found = without_nodes(Found(from_edges(directed, np.zeros_like(directed))), 5)
    arrows, spouses = to_edges(found.g)
    dag = nx.from_numpy_array(directed, create_using=nx.DiGraph)
    for a, b in itertools.combinations(range(5), 2):
        others = set(range(5)) - {a, b}
        sets = (set(given) for k in range(4) for given in itertools.combinations(others, k))
        is_separable = any(nx.is_d_separator(dag, a, b, given) for given in sets)
        assert (arrows | arrows.T | spouses)[a, b] != is_separable
