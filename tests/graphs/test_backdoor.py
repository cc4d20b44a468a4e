"""What a diagram implies, against networkx's d-separation and all subsets."""

import itertools

import networkx as nx
import numpy as np
import pytest

from gspo_app.core.graphs.backdoor import Paths
from gspo_app.core.graphs.diagram import CycleError, Diagram
from gspo_app.core.graphs.mixed import Edge
from gspo_app.core.stats.models.repairs import Option, set_of_test


def random_diagram(seed):
    """Some pairs have both an arrow and a ↔, and some variables are unmeasured."""
    rng = np.random.default_rng(seed)
    names = rng.permutation(list("abcdefgh")).tolist()
    pairs = list(itertools.combinations(names, 2))
    edges = [(a, b, "directed") for a, b in pairs if rng.random() < 0.3]
    edges += [(a, b, "bidirected") for a, b in pairs if rng.random() < 0.08]
    return Diagram.of(sorted(names), edges, "gh"[: rng.integers(3)])


def as_dag(diagram):
    dag = nx.DiGraph(diagram.arrows)
    for edge in diagram.edges:
        if edge.type == "bidirected":
            dag.add_edges_from((edge, end) for end in edge.pair)
    return dag


def subsets(names):
    sizes = range(len(names) + 1)
    return [set(some) for size in sizes for some in itertools.combinations(names, size)]


def is_valid(dag, x, y, given):
    """Shpitser's criterion, from a list of all the causal paths."""
    chains = list(nx.all_simple_paths(dag, x, y))
    on_chains = {name for chain in chains for name in chain[1:]}
    if given & on_chains.union(*(nx.descendants(dag, name) for name in on_chains)):
        return False
    cut = nx.restricted_view(dag, [], [tuple(chain[:2]) for chain in chains])
    return nx.is_d_separator(cut, x, y, given)


def test_adjustment_sets_are_those_of_brute_force():
    counts = set()
    for seed in range(60):
        diagram = random_diagram(seed)
        dag = as_dag(diagram)
        paths = Paths(diagram, diagram.measured)
        for x, y in itertools.permutations("abc", 2):
            candidates = subsets([name for name in diagram.measured if name not in (x, y)])
            valid = [given for given in candidates if is_valid(dag, x, y, given)]
            assert valid == [given for given in candidates if paths.is_valid([x], y, given)]
            minimal = [tuple(sorted(s)) for s in valid if not any(other < s for other in valid)]
            assert paths.minimal_sets(x, y) == minimal
            assert bool(valid) == paths.is_valid([x], y, paths.canonical_set(x, y))
            counts.add(len(minimal))
    assert {0, 1, 2} <= counts


def test_each_confounding_path_can_be_blocked_at_any_of_its_steps():
    chains = [("x", f"a{k}", f"b{k}", f"c{k}") for k in range(3)]
    edges = [(b, a, "directed") for chain in chains for a, b in itertools.pairwise(chain)]
    diagram = Diagram.of([], edges + [(chain[-1], "y", "directed") for chain in chains])
    sets = Paths(diagram, diagram.nodes).minimal_sets("x", "y")
    assert sets == list(itertools.product(*(chain[1:] for chain in chains)))


def test_a_pair_is_tested_just_if_some_set_separates_it_and_given_such_a_set():
    inseparable = 0
    for seed in range(60):
        diagram = random_diagram(seed)
        dag = as_dag(diagram)
        names = diagram.measured
        projection = diagram.projection(names)
        dmag = projection.to_dmag(names)
        for x, y in itertools.permutations(names, 2):
            others = subsets([name for name in names if name not in (x, y)])
            is_implied = any(nx.is_d_separator(dag, x, y, given) for given in others)
            assert is_implied == (dmag.edge(x, y) is None)
            a, b = names.index(x), names.index(y)
            if projection.directed[[a, b], [b, a]].any() or projection.bidirected[a, b]:
                continue
            inseparable += not is_implied
            for is_bidirected in {True, nx.has_path(dag, y, x)}:
                given = set_of_test(projection.to_bits(), Option(a, b, is_bidirected))
                assert (given is not None) == is_implied
                if is_implied:
                    assert nx.is_d_separator(dag, x, y, {names[v] for v in given})
    assert inseparable > 10


def test_an_instrument_goes_with_the_outcome_only_through_the_cause():
    found = 0
    for seed in range(150):
        diagram = random_diagram(seed)
        paths = Paths(diagram, diagram.measured)
        dag = as_dag(diagram)
        for z, x, y in itertools.permutations("abcd", 3):
            given = paths.set_of_instrument(z, x, y)
            if given is not None and nx.has_path(dag, x, y):
                found += 1
                cut = nx.restricted_view(dag, [], list(dag.out_edges(x)))
                assert nx.is_d_separator(cut, z, y, set(given))
                assert not nx.is_d_separator(dag, z, x, set(given))
                assert nx.descendants(dag, x).isdisjoint(given)
    assert found > 50


def test_a_cycle_is_refused_by_name_and_an_arrow_the_other_way_reverses():
    chain = Diagram.of([], [("a", "b", "directed"), ("b", "c", "directed")])
    with pytest.raises(CycleError, match="c → a → b → c is a cycle"):
        chain.with_edge(Edge("c", "a", "directed"))
    turned = chain.with_edge(Edge("b", "a", "directed"))
    assert set(turned.edges) == {("b", "a", "directed"), ("b", "c", "directed")}
    assert [change.action for change in turned.changes] == ["removed", "added"]
