"""Definitions are recognised from the values alone: the columns have names that say nothing."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.effects.question import PEER

ROWS = 600


def people(seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"p": rng.integers(18, 80, ROWS), "q": rng.integers(1, 6, ROWS)})
    frame["h"] = rng.normal(170, 9, ROWS).round()
    frame["w"] = (frame.h - 100 + rng.gamma(4, 4, ROWS)).round(1)
    frame["m"] = np.exp(rng.normal(2 + frame.p / 80, 0.5)).round(2)
    frame["k"] = rng.choice(["red", "green", "blue", "grey"], ROWS)
    frame["b"] = rng.integers(0, 2, ROWS)
    frame["z"] = rng.normal(size=ROWS) + frame.w / 10 + frame.b
    return frame


def definitions(frame, **options):
    result = gspo_app.learn(frame, restarts=1, **options)
    return {own.name: own.text for own in result.summary.definitions.found}, result


DERIVED = {
    "the log of m": lambda f: np.log(f.m).round(4),
    "the log of p": lambda f: np.log10(f.p).astype(np.float32),
    "the square of p": lambda f: f.p**2,
    "the square of z": lambda f: (f.z**2).round(3),
    "the square of p about a centre": lambda f: (f.p - 45.5) ** 2 / 100,
    "the square root of m": lambda f: np.sqrt(f.m),
    "the inverse of m": lambda f: 1 / f.m,
    "a rising function of m": lambda f: f.m**0.3,
    "a rising function of z": lambda f: f.z.rank(pct=True),
    "w on another scale": lambda f: (f.w * 2.2046).round(1),
    "a constant minus q": lambda f: 10 - f.q,
    "w divided by the square of h, rescaled": lambda f: (1e4 * f.w / f.h**2).round(1),
    "w divided by m": lambda f: (f.w / f.m).round(3),
    "b times p": lambda f: f.p * f.b,
    "a product or ratio of h, p and m": lambda f: f.p * f.h / f.m,
    "w minus h": lambda f: f.w - f.h,
    "whether p is at least 65": lambda f: f.p >= 65,
    "whether p is from 30 to 39": lambda f: f.p.between(30, 39),
    "w in 3 bands": lambda f: np.array(["thin", "fair", "stout"])[np.digitize(f.w, [80, 95])],
    "whether q is 3": lambda f: (f.q == 3) * 1,
    "whether k is blue": lambda f: (f.k == "blue") * 1,
    "whether k is not red": lambda f: (f.k != "red") * 1,
    "p times b ": lambda f: f.p * (1 - f.b),
    "a product or ratio of h and w": lambda f: np.sqrt(f.h * f.w / 3600).round(2),
    "p on another scale": lambda f: ((f.p - f.p.mean()) / f.p.std()).round(2),
    "k with levels merged": lambda f: np.where(f.k.str.startswith("g"), "dull", "bright"),
    "a recoding of k": lambda f: f.k.map({"red": 7, "green": 2, "blue": 4, "grey": 1}),
}


@pytest.mark.parametrize("text", DERIVED)
def test_each_kind_is_found_and_its_source_is_kept(text):
    frame = people()
    found, result = definitions(
        frame.assign(d=DERIVED[text](frame)).sample(frac=1, axis=1, random_state=1)
    )
    assert found == {"d": text.strip()}
    assert set(result.dmag.nodes) == set(frame)
    assert sum(f"d is {found['d']}" in notice for notice in result.notices) == 1


@pytest.mark.parametrize(
    "text",
    [
        "the log of m",
        "w minus h",
        "w divided by the square of h, rescaled",
        "whether p is at least 65",
    ],
)
def test_a_few_slips_and_gaps_are_allowed_for(text):
    frame = people()
    frame["d"] = DERIVED[text](frame) * 1.0
    young = frame.index[frame.p < 40][:2]
    frame.loc[young, "d"] = 1.0 if text.startswith("whether") else 10 * frame.d[young]
    gaps = np.random.default_rng(1).random(frame.shape) < 0.03
    assert definitions(frame.mask(gaps))[0] == {"d": text}


def noise(scale):
    return np.random.default_rng(5).normal(0, scale, ROWS)


NO_DEFINITIONS = {
    "a strong link": lambda f: (np.log(f.m) + noise(0.02)).round(3),
    "a strong sum": lambda f: (f.w + f.h + noise(0.5)).round(1),
    "a sharp but noisy threshold": lambda f: f.w + noise(0.6) > 85,
    "a large effect that parts the groups": lambda f: 20 * f.b + noise(1),
    "two answers that nearly always agree": lambda f: np.where(f.index < 5, 1 - f.b, f.b),
    "a copy in only some rows": lambda f: np.where(f.index < 540, f.w, f.w + noise(5)),
    "a rare flag that is often missing": lambda f: (
        (f.z > f.z.nlargest(4).min()).where(f.b > 0) * 1.0
    ),
    "a trait of a site": lambda f: f.p.map(dict(enumerate(noise(1)))),
}


@pytest.mark.parametrize("kind", NO_DEFINITIONS)
def test_what_is_no_definition(kind):
    frame = people()
    found, result = definitions(frame.assign(d=NO_DEFINITIONS[kind](frame)))
    assert not found and set(frame) <= set(result.dmag.nodes)


def test_two_running_totals_and_a_treatment_by_rule_are_no_definitions():
    frame = people()
    frame = frame.assign(r=frame.m.cumsum(), s=frame.w.cumsum(), treated=frame.p > 50)
    assert not definitions(frame)[0]


def test_a_measure_that_few_have_changed_is_no_copy_of_its_earlier_wave():
    frame = people().rename(columns={"p": "educ75"})
    assert not definitions(frame.assign(educ81=frame.educ75 + 4 * (frame.index < 6)))[0]


def test_a_few_rows_that_fall_into_bands_are_no_definition():
    frame = people()[["h", "w", "z"]][:12]
    assert not definitions(frame.assign(d=frame.w > frame.w.median()))[0]


def test_what_is_asked_of_some_never_costs_a_column_of_all():
    frame = people()
    frame["u"] = (frame.p + frame.h - 150).where(frame.b > 0)
    assert list(definitions(frame)[0]) == ["u"]


def test_dummies_make_no_category_beside_their_source():
    frame = people().drop(columns="k")
    for level in (2, 3, 4, 5):
        frame[f"q_{level}"] = (frame.q == level) * 1
    found, result = definitions(frame)
    assert set(result.dmag.nodes) == set(frame) - set(found) == set("pqhwmbz")


def test_three_dummies_that_never_meet_are_one_category_unless_they_look_like_arms():
    frame = people()
    dummies = pd.get_dummies(frame.pop("k"), dtype=int).rename(columns={"grey": "ash"})
    assert len(definitions(frame.join(dummies[["red", "blue", "ash"]]))[1].dmag.nodes) == 10
    dummies["red"] += dummies.pop("green") * (frame.p > 25)
    assert len(definitions(frame.join(dummies[["red", "blue", "ash"]]))[1].dmag.nodes) == 8
    assert {"red", "ash"} <= set(definitions(frame.join(dummies[["red", "ash"]]))[1].dmag.nodes)


def test_a_category_that_pairs_two_others_is_the_one_that_goes():
    frame = people()
    assert list(definitions(frame.assign(d=frame.k + frame.b.astype(str)))[0]) == ["d"]


@pytest.mark.parametrize(
    ("options", "searched"),
    [
        ({}, {"m"}),
        ({"include": ["d"]}, {"d"}),
        ({"include": ["d", "m"]}, {"d", "m"}),
        ({"exclude": ["m"]}, {"d"}),
        ({"knowledge": Knowledge(tiers=[["p"], ["d"]])}, {"d"}),
        ({"knowledge": Knowledge(tiers=[["p"], ["d", "m"]])}, {"m"}),
    ],
)
def test_the_user_can_prefer_the_derived_one(options, searched):
    frame = people()
    result = definitions(frame.assign(d=np.log(frame.m)), **options)[1]
    assert {"d", "m"} & set(result.dmag.nodes) == searched
    assert result.dmag.edge("p", "d" if searched == {"d"} else "m") or len(searched) == 2


def test_a_threshold_that_comes_first_or_was_drawn_is_no_definition():
    frame = people()
    frame["m"] *= frame.b
    assert list(definitions(frame)[0]) == ["b"]
    for known in (Knowledge(randomised=["b"]), Knowledge(tiers=[["b"], ["m"]])):
        assert definitions(frame, knowledge=known)[1].dmag.edge("b", "m")


def test_both_stay_available_under_effects(tmp_path):
    frame = people()
    frame = frame.assign(d=np.log(frame.m), old=(frame.p >= 65) * 1, pp=frame.p**2)
    known = Knowledge(tiers=[["b"], ["p"], ["m"]])
    gspo_app.save_project(gspo_app.learn(frame, knowledge=known), tmp_path / "p.gspo")
    answers = gspo_app.open_project(tmp_path / "p.gspo").result.answers
    for cause, outcome in [("p", "m"), ("p", "d"), ("old", "d")]:
        design = np.c_[frame[cause], frame.b, np.ones(ROWS)]
        effect = answers.of(cause, outcome)
        assert effect.figure.estimate == pytest.approx(
            np.linalg.lstsq(design, frame[outcome])[0][0]
        )
        peers = effect.figure.question.omissions(PEER)
        assert effect.rests_on == "the order" and not {"p", "old", "pp"} & set(peers)
    assert answers.of("m", "d").sentence == "There is no effect to estimate: d is the log of m."


def test_the_score_by_which_a_cause_was_given_is_held_fixed_or_named():
    frame = people().assign(d=lambda f: (f.w > 85) * 1)
    for tiers, is_held in (([["w"], ["d"], ["z"]], True), ([["p"], ["w", "d"], ["z"]], False)):
        effect = gspo_app.learn(frame, knowledge=Knowledge(tiers=tiers)).answers.of("d", "z")
        assert ("w" in effect.figure.adjustment) == effect.figure.holds_zero == is_held
        assert ("w is not held fixed, since d is whether" in effect.sentence) != is_held


def test_a_definition_that_the_user_keeps_is_no_headline():

    frame = people()
    result = gspo_app.learn(frame.assign(d=np.log(frame.m)), include=["d", "m"], confidence=True)
    assert result.findings.edge("d", "m")
    assert {"d", "m"} not in [set(line.variables) for line in result.headlines]
