"""What a column has become: that it is decided once, its unit, and why it is left out."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.simulation.generator import as_items
from gspo_app.core.variables import prepare

ROWS = 500


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def first_headline(frame, **options):
    return gspo_app.learn(frame, confidence=True, **options).headlines[0]


def test_one_analysis_prepares_its_variables_once(rng, monkeypatch, tmp_path):
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)).cumsum(axis=1), columns=["a", "m", "y"])
    frame = as_items(frame, {"m": 4}, 0).assign(days=rng.exponential(size=ROWS), twice=2 * frame.a)
    frame["death"] = rng.integers(2, size=ROWS)
    calls = []
    select = prepare.select_columns
    monkeypatch.setattr(prepare, "select_columns", lambda *a: calls.append(a) or select(*a))
    known = Knowledge(tiers=[["a"], ["m"], ["y", "death"]], randomised=["a"])
    result = gspo_app.learn(
        frame, latents={"m": "m_*"}, events={"death": "days"}, knowledge=known, bootstrap=2
    )
    assert result.headlines and result.notices and result.effects("death")
    assert result.effect("twice", "y").sentence
    gspo_app.export(result, tmp_path / "report.html", outcome="y")
    assert len(calls) == 1


@pytest.mark.parametrize(("name", "estimate"), [("turnout (%)", 4), ("turnout", 0.04)])
def test_percentages_are_in_percentage_points(rng, name, estimate, tmp_path):
    mail = rng.integers(2, size=ROWS)
    turnout = 30 + 4 * mail + 0.1 * rng.normal(size=ROWS)
    frame = pd.DataFrame({"mail": mail, name: [f"{value:.1f}%" for value in turnout]})
    result = gspo_app.learn(frame, knowledge=Knowledge(randomised=["mail"]), confidence=True)
    gspo_app.save_project(result, tmp_path / "p.gspo")
    for own in (result, gspo_app.open_project(tmp_path / "p.gspo").result):
        assert "is 3.99 percentage points higher (95% interval 3.9" in own.headlines[0].text
        assert own.effect("mail", name).estimate == pytest.approx(estimate, rel=0.01)


def test_fractions_under_a_percent_sign_get_no_unit(rng):
    mail = rng.integers(2, size=ROWS)
    frame = pd.DataFrame({"mail": mail, "share (%)": rng.normal(0.3 + 0.04 * mail, 0.01)})
    assert "percentage" not in first_headline(frame).text


def test_the_advice_goes_by_the_reason_and_not_by_a_name(rng):
    who = np.arange(ROWS) // 5
    frame = pd.DataFrame(rng.normal(size=(ROWS, 2)), columns=["subjective_score", "y"])
    frame = frame.assign(id=who, trait=rng.normal(size=ROWS)[who], subject_note="same")
    result = gspo_app.learn(frame.assign(again=frame.subjective_score), subject="id")
    assert result.evidence("again", "y") == result.evidence("subjective_score", "y")
    with pytest.raises(InputError, match="Compare the subjects' means"):
        result.evidence("trait", "y")
    with pytest.raises(InputError, match="Include it"):
        result.evidence("subject_note", "y")


def test_the_calendar_responds_to_nothing(rng):
    year, month = np.divmod(np.arange(480), 12)
    births = 8000 + 150 * month + rng.normal(0, 300, 480)
    frame = pd.DataFrame({"year": 1980 + year, "month": 1 + month, "births": births.round()})
    assert first_headline(frame).variables == ("month", "births")


def test_what_one_column_fixes_in_another_does_not_lead(rng):
    variety = rng.integers(25, size=ROWS)
    smoker = rng.integers(2, size=ROWS)
    age = rng.uniform(20, 70, ROWS).round()
    rain = rng.normal(size=ROWS)
    columns = {
        "variety": [f"v{k}" for k in variety],
        "type": np.where(variety % 2, "winter", "spring"),
        "smoker": smoker,
        "cigarettes": smoker * rng.integers(1, 30, ROWS) * (rng.random(ROWS) < 0.9),
        "age": age,
        "married_at": np.ceil(age - rng.random(ROWS) * (age - 18)),
        "rain": rain,
        "crop": 0.4 * rain + rng.normal(size=ROWS),
    }
    headlines = gspo_app.learn(pd.DataFrame(columns), confidence=True).headlines
    assert set(headlines[0].variables) == {"rain", "crop"}
    assert not any("variety" in line.variables and line.is_link for line in headlines)


@pytest.mark.parametrize(("days", "first"), [("1.838 403 1.603", 1838), ("1.838 2.403", 1.838)])
def test_a_point_that_may_group_thousands_is_noticed(days, first, tmp_path):
    rows = [f"{k};{cell}" for k, cell in enumerate(days.split() * 20)]
    (tmp_path / "d.csv").write_text("\n".join(["age;days", *rows]))
    table = gspo_app.read(tmp_path / "d.csv")
    assert table.column("days").values[0] == first
    assert any("thousands mark" in str(notice) for notice in table.notices)
    assert not gspo_app.read(tmp_path / "d.csv", decimal=".").notices
