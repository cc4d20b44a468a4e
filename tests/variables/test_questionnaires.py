"""Questionnaires as they come, each beside a file that only looks the same.

To try more seeds, set GSPO_SEEDS to their number.
"""

import os

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main
from gspo_app.core.data.edits import apply_edits
from gspo_app.core.data.table import Edit

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GSPO_SEEDS", "1"))))
ROWS = 600


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


def items(rng, trait, name, size, steps=5, own=0.0):
    """`name` has a place for the item's number. `own` is what an item adds to the trait."""
    answers = 0.75 * trait + own + 0.66 * rng.normal(size=(size, len(trait)))
    ratings = 1 + np.digitize(answers, np.linspace(-1.3, 1.3, steps - 1))
    return pd.DataFrame({name.format(k + 1): row for k, row in enumerate(ratings)})


def notice_of(result, words):
    return next((notice for notice in result.remarks if words in notice.text), None)


def mended(result, notice):
    ((action, targets),) = notice.remedies
    edits = [Edit(action, column, tuple(values)) for column, *values in targets]
    return gspo_app.learn(apply_edits(result.table, edits), suggested=True)


def correlation(result, a, b):
    variables = result.variables.analysed
    return pd.Series(variables[a].values).corr(pd.Series(variables[b].values))


def test_a_scale_runs_as_the_files_own_total_does(rng, tmp_path):
    trait = rng.normal(size=ROWS)
    frame = items(rng, trait, "esteem{}", 8)
    frame["total"] = frame.sum(axis=1)
    frame.iloc[:, :5] = 6 - frame.iloc[:, :5]
    frame["wellbeing"] = trait + rng.normal(size=ROWS)
    known = Knowledge(tiers=[["total"], ["wellbeing"]])
    result = gspo_app.learn(frame, suggested=True, knowledge=known, confidence=True)
    assert len(result.latents["esteem"].reversed) == 5 and result.headlines[0].sign == 1
    assert "as high 'total' does" in notice_of(result, "High 'esteem'").text
    slope = np.polyfit(frame.total, frame.wellbeing, 1)[0]
    assert result.effect("total", "wellbeing").figure.estimate == pytest.approx(slope)
    turned = gspo_app.learn(frame, latents={"esteem": ["esteem*", "-esteem8"]})
    assert correlation(turned, "esteem", "wellbeing") < 0

    gspo_app.export(result, tmp_path / "d.data.csv")
    exported = pd.read_csv(tmp_path / "d.data.csv")
    pd.testing.assert_frame_equal(exported[list(frame)], frame)
    assert exported.esteem.corr(frame.total) > 0.99


@pytest.mark.parametrize("has_total", [True, False])
def test_a_cut_off_is_derived_and_a_diagnosis_is_not(rng, has_total):
    trait = rng.normal(size=ROWS)
    frame = items(rng, trait, "phq{}", 9, 4)
    total = frame.sum(axis=1)
    frame["depressed"] = 1 * (total > 26)
    frame["diagnosed"] = 1 * (trait + rng.normal(size=ROWS) > 1)
    frame["sick_days"] = 2 * trait + 2 * frame.diagnosed + rng.normal(size=ROWS)
    result = gspo_app.learn(frame.assign(score=total) if has_total else frame, suggested=True)
    assert list(result.dmag.nodes) == ["phq", "diagnosed", "sick_days"]
    assert result.answers.of("depressed", "sick_days").figure.estimate > 0
    assert result.stand_ins.outcome("depressed") == "phq"


def test_a_total_of_the_answered_items(rng):
    trait = rng.normal(size=ROWS)
    frame = items(rng, trait, "pss{}", 8).mask(rng.random((ROWS, 8)) < 0.05)
    frame["pss_total"] = frame.sum(axis=1)
    frame.iloc[:, :5] = 6 - frame.iloc[:, :5]
    frame = frame.assign(y=trait + rng.normal(size=ROWS), age=rng.integers(20, 70, ROWS))
    for excluded in ([], ["pss_total"]):
        result = gspo_app.learn(frame, suggested=True, exclude=excluded)
        assert list(result.dmag.nodes) == ["pss", "y", "age"]
        assert correlation(result, "pss", "y") > 0
    stated = gspo_app.learn(frame, suggested=True, reliability={"pss_total": 0.8})
    assert list(stated.latents) == ["pss_total"]


def test_the_items_of_a_trials_outcome_stay_one_group(rng):
    arm = rng.integers(2, size=ROWS)
    frame = items(rng, rng.normal(size=ROWS) + 0.4 * arm, "gad{}", 7, 4)
    others = dict(zip(("bmi", "pulse", "height"), rng.normal(size=(3, ROWS)), strict=True))
    frame = frame.assign(age=rng.integers(20, 70, ROWS), treatment=arm, **others)
    result = gspo_app.learn(frame, suggested=True)
    assert len(result.latents["gad"].items) == 7 and result.outcome != "treatment"


def two_scales(rng, steps=5):
    scales = (items(rng, rng.normal(size=ROWS), name, 5, steps) for name in ("joy{}", "fear{}"))
    return pd.concat(scales, axis=1)


@pytest.mark.parametrize("code", [6, 0])
def test_a_code_beside_the_scale_is_noticed(rng, code):
    is_coded = (rng.random((ROWS, 1)) < 0.13) & (rng.random((ROWS, 10)) < 0.65)
    result = gspo_app.learn(two_scales(rng).mask(is_coded, code), suggested=True)
    again = mended(result, notice_of(result, f"{code} seems to be no step"))
    assert abs(correlation(again, "joy", "fear")) < 0.14
    assert not notice_of(gspo_app.learn(two_scales(rng, 6)), "no step")


def test_straight_lines_are_noticed(rng):
    plain = two_scales(rng)
    frame = plain.copy()
    frame.iloc[:60] = rng.integers(1, 6, (60, 1)).repeat(10, axis=1)
    result = gspo_app.learn(frame, suggested=True)
    again = mended(result, notice_of(result, "straight-lining"))
    assert abs(correlation(again, "joy", "fear")) < 0.14
    assert correlation(again, "joy", "fear") < correlation(result, "joy", "fear")
    mostly_well = items(rng, 1.5 * rng.normal(size=ROWS) - 2.5, "symptom{}", 9)
    for honest in (plain, mostly_well):
        assert not notice_of(gspo_app.learn(honest), "straight-lining")


@pytest.mark.parametrize("persistence", [0.5, 0])
def test_items_whose_errors_persist_raise_a_doubt(rng, persistence):
    before = rng.normal(size=2000)
    own = persistence * rng.normal(size=(4, 2000))
    after = 0.6 * before + 0.8 * rng.normal(size=2000)
    waves = items(rng, before, "d{}_t1", 4, own=own), items(rng, after, "d{}_t2", 4, own=own)
    frame = pd.concat(waves, axis=1).assign(therapy=1 * (before + rng.normal(size=2000) > 0))
    known = Knowledge(tiers=[["first"], ["therapy"], ["second"]])
    result = gspo_app.learn(frame, latents={"first": "d*_t1", "second": "d*_t2"}, knowledge=known)
    sentence = result.answers.of("therapy", "second").sentence
    assert ("same items as first (d1_t1" in sentence) == bool(persistence)


@pytest.mark.parametrize("form", ["dep{}_W", "dep{}_tW", "depW_{}"])
def test_two_waves_of_a_scale_are_named_after_the_stem_and_the_wave(rng, form):
    before = rng.normal(size=ROWS)
    own = 0.35 * rng.normal(size=(6, ROWS))
    traits = {"1": before, "2": 0.75 * before + 0.66 * rng.normal(size=ROWS)}
    waves = {k: items(rng, trait, form.replace("W", k), 6, own=own) for k, trait in traits.items()}
    expected = {form.replace("W", k).format("").strip("_"): list(w) for k, w in waves.items()}
    assert gspo_app.suggest_latents(pd.concat(waves.values(), axis=1)) == expected


def test_several_short_scales_are_no_waves(rng):
    scales = [items(rng, rng.normal(size=ROWS), f"part{k}_{{}}", 3) for k in range(1, 6)]
    found = gspo_app.suggest_latents(pd.concat(scales, axis=1))
    assert list(found.values()) == [list(scale) for scale in scales]


def test_two_numbered_items_are_a_scale(rng):
    trait = rng.normal(size=ROWS)
    frame = items(rng, trait, "phq{}", 2, 4).assign(age=rng.integers(20, 70, ROWS))
    assert gspo_app.suggest_latents(frame) == {"phq": ["phq1", "phq2"]}
    assert not gspo_app.suggest_latents(frame.assign(phq2=rng.permutation(frame.phq2)))
    assert not gspo_app.suggest_latents(frame.set_axis(["joy", "fear", "age"], axis=1))


@pytest.mark.parametrize(("wording", "groups"), [(0.55, [10]), (2.0, [5, 5])])
def test_reversed_wording_makes_no_second_factor(rng, wording, groups):
    trait = rng.normal(size=ROWS)
    opposite = -(trait + wording**2 * 2 * rng.normal(size=ROWS)) / (1 + 4 * wording**4) ** 0.5
    frame = pd.concat([items(rng, trait, "a{}", 5), items(rng, opposite, "b{}", 5)], axis=1)
    frame.columns = [f"rse{k}" for k in range(1, 11)]
    assert list(map(len, gspo_app.suggest_latents(frame).values())) == groups


def test_what_the_user_states_or_asks_about_is_no_item(rng, tmp_path, capfd):
    frame = items(rng, rng.normal(size=ROWS), "score{}", 3)
    frame["age"] = rng.integers(20, 70, ROWS)
    assert gspo_app.learn(frame, suggested=True).latents
    known = Knowledge(required=[("score1", "score2")])
    assert not gspo_app.learn(frame, suggested=True, knowledge=known).latents
    assert gspo_app.learn(frame, suggested=True, outcome="score3").outcome == "score3"
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert main(["effect", str(tmp_path / "d.csv"), "score2", "score3", "--suggested"]) == 0
    assert "seem to measure" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "levels", "is_scale"),
    [
        ("response", ["Worse", "Unchanged", "Improved", "Much improved"], True),
        ("stage", ["I", "II", "III", "IV"], True),
        ("tumour", ["Stage IB", "Stage IIA", "Stage IV", "Stage IX"], True),
        ("type", ["I", "II", "III", "IV"], False),
    ],
)
def test_ordered_words(rng, name, levels, is_scale):
    drug = rng.integers(2, size=ROWS)
    steps = np.digitize(0.7 * drug + rng.normal(size=ROWS), [-0.6, 0.3, 1.2])
    frame = pd.DataFrame({"drug": drug, name: np.array(levels)[steps]})
    result = gspo_app.learn(frame, knowledge=Knowledge(randomised=["drug"]), outcome=name)
    assert not any("differs by" in text for text in result.notices)
    assert result.variables.analysed[name].is_scale == is_scale
    if is_scale:
        slope = np.polyfit(drug, steps, 1)[0]
        assert result.answers.of("drug", name).figure.estimate == pytest.approx(slope)


def test_patterns_with_counts_are_their_rows(rng):
    trait = rng.normal(size=6000)
    frame = items(rng, trait - 1.5, "symptom{}", 5, 2).assign(sex=rng.integers(2, size=6000))
    patterns = frame.value_counts().reset_index()
    rows = gspo_app.learn(frame, suggested=True).latents["symptom"]
    counted = gspo_app.learn(patterns, suggested=True, weights="count").latents["symptom"]
    assert (counted.omega, *counted.loadings) == pytest.approx((rows.omega, *rows.loadings))
    assert counted.fit == pytest.approx(rows.fit)
