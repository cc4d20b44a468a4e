import ctypes
import os
import time

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.analysis.stability import bootstrap
from gspo_app.core.executors import Threads, open_executor
from gspo_app.core.monitor import Monitor

needs_dask = pytest.mark.skipif(
    os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for the coarse ticks of Windows's clock, which Wine does not have",
)


def test_true_edges_are_stable_and_false_ones_are_not(sleep):
    stability = gspo_app.learn(sleep.frame, bootstrap=60).stability
    true = {edge.pair for edge in sleep.dmag.edges}
    assert all(stability.share(*pair) > 0.85 for pair in true)
    assert all(
        stability.share(*edge.pair) < 0.5 for edge in stability.tally if edge.pair not in true
    )
    assert next(iter(stability.types("sleep", "mood"))) == ("mood", "sleep", "bidirected")
    lacking = sleep.pag.from_edges(sleep.pag.nodes, sleep.pag.edges[1:])
    assert stability.absent_from(lacking)[0] == sleep.pag.edges[0]


def test_knowledge_holds_in_every_resample(sleep):
    knowledge = Knowledge(required=[("exercise", "coffee")], not_adjacent=[("sleep", "mood")])
    stability = gspo_app.learn(sleep.frame, knowledge=knowledge, bootstrap=20).stability
    assert stability.types("coffee", "exercise") == {("exercise", "coffee", "directed"): 1.0}
    assert stability.share("sleep", "mood") == 0


def test_degenerate_resamples_are_counted(sleep):
    frame = sleep.frame.head(200).assign(rare=[1] + [0] * 199)
    result = gspo_app.learn(frame, bootstrap=40)
    assert 5 < len(result.stability.lacking) < 25 and result.stability.resamples == 40
    assert "'rare' turned constant" in " ".join(result.notices)
    pair = gspo_app.learn(frame[["mood", "rare"]], bootstrap=40).stability
    assert pair.failed > 5 and pair.failed + pair.resamples == 40


def test_a_stop_keeps_the_resamples_that_ended(sleep_csv):
    class StopAtTen(Monitor):
        def report(self, message, fraction=None):
            if message.startswith("Resample 10 "):
                self.stop()

    table = gspo_app.read(sleep_csv)
    stopped = bootstrap(gspo_app.learn(table), 500, Threads(2), StopAtTen())
    assert stopped.tally == gspo_app.learn(table, bootstrap=10).stability.tally
    assert "stopped after 10 of 500" in str(stopped.notices[0])


def test_each_step_of_the_sweep_is_the_run_at_that_alpha():
    frame = gspo_app.simulate(samples=300).frame
    sensitivity = gspo_app.learn(frame, sensitivity=True).sensitivity
    for step in sensitivity.steps:
        run = gspo_app.learn(frame, alpha=step.alpha)
        assert list(step.edges) == run.pag.edges and step.bic == pytest.approx(run.fit().bic)
    counts = [len(alphas) for alphas in sensitivity.persistence().values()]
    assert counts[0] == len(sensitivity.steps) > counts[-1]


@needs_dask
def test_threads_and_a_dask_cluster_give_identical_results():
    from distributed import LocalCluster

    frame = gspo_app.simulate(samples=300).frame
    study = {"kind": "samples", "graphs": 3, "values": [100], "methods": ["boss"]}
    alone = gspo_app.learn(frame, bootstrap=12, sensitivity=True, confidence=True, threads=1)
    shuffled = frame.iloc[:, np.random.default_rng(0).permutation(10)]
    assert gspo_app.learn(shuffled, bootstrap=12, threads=3).stability == alone.stability
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        spread = gspo_app.learn(
            frame, bootstrap=12, sensitivity=True, confidence=True, scheduler=address
        )
        table = gspo_app.study(scheduler=address, **study)
    assert spread.confidence == alone.confidence
    assert (spread.stability, spread.sensitivity) == (alone.stability, alone.sensitivity)
    pd.testing.assert_frame_equal(
        table.drop(columns="seconds"), gspo_app.study(**study).drop(columns="seconds")
    )
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        gspo_app.learn(frame, bootstrap=2, scheduler=address)


@needs_dask
def test_nothing_is_lost_when_the_workers_restart():
    from distributed import Client, LocalCluster

    def slowly(k):
        time.sleep(0.05)
        return k * k

    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **places) as cluster,
        Client(cluster, set_as_default=False) as other,
        open_executor(cluster.scheduler_address) as executor,
    ):
        squares = []
        for square in executor.map(slowly, range(14), Monitor()):
            squares.append(square)
            if square == 4:
                other.restart()
            elif square == 64:
                other.restart_workers(list(other.nthreads()))
    assert squares == [k * k for k in range(14)]
