"""Trials as they are really run. Unless a test says otherwise, the true effect is 1."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.cli import main

ROWS = 900


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def learn(columns, *randomised, tiers=(), **options):
    known = Knowledge(randomised=randomised, tiers=tiers)
    return gspo_app.learn(pd.DataFrame(columns), knowledge=known, **options)


@pytest.mark.parametrize("names", [["tea", "coffee"], ["tea", "coffee", "control"]])
def test_arms_as_dummies_are_held_against_the_controls(rng, names, tmp_path):
    arm = rng.choice(3, ROWS, p=[0.3, 0.45, 0.25])
    columns = {name: (arm == k) * 1 for k, name in enumerate(names)}
    alert = np.array([1, 5, 0])[arm] + rng.normal(size=ROWS)
    result = learn(columns | {"alert": alert}, *names)
    effect = result.effect("tea", "alert")
    assert effect.estimate == pytest.approx(alert[arm == 0].mean() - alert[arm == 2].mean())
    assert effect.rests_on == "randomisation" and "cannot affect" not in " ".join(result.notices)
    gspo_app.save_project(result, tmp_path / "p.gspo")
    assert (
        gspo_app.open_project(tmp_path / "p.gspo").result.effect("tea", "alert").sentence
        == effect.sentence
    )
    if len(names) == 2:
        assert "another arm" in " ".join(learn(columns | {"alert": alert}, "tea").notices)


@pytest.mark.parametrize("name", ["village", "unit"])
def test_clusters_are_the_units(rng, name):
    group = rng.permutation(np.arange(ROWS) % 18)
    pump = (group % 2) * 1
    health = rng.normal(size=18)[group] + rng.normal(size=ROWS)
    result = learn({name: [f"v{k}" for k in group], "pump": pump, "health": health}, "pump")
    effect = result.effect("pump", "health")
    left_out = [np.polyfit(pump[group != k], health[group != k], 1)[0] for k in range(18)]
    jackknife = np.sqrt(17 / 18 * ((np.array(left_out) - effect.estimate) ** 2).sum())
    assert effect.fitted.contrasts[0].error == pytest.approx(jackknife)
    assert f"18 clusters of {name}" in effect.sentence and "randomised by" in " ".join(
        result.notices
    )


def blocked(rng, name, count=3):
    block = rng.integers(count, size=ROWS)
    drug = (rng.random(ROWS) < np.linspace(0.15, 0.85, count)[block]) * 1
    relief = drug + 6 * block / count + rng.normal(size=ROWS)
    return {name: [f"b{k}" for k in block], "drug": drug, "relief": relief}


@pytest.mark.parametrize(
    ("name", "count", "tiers"),
    [("Zentrum", 3, []), ("clinic_id", 40, []), ("kind", 3, [["kind"], ["drug"]])],
)
def test_blocks_with_unequal_rates_are_held_fixed(rng, name, count, tiers):
    result = learn(blocked(rng, name, count), "drug", tiers=tiers, confidence=True)
    effect = result.effect("drug", "relief")
    assert effect.estimate == pytest.approx(1, abs=0.2) and effect.adjustment == (name,)
    assert {*"".join(e.target for e in result.findings.edges if e.source == "drug")} <= {*"relief"}


def test_an_unnamed_block_is_asked_about(rng, tmp_path, capfd):
    pd.DataFrame(blocked(rng, "kind")).to_csv(path := tmp_path / "d.csv", index=False)
    words = ["effect", str(path), "drug", "relief", "--randomised", "drug"]
    assert main(words) == 0 and "Option: --not-causes=drug,kind" in capfd.readouterr().err
    assert main([*words, "--not-causes=drug,kind"]) == 0
    assert "with the same kind" in capfd.readouterr().out


@pytest.mark.parametrize("marked", ["code", "group"])
def test_a_treatment_that_is_stored_twice(rng, marked):
    code = rng.integers(2, size=ROWS)
    columns = {"code": 2 - code, "group": np.array(["Sham", "Active"])[code]}
    result = learn(columns | {"y": code + rng.normal(size=ROWS)}, marked)
    by_group, by_code = (result.effect(name, "y").estimate for name in ("group", "code"))
    assert by_group == pytest.approx(1, abs=0.2) and by_code == pytest.approx(-by_group)


def test_matched_sets_are_noticed(rng):
    sets = np.arange(ROWS) // 3
    shared = rng.normal(size=ROWS)[sets]
    columns = {"matched_set": sets} | {name: shared + rng.normal(size=ROWS) for name in "ab"}
    assert "seems to name 300 subjects" in " ".join(learn(columns).notices)


@pytest.mark.parametrize("design", [{}, {"time": "visit"}, {"exclude": ["visit"]}])
def test_what_improves_in_both_arms_is_no_effect(rng, design):
    who, visit = np.arange(ROWS) // 3, np.arange(ROWS) % 3
    columns = {"who": who, "visit": visit, "on": rng.integers(2, size=ROWS)[who] * (visit > 0)}
    columns["itch"] = rng.normal(size=ROWS)[who] - visit + rng.normal(0, 0.5, ROWS)
    low, high = learn(columns, "on", subject="who", **design).effect("on", "itch").interval
    assert -0.3 < low < 0 < high < 0.3


def test_an_arm_that_never_changes_within_a_subject_is_explained(rng):
    who = np.arange(ROWS) // 3
    columns = {"who": who, "arm": who % 2} | {name: rng.normal(size=ROWS) for name in "ab"}
    with pytest.raises(InputError, match=r"does not change within a subject\. Compare"):
        learn(columns, "arm", subject="who").effect("arm", "a")


def test_a_lasting_draw_has_no_lagged_effect_and_none_points_to_the_past(rng):
    sale = np.repeat(rng.integers(2, size=ROWS // 5), 5)
    result = learn({"sale": sale, "sold": 2 * sale + rng.normal(size=ROWS)}, "sale", lags=1)
    assert result.effect("sale (t-1)", "sold").estimate == pytest.approx(0, abs=0.25)
    rain = rng.normal(size=ROWS)
    result = learn({"rain": rain, "flow": np.roll(rain, 1) + rng.normal(size=ROWS)}, lags=1)
    assert "within one step of time. For an effect that takes time, ask about rain (t-1)" in (
        result.effect("rain", "flow").sentence
    )


def test_dropout_that_differs_by_arm_is_stated(rng):
    pill, mood = rng.integers(2, size=ROWS), rng.normal(size=ROWS)
    lost = np.where((pill == 0) & (mood > 0.5), np.nan, mood)
    effect = learn({"pill": pill, "mood": lost}, "pill").effect("pill", "mood")
    share = np.isnan(lost[pill == 0]).mean()
    assert (
        f"missing in {share:.0%} of the rows where pill is 0, but in 0% where it is 1"
        in effect.sentence
    )
    alike = np.where(rng.random(ROWS) < 0.3, np.nan, mood)
    assert (
        not effect.is_firm
        and learn({"pill": pill, "mood": alike}, "pill").effect("pill", "mood").is_firm
    )


def test_merged_levels_are_steps(rng, tmp_path, capfd):
    dose = rng.choice([0, 10, 20, 30], ROWS)
    pd.DataFrame({"dose": dose, "y": dose / 10 + rng.normal(size=ROWS)}).to_csv(
        tmp_path / "d.csv", index=False
    )
    words = ["effect", str(tmp_path / "d.csv"), "dose", "y", "--randomised", "dose"]
    assert main(words) == 0 and "dose being 10 higher changes y by 0.9" in capfd.readouterr().out
    for edit in ("--merge=dose,high,20,30", "--order=dose,0,10,20,30"):
        assert main([*words, edit]) == 0 and "dose being 1 step higher" in capfd.readouterr().out


def test_a_share_of_a_subjects_rows_keeps_its_levels(rng):
    who = np.arange(4 * ROWS) // 12
    walks = rng.random(len(who)) < rng.random(len(who))[who]
    tired = rng.random(len(who)) < 0.2 + 0.5 * walks
    columns = {
        "who": who,
        "way": np.where(walks, "foot", "bus"),
        "tired": np.where(tired, "yes", "no"),
    }
    effect = learn(columns, "way", subject="who", between=True).effect("way", "tired")
    assert (
        "way being always foot rather than bus changes the chance of tired being yes"
        in effect.sentence
    )
    assert effect.estimate == pytest.approx(50, abs=6)
