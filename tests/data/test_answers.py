"""What the answers in a column mean."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.data.scales import is_no_answer, scale_order

ROWS = 500


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def columns_of(frame, tmp_path, **options):
    frame.to_csv(tmp_path / "data.csv", index=False, **options)
    return {column.name: column for column in gspo_app.read(tmp_path / "data.csv").columns}


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree|Disagree|Neither agree nor disagree|Somewhat agree|Agree strongly",
        "Never|Rarely|Sometimes|Often|Always",
        "very_low|low|medium|high",
        "Not at all useful|Slightly useful|Very useful|Extremely useful",
        "Under 18|18-24|25-34|65+",
        "Less than $9,000|$9,000 to $24,999|$100,000 or more",
        "1 (not at all)|2|3|10 (very)",
    ],
)
def test_scales_are_put_in_order(scale):
    assert scale_order(sorted(scale.split("|"))) == scale.split("|")


@pytest.mark.parametrize(
    "levels", ["red|green|blue", "1 = red|2 = blue", "low|high|Paris", "1|2|x"]
)
def test_other_levels_are_not(levels):
    assert scale_order(levels.split("|")) is None


def test_what_counts_as_no_answer():
    assert all(map(is_no_answer, ["Refused", "Don’t know / not sure", "Prefer not to say", "9 DK"]))
    assert not any(map(is_no_answer, ["Missing teeth", "None", "Nausea", "Refused treatment"]))


def test_an_edge_between_scales_has_a_sign(rng):
    steps, x = np.array(["Disagree", "Neutral", "Agree", "Don't know"]), rng.normal(size=ROWS)
    a, b = (np.digitize(sign * x + rng.normal(size=ROWS), [-0.6, 0.6]) for sign in (1, -1))
    a[:9] = 3
    result = gspo_app.learn(
        pd.DataFrame({"a": steps[a], "b": [steps[b[0]].upper(), *steps[b[1:]]]})
    )
    expected = np.corrcoef(a[9:], b[9:])[0, 1]
    assert result.evidence("a", "b").partial_correlation == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("choices", "mark", "options"),
    [
        ("1234", ",", {}),
        ("1234", ",", {"sep": ";", "decimal": ","}),
        (["A", "B (x, y)", "C"], ", ", {}),
    ],
)
def test_several_choices_in_a_cell_become_tick_boxes(choices, mark, options, rng, tmp_path):
    ticks = np.array([rng.permutation(len(choices)) < rng.integers(1, 3) for _ in range(ROWS)])
    cells = [mark.join(c for c, on in zip(choices, row, strict=True) if on) for row in ticks]
    frame = pd.DataFrame({"q": cells, "x": rng.normal(size=ROWS).round(3)})
    columns = columns_of(frame, tmp_path, **options)
    assert columns["x"].values.tolist() == frame["x"].tolist()
    for choice, own in zip(choices, ticks.T, strict=True):
        assert (columns[f"q: {choice}"].values == own).all()


def test_decimals_places_and_a_constant_with_gaps_stay_what_they_are(rng, tmp_path):
    frame = pd.DataFrame(
        {
            "half steps": rng.integers(2, 11, ROWS) / 2,
            "grade": rng.choice([1, 1.3, 1.7, 2, 2.3, 2.7, 3], ROWS),
            "town": rng.choice(
                ["Salem, OR", "Salem, MA", "Dover, OR", "Dover, MA", "Troy, MA"], ROWS
            ),
            "year": rng.choice([2020, np.nan], ROWS),
        }
    )
    columns = columns_of(frame, tmp_path, sep=";", decimal=",")
    assert list(columns) == list(frame)
    for name in ("half steps", "grade", "year"):
        np.testing.assert_array_equal(columns[name].values, frame[name])


@pytest.mark.parametrize("drop_first", [False, True])
def test_dummies_are_one_category_unless_asked_for(drop_first, rng):
    region = pd.Series(rng.choice(["east", "north", "south", "west"], ROWS))
    frame = pd.get_dummies(region, prefix="region", drop_first=drop_first)
    frame["region_flag"] = rng.random(ROWS) < 0.5
    frame["pay"] = (region == "north") + rng.normal(size=ROWS)
    assert [edge.pair for edge in gspo_app.learn(frame).dmag.edges] == [("pay", "region")]
    asked = gspo_app.learn(frame, include=["region_north"])
    assert asked.dmag.nodes == ["region_north", "region_flag", "pay"]


def test_values_beyond_a_limit_are_the_lowest_and_highest(rng, tmp_path):
    x = rng.lognormal(size=ROWS).round(2)
    cells = np.where(x < 1.1, "<1.1", np.where(x > 6, "> 6", x.astype(str)))
    values = columns_of(pd.DataFrame({"x": cells, "y": x}), tmp_path)["x"].values
    np.testing.assert_array_equal(values.clip(1.1, 6), x.clip(1.1, 6))
    assert 0 < values[x < 1.1].max() < 1.1 and values[x > 6].min() > 6
