"""What is taken for a panel, a series or a weight, and what the notice's options then give."""

import re
import shlex
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.errors import DESIGNS


def noise(seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(400, 5)), columns=[*"abcde"])


def offers(frame, **options):
    notices = gspo_app.learn(frame, **options).remarks
    return {r.action: r.targets for n in notices for r in n.remedies if r.action in DESIGNS}


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("PatientID", np.random.default_rng(0).integers(40, size=400)),
        ("unit", np.arange(400) // 10 * 7),
        ("who", np.tile(np.arange(40), 10)),
    ],
)
def test_an_id_is_left_out_and_offered_as_the_subject(name, codes):
    frame = noise() + 2 * noise(1).to_numpy()[codes]
    expected = {"panel": (("subject", name),), "clustered": (("cluster", name),)}
    assert offers(frame.assign(**{name: codes})) == expected
    assert name not in gspo_app.learn(frame.assign(**{name: codes})).dmag.nodes
    assert not offers(frame.assign(**{name: codes}), subject=name)


def test_a_few_countries_over_the_years_are_a_panel():
    frame = noise().assign(
        country=np.repeat([*"UVWXY"], 80), year=np.tile(np.arange(1940, 2020), 5)
    )
    assert offers(frame) == {
        "panel": (("subject", "country"), ("time", "year")),
        "clustered": (("cluster", "country"),),
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_sorted_table_is_neither_a_series_nor_a_panel(seed):
    frame = gspo_app.simulate(observed=6, seed=seed, relations="curved", samples=600).frame
    frame["dose"] = np.repeat(np.arange(30), 20)[frame.X1.rank().astype(int) - 1]
    for keys in (["X1"], ["dose"], ["X2"]):
        assert not offers(frame.sort_values(keys))
        assert not offers(frame.sort_values(keys).drop(columns=keys))


def test_a_sorted_list_of_cases_is_no_series():
    rng, district = np.random.default_rng(0), np.arange(400) // 20
    frame = noise() + 2 * rng.normal(size=(20, 5))[district]
    assert "series" in offers(frame)
    assert "series" not in offers(frame.assign(size=rng.normal(size=20)[district]))
    assert "series" not in offers(frame.assign(u=rng.random(400) < 0.5, v=rng.random(400) < 0.3))


@pytest.mark.parametrize(
    ("name", "values", "is_id"),
    [
        ("u", lambda rng: rng.permutation(1200)[:400], True),  # a measure would have ties
        ("u", lambda rng: np.sort(rng.choice(10**6, 400, replace=False)), True),
        ("u", lambda rng: 4_000_000 + rng.choice(10**6, 400, replace=False), True),
        ("Student", lambda rng: rng.choice(10**5, 400, replace=False), True),
        ("caseid", lambda rng: rng.choice(10**5, 400, replace=False), True),
        ("u", lambda rng: rng.integers(1200, size=400), False),
        ("u", lambda rng: rng.choice(10**5, 400, replace=False), False),
        ("paid", lambda rng: rng.choice(10**5, 400, replace=False), False),
    ],
)
def test_ids_are_known_by_their_values_or_names(name, values, is_id):
    frame = noise().assign(**{name: values(np.random.default_rng(1))})
    assert (name not in gspo_app.learn(frame).dmag.nodes) == is_id


def test_what_a_table_is_sorted_by_is_no_id_if_it_matters():
    frame = noise().assign(income=lambda f: (50_000 + 9000 * f.a + 5000 * f.b).round())
    frame = frame.drop(columns="b").drop_duplicates("income").sort_values("income")
    assert "income" in gspo_app.learn(frame).dmag.nodes


def test_every_column_of_codes_is_offered_as_clusters():
    rng = np.random.default_rng(0)
    frame = noise().assign(litter=rng.integers(60, size=400), county=rng.integers(35, size=400))
    result = gspo_app.learn(frame)
    offered = {r.targets for n in result.remarks for r in n.remedies if r.action == "clustered"}
    assert offered == {(("cluster", "litter"),), (("cluster", "county"),)}
    assert result.dmag.nodes == list("abcde") and not offers(frame, cluster="county")


def test_a_steep_cause_a_scale_and_a_treatment_are_no_subjects():
    rng = np.random.default_rng(0)
    age = np.sort(rng.integers(2, 22, 400))
    grown = noise().add(2 * age, axis=0).assign(age=age, PartyID=rng.integers(11, size=400))
    trials = noise().assign(treatment=np.repeat([*"pqrs"], 100), trial=np.tile(range(100), 4))
    assert {"age", "PartyID"} <= set(gspo_app.learn(grown).dmag.nodes)
    assert "treatment" in gspo_app.learn(trials).dmag.nodes


def test_the_options_of_the_warning_mend_a_series(tmp_path, capfd):
    t = np.arange(400)
    frame = noise().cumsum().add(4 * np.sin(2 * np.pi * t / 7), axis=0)
    frame.assign(date=pd.date_range("2021-03-01", periods=400)).to_csv(
        tmp_path / "s.csv", index=False
    )
    assert main(["learn", str(tmp_path / "s.csv")]) == 0
    flags = shlex.split(re.search(r"time series.*Option: (.*)", capfd.readouterr().err)[1])
    assert flags == ["--lags=1", "--time=date", "--detrend"]
    assert main(["learn", str(tmp_path / "s.csv"), *flags]) == 0
    out, err = capfd.readouterr()
    assert out.split("\n")[1:-1] == [f"{v} (t-1),{v},directed" for v in "abcde"]
    assert "Option" not in err


def test_growth_over_the_visits_is_warned_of():
    frame = (
        noise()
        .add(np.arange(400) % 4, axis=0)
        .assign(id=np.arange(400) // 4, wave=np.arange(400) % 4)
    )
    assert "detrend" in offers(frame, subject="id", time="wave")
    assert not gspo_app.learn(frame, subject="id", time="wave", detrend=True).dmag.edges


def test_the_active_weight_of_an_spss_file_is_applied(tmp_path):
    cells = {
        "note": ["x" * 20] * 4,
        "a": [0.0, 0, 1, 1],
        "w": [90.0, 10, 20, 80],
        "b": [0.0, 1, 0, 1],
    }
    pyreadstat.write_sav(pd.DataFrame(cells), path := tmp_path / "t.sav", column_labels=[*"pqrs"])
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 76, 5)  # the text takes three records
    path.write_bytes(content)
    result = gspo_app.learn(path)
    assert result.summary.moments.rows == 200 and [e.pair for e in result.dmag.edges] == [
        ("a", "b")
    ]
    with pytest.raises(ValueError, match="4 rows"):
        gspo_app.learn(path, weights="")
