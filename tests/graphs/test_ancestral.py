import itertools
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

from gspo_app.core.graphs import ancestral
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.gspo.posets import all_posets, hasse_neighbours
from tests import reference as ref


@pytest.fixture(scope="module")
def classes_of_four():
    """Every DMAG on four nodes, grouped by its separations."""
    classes = defaultdict(list)
    for marks in ref.all_ancestral_graphs(4):
        if ref.is_legal(marks):
            classes[ref.separations(marks)].append(marks)
    return list(classes.values())


def random_dmag(rng, size, density=0.5):
    return ancestral.maximal_closure(ref.named(ref.random_ancestral(rng, size, density)))


def test_m_separation_agrees_with_checking_every_path():
    rng = np.random.default_rng(0)
    for _ in range(40):
        marks = ref.random_ancestral(rng, 5)
        for x, y, given in ref.questions(5):
            found = ancestral.is_m_separated(ref.named(marks), str(x), str(y), map(str, given))
            assert found == ref.separated(marks, x, y, given)


def test_m_separation_has_no_ceiling_at_64_nodes():
    rng = np.random.default_rng(1)
    marks = ref.random_ancestral(rng, 150, 0.02)
    dag, graph, answers = ref.as_dag(marks), ref.named(marks), set()
    for _ in range(300):
        x, y, *given = rng.choice(150, 20, replace=False).tolist()
        found = ancestral.is_m_separated(graph, str(x), str(y), map(str, given))
        assert found == nx.is_d_separator(dag, x, y, set(given))
        answers.add(found)
    assert answers == {True, False}


def test_closure_joins_exactly_the_pairs_that_no_set_separates():
    rng, grew = np.random.default_rng(2), 0
    for _ in range(150):
        marks = ref.random_ancestral(rng, 6, 0.75, 0.65)
        closed = ancestral.maximal_closure(ref.named(marks)).marks
        own = ref.separations(marks)
        assert {(x, y) for x, y in np.argwhere(np.triu(closed == 0, 1)).tolist()} == {
            q[:2] for q in own
        }
        assert ancestral.is_dmag(ref.named(marks)) == ref.is_legal(marks)
        if (closed != marks).any():
            grew += 1
            assert ref.separations(closed) == own
    assert grew > 3


def test_cycles_and_almost_cycles_are_no_dmags():
    assert not ancestral.is_dmag(ref.graph("a > b, b > c, c > a"))
    assert not ancestral.is_dmag(ref.graph("a > b, b > c, c <> a"))


def test_projection_keeps_separations_and_ancestors_of_the_observed():
    rng = np.random.default_rng(3)
    for _ in range(60):
        marks = ref.random_ancestral(rng, 8, 0.4, 0.1)
        found = ancestral.project_latents(ref.named(marks), list("01234")).marks
        dag = ref.as_dag(marks)
        expected = {q for q in ref.questions(5) if nx.is_d_separator(dag, q[0], q[1], set(q[2]))}
        assert ref.is_legal(found) and ref.separations(found) == expected
        assert (ref.ancestors(found) == ref.ancestors(marks)[:5, :5]).all()


def test_pags_and_equivalence_on_all_graphs_of_four_nodes(classes_of_four):
    for members in classes_of_four:
        shared = ref.shared_marks(members)
        assert all((ancestral.to_pag(ref.named(m)).marks == shared).all() for m in members)
        assert ancestral.is_markov_equivalent(ref.named(members[0]), ref.named(members[-1]))
    pags = {ancestral.to_pag(ref.named(members[0])) for members in classes_of_four}
    assert len(pags) == len(classes_of_four)


def changed_marks(marks):
    for i, j in np.argwhere(marks == ref.ARROW).tolist():
        other = marks.copy()
        other[j, i] = ref.ARROW + ref.TAIL - marks[j, i]
        yield (str(i), str(j)), other


def test_mark_changes_are_those_that_stay_in_the_class(classes_of_four):
    for members in classes_of_four:
        inside = {marks.tobytes() for marks in members}
        for marks in members:
            expected = {pair for pair, other in changed_marks(marks) if other.tobytes() in inside}
            assert set(ancestral.find_mark_changes(ref.named(marks))) == expected


@pytest.mark.parametrize("size", [5, 6, 7])
def test_pags_and_mark_changes_agree_with_enumerating_the_class(size):
    rng, tried = np.random.default_rng(size), 0
    while tried < 40:
        graph = random_dmag(rng, size)
        if len(graph.edges) > 9:
            continue
        tried += 1
        members = ref.equivalence_class(graph.marks)
        assert (ancestral.to_pag(graph).marks == ref.shared_marks(members)).all()
        inside = {marks.tobytes() for marks in members}
        expected = {pair for pair, other in changed_marks(graph.marks) if other.tobytes() in inside}
        assert set(ancestral.find_mark_changes(graph)) == expected


def test_a_discriminating_path_tells_two_graphs_apart():
    collider = ref.graph("k > p, p <> q, q <> i, i <> j, p > j, q > j")
    other = ref.graph("k > p, p <> q, q <> i, i > j, p > j, q > j")
    assert ref.separations(collider.marks) != ref.separations(other.marks)
    assert not ancestral.is_markov_equivalent(collider, other)
    assert ("i", "j") not in ancestral.find_mark_changes(collider)
    assert ancestral.to_pag(collider).edge("i", "j").type == "bidirected"
    assert ancestral.to_pag(other).edge("i", "j") == ("i", "j", "directed")


def test_posets_are_counted_and_linked_as_in_the_literature():
    assert [sum(map(len, all_posets(n))) for n in range(1, 7)] == [1, 3, 19, 219, 4231, 130023]
    orders = [(row[:, None] >> np.arange(4)) & 1 > 0 for batch in all_posets(4) for row in batch]
    assert len({order.tobytes() for order in orders}) == 219
    for order in orders:
        assert ((order @ order) == order).all() and (order & order.T).sum() == 4
        expected = {other.tobytes() for other in orders if (other != order).sum() == 1}
        assert {other.tobytes() for other in hasse_neighbours(order)} == expected


def test_matrix_and_networkx_forms():
    graph = ref.graph("b > a, c <> a, c o> d, d oo b", ["d", "c", "b", "a", "e"], PAG)
    amat = graph.to_amat()
    assert (amat[2, 3], amat[3, 2], amat[1, 0], amat[0, 1]) == (2, 3, 2, 1)
    drawn = graph.to_networkx()
    assert list(drawn) == ["d", "c", "b", "a", "e"]
    assert sorted(drawn.edges(data="type")) == [
        ("a", "c", "bidirected"),
        ("b", "a", "directed"),
        ("b", "d", "circle-circle"),
        ("c", "d", "circle-arrow"),
    ]
    for a, b in itertools.permutations("ab"):
        assert DMAG.from_edges("ab", [(a, b, "bidirected")]).edges == [("a", "b", "bidirected")]
