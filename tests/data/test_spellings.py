"""Times, answers, units and layouts in other people's spellings."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.data.periods import read_periods
from gspo_app.core.data.reshape import spread

RNG = np.random.default_rng(11)


def table_of(tmp_path, frame):
    pd.DataFrame(frame).to_csv(tmp_path / "a.csv", index=False)
    return gspo_app.read(tmp_path / "a.csv")


def noise(size=300):
    return RNG.normal(size=size)


@pytest.mark.parametrize(
    "labels",
    [
        ("1998M11", "1998M12", "1999M01"),
        ("Q3 2004", "Q4 2004", "Q1 2005"),
        ("2004-T3", "2004-T4", "2005-T1"),
        ("2020-W52", "2020-W53", "2021-W01"),
        ("noviembre 2015", "diciembre 2015", "enero 2016"),
        ("2007/08", "2008/09", "2009/10"),
    ],
)
def test_periods_follow_each_other_across_a_year(labels):
    assert np.diff(read_periods(labels)).tolist() == [1, 1]


@pytest.mark.parametrize("form", ["{m}.{y}", "{y}{m:02}", "{y}m{m}"])
def test_shuffled_months_give_the_lagged_edge(tmp_path, form):
    rain, months = noise(181), [form.format(m=k % 12 + 1, y=1990 + k // 12) for k in range(180)]
    frame = pd.DataFrame({"when": months, "rain": rain[1:], "flow": rain[:-1] + noise(180) / 2})
    result = gspo_app.learn(
        table_of(tmp_path, frame.sample(frac=1, random_state=1)), time="when", lags=1
    )
    assert {"rain (t-1)", "flow"} in [set(edge.pair) for edge in result.dmag.edges]


def test_clock_times_go_on_past_midnight(tmp_path):
    late = ["10:45 pm", "11:30 PM", "12:15 am", "1:00 AM"] * 9
    assert table_of(tmp_path, {"asleep": late, "x": noise(36)}).columns[0].values[:4].tolist() == [
        22.75,
        23.5,
        24.25,
        25,
    ]


@pytest.mark.parametrize(
    "steps",
    [
        ("Selten", "Manchmal", "Immer", "Keine Angabe"),
        ("Muy mala", "Regular", "Buena", "NS/NC"),
        ("Pas du tout", "Un peu", "Beaucoup", "Ne sait pas"),
        ("Oneens", "Neutraal", "Eens", "Weet niet"),
        ("Mai", "Spesso", "Sempre", "Non risponde"),
        ("Baixo", "Médio", "Alto", "Não sabe"),
    ],
)
def test_scales_are_ordered_and_refusals_missing(tmp_path, steps):
    column = table_of(tmp_path, {"q": (steps[::-1] * 10), "x": noise(40)}).columns[0]
    assert np.isnan(column.values[0]) and column.values[1] > column.values[2] > column.values[3]


def test_units_are_dropped_and_mixed_ones_named(tmp_path, capsys):
    litres = RNG.uniform(1, 4, 80).round(1)
    mixed = [f"{v * 1000:.0f} ml" if k % 4 == 0 else f"{v} l" for k, v in enumerate(litres)]
    frame = {"stay": [f"{k % 17 + 1} Tage" for k in range(80)], "drunk": mixed}
    table = table_of(tmp_path, frame | {"passed": litres + noise(80) / 9})
    assert table.columns[0].values[:3].tolist() == [1, 2, 3]
    assert any("ml" in str(notice) and notice.remedies for notice in table.notices)
    assert main(["learn", str(tmp_path / "a.csv"), "--convert", "drunk,l"]) == 0
    assert any("drunk" in line and "passed" in line for line in capsys.readouterr().out.split("\n"))


def test_ids_that_start_again_and_a_named_index(tmp_path):
    index = pd.MultiIndex.from_product(
        [list("NSEW"), range(12), range(8)], names=["clinic", "patient", "visit"]
    )
    level = noise(48).repeat(8) * 3
    frame = pd.DataFrame({"u": level + noise(384), "v": level + noise(384)}, index)
    frame.to_parquet(tmp_path / "a.parquet")
    for data, subject in ((frame, "patient"), (tmp_path / "a.parquet", ["clinic", "patient"])):
        result = gspo_app.learn(data, subject=subject, time="visit", alpha=0.01)
        assert "48 subjects" in result.summary.design and not result.dmag.edges


def test_lags_do_not_cross_the_night():
    index = pd.MultiIndex.from_product(
        [range(10), range(9), range(1, 6)], names=["vp", "tag", "signal"]
    )
    frame = pd.DataFrame({"u": noise(450), "v": noise(450)}, index).reset_index()
    for asked in ({}, {"day": "tag", "time": "signal"}):
        cases = gspo_app.learn(frame, subject="vp", lags=1, **asked).cases()
        assert len(cases.arrangement.cases) == 10 * 9 * 4


@pytest.mark.parametrize("by_year", [False, True])
def test_a_long_table_is_named_and_turned(tmp_path, capsys, by_year):
    index = pd.MultiIndex.from_product(
        [[f"r{k}" for k in range(15)], range(2001, 2011)], names=["region", "yr"]
    )
    wide = pd.DataFrame({"wheat": noise(150), "pigs": noise(150)}, index)
    wide["flour"] = wide["wheat"] + noise(150) / 3
    long = wide.rename_axis(columns="Element").stack().rename("Wert")
    table = table_of(tmp_path, (long.unstack("yr") if by_year else long).reset_index())
    main(["learn", str(tmp_path / "a.csv")])
    flag = "Element" if by_year else "Element,Wert"
    assert f"--spread {flag}" in capsys.readouterr().err.replace("=", " ")
    turned = spread(table, *flag.split(","))
    np.testing.assert_allclose(
        np.sort(turned.columns[turned.names.index("pigs")].values), np.sort(wide["pigs"])
    )
    assert main(["learn", str(tmp_path / "a.csv"), "--spread", flag]) == 0
    assert any("wheat" in line and "flour" in line for line in capsys.readouterr().out.split("\n"))


@pytest.mark.parametrize(
    ("name", "is_offered"),
    [
        ("WTINT4YR", True),
        ("PERWT", True),
        ("W_FSTUWT", True),
        ("weight", False),
        ("birthwt", False),
    ],
)
def test_the_weights_of_surveys_are_offered(name, is_offered):
    result = gspo_app.learn(
        pd.DataFrame({name: RNG.uniform(1, 9, 300), "u": noise(), "v": noise()})
    )
    assert any("as the weight" in text for text in result.notices) == is_offered


def test_years_of_school_are_no_id():
    school = RNG.binomial(18, 0.6, 600)
    result = gspo_app.learn(pd.DataFrame({"school": school, "wage": school + noise(600)}))
    assert len(result.dmag.edges) == 1 and not any("subject" in text for text in result.notices)
