"""An effect that differs between groups."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import gspo_app

NAMES = ["sex", *(f"x{k}" for k in range(5))]


def trial(seed, of_women, of_men, tiers=(NAMES, ["treated"], ["y"])):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(600, 6)), columns=NAMES)
    frame["sex"] = np.where(frame.sex > 0, "F", "M")
    frame["treated"] = rng.integers(2, size=600)
    effects = np.where(frame.sex == "F", of_women, of_men)
    frame["y"] = effects * frame.treated + rng.normal(size=600)
    known = gspo_app.Knowledge(tiers=tiers, randomised=["treated"])
    return frame, gspo_app.learn(frame, knowledge=known)


def test_both_figures_are_given():
    frame, result = trial(0, 1, -1)
    effect = result.effect("treated", "y")
    means = frame.groupby(["sex", "treated"]).y.mean().unstack()
    figures = {group: figure.estimate for group, figure in effect.subgroups.figures.items()}
    assert figures == pytest.approx((means[1] - means[0]).to_dict(), abs=0.06)
    assert "where sex is F" in effect.sentence and "of 6 variables" in effect.sentence
    assert "may be zero" not in effect.sentence
    assert "higher where sex is F" in result.headlines[0].text
    assert "lower where sex is M" in result.headlines[0].text


def test_many_groups_raise_few_false_alarms():
    """Uncorrected, one trial in four would."""
    results = (trial(seed, 0.5, 0.5)[1] for seed in range(40))
    assert sum(bool(result.answers.of("treated", "y").subgroups) for result in results) <= 2


def test_what_may_come_after_the_cause_forms_no_groups():
    _, result = trial(0, 1, -1, tiers=(NAMES[1:], ["treated"], ["y"]))
    assert result.effect("treated", "y").subgroups is None


def test_each_level_has_the_regression_of_its_own_rows():
    frame, result = trial(1, 0.8, 0.4)
    effect = result.effect("treated", "y", by="sex")
    formula = f"y ~ treated + {' + '.join(NAMES[1:])}"
    fits = {sex: smf.ols(formula, own).fit(cov_type="HC3") for sex, own in frame.groupby("sex")}
    assert list(effect.groups) == ["F", "M"]
    for sex, fit in fits.items():
        assert effect.groups[sex].estimate == pytest.approx(fit.params.treated)
        assert effect.groups[sex].interval == pytest.approx(
            fit.conf_int().loc["treated"], abs=0.005
        )
    gap = fits["F"].params.treated - fits["M"].params.treated
    variance = sum(fit.bse.treated**2 for fit in fits.values())
    assert effect.difference.chi_square == pytest.approx(gap**2 / variance)


def test_a_number_has_simple_slopes_at_three_values():
    frame, _ = trial(2, 0, 0)
    frame["y"] += frame.treated * (0.5 + 0.4 * frame.x0)
    known = gspo_app.Knowledge(tiers=[NAMES, ["treated"], ["y"]])
    result = gspo_app.learn(frame, knowledge=known)
    effect = result.effect("treated", "y", by="x0")
    fit = smf.ols(f"y ~ treated * x0 + {' + '.join(NAMES)}", frame).fit(cov_type="HC3")
    values = list(map(float, effect.groups))
    assert values == pytest.approx(frame.x0.quantile([0.16, 0.5, 0.84]), abs=0.06)
    for value, group in zip(values, effect.groups.values(), strict=True):
        slope = fit.t_test(f"treated + {value} * treated:x0 = 0")
        assert (group.estimate, group.contrast.error) == pytest.approx(
            (slope.effect[0], slope.sd[0, 0])
        )
    assert effect.difference.chi_square == pytest.approx(fit.tvalues["treated:x0"] ** 2)
    found = result.effect("treated", "y")
    assert found.difference == effect.difference and list(found.groups) == list(effect.groups)


def survival_trial(hazards):
    """`hazards` gives each row's, from whether it is a woman and whether it is treated."""
    rng = np.random.default_rng(0)
    is_woman, treated = rng.integers(2, size=(2, 600))
    age = rng.normal(size=600)
    waits = rng.exponential(size=600) / (hazards(is_woman, treated, age) + 1e-9)
    columns = {"sex": np.where(is_woman, "F", "M"), "age": age, "drug": treated}
    frame = pd.DataFrame(columns | {"time": np.minimum(waits, 0.7), "death": (waits < 0.7) * 1})
    known = gspo_app.Knowledge(tiers=[["sex", "age"], ["drug"], ["death"]], randomised=["drug"])
    return frame, gspo_app.learn(frame, knowledge=known, events={"death": "time"})


def test_a_hazard_ratio_can_change_with_a_number():
    frame, result = survival_trial(lambda _, treated, age: np.exp(0.6 * treated * age))
    effect = result.effect("drug", "death", by="age")
    fit = smf.phreg("time ~ drug * age + sex", frame, status=frame.death, ties="efron").fit()
    slopes = dict(zip(fit.model.exog_names, fit.params, strict=True))
    for value, group in effect.groups.items():
        expected = slopes["drug"] + float(value) * slopes["drug:age"]
        assert np.log(group.ratio.estimate) == pytest.approx(expected, abs=1e-4)


def test_a_group_in_which_no_treated_case_dies_is_the_clearest_difference():
    _, result = survival_trial(lambda is_woman, treated, _: 1 - is_woman * treated)
    effect = result.effect("drug", "death")
    assert "differs by sex" in effect.sentence and "does not clearly differ" not in effect.sentence
    assert effect.groups["F"].ratio.estimate < 0.1 < 0.7 < effect.groups["M"].ratio.estimate


def test_groups_that_could_not_be_compared_are_not_called_alike():
    _, result = survival_trial(lambda is_woman, treated, _: (1 - is_woman) * (3 - 2.7 * treated))
    assert "sex" not in result.effect("drug", "death").examined
    asked = result.effect("drug", "death", by="sex")
    assert list(asked.groups) == ["M"] and asked.difference is None
    assert "cannot be tested" in asked.sentence and "no estimate for F" in asked.sentence


def test_a_scale_of_few_steps_has_an_estimate_for_each():
    rng = np.random.default_rng(0)
    size = rng.choice(["low", "medium", "high"], 1500, p=[0.45, 0.45, 0.1])
    x = rng.integers(2, size=1500)
    frame = pd.DataFrame(
        {"size": size, "x": x, "y": x * (size == "medium") + rng.normal(size=1500)}
    )
    known = gspo_app.Knowledge(tiers=[["size"], ["x"], ["y"]], randomised=["x"])
    result = gspo_app.learn(frame, knowledge=known)
    for effect in (result.effect("x", "y"), result.effect("x", "y", by="size")):
        estimates = {level: group.estimate for level, group in effect.groups.items()}
        assert estimates == pytest.approx({"low": 0, "medium": 1, "high": 0}, abs=0.35)


def test_any_arm_can_differ_between_the_groups():
    rng = np.random.default_rng(0)
    arm, sex = rng.choice(["control", "pill", "talk"], 1500), rng.choice(["F", "M"], 1500)
    y = (arm == "pill") + (arm == "talk") * np.where(sex == "F", 0.8, -0.8) + rng.normal(size=1500)
    known = gspo_app.Knowledge(tiers=[["sex"], ["arm"], ["y"]], randomised=["arm"])
    result = gspo_app.learn(pd.DataFrame({"sex": sex, "arm": arm, "y": y}), knowledge=known)
    for effect in (result.effect("arm", "y"), result.effect("arm", "y", by="sex")):
        assert effect.groups["M"].estimate == pytest.approx(-0.8, abs=0.25)
        assert "for what arm being talk rather than control does to y" in effect.sentence


@pytest.mark.parametrize("role", ["subject", "condition"])
def test_a_trait_of_the_subjects_and_the_condition_form_groups(role):
    rng = np.random.default_rng(0)
    who, x = np.arange(800) // 4, rng.integers(2, size=800)
    frame = pd.DataFrame({"kind": np.where(who % 2, "p", "q"), "x": x})
    frame["y"] = x * (who % 2) + rng.normal(size=800)
    options = {"condition": "kind"}
    if role == "subject":
        frame["id"], options = who, {"subject": "id"}
    result = gspo_app.learn(frame, knowledge=gspo_app.Knowledge(randomised=["x"]), **options)
    groups = result.effect("x", "y", by="kind").groups
    assert (groups["p"].estimate, groups["q"].estimate) == pytest.approx((1, 0), abs=0.3)
    with pytest.raises(gspo_app.InputError, match=f"the {role} of each row"):
        result.effect("x", "y", through=options[role])
