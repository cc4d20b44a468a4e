"""The findings in sentences: their signs and sizes, and the summary of an outcome."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.data.column import Column
from gspo_app.core.variables.captions import caption_of
from gspo_app.core.variables.definitions.partial import has_impossible_cell, is_bound

ROWS = 1500


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=(count, ROWS))


def about(result, *names):
    return next(line for line in result.headlines if line.variables == names)


def ordered(frame, **options):
    tiers = [[name] for name in frame]
    return gspo_app.learn(frame, knowledge=Knowledge(tiers=tiers), **options)


def test_a_size_is_in_the_levels_and_units_of_the_columns():
    a, b, c = noise(0, 3)
    age, smoker = (30 + 6 * a).round(), b > 0.5
    weight = (3400 - 230 * smoker + 20 * (age - 30) + 300 * c).round()
    frame = pd.DataFrame({"age_years": age, "smoker": np.where(smoker, "yes", "no")})
    result = ordered(frame.assign(**{"weight (g)": weight}))
    slopes = sm.OLS(weight, sm.add_constant(np.column_stack([smoker, age]))).fit().params
    line = about(result, "smoker", "weight (g)")
    assert line.text == (
        f"Where smoker is yes rather than no, weight (g) is {-slopes[1]:.0f} g lower, "
        "other things equal."
    )
    assert (line.sign, line.grade) == (-1, "strong") and "%" not in str(line)
    of_age = about(result, "age_years", "weight (g)")
    size = re.search(r"is 5 years higher, weight \(g\) is (\d+) g higher", of_age.text)
    assert of_age.sign == 1 and float(size[1]) == pytest.approx(5 * slopes[2], rel=0.05)


@pytest.mark.parametrize(
    ("name", "description", "caption"),
    [
        ("bwt", "Birth weight in grams", ("Birth weight (bwt)", "grams")),
        ("load", "In kg.", ("load", "kg")),
        ("load", "[kg]", ("load", "kg")),
        ("q1", "How are you today?", ("q1", "")),
        ("score (t)", "", ("score (t)", "")),
        ("pulse_min", "", ("pulse_min", "")),
        ("Fat (%)", "", ("Fat (%)", "%")),
        ("weight_kg", "", ("weight_kg", "kg")),
        ("price_per_kg", "", ("price_per_kg", "")),
        ("cost_per_100_km", "", ("cost_per_100_km", "")),
        ("dose_mg_kg", "", ("dose_mg_kg", "")),
        ("log_weight_kg", "", ("log_weight_kg", "")),
        ("logweight (kg)", "", ("logweight (kg)", "")),
        ("logistics (usd)", "", ("logistics (usd)", "usd")),
        ("Price per item (USD)", "", ("Price per item (USD)", "USD")),
    ],
)
def test_labels_and_units(name, description, caption):
    assert caption_of(Column(name, np.full(1, 20.0), description=description))[:2] == caption


@pytest.mark.parametrize(
    ("curve", "words", "sign"),
    [
        (lambda x: (x - 5) ** 2 / 5, "falls and then rises (U-shaped)", 0),
        (lambda x: -((x - 5) ** 2) / 5, "rises and then falls", 0),
        (lambda x: 3 * np.minimum(x, 2), "rises and then levels off", 1),
        (lambda x: -np.maximum(x, 6), "changes little at first and then falls", -1),
    ],
)
def test_a_curve_is_described(curve, words, sign):
    x = np.random.default_rng(1).uniform(0, 10, ROWS)
    line = about(ordered(pd.DataFrame({"x": x, "y": curve(x) + noise(1, 1)[0] / 2})), "x", "y")
    assert words in line.text and line.sign == sign


def test_the_sign_is_that_with_the_confounder_held_fixed():
    z, a, b = noise(2, 3)
    x = z + a / 2
    result = ordered(pd.DataFrame({"z": z, "x": x, "y": 3 * z - x + b}))
    line = about(result, "x", "y")
    assert line.sign == -1 and "the other way round" in line.text


def test_a_later_variable_of_the_same_band_is_not_held_fixed():
    x, a, b = noise(8, 3)
    y = x + a
    frame = pd.DataFrame({"x": x, "y": y, "after": 2 * (x + y) + b})
    result = gspo_app.learn(frame, knowledge=Knowledge(tiers=[["x"], ["after", "y"]]))
    assert about(result, "x", "y").sign == 1  # with `after` held fixed, it would be negative


def test_levels_count_in_their_order_whichever_is_the_reference():
    a, b, c = noise(3, 3)
    arm, kind = np.where(a > 0, "placebo", "drug"), np.digitize(b, [-0.5, 0.5])
    frame = pd.DataFrame({"arm": arm, "kind": np.array([*"pqr"])[kind]})
    result = ordered(frame.assign(y=c + (arm == "drug") + (kind == 1)))
    line = about(result, "arm", "y")
    assert "drug rather than placebo" in line.text and "higher" in line.text
    assert line.sign == result.links.sign(result.links.ends("arm", "y")) == -1
    assert about(result, "kind", "y").sign == 0


def test_an_event_has_the_hazard_ratio_of_cox():
    rng = np.random.default_rng(4)
    exposed = rng.integers(2, size=ROWS)
    waits, ends = rng.exponential(np.exp(0.7 * exposed)), rng.uniform(0, 3, ROWS)
    times, died = np.minimum(waits, ends), (waits < ends) * 1
    frame = pd.DataFrame({"exposed": exposed, "futime": times, "died": died})
    result = gspo_app.learn(frame, events={"died": "futime"})
    ratio = np.exp(sm.PHReg(times, exposed[:, None], died).fit().params[0])
    line = about(result, "exposed", "died")
    assert result.outcome == "died" and line.sign == -1
    assert f"the hazard of died is {100 * (1 - ratio):.0f}% lower" in line.text
    assert gspo_app.learn(frame, events={"died": "futime"}, outcome="futime").outcome == "died"


@pytest.fixture(scope="module")
def chain():
    far, a, b, c, apart, d = noise(5, 6)
    near = far + a
    middle = b - near
    # `apart` meets the chain only where two arrows meet, so that path carries nothing.
    columns = {"far": far, "apart": apart, "near": near, "middle": middle}
    return pd.DataFrame(columns | {"meeting": apart + near + d, "y": middle + c})


def test_the_outcome_is_linked_directly_by_a_path_or_not_at_all(chain):
    result = ordered(chain, confidence=True)
    by_topic = {}
    for line in result.headlines:
        by_topic.setdefault(line.topic, []).append(line)
    assert result.outcome == "y" and result.headlines[0].variables == ("middle", "y")
    assert [line.text for line in by_topic["indirect"]] == [
        "near (−) goes with y, but not once middle is held fixed.",
        "meeting (−) and far (−) go with y, but not once the path through near and then middle is "
        "held fixed.",
    ]
    (unlinked,) = by_topic["unlinked"]
    assert unlinked.variables == ("apart", "y")
    misses = [chain[name] - np.polyval(np.polyfit(chain.middle, chain[name], 1), chain.middle)
              for name in ("apart", "y")]  # fmt: skip
    largest = max(abs(np.corrcoef(*misses)[0, 1]), abs(chain.apart.corr(chain.y)))
    stated = float(re.search(r"up to (\d\.\d+)", unlinked.text)[1])
    assert stated == pytest.approx(np.tanh(np.arctanh(largest) + 1.96 / ROWS**0.5), abs=0.006)


def test_a_marked_outcome_changes_the_headlines_and_nothing_else(chain, tmp_path):
    plain = gspo_app.learn(chain, confidence=True)
    marked = gspo_app.learn(chain, confidence=True, outcome="far")
    assert plain.outcome is None and marked.findings.edges == plain.findings.edges
    assert marked.headlines[0].variables == ("near", "far")
    gspo_app.save_project(marked, tmp_path / "p.gspo")
    assert gspo_app.open_project(tmp_path / "p.gspo").result.headlines == marked.headlines
    with pytest.raises(gspo_app.InputError, match="Did you mean 'middle'"):
        gspo_app.learn(chain, outcome="midle")


def test_a_randomised_cause_leads_even_without_a_link():
    a, b, c = noise(6, 3)
    frame = pd.DataFrame({"age": a, "treated": (b > 0) * 1, "y": a + c})
    known = Knowledge(tiers=[["age"], ["treated"], ["y"]], randomised=["treated"])
    result = gspo_app.learn(frame, knowledge=known)
    first = result.headlines[0]
    assert "has no clear effect on y" in first.text and "95% interval" in first.text
    assert first.sign == 0


def test_a_part_of_a_total_is_no_finding():
    a, b, c = noise(7, 3)
    own, other = np.exp(a).round(3), (np.exp(b) * (c > 0)).round(3)
    frame = pd.DataFrame({"own": own, "total": (1000 * (own + other)).round()})
    result = gspo_app.learn(frame, confidence=True, outcome="total")
    assert result.findings.edge("own", "total")
    assert not any(line.is_link for line in result.headlines)
    assert not is_bound(own, own + other - other[::-1])  # often equal, but on both sides
    answers = np.digitize(a, [-1, 0, 1]) + 1.0
    assert not is_bound(answers, np.minimum(answers + (b > 0), 4))
    assert has_impossible_cell((a > 0.5) * 1.0, (a < 0) * 1.0)
    assert not has_impossible_cell((a > 0.5) * 1.0, (a + b < 0) * 1.0)


def test_every_arm_of_a_trial_has_its_estimate():
    a, b, c = noise(9, 3)
    dose = np.digitize(b, [-0.4, 0.4])
    arm = np.array(["placebo", "drug A", "drug B"])[dose]
    frame = pd.DataFrame({"age": a, "arm": arm, "y": c - 2 * dose})
    known = Knowledge(tiers=[["age"], ["arm"], ["y"]], randomised=["arm"])
    result = gspo_app.learn(frame, knowledge=known)
    text = result.headlines[0].text
    assert re.search(r"drug B rather than placebo, y is (3\.9|4\.0)\d lower", text)
    assert re.search(r"It is (1\.9|2\.0)\d lower \(.*\) for drug A", text)
    assert text.endswith("does not clearly differ by age.")
    assert "for drug A" in result.effect("arm", "y").sentence


def test_no_one_path_is_named_where_there_are_two():
    x, a, b, c = noise(10, 4)
    frame = pd.DataFrame({"x": x, "p": x + a, "q": x + b, "y": 2 * x + a + b + c})
    line = next(line for line in ordered(frame).headlines if line.topic == "indirect")
    assert line.text == "x (+) goes with y, but not once its direct links are held fixed."


def test_an_event_that_is_coded_0_is_tagged_although_nobody_stated_that():
    rng = np.random.default_rng(11)
    exposed = rng.integers(2, size=ROWS)
    waits, ends = rng.exponential(np.exp(-0.7 * exposed)), rng.uniform(0, 3, ROWS)
    columns = {"exposed": exposed, "futime": np.minimum(waits, ends), "censored": waits > ends}
    result = gspo_app.learn(pd.DataFrame(columns) * 1, events={"censored": "futime"})
    assert "(censored = 0)" in about(result, "exposed", "censored").text
    assert result.links.upper_level("censored") == "event: 0"
