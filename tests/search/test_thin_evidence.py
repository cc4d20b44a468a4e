"""Few rows, far rows, rare ticks and gaps make no edges, and hide none that is well shown."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gspo_app
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.encoding import estimate_moments
from gspo_app.core.stats.moments.extremes import pair_trust

NOISE = {
    "log-normal": lambda rng: rng.lognormal(0, 1.5, (200, 50)),
    "squared t": lambda rng: rng.standard_t(2, (200, 50)) ** 2,
    "ticks": lambda rng: 1.0 * (rng.random((300, 40)) < 0.03),
    "rare counts": lambda rng: rng.poisson(3, (300, 40)) * (rng.random((300, 40)) < 0.03),
    "wide log-normal": lambda rng: rng.lognormal(0, 1.5, (50, 100)),
    "8 rows": lambda rng: rng.normal(size=(8, 10)),
    "5 rows": lambda rng: rng.normal(size=(5, 8)),
}


@pytest.mark.parametrize("model", ["auto", "linear"])
@pytest.mark.parametrize("kind", NOISE)
def test_independent_columns_give_next_to_no_edges(kind, model):
    rng = np.random.default_rng(7)
    edges = [len(gspo_app.learn(NOISE[kind](rng), model=model).dmag.edges) for _ in range(10)]
    assert np.mean(edges) <= 2


def test_rows_that_are_wild_in_every_column_neither_make_nor_hide_edges(sleep):
    frame = sleep.frame.copy()
    frame.iloc[:4] *= 100
    result = gspo_app.learn(frame)
    assert gspo_app.compare(result, sleep).same_class and "set aside 4 rows" in result.notices[0]
    assert not gspo_app.learn(frame, ranks=True).summary.rows_wild


def test_the_trust_of_two_ticks_turns_their_statistic_into_the_g_test():
    counts = np.array([[283, 5], [7, 5]])
    values = np.repeat([[0.0, 0, 1, 1], [0, 1, 0, 1]], counts.ravel(), axis=1)
    moments = estimate_moments(values, [False, False])
    trust = pair_trust(values, np.ones(2, bool), np.zeros(2, bool), moments, Monitor())[0, 1]
    g = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood").statistic
    assert trust * np.log1p(-(moments.correlation[0, 1] ** 2)) == pytest.approx(np.log1p(-g / 300))


def chain(rng, rows=1000, size=8):
    values = rng.normal(size=(size, rows))
    for k in range(1, size):
        values[k] += 0.6 * values[k - 1]
    return pd.DataFrame(values.T).add_prefix("x")


@pytest.mark.parametrize("model", ["linear", "flexible"])
def test_rarely_filled_columns_weaken_only_their_own_tests(model):
    wrong = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        frame = chain(rng)
        for name in ("a", "b"):
            frame[name] = np.where(rng.random(1000) < 0.14, rng.normal(size=1000), np.nan)
        found = {edge.pair for edge in gspo_app.learn(frame, model=model).dmag.edges}
        wrong += found != {(f"x{k}", f"x{k + 1}") for k in range(7)}
    assert wrong <= 1


def test_a_rarely_filled_link_of_a_chain_is_not_bypassed():
    wrong = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        frame = chain(rng, 2000, 5)
        frame.loc[rng.random(2000) < 0.88, "x2"] = np.nan
        found = {edge.pair for edge in gspo_app.learn(frame).dmag.edges}
        wrong += len(found ^ {(f"x{k}", f"x{k + 1}") for k in range(4)})
    assert wrong <= 6


def test_either_of_two_ticks_is_a_variable_but_a_renamed_one_is_not():
    rng = np.random.default_rng(0)
    a = rng.random(2000) < 0.05
    b = (rng.random(2000) < 0.05) & ~a
    frame = pd.DataFrame({"a": a, "b": b, "either": a | b, "same": np.where(a, "yes", "no")})
    frame["test"] = frame["either"] ^ (rng.random(2000) < 0.1)
    result = gspo_app.learn(frame)
    assert len(result.summary.left_out) == 1 and result.dmag.edge("either", "test")


def test_a_category_does_not_cost_the_other_columns_their_hidden_cause():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(2000, 12)) + rng.normal(size=(2000, 1)))
    site = rng.integers(4, size=2000)
    frame["site"] = np.array(list("nesw"))[site]
    frame["pay"] = np.array([0, 2, -1, 1])[site] + rng.normal(size=2000)
    dmag = gspo_app.learn(frame).dmag
    assert len(dmag.edges) == 67 and dmag.neighbours("site") == ["pay"]
