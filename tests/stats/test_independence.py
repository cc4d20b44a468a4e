"""Each test holds its level under independence, and finds a real dependence."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gspo_app
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Source
from gspo_app.core.graphs.bitset import pack
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo.imap import ancestral_graph
from gspo_app.core.reading.frames import table_from_frame
from gspo_app.core.sample.summary import summarise
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from gspo_app.core.stats.scoring.outcome import run_test
from gspo_app.core.stats.scoring.strata import make_strata, within
from gspo_app.core.variables.prepare import prepare

ROWS = 300


def levels(values):
    return np.array(list("bca"))[np.digitize(values, [-0.5, 0.6])]


def draw(case, rng, effect):
    """x and y share the cause z; `effect` is that of x on y."""
    z, x, y = rng.normal(size=(3, ROWS))
    shown = z
    if case in ("given a category", "all categories"):
        shown = levels(z)
        z = (shown == "c") * 1.5
    x = x + z
    y = y + z + effect * x
    if case in ("a category", "all categories"):
        x = levels(x)
    if case == "all categories":
        y = levels(y)
    if case == "ranks":
        x, y, shown = np.exp(x), y**3, np.exp(2 * z)
    frame = pd.DataFrame({"x": x, "y": y, "z": shown})
    if case == "missing at random":
        frame.loc[z > 0.6, "x"] = np.nan
    if case in ("em", "complete rows"):
        frame = frame.mask(rng.random(frame.shape) < 0.2)
    if case == "em, mostly z":
        frame.loc[rng.random(ROWS) < 0.6, "z"] = np.nan
    choices = Choices(
        ranks=case == "ranks", missing="complete" if case == "complete rows" else "auto"
    )
    return summarise(prepare(table_from_frame(frame, Source(name="")), choices)).moments


CASES = [
    "plain",
    "a category",
    "given a category",
    "all categories",
    "ranks",
    "em",
    "em, mostly z",
    "missing at random",
    "complete rows",
]


@pytest.mark.parametrize("case", CASES)
def test_level_and_power(case):
    rng = np.random.default_rng(0)

    def rejected(effect, times):
        return np.mean(
            [run_test(draw(case, rng, effect), 0, 1, [2]).p_value < 0.05 for _ in range(times)]
        )

    assert rejected(0.0, 400) < 0.08
    assert rejected(0.6, 40) > 0.9


@pytest.mark.parametrize("case", ["plain", "a category", "all categories"])
def test_the_kernel_decides_as_the_p_value_says(case):
    rng, order = np.random.default_rng(1), np.eye(3, dtype=bool)
    order[2] = True
    for _ in range(10):
        moments = draw(case, rng, 0.05)
        p_value = run_test(moments, 0, 1, [2]).p_value
        for alpha, linked in ((p_value * 0.999, False), (p_value * 1.001, True)):
            g = ancestral_graph(make_tester(moments, min(alpha, 0.99999)), Rules.none(3), order)
            assert bool(g[2, 0, 0] & 2) == linked


def test_fisher_z_matches_its_formula():
    outcome = run_test(Moments.from_covariance(np.array([[1, -0.2], [-0.2, 1]]), 103), 0, 1)
    assert outcome.correlation == pytest.approx(-0.2)
    assert outcome.p_value == pytest.approx(2 * stats.norm.sf(10 * np.arctanh(0.2)))


def test_a_test_without_degrees_of_freedom_is_no_independence():
    g = ancestral_graph(
        make_tester(Moments.from_covariance(np.eye(2), 3), 0.05),
        Rules.none(2),
        np.eye(2, dtype=bool),
    )
    assert g[2].any()


def test_renaming_or_reordering_levels_changes_nothing():
    frame = gspo_app.simulate(categorical=4, seed=3).frame
    renamed = frame.replace({"low": "zebra", "middle": "ant", "high": "moth"})
    reordered = frame.astype(
        {
            name: pd.CategoricalDtype(["middle", "high", "low"])
            for name in frame.select_dtypes(exclude="number")
        }
    )
    names = list(frame.select_dtypes(exclude="number"))  # or low to high would be a scale
    for init in ("boss", "min-degree", "gsp", "empty"):
        expected = gspo_app.learn(frame, init=init, categorical=names).dmag
        assert (
            gspo_app.learn(renamed, init=init).dmag
            == gspo_app.learn(reordered, init=init, categorical=names).dmag
            == expected
        )


def test_a_category_carries_an_effect_that_its_codes_would_hide():
    rng = np.random.default_rng(0)
    codes = np.arange(900) % 3
    frame = pd.DataFrame({"group": codes, "y": (codes == 1) + rng.normal(size=900)})
    assert not gspo_app.learn(frame, model="linear").dmag.edges
    assert gspo_app.learn(frame, categorical=["group"]).dmag.edges


def test_ranks_undo_any_rising_transformation():
    frame = gspo_app.simulate(seed=2).frame
    assert gspo_app.learn(np.exp(frame), ranks=True).dmag == gspo_app.learn(frame, ranks=True).dmag


def either_but_not_both(rng, rows=1500):
    """x and y depend on a and b only through their combination."""
    a, b = rng.random((2, rows)) < 0.3
    x, y = (a ^ b) ^ (rng.random((2, rows)) < 0.2)
    return pd.DataFrame({"x": x, "y": y, "a": a, "b": b})


def test_levels_are_held_fixed_in_combination():
    frame = either_but_not_both(np.random.default_rng(0))
    moments = summarise(prepare(table_from_frame(frame, Source(name="")), Choices())).moments
    rests = frame[["x", "y"]] - frame.groupby(["a", "b"])[["x", "y"]].transform("mean")
    outcome = run_test(moments, 0, 1, [2, 3])
    assert outcome.correlation == pytest.approx(rests["x"].corr(rests["y"]))
    found = [gspo_app.learn(either_but_not_both(np.random.default_rng(k))).dmag for k in range(10)]
    assert sum(graph.edge("x", "y") is not None for graph in found) <= 1


@pytest.mark.parametrize("given", [2, 3, 6])
def test_the_covariance_within_strata_is_that_of_a_grouped_frame(given):
    """Six variables have more combinations than there are rows."""
    rng = np.random.default_rng(given)
    codes = np.array([rng.integers(k, size=ROWS) for k in (3, 4, 2, 5, 3, 4, 3, 2)], dtype=np.int8)
    codes[rng.random(codes.shape) < 0.02] = -1
    frame = pd.DataFrame(codes[: given + 2].T).mask(lambda own: own < 0).dropna()
    flags = pd.concat([pd.get_dummies(frame[v], v, drop_first=True) for v in (0, 1)], axis=1)
    groups = flags.groupby([frame[v] for v in frame.columns[2:]])
    rests = (flags - groups.transform("mean")).to_numpy(float)

    out, held = np.zeros((5, 5)), pack(np.arange(given + 2) > 1)
    assert within(make_strata(codes), 0, 1, held, out) == (len(frame), groups.ngroups)
    assert out == pytest.approx(np.tril(rests.T @ rests / len(frame)))
