"""What is left out, which rows are used, and what the user is told."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError
from tests import reference as ref

ROWS = 2000
EXTRAS = {
    "identifier": lambda f: np.random.default_rng(0).permutation(ROWS) + 1001,
    "looks like an identifier": lambda f: [f"P{k:04}" for k in range(ROWS)],
    "dates": lambda f: pd.date_range("2020-01-01", periods=ROWS),
    "dates or times": lambda f: [f"{k % 28 + 1}/3/2021" for k in range(ROWS)],
    "free text": lambda f: [f"said thing {k % 1500}" for k in range(ROWS)],
    "constant": lambda f: 0.1,
    "it is constant": lambda f: (
        (f["mood"] + 0.1) / (f["mood"] + 0.1) * 0.3 + (f["mood"] > 60) * 5e-17
    ),
    "empty": lambda f: np.nan,
    "is mood on another scale": lambda f: 2.5 * f["mood"] + 3,
    "is the sum of mood, concentration and test score": lambda f: (
        f["mood"] + f["concentration"] + f["test score"]
    ),
}


@pytest.mark.parametrize("why", EXTRAS)
def test_unfit_columns_are_left_out_by_name(why, sleep):
    frame = sleep.frame.copy()
    frame.insert(0, "extra", EXTRAS[why](frame))
    result = gspo_app.learn(frame)
    assert result.dmag == gspo_app.learn(sleep.frame).dmag
    assert any("extra" in notice and why in notice for notice in result.notices)


def with_total(frame):
    return frame.assign(total=frame["X1"] + frame["X2"] + frame["X3"])


@pytest.mark.parametrize(
    "design", [{"observed": 40, "samples": 400}, {"observed": 120, "samples": 60}]
)
def test_a_total_is_found_despite_gaps_or_few_rows(design):
    frame = with_total(gspo_app.simulate(neighbours=1, **design).frame)
    if len(frame) > 100:
        frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
    assert list(gspo_app.learn(frame).summary.left_out) == ["total"]


def test_asking_for_a_total_leaves_out_a_part():
    nodes = gspo_app.learn(with_total(gspo_app.simulate().frame), include=["total"]).dmag.nodes
    assert "total" in nodes and len(nodes) == 10


def test_missing_data_policies(sleep):
    frame = sleep.frame.copy()
    frame.loc[:49, "mood"] = np.nan
    assert "used the 1,950 complete rows of 2,000" in " ".join(gspo_app.learn(frame).notices)
    frame["late"] = np.where(frame.index < 25, 1.0, 0.0)  # varies only in the incomplete rows
    assert "late" in gspo_app.learn(frame).dmag.nodes
    few = gspo_app.learn(frame, missing="complete")
    assert few.summary.left_out == {"late": ("crowded out", "it is constant in the rows used")}
    frame.loc[:599, "mood"] = np.nan
    assert "by EM from 2,000 of 2,000 rows, and each test counts the rows" in " ".join(
        gspo_app.learn(frame).notices
    )
    assert gspo_app.learn(frame, missing="complete").summary.rows_used == 1400


def test_120_columns_without_a_complete_row():
    simulation = gspo_app.simulate(observed=120, latent=5, samples=600, missing=0.1)
    assert simulation.frame.dropna().empty
    result = gspo_app.learn(simulation.frame)
    comparison = gspo_app.compare(result, simulation)
    assert (
        ref.is_legal(result.dmag.marks) and comparison.recall > 0.7 and comparison.precision > 0.7
    )
    with pytest.raises(InputError, match=r"0 complete rows. Use all rows"):
        gspo_app.learn(simulation.frame, missing="complete")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f.assign(g=["rare"] * 2 + ["a", "b"] * 999), "Levels with under 5 rows in 'g'"),
        (lambda f: f.head(25), "Only 25 rows"),
        (lambda f: f.assign(mood=f["mood"].mask(f.index < 9, -999)), "-999 lies far"),
        (lambda f: f.assign(mood=f["mood"].mask(f.index == 4, np.inf)), "'inf' in row 5"),
    ],
)
def test_warnings(change, words, sleep):
    assert words in " ".join(gspo_app.learn(change(sleep.frame)).notices)


def test_heavy_skew_is_a_warning_unless_the_model_straightens_it(sleep):
    frame = sleep.frame.assign(mood=np.exp(sleep.frame["mood"] / 5))
    assert "Heavy skew in 'mood'" in " ".join(gspo_app.learn(frame, model="linear").notices)
    assert "Heavy skew" not in " ".join(gspo_app.learn(frame).notices)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda f: f.head(2), {}, "at least 5 rows"),
        (lambda f: f[["mood"]].assign(k=1), {}, "Only one column.*'k': it is constant"),
        (lambda f: f, {"exclude": ["mod"]}, "no column called 'mod'. Did you mean 'mood'"),
        (lambda f: f, {"categorical": ["mood"]}, "too many for a category"),
        (lambda f: f["mood"], {}, "must be a pandas DataFrame"),
    ],
)
def test_refusals(change, options, words, sleep):
    with pytest.raises(InputError, match=words):
        gspo_app.learn(change(sleep.frame), **options)


def test_the_frame_is_not_changed_and_odd_types_are_taken(sleep):
    frame = sleep.frame.assign(
        flag=sleep.frame.index % 3 == 0,
        coffee=sleep.frame["coffee"].astype("Int64"),
        lists=[[k] for k in range(ROWS)],
    )
    before = frame.copy()
    assert "flag" in gspo_app.learn(frame, ranks=True).dmag.nodes
    pd.testing.assert_frame_equal(frame, before)
