"""The search on samples: legal, repeatable, accurate, and ready to stop."""

import itertools

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import analyse
from gspo_app.core.data.table import Source
from gspo_app.core.graphs.ancestral import find_mark_changes
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.frames import table_from_frame
from gspo_app.core.search.settings import STARTS, Settings
from tests import reference as ref


@pytest.mark.parametrize("init", STARTS)
def test_results_are_legal_and_claim_no_needless_hidden_cause(init):
    for seed in range(30):
        frame = gspo_app.simulate(
            observed=5 + seed % 9,
            latent=seed % 5,
            samples=(12, 60, 1000)[seed % 3],
            seed=seed,
            categorical=seed % 4 // 2,
        ).frame
        dmag = gspo_app.learn(frame, init=init, alpha=(0.01, 0.4)[seed % 2], seed=seed).dmag
        assert ref.is_legal(dmag.marks)
        assert all(dmag.edge(*pair).type == "directed" for pair in find_mark_changes(dmag))


@pytest.mark.parametrize("init", STARTS)
@pytest.mark.parametrize(
    ("size", "options"), [(2, {}), (9, {"categorical": 3}), (12, {"missing": 0.05}), (70, {})]
)
def test_order_names_units_and_threads_change_nothing(init, size, options):
    rng = np.random.default_rng(size)
    frame = gspo_app.simulate(
        observed=size, latent=2, neighbours=min(size, 3), seed=5, **options
    ).frame
    expected = gspo_app.learn(frame, init=init, threads=1).dmag
    assert expected.edges
    order = rng.permutation(size)
    other = frame.iloc[:, order].set_axis([f"v{k}" for k in range(size)], axis=1)
    for name in other.select_dtypes("number"):
        other[name] = (other[name] + rng.choice([0, 1e6])) * rng.choice([1e-170, 3.7, -1, 1e170])
    found = gspo_app.learn(other, init=init, threads=3).dmag
    assert (found.marks == expected.marks[np.ix_(order, order)]).all()


def mean_shd(graphs, design, **settings):
    simulations = (gspo_app.simulate(seed=5000 + seed, **design) for seed in range(graphs))
    return np.mean(
        [gspo_app.compare(gspo_app.learn(s.frame, **settings), s).shd for s in simulations]
    )


def test_min_degree_is_as_accurate_as_the_papers():
    assert mean_shd(500, {}, init="min-degree", alpha=0.01) <= 8


def test_each_stage_of_the_default_earns_its_place():
    design = {"observed": 30, "latent": 6}
    refined, plain = mean_shd(25, design), mean_shd(25, design, refine=False)
    assert refined < 0.85 * plain < 0.85 * 0.8 * mean_shd(25, design, init="min-degree", alpha=0.01)


def test_one_hidden_cause_of_many_columns_gives_all_its_edges():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(2000, 12)) + rng.normal(size=(2000, 1)))
    assert len(gspo_app.learn(frame).dmag.edges) == 66


@pytest.mark.parametrize("init", STARTS)
def test_more_columns_than_rows(init):
    result = gspo_app.learn(gspo_app.simulate(observed=45, samples=30, seed=1).frame, init=init)
    assert len(result.dmag.nodes) == 45 and 0 < len(result.dmag.edges) < 300
    assert ref.is_legal(result.dmag.marks)
    assert any("more variables than rows" in notice for notice in result.notices)


class StopAt(Monitor):
    def report(self, message, fraction=None):
        if message.startswith(self.trigger):
            self.stop()


@pytest.mark.parametrize(
    ("init", "trigger"),
    [
        *itertools.product(["min-degree", "gsp", "empty"], ["Restart 1", "Restart 3"]),
        *itertools.product(["boss"], ["Searching", "Modelling", "Improving"]),
    ],
)
def test_a_stopped_search_keeps_a_legal_graph(init, trigger, sleep):
    monitor = StopAt()
    monitor.trigger = trigger
    result = analyse(
        table_from_frame(sleep.frame, Source(name="")), Request(Settings(init=init)), monitor
    )
    assert result.stopped and not result.timed_out and ref.is_legal(result.dmag.marks)
    assert trigger in ("Restart 1", "Searching") or len(result.dmag.edges) >= 7


def test_a_time_limit_gives_the_best_graph_so_far_and_says_so():
    result = gspo_app.learn(gspo_app.simulate(observed=30).frame, restarts=10_000, time_limit=0.2)
    assert result.timed_out and ref.is_legal(result.dmag.marks)
    assert any("time limit" in notice for notice in result.notices)


@pytest.mark.parametrize(
    "setting",
    [
        {"alpha": 0},
        {"alpha": float("nan")},
        {"alpha": "x"},
        {"init": "fci"},
        {"depth": 0},
        {"restarts": 1.5},
        {"seed": -1},
        {"time_limit": 0},
        {"threads": 0},
        {"bootstrap": -1},
    ],
)
def test_bad_settings_are_named(setting, sleep):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must be"):
        gspo_app.learn(sleep.frame, **setting)
