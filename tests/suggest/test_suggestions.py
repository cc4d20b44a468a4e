"""The order that names suggest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.data.table import Source
from gspo_app.core.reading.frames import table_from_frame

ROWS = 300


def table(numbers, ticks=""):
    """Numbers that resemble each other, and columns of 0 and 1 that resemble nothing."""
    rng = np.random.default_rng(0)
    shared = rng.normal(size=ROWS)
    columns = {name: 50 + 5 * (shared + rng.normal(size=ROWS)) for name in numbers.split()}
    return pd.DataFrame(columns | {name: rng.integers(2, size=ROWS) for name in ticks.split()})


def earlier(data):
    names = list(data) if isinstance(data, pd.DataFrame) else data.names
    banned = gspo_app.suggest_order(data).resolve(names)[0].to_rules(names).banned
    return {(names[b], names[a]) for a, b in np.argwhere(banned & ~banned.T)}


@pytest.mark.parametrize(
    "chain",
    [
        "age hb_pre hb_post",
        "AgeYears scoreT1 scoreT2 scoreT10",
        "ldl_baseline ldl_week4 ldl_3months ldl_1year",
        "income1998 income2004 income2010",
        "qol qol_followup",
        "sofa_admission sofa_day1 sofa_discharge sofa_month6",
        "wage98 wage99 wage00 wage01",
        "Prewt Postwt",
        "patient_age ferritin_0 ferritin_1",
        "ldl_baseline ldl_visit1 ldl_visit2",
        "Alter Gewicht_vorher Gewicht_nachher",
        "Geburtsjahr Angst_MZP1 Angst_MZP2",
        "edad peso_antes peso_después",
        "presión_visita1 presión_visita2",
        "âge douleur_avant douleur_après",
        "année_naissance poids_J1 poids_J7 poids_J30",
    ],
)
def test_names_in_their_order(chain):
    names = chain.split()
    expected = {(a, b) for k, a in enumerate(names) for b in names[k + 1 :]}
    assert earlier(table(" ".join(names[::-1]))) == expected


@pytest.mark.parametrize(
    ("first", "last"),
    [("sex", "died"), ("Geschlecht", "verstorben"), ("sexo", "fallecido"), ("sexe", "décès")],
)
def test_birth_and_death_enclose_even_what_has_no_place(first, last):
    for others in ("pulse", "pulse crp_t1 crp_t2"):
        found = earlier(table(others, f"{last} {first}"))
        assert {(first, "pulse"), ("pulse", last)} <= found and ("pulse", "crp_t2") not in found


@pytest.mark.parametrize(
    "names",
    [
        "q1 q2 q3",
        "item_1 item_2 Frage1 Frage2",
        "ir_1 ir_2 vis_1 vis_2 angle_1 angle_2",
        "X1 X2 X3",
        "V1 V2 V3",
        "sensor0 sensor1 temp_1 temp_2",
        "free_t3 free_t4",
        "il6 il10 cd45 cd56",
        "age_at_onset vehicle_age sex_partners white_cells",
        "pressure postcode base_salary",
        "drinks_last_7days drinks_last_30days",
        "price_t-1 price_t-2",
        "infant_mortality deaths",
    ],
)
def test_what_is_no_time_gets_no_order(names):
    assert not earlier(table(names))
    assert {a for a, _ in earlier(table(names, "female"))} == {"female"}


def test_items_of_a_scale_are_no_waves_but_its_scores_are():
    frame = table("anxiety1 anxiety2 anxiety3")
    assert len(earlier(frame)) == 3 and not earlier((frame / 7).round().clip(5, 9))


def test_labels_and_levels_speak_for_bare_names():
    frame = table("v1 v2 v3").assign(v4=["male", "female"] * (ROWS // 2))
    read = table_from_frame(frame, Source(name="s"))
    labels = ["Mood, wave 2", "Age of respondent", "Mood, wave 1", ""]
    columns = (replace(c, description=text) for c, text in zip(read.columns, labels, strict=True))
    known = gspo_app.suggest_order(replace(read, columns=tuple(columns)))
    assert known.tiers == (("v2", "v4"), ("v3",), ("v1",))


def test_a_treatment_is_placed_only_if_its_groups_start_alike():
    frame = table("bp_pre bp_post", "treatment")
    assert {("bp_pre", "treatment"), ("treatment", "bp_post")} <= earlier(frame)
    assert not gspo_app.suggest_order(frame).randomised
    assert gspo_app.suggest_order(frame.rename(columns={"treatment": "arm"})).randomised == ("arm",)
    chosen = frame.assign(treatment=(frame.bp_pre > 50) * 1, arm=(frame.bp_pre > 53) * 1)
    assert earlier(chosen) == {("bp_pre", "bp_post")}


def test_the_command_says_what_it_assumed(tmp_path, capfd):
    table("age bp_pre bp_post").to_csv(path := tmp_path / "d.csv", index=False)
    assert main(["learn", str(path), "--suggested-order", "--graph", "findings"]) == 0
    out, err = capfd.readouterr()
    assert "bp_pre,bp_post,circle-arrow" in out and "Assumed: Nothing else can change" in err
    assert main(["learn", str(path), "--suggested-order", "--tier", "age"]) == 2


@pytest.mark.parametrize("name", ["rx", "TREAT", "trt", "treat_out"])
def test_a_treatment_comes_between_birth_and_the_outcome(name):
    frame = table("yearborn weight futime", f"{name} status")
    known = gspo_app.suggest_order(frame)
    assert known.tiers == (("yearborn",), ("weight", name), ("futime", "status"))
    assert not known.randomised


def test_nothing_is_placed_by_how_the_arms_differ():
    frame = table("age weight height pulse stay", "sex rx")
    frame["stay"] += 8 * frame.rx
    assert ("rx", "stay") not in earlier(frame) and ("age", "stay") in earlier(frame)


@pytest.mark.parametrize("columns", ["age sex treatment outcome", "age sex outcome treatment"])
def test_a_treatment_is_never_the_default_outcome(columns):
    frame = table("age outcome", "sex treatment")[columns.split()]
    assert gspo_app.learn(frame, suggested=True).outcome == "outcome"


def test_numbered_proteins_come_unticked(tmp_path, capfd):
    frame = table("age ApoA1 ApoA2 MMP2 MMP3 MMP7 MMP10")
    frame += [0, -30, 40, 0, 20, -20, 30]
    assert gspo_app.suggest_order(frame).tiers[1] == tuple(frame)[1:]
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert main(["learn", str(tmp_path / "d.csv"), "--suggested-order"]) == 0
    assert "Not assumed: Names such as" in capfd.readouterr().err


def test_a_statement_outranks_a_suggested_order():
    frame = table("age bp_pre bp_post cohort")
    known = gspo_app.Knowledge(required=[("cohort", "age")])
    tiers = gspo_app.learn(frame, suggested=True, knowledge=known).request.knowledge.tiers
    assert tiers == (("bp_pre",), ("bp_post",))


def test_many_years_in_a_row_are_waves_even_of_firms():
    names = [f"logr{year}" for year in range(70, 80)]
    assert gspo_app.suggest_order(table(" ".join(names))).tiers == tuple((n,) for n in names)


def test_years_after_an_event_follow_those_before_it():
    rng = np.random.default_rng(0)
    walk = 50 + np.cumsum(rng.normal(size=(8, ROWS)), axis=0)
    names = [f"{side}earn{k}" for side in "xy" for k in range(1, 5)]
    frame = pd.DataFrame(dict(zip(names, walk, strict=True))).assign(age=walk[0][::-1].round())
    assert gspo_app.suggest_order(frame).tiers[1:] == tuple((name,) for name in names)
    frame[names[4:]] = frame[names[:4]].to_numpy() + rng.normal(size=(ROWS, 4))
    assert gspo_app.suggest_order(frame).tiers[1] == ("xearn1", "yearn1")


def test_a_suggestion_never_puts_a_derived_column_in_its_sources_place():
    frame = table("u v age").assign(agegroup=lambda f: (f.u > 50) * 1, logv=lambda f: np.log(f.v))
    assert gspo_app.learn(frame, suggested=True).dmag.nodes == ["u", "v", "age"]
