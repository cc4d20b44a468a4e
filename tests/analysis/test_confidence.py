"""Votes, the findings that follow from them, and the questions to the user."""

import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.analysis.confidence import Confidence, Vote
from gspo_app.core.analysis.halves import Halves
from gspo_app.core.analysis.voting import vote
from gspo_app.core.executors import Threads
from gspo_app.core.findings.links import Ends
from gspo_app.core.findings.pairs import Boxes, Scatter, Shares, pair_view
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import PAG
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.asking import FIRST, FORWARD, OUTCOME, Prompt, open_questions
from gspo_app.core.stats.moments.matrix import Moments


def tally(names, *ballots, knowledge=None):
    """Each ballot is a text of directed edges, such as "ab bc"."""
    graphs = (PAG.from_edges(names, [(*e, "directed") for e in own.split()]) for own in ballots)
    votes = tuple(Vote.of(graph, False) for graph in graphs)
    return Confidence(tuple(names), knowledge or Knowledge(), votes, len(votes))


def causes(votes):
    return [edge for edge in votes.leads.edges if edge.type == "directed"]


def test_shares_count_edges_chains_and_arrowheads():
    votes = tally("abc", "ab bc", "ab bc", "ba bc", "ac")
    assert (votes.edge("b", "a"), votes.edge("a", "c")) == (0.75, 0.25)
    assert (votes.cause("a", "b"), votes.cause("b", "a"), votes.cause("a", "c")) == (
        0.5,
        0.25,
        0.75,
    )
    assert sorted(map(str, votes.leads.edges)) == ["a o–o b", "b → c"]
    with pytest.raises(InputError, match="no variable 'x'"):
        votes.edge("a", "x")


def test_majorities_that_go_in_a_circle_make_no_cycle():
    votes = tally("abc", *["ab bc", "bc ca", "ca ab"] * 2, "ab bc")
    assert min(votes.cause(*pair) for pair in ("ab", "bc")) > 0.7
    assert len(votes.leads.edges) == 3 and len(causes(votes)) == 2
    ring = tally("abcd", "ab bc cd", "bc cd da", "cd da ab", "da ab bc")
    assert len(causes(ring)) == 3
    banned = Knowledge(forbidden=[("a", "d")])
    assert len(causes(tally("abcd", "ab bc", "bc cd", "ab cd", knowledge=banned))) == 2


def test_the_example_is_found_and_graded(sleep):
    result = gspo_app.learn(sleep.frame, confidence=True, directions="data")
    assert result.findings.edges == sleep.pag.edges and result.findings.nodes == sleep.pag.nodes
    assert result.confidence.cause("concentration", "test score") >= 0.75
    assert result.confidence.cause("test score", "concentration") < 0.1
    assert result.confidence.edge("coffee", "exercise") < 0.2
    assert "may be a cause of" in result.headlines[0].text
    plain = gspo_app.learn(sleep.frame)
    assert plain.findings is None and plain.confidence is None and plain.dmag == result.dmag


def test_two_correlated_columns_have_no_direction():
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    result = gspo_app.learn(pd.DataFrame({"cause": x, "effect": x + noise}), confidence=True)
    assert result.findings.edges == [("cause", "effect", "circle-circle")]
    assert result.headlines[0].text == "Where cause is 1 higher, effect is 1.00 higher."


@pytest.mark.parametrize(
    "design",
    [{}, {"relations": "curved", "missing": 0.1}, {"categorical": 8}, {"samples": 12}],
)
def test_votes_are_repeatable_and_obey_knowledge(design):
    frame = gspo_app.simulate(**{"observed": 8, "samples": 400, "seed": 3} | design).frame
    knowledge = Knowledge(
        tiers=[["X1", "X2"], ["X3", "X4"]], required=[("X5", "X6")], not_adjacent=[("X7", "X8")]
    )
    votes = gspo_app.learn(frame, knowledge=knowledge, confidence=True, threads=1).confidence
    mirrored = gspo_app.learn(frame.iloc[:, ::-1], knowledge=knowledge, confidence=True, threads=3)
    assert mirrored.confidence.leads.edges == votes.leads.edges
    assert mirrored.confidence.edge("X1", "X3") == votes.edge("X1", "X3")
    assert votes.cause("X5", "X6") == 1 and votes.edge("X7", "X8") == 0 == votes.cause("X3", "X1")
    assert nx.is_directed_acyclic_graph(nx.DiGraph(edge[:2] for edge in causes(votes)))


def test_a_covariance_matrix_is_graded(tmp_path):
    (tmp_path / "m.txt").write_text("500\na b c\n1\n0 1\n.5 .5 1\n")
    findings = gspo_app.learn(tmp_path / "m.txt", confidence=True, directions="data").findings
    assert sorted(map(str, findings.edges)) == ["a o→ c", "b o→ c"]


def test_a_stop_keeps_the_votes_so_far_and_a_large_graph_gets_fewer(sleep):
    class StopAtTen(Monitor):
        def report(self, message, fraction=None):
            if "vote 10 of" in message:
                self.stop()

    whole = gspo_app.learn(sleep.frame, confidence=True)
    stopped = vote(whole, Threads(2), StopAtTen())
    assert stopped.ballots == whole.confidence.ballots[:10]
    assert "only 10 of 48 votes" in str(stopped.notices[0])
    wide = gspo_app.learn(np.random.default_rng(0).normal(size=(300, 200)), confidence=True)
    assert wide.confidence.votes == 36 and "graded by 36 votes" in " ".join(wide.notices)


def test_a_time_limit_covers_the_votes_and_the_resamples(sleep):
    result = gspo_app.learn(sleep.frame, confidence=True, bootstrap=100_000, time_limit=1e-9)
    assert result.stability.resamples < 100_000 and "Resampling was stopped" in str(result.notices)
    whole = gspo_app.learn(sleep.frame)

    class Slow(Threads):
        def map(self, job, items, monitor):
            while not monitor.stopped:
                time.sleep(0.001)
            return iter(())

    alone = vote(whole, Slow(1), Monitor(), 0.01)
    assert alone.votes == 1 and {alone.level(edge) for edge in whole.pag.edges} == {"suggestive"}


def test_a_half_has_the_moments_of_its_own_rows():
    frame = gspo_app.simulate(relations="curved", categorical=2).frame
    search = gspo_app.learn(frame, model="flexible")
    halves = Halves.of(search.sample(Monitor()), search.summary.moments)
    is_first = halves._weights(np.random.default_rng([5, 2]), False) > 0
    for half, rows in zip(halves.draw(5, 2), (is_first, ~is_first), strict=True):
        covariance = np.cov(halves.columns[rows].T, ddof=0) + halves.whole.correlation
        expected = Moments.from_covariance(covariance, len(frame), half.widths)
        assert half.correlation == pytest.approx(expected.correlation, abs=1e-9)


@pytest.mark.parametrize("with_conditions", [False, True])
def test_straight_halves_are_the_curved_ones_without_their_curves(with_conditions):
    frame, options = gspo_app.simulate(relations="curved", categorical=4).frame, {}
    if with_conditions:
        frame, options = frame.assign(arm=["a", "b"] * 500), {"condition": "arm"}
    search = gspo_app.learn(frame, model="flexible", **options)
    halves = Halves.of(search.sample(Monitor()), search.summary.moments)
    for plain, curved in zip(halves.straight().draw(5, 2), halves.draw(5, 2), strict=True):
        assert curved.is_flexible and not plain.is_flexible and plain.levels is None
        assert plain.correlation == pytest.approx(curved.straight.correlation, abs=1e-9)
        if with_conditions:
            assert plain.shifts == pytest.approx(curved.straight.shifts, abs=1e-9)


def test_halves_complete_each_other_and_outlast_a_blank_cell(sleep):
    def rows(frame, number):
        search = gspo_app.learn(frame)
        halves = Halves.of(search.sample(Monitor()), search.summary.moments)
        weights = halves._weights(np.random.default_rng(0), number == 1)
        return set(halves.places[weights > 0].tolist())

    first, second = rows(sleep.frame, 0), rows(sleep.frame, 1)
    assert not first & second and len(first | second) == len(sleep.frame)
    blank = sleep.frame.copy()
    blank.iloc[5, 0] = np.nan
    assert len(first ^ rows(blank, 0)) <= 2


def test_a_dense_curved_graph_says_that_parents_were_bounded():
    rng = np.random.default_rng(0)
    causes = rng.normal(size=(1500, 13))
    data = np.column_stack([causes, (causes**2).sum(axis=1) + rng.normal(size=1500)])
    assert any("at most 10 direct causes" in n for n in gspo_app.learn(data).notices)


def test_answers_become_the_knowledge_that_they_say(sleep):
    names = list(sleep.frame)
    for start in (Knowledge(), Knowledge(tiers=[["coffee"], ["sleep"]])):
        known = Prompt(("exercise",)).answered(FIRST, start, Window(tuple(names)), names)
        known = Prompt(("screen time",)).answered(FIRST, known, Window(tuple(names)), names)
        known = Prompt(("test score",)).answered(OUTCOME, known, Window(tuple(names)), names)
        known = Prompt(("sleep", "mood")).answered(FORWARD, known, Window(tuple(names)), names)
        banned = known.resolve(names)[0].to_rules(names).banned
        expected = start.to_rules(names).banned.copy()
        expected[:, [names.index("exercise"), names.index("screen time")]] = True
        expected[names.index("test score")] = expected[
            names.index("mood"), names.index("sleep")
        ] = True
        np.fill_diagonal(expected, False)
        assert (banned == expected).all()


def test_what_is_known_or_passed_over_is_not_asked(sleep):
    first, second, *_ = open_questions(gspo_app.learn(sleep.frame))
    assert first.text == "Which came first, {} or {}?".format(*first.about)
    assert open_questions(gspo_app.learn(sleep.frame), {first})[0] == second
    ordered = Knowledge(tiers=[[name] for name in sleep.frame])
    assert not open_questions(gspo_app.learn(sleep.frame, knowledge=ordered))


def test_a_pair_is_shown_in_its_own_units_with_the_others_held_fixed():
    rng = np.random.default_rng(0)
    a, b, noise = rng.normal(size=(3, 3000))
    group = np.where(rng.random(3000) < 0.5, "left", "right")
    frame = pd.DataFrame({"a": 10 * a, "b": b, "group": group})
    frame["y"] = 50 + 3 * a + 4 * b + 2 * (group == "right") + noise
    frame["tick"] = np.where(rng.random(3000) < np.where(group == "left", 0.2, 0.7), "yes", "no")
    result = gspo_app.learn(frame)
    scatter = pair_view(result.links, Ends("a", "y"))
    slope, level = np.polyfit(*scatter.curve, 1)
    assert isinstance(scatter, Scatter) and slope == pytest.approx(0.3, abs=0.01)
    assert np.std(scatter.points[1] - level - slope * scatter.points[0]) == pytest.approx(
        1, abs=0.1
    )
    boxes = pair_view(result.links, result.links.ends("y", "group"))
    assert isinstance(boxes, Boxes) and boxes.levels == ["left", "right"]
    assert np.diff(boxes.quantiles[:, 2])[0] == pytest.approx(2, abs=0.3)
    shares = pair_view(result.links, Ends("group", "tick"))
    assert isinstance(shares, Shares)
    assert shares.shares == pytest.approx(pd.crosstab(group, frame["tick"], normalize=0).to_numpy())


def test_a_stated_cause_needs_no_votes():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1))
    known = Knowledge(required=[("0", "1")])
    result = gspo_app.learn(frame, knowledge=known, confidence=True)
    few = replace(result.confidence, ballots=result.confidence.ballots[:3])
    assert ("0", "1", "directed") in replace(result, confidence=few).findings.edges
