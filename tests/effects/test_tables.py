"""Figures with their units and even digits, in sentences, tables and the report."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.effects.numbers import decimals_for, fixed_text
from gspo_app.core.effects.tables import table_of, table_of_all
from gspo_app.core.formats.result_tables import for_clipboard


@pytest.fixture(scope="module")
def births():
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 800))
    frame = pd.DataFrame({"age_years": (30 + 6 * a).round(), "rate": (0.02 + 0.003 * d).round(5)})
    frame["=<smoker>"] = np.where(b > 0.5, "yes", "no")
    frame["weight (g)"] = (3400 - 230 * (b > 0.5) + 120 * a + 60 * d + 300 * c).round()
    return frame


def learn(frame):
    *first, cause, outcome = frame
    return gspo_app.learn(frame, knowledge=Knowledge(tiers=[first, [cause], [outcome]]))


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ((0.4713, 0.00364, 0.939), ["0.471", "0.004", "0.939"]),
        ((0.2413, -0.0038, 0.52), ["0.241", "−0.004", "0.520"]),
        ((1794.3, 479.2, 3109.4), ["1,794", "479", "3,109"]),
        ((-0.01373, -0.0328, 0.0032), ["−0.014", "−0.033", "0.003"]),
        ((1.00031, 1.00019, 1.00043), ["1.0003", "1.0002", "1.0004"]),
        ((-0.0001, -0.52, 0.52), ["0.00", "−0.52", "0.52"]),
        ((0.0, 0.0, 0.0), ["0", "0", "0"]),
    ],
)
def test_an_estimate_and_its_interval_have_the_same_decimals(values, texts):
    decimals = decimals_for(values[1:], values[0])
    assert [fixed_text(value, decimals) for value in values] == texts


def test_a_table_has_the_numbers_of_its_sentence_in_the_units_of_the_columns(births):
    effect = learn(births).effect("=<smoker>", "weight (g)")
    table = table_of(effect)
    estimate, low, high = (
        f"{v:.0f}".replace("-", "−") for v in (effect.figure.estimate, *effect.figure.interval)
    )
    assert table.header == ["Cause", "Estimate (g)", "95% interval", "Rows"]
    assert table.rows == [["=<smoker> (yes vs no)", estimate, f"{low} to {high}", "800"]]
    assert table.note == "Held fixed: age_years and rate."
    assert f"by {estimate} g (95% interval {low} to {high})" in effect.sentence


def test_a_small_rate_is_counted_in_steps_of_its_own_size(births):
    effects = learn(births).effects("weight (g)")
    rows = {row[0]: row[1] for row in table_of_all(effects).rows}
    assert float(rows["rate (per 0.002)"]) == pytest.approx(40, abs=15)
    assert float(rows["age_years (per 5 years)"]) == pytest.approx(100, abs=20)


def test_an_association_has_its_change_and_its_unit_too(births):
    sentences = [effect.sentence for effect in gspo_app.learn(births).effects("weight (g)")]
    assert all(
        re.search(r"(\d g|where .* is about the same)\b", sentence) for sentence in sentences
    )


def test_a_balanced_design_gives_exactly_no_effect():
    visit, treated = np.tile(np.arange(4.0), 100), np.repeat([0, 1], 200)
    frame = pd.DataFrame({"treated": treated, "dose": visit * 0.1 + 0.3})
    result = gspo_app.learn(frame, knowledge=Knowledge(randomised=["treated"]))
    effect = result.effect("treated", "dose")
    assert effect.estimate == 0 and "e-" not in effect.sentence


def test_names_stay_text_on_the_clipboard(births):
    markup, text = for_clipboard(table_of_all(learn(births).effects("weight (g)")))
    assert "<smoker>" not in markup and "=&lt;smoker&gt;" in markup
    cells = [line.split("\t") for line in text.splitlines()[1:]]
    assert {len(row) for row in cells} == {6}
    assert not [cell for row in cells for cell in row if cell.startswith("=")]


def test_the_report_gives_no_advice(births, tmp_path, qapp):
    frame = births.assign(code=np.where(np.arange(800) % 40, np.arange(800) % 7, -99))
    frame["twin"] = frame["=<smoker>"].eq("yes") + np.random.default_rng(1).normal(size=800) / 3
    frame["weight (g)"] += 300 * frame.twin
    known = Knowledge(tiers=[["=<smoker>", "twin"], ["weight (g)"]])
    result = gspo_app.learn(frame, knowledge=known)
    in_window = " ".join([*result.notices, *(e.sentence for e in result.effects("weight (g)"))])
    gspo_app.export(result, tmp_path / "r.html", outcome="weight (g)")
    report = html.unescape((tmp_path / "r.html").read_text("utf-8"))
    for advice in ("under Order", "treat it as missing"):
        assert advice in in_window and advice not in report
    assert "-99" in report.replace("−", "-") and "Estimate (g)" in report
