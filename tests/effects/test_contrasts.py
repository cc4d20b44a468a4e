"""An answer has one basis and one contrast, and its status agrees with its figures."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge


def noise(names, rows=1500, seed=0):
    values = np.random.default_rng(seed).normal(size=(rows, len(names)))
    return pd.DataFrame(values, columns=[*names])


def answers(frame, lags=0, **known):
    return gspo_app.learn(frame, knowledge=Knowledge(**known), lags=lags).answers


@pytest.mark.parametrize("seed", range(8))
def test_all_figures_are_about_one_arm(seed):
    f = noise("wxy", 600, seed)
    f["x"] = np.array(["A", "control", "B"])[np.digitize(f.x, [-0.4, 0.4])]
    f["y"] += 2 * f.w + (f.x == "A") * 1 - (f.x == "B")
    effect = answers(f, randomised=["x"], tiers=[["w"], ["x"], ["y"]]).of("x", "y")
    means, level = f.groupby("x").y.mean(), effect.figure.contrast.level
    assert f"being {level} rather than control" in effect.change
    assert effect.estimate == pytest.approx(means[level] - means["control"], abs=0.35)
    assert effect.estimate == effect.contrasts[level, ""]


def test_each_dummy_is_its_own_level_with_its_own_robustness():
    f = noise("wjy")
    job = np.array([*"abc"])[np.digitize(f.pop("j"), [-0.8, 0.8])]
    f = f.join(pd.get_dummies(job, prefix="job", dtype=int))
    f["y"] += f.w + 0.5 * f.job_a + 2 * f.job_c
    found = answers(f, tiers=[["w"], ["job_*"], ["y"]])
    for level, base, size in (("a", "b", 0.5), ("b", "[ac]", None), ("c", "b", 2)):
        effect = found.of(f"job_{level}", "y")
        assert effect.change in [f"job_{level} rather than {own}" for own in base]
        assert effect.adjusted.robustness > 0.1
        assert size is None or effect.adjusted.estimate == pytest.approx(size, abs=0.2)
    share = answers(f, randomised=["w"]).of("w", "job_a").estimate
    assert share == pytest.approx(100 * np.polyfit(f.w, f.job_a, 1)[0])


def test_a_mediator_takes_the_warrant_of_the_draw_away():
    f = noise("xmky")
    f["m"] += f.x
    f["y"] += f.m
    stated = answers(f, randomised=["x"], required=[("x", "m"), ("m", "k")])
    for name in "mk":
        with pytest.raises(InputError, match="comes after 'x'"):
            stated.of("x", "y", None, (name,))
    effect = answers(f, randomised=["x"]).of("x", "y", None, ("m",))
    assert effect.rests_on == "the order" and not effect.is_firm
    assert "x may have changed m" in effect.sentence and "was randomised" not in effect.sentence


def test_a_lagged_cause_has_a_lagged_instrument():
    f = noise("zuxy", 4000)
    f["x"] += f.z + f.u
    f["y"] += (f.x + 2 * f.u).shift(fill_value=0)
    frame, tiers = f.drop(columns="u"), {"randomised": ["z"]}
    chosen = answers(frame, 1, **tiers).of("x (t-1)", "y", "z (t-1)")
    assert chosen.estimate == pytest.approx(1, abs=0.15)
    result = gspo_app.learn(frame, knowledge=Knowledge(not_adjacent=[("z", "y")], **tiers), lags=1)
    used = {effect.cause: effect.instrument for effect in result.effects("y")}
    assert used["x (t-1)"] == "z (t-1)"


def test_a_weak_instrument_can_rule_out_zero():
    f = noise("zxy")
    f["y"] += 0.15 * f.z
    effect = answers(f, randomised=["z"]).of("x", "y", "z")
    low, high = effect.fitted.rejected
    assert effect.interval == (-np.inf, np.inf) and low < 0 < high
    for end in (low, high):  # there, what is left of y just goes with z
        r = f.z.corr(f.y - end * f.x)
        assert abs(r) * 1500**0.5 == pytest.approx(1.96, abs=0.15)
    assert "or above" in effect.sentence and "may be zero" not in effect.sentence


def test_a_weak_effect_that_the_graph_misses_is_not_none():
    seen = 0
    for seed in range(12):
        f = noise("axy", 400, seed)
        f["y"] += 0.11 * f.x
        effect = answers(f, tiers=[["a"], ["x"], ["y"]]).of("x", "y")
        if effect.reading.status == "none":
            seen += not effect.adjusted.holds_zero
            assert (effect.status == "none") == effect.adjusted.holds_zero == (effect.estimate == 0)
    assert seen
