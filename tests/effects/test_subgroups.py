"""An effect that differs between groups."""

import numpy as np
import pandas as pd
import pytest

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
    assert "higher if sex is F" in result.headlines[0].text
    assert "lower if sex is M" in result.headlines[0].text


def test_many_groups_raise_few_false_alarms():
    """Uncorrected, one trial in four would."""
    results = (trial(seed, 0.5, 0.5)[1] for seed in range(40))
    assert sum(bool(result.answers.of("treated", "y").subgroups) for result in results) <= 2


def test_what_may_come_after_the_cause_forms_no_groups():
    _, result = trial(0, 1, -1, tiers=(NAMES[1:], ["treated"], ["y"]))
    assert result.effect("treated", "y").subgroups is None
