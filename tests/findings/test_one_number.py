"""A link has one set and one number: in its headline, its plot and the picture."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.effects.question import TIED
from gspo_app.core.findings.links import Ends
from gspo_app.core.findings.pairs import pair_view
from gspo_app.core.results.meaning import in_each_graph
from gspo_app.ui.drawing.signs import _text

ROWS = 2000


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=(count, ROWS))


def in_order(frame, **options):
    known = Knowledge(tiers=[[name] for name in frame])
    return gspo_app.learn(frame, knowledge=known, confidence=True, **options)


def size(headline):
    """With its sign."""
    number, way = re.search(r", .* is ([\d,.]+) (higher|lower)", headline.text).groups()
    return float(number.replace(",", "")) * (1 if way == "higher" else -1)


def salaries(seed):
    """Training follows the salary and adds 600 to it. Two in five get no raise."""
    a, b, c, d = noise(seed, 4)
    before = (50_000 + 10_000 * a).round()
    training = (a + b / 2 > 0) * 1
    raised = (c > -0.2533) * (1500 + 1000 * training + 400 * d).clip(0).round()
    return pd.DataFrame({"before": before, "training": training, "after": before + raised})


@pytest.mark.parametrize("seed", range(3))
def test_a_baseline_is_held_fixed_although_the_outcome_often_equals_it(seed):
    result = in_order(salaries(seed))
    effect = result.effect("training", "after")
    assert effect.adjusted.estimate == pytest.approx(600, abs=200)
    assert size(result.headline_of("training", "after")) == round(effect.adjusted.estimate)
    assert "the link" not in effect.sentence
    assert all(line.variables != ("before", "after") for line in result.headlines)


def test_a_baseline_is_held_fixed_although_a_formula_ties_it_to_the_outcome():
    a, b, c = noise(0, 3)
    frame = pd.DataFrame({"before": a, "x": (a + b > 0) * 1})
    frame["after"] = 0.3 * a + frame.x + c
    frame = frame.round(3).eval("change = after - before")
    known = Knowledge(tiers=[["before"], ["x"], ["change"]])
    result = gspo_app.learn(frame, knowledge=known, confidence=True)
    (outcome,) = {"after", "change"} & set(result.dmag.nodes)
    assert size(result.headline_of("x", outcome)) == pytest.approx(1, abs=0.15)


def test_no_set_completes_a_formula_for_the_outcome():
    a, b, c = noise(1, 3)
    frame = pd.DataFrame({"x": a + b, "y": b + c, "a": a}).round(3)
    frame.insert(2, "rest", frame.a - frame.y)
    frame["a"] = frame.a.mask(np.arange(ROWS) % 10 == 0)  # so that it is the one that is derived
    result = gspo_app.learn(frame, knowledge=Knowledge(tiers=[["a"], ["x", "rest"], ["y"]]))
    effect = result.effect("x", "y")
    assert effect.is_firm and effect.adjusted.estimate == pytest.approx(1, abs=0.1)
    assert effect.figure.question.omissions(TIED) == {"rest": "a is the sum of y and rest"}


def test_a_confounder_with_many_gaps_is_held_fixed():
    z, a, b, c = noise(2, 4)
    frame = pd.DataFrame({"z": np.where(c > 0.3, np.nan, z), "x": z + a, "y": 3 * z + a + b})
    for result in (in_order(frame), gspo_app.learn(frame, confidence=True, outcome="y")):
        assert size(result.headline_of("x", "y")) == pytest.approx(1, abs=0.1)


def test_the_headline_the_plot_and_the_picture_agree_and_the_effect_says_why_it_does_not():
    z, a, b, c = noise(3, 4)
    frame = pd.DataFrame({"z": z, "x": z + a, "m": z + a + b})
    frame["y"] = frame.sum(axis=1) + c
    result = in_order(frame)
    fit = smf.ols("y ~ x + m + z", frame).fit()
    assert size(result.headline_of("x", "y")) == round(fit.params.x, 2)
    view = pair_view(result.links, Ends("x", "y"))
    assert np.polyfit(*view.curve, 1)[0] == pytest.approx(fit.params.x)
    assert np.polyfit(*view.points, 1)[0] == pytest.approx(fit.params.x, abs=0.03)
    partial = fit.tvalues.x / np.hypot(fit.tvalues.x, fit.df_resid**0.5)
    assert _text(result, result.findings.edge("x", "y"), True) == f"{partial:.2f}"
    line = f"the link in the findings ({fit.params.x:.2f}), which also holds m fixed."
    assert line in result.effect("x", "y").sentence


def test_a_common_effect_makes_no_lead():
    x, y, noisy = noise(4, 3)
    frame = pd.DataFrame({"x": x, "y": y, "c": x + y + noisy})
    lines = gspo_app.learn(frame, outcome="y").headlines
    assert not any("may also be linked" in line.text for line in lines)
    assert any(line.text.startswith("x shows no clear link with y") for line in lines)


@pytest.mark.parametrize("seed", range(6))
def test_skewed_columns_that_go_together_have_a_sign(seed):
    a, b = noise(seed, 2)[:, :300]
    frame = pd.DataFrame({"x": np.exp(2.5 * a), "y": np.exp(2.5 * (0.95 * a + 0.3 * b))})
    (line,) = gspo_app.learn(frame).headlines
    assert line.sign == 1 and "unclear" not in line.text


def test_a_small_group_that_all_have_the_outcome_has_a_sign():
    rng = np.random.default_rng(0)
    state = np.repeat(["awake", "coma", "stupor"], [186, 9, 5])
    died = np.where(state == "awake", rng.random(200) < 0.12, np.arange(200) % 9 > 0)
    frame = pd.DataFrame({"state": state, "died": np.where(died, "yes", "no")})
    (line,) = gspo_app.learn(frame).headlines
    assert line.is_link and re.search("rather than awake, .* (higher|as high)", line.text)


def test_a_long_path_is_not_spelled_out_and_a_link_has_one_grade():
    steps = noise(5, 7) * np.r_[3, np.ones(6)][:, None]
    result = in_order(pd.DataFrame(steps.cumsum(axis=0).T, columns=[*"abcdefg"]))
    indirect = [line for line in result.headlines if line.topic == "indirect"]
    assert max(line.text.count("and then") for line in indirect) == 1
    assert any("a (+)" in line.text for line in indirect)
    for line in filter(lambda line: line.is_link, result.headlines):
        assert f": {line.grade} (" in in_each_graph(result, *line.variables)["Findings"]


def test_a_common_effect_hides_no_link(sleep):
    """Stress links mood and sleep. With their effect held fixed, they would seem unrelated."""
    assert (
        abs(
            smf.ols("sleep ~ mood + concentration + coffee + Q('screen time')", sleep.frame)
            .fit()
            .tvalues.mood
        )
        < 2
    )
    assert gspo_app.learn(sleep.frame, confidence=True).headline_of("mood", "sleep").sign == 1
