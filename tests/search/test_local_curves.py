"""A curve belongs to the variables that bend. The others are searched as if it were not there."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main
from gspo_app.core.analysis.voting import vote
from gspo_app.core.executors import Threads
from gspo_app.core.findings.links import Ends
from gspo_app.core.findings.pairs import pair_view
from gspo_app.core.formats.command import repeat_arguments
from gspo_app.core.graphs.ancestral import ancestry
from gspo_app.core.monitor import Monitor
from tests import reference as ref


def changed(frame, change, seed):
    rng = np.random.default_rng(seed)
    name = frame.columns[rng.integers(frame.shape[1])]
    z, (u, noise) = (
        (frame[name] - frame[name].mean()) / frame[name].std(),
        rng.normal(size=(2, len(frame))),
    )
    new = {
        "unrelated": {"u": u, "w": u**2 + noise},
        "square": {"w": z**2 + noise / 2},
        "exponential": {name: np.exp(z)},
    }
    return frame.assign(**new[change])


def pairs(graph, among, kind=None):
    return {e.pair for e in graph.edges if set(e.pair) <= among and kind in (None, e.type)}


def test_one_curve_leaves_the_other_links_and_hidden_causes():
    changes = ("unrelated", "square", "exponential")
    errors, bidirected = Counter(), Counter()
    for seed in range(500, 540):
        truth = gspo_app.simulate(observed=20, seed=seed)
        among = set(truth.frame.columns)
        frames = {change: changed(truth.frame, change, seed) for change in changes}
        frames["none"] = truth.frame
        for change, frame in frames.items():
            pag = gspo_app.learn(frame).pag
            errors[change] += len(pairs(pag, among) ^ pairs(truth.pag, among))
            bidirected[change] += len(
                pairs(pag, among, "bidirected") & pairs(truth.pag, among, "bidirected")
            )
    for change in changes:
        # Another seed alone changes the errors by a quarter.
        assert errors[change] <= 1.35 * errors["none"], change
        assert bidirected[change] >= 0.7 * bidirected["none"] > 20, change


def mixed(seed=0, **design):
    """A skewed effect, two effects of one curve, and lines among the rest."""
    frame = gspo_app.simulate(observed=14, seed=seed, **design).frame
    rng = np.random.default_rng(seed)
    first, second = frame.select_dtypes("number").columns[:2]
    z = (frame[[first, second]] - frame[[first, second]].mean()) / frame[[first, second]].std()
    a, b, c = rng.normal(size=(3, len(frame)))
    curve = np.abs(z[second].fillna(0)) * 2
    return frame.assign(
        spend=np.exp(z[first].fillna(0) + c / 2), y=curve + a / 2, z=curve + b / 2
    ), second


def test_the_reason_names_what_was_curved_and_what_was_straightened():
    frame, source = mixed()
    result = gspo_app.learn(frame)
    assert set(result.summary.curved) == {source, "y", "z"} and result.summary.ranked == ("spend",)
    assert result.model == "flexible"
    for words in (
        "'y'",
        "lines for the rest",
        "hidden causes modelled",
        "skewed 'spend' by ranks",
    ):
        assert words in result.model_reason
    assert gspo_app.learn(frame.drop(columns=["y", "z"])).model == "linear"


def test_a_model_that_was_asked_for_holds_for_all_variables():
    frame = mixed()[0]
    linear, flexible = (gspo_app.learn(frame, model=own).summary for own in ("linear", "flexible"))
    assert linear.curved == linear.ranked == flexible.ranked == ()
    assert flexible.curved == tuple(frame.columns)


def test_two_effects_of_one_curve_get_no_hidden_cause():
    linked = [bool(gspo_app.learn(mixed(seed)[0]).dmag.edge("y", "z")) for seed in range(15)]
    assert sum(linked) <= 1


def test_mixed_results_are_legal_and_obey_knowledge():
    for seed in range(20):
        frame, source = mixed(seed, categorical=seed % 3, missing=0.05 * (seed % 2))
        a, b, c, d, e, f = np.random.default_rng(seed).permutation(frame.columns)[:6].tolist()
        knowledge = Knowledge(tiers=[[a], [b]], required=[(c, d)], not_adjacent=[(e, f)])
        result = gspo_app.learn(frame, knowledge=knowledge)
        dmag = result.dmag
        assert source in result.summary.curved and ref.is_legal(dmag.marks)
        assert dmag.edge(c, d) == (c, d, "directed") and not dmag.edge(e, f)
        assert not ancestry(dmag)[dmag.index[b], dmag.index[a]]


def test_a_saved_run_is_graded_and_resampled_with_its_own_shapes(tmp_path):
    frame, source = mixed(missing=0.05)
    graded = gspo_app.learn(frame, confidence=True, bootstrap=8)
    assert graded.stability.share(source, "y") == 1
    gspo_app.save_project(gspo_app.learn(frame), tmp_path / "a.gspo")
    opened = gspo_app.open_project(tmp_path / "a.gspo").result
    assert opened.model_reason == graded.model_reason
    assert vote(opened, Threads(1), Monitor()).ballots == graded.confidence.ballots


@pytest.mark.parametrize("model", ["auto", "flexible"])
def test_a_number_with_no_room_for_a_curve_keeps_its_shape_in_a_saved_run(model, tmp_path):
    frame = mixed()[0].assign(rare=0.0)
    frame.loc[:11, "rare"] = np.arange(1.5, 13.5) ** 2
    result = gspo_app.learn(frame, model=model)
    gspo_app.save_project(result, tmp_path / "a.gspo")
    opened = gspo_app.open_project(tmp_path / "a.gspo").result
    assert "rare" in result.dmag.nodes and "rare" not in result.summary.curved
    first, again = (own.sample(Monitor()).moments.correlation for own in (result, opened))
    assert again == pytest.approx(first)


def test_the_reports_command_repeats_a_mixed_run(tmp_path):
    mixed()[0].to_csv(tmp_path / "a.csv", index=False)
    result = gspo_app.learn(tmp_path / "a.csv")
    _, _, *flags = repeat_arguments(result, "dmag")
    assert main(["learn", str(tmp_path / "a.csv"), *flags, f"--out={tmp_path / 'a.gspo'}"]) == 0
    again = gspo_app.open_project(tmp_path / "a.gspo").result
    assert again.dmag == result.dmag and again.summary.curved == result.summary.curved


def test_the_plot_of_a_ranked_variable_follows_its_curve_in_its_own_units():
    x, noise, other = np.random.default_rng(0).normal(size=(3, 2000))
    result = gspo_app.learn(pd.DataFrame({"a": np.exp(x), "b": x + noise / 3, "c": other}))
    along, line = pair_view(result.links, Ends("a", "b")).curve
    middle = np.abs(np.log(along)) < 1
    assert result.summary.ranked == ("a",)
    assert line[middle] == pytest.approx(np.log(along[middle]), abs=0.2)


@pytest.mark.parametrize(("noise", "is_ranked"), [("normal", True), ("bursts", False)])
def test_a_skewed_table_is_ranked_only_if_that_leaves_normal_noise(noise, is_ranked):
    """Gauges along a river: the logarithm of each follows the last one's closely."""
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(500, 10))
    if noise == "bursts":
        steps = rng.standard_t(3, size=(500, 10)) / 1.5
    logs = rng.normal(size=(500, 1)) + 0.2 * steps.cumsum(axis=1)
    frame = pd.DataFrame(np.exp(logs * np.linspace(0.5, 1.2, 10)[rng.permutation(10)]))
    result = gspo_app.learn(frame)
    assert bool(result.summary.ranked) == is_ranked
    assert result.model == ("linear" if is_ranked else "flexible")
