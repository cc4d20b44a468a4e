"""Direct and indirect effects, against statsmodels and against closed formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.cli import main
from gspo_app.core.simulation.generator import as_items

TRIAL = Knowledge(tiers=[["z"], ["x"], ["m", "m2"], ["y"]], randomised=["x"])
ORDER = Knowledge(tiers=[["z"], ["x"], ["m", "m2"], ["y"]])


def study(seed=0, rows=600, interaction=0.0, treated=0.5):
    rng = np.random.default_rng(seed)
    z, e, f, g = rng.normal(size=(4, rows))
    x = (rng.random(rows) < treated) * 1
    m, m2 = 0.8 * x + z + e, -0.5 * x + 0.5 * e + f
    y = 0.3 * x + (0.5 + interaction * x) * m + 0.4 * m2 + z + g
    return pd.DataFrame({"z": z, "x": x, "m": m, "m2": m2, "y": y})


def through(frame, names="m", knowledge=TRIAL, **options):
    return gspo_app.learn(frame, knowledge=knowledge, **options).effect("x", "y", through=names)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("names", [["m"], ["m2", "m"]])
def test_the_parts_are_products_of_slopes_and_add_up(names, weighted):
    frame = study()
    weights = np.random.default_rng(1).uniform(0.5, 2, len(frame)) if weighted else 1.0
    options = {"weights": "w"} if weighted else {}
    effect = through(frame.assign(w=weights) if weighted else frame, names, ORDER, **options)
    outcome = smf.wls(f"y ~ x + z + {' + '.join(names)}", frame, weights=weights).fit(
        cov_type="HC3"
    )
    onto = {
        name: smf.wls(f"{name} ~ x + z", frame, weights=weights).fit().params.x for name in names
    }
    each = {name: onto[name] * outcome.params[name] for name in names}
    assert effect.indirect.estimate == pytest.approx(sum(each.values()))
    assert {k: v.estimate for k, v in effect.mediation.parts.each.items()} == pytest.approx(each)
    assert effect.direct.estimate == pytest.approx(outcome.params.x)
    assert effect.direct.interval == pytest.approx(outcome.conf_int().loc["x"], abs=0.01)
    assert effect.total.estimate == pytest.approx(effect.adjusted.estimate)


def test_the_interval_is_that_of_the_bootstrap():
    frame = study(rows=300).drop(columns="m2")
    rng = np.random.default_rng(0)
    products = []
    for _ in range(2000):
        z, x, m, y = frame.to_numpy()[rng.integers(300, size=300)].T
        design = np.column_stack([np.ones(300), z, x, m])
        onto = np.linalg.lstsq(design[:, :3], m)[0][2]
        products.append(onto * np.linalg.lstsq(design, y)[0][3])
    known = Knowledge(tiers=[["z"], ["x"], ["m"], ["y"]])
    interval = through(frame, knowledge=known).indirect.interval
    assert interval == pytest.approx(np.quantile(products, [0.025, 0.975]), abs=0.02)


def test_an_interaction_is_allowed_for_where_there_is_one():
    effect = through(study(rows=20_000, interaction=0.6, treated=0.15), ["m", "m2"])
    of_m2 = -0.5 * 0.4
    low, high = (part.estimate for part in effect.mediation.parts.by_level)
    assert (low, high) == pytest.approx((0.8 * 0.5 + of_m2, 0.8 * 1.1 + of_m2), abs=0.06)
    assert effect.indirect.estimate == pytest.approx((low + high) / 2)
    assert effect.direct.estimate == pytest.approx(0.3 + 0.6 * 0.8 / 2, abs=0.06)
    assert "an interaction" in effect.sentence
    assert "interaction" not in through(study(), ["m", "m2"]).sentence


def test_a_curve_in_the_mediator_is_followed():
    """A straight line would find nothing here."""
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=8000)
    m = (1 + x) * rng.normal(size=8000)
    frame = pd.DataFrame({"x": x, "m": m, "y": np.abs(m) + rng.normal(size=8000) / 2})
    effect = through(frame, knowledge=Knowledge(randomised=["x"]))
    assert effect.indirect.estimate == pytest.approx((2 / np.pi) ** 0.5, abs=0.07)
    assert "is curved" in effect.sentence


def test_a_yes_or_no_mediator_and_outcome_count_in_percentage_points():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=20_000)
    m = rng.random(20_000) < 0.3 + 0.4 * x
    y = rng.random(20_000) < expit(-1 + 0.4 * x + 1.2 * m)
    frame = pd.DataFrame({"x": x, "m": np.where(m, "yes", "no"), "y": np.where(y, "yes", "no")})
    effect = through(frame, knowledge=Knowledge(randomised=["x"]))
    truth = 40 * np.mean([expit(0.2 + 0.4 * arm) - expit(-1 + 0.4 * arm) for arm in (0, 1)])
    assert effect.indirect.estimate == pytest.approx(truth, abs=1.0)
    assert "percentage points" in effect.sentence
    assert effect.mediation.parts.onto["m"].estimate == pytest.approx(40, abs=2)


def test_a_latent_mediator_is_corrected_for_its_unreliability():
    frame = as_items(study(rows=8000).drop(columns="m2").eval("y = y - z"), {"m": 3}, 0)
    known = Knowledge(tiers=[["z"], ["x"], ["m"], ["y"]], randomised=["x"])
    options = {"knowledge": known, "latents": {"m": ["m_1", "m_2", "m_3"]}}
    truth = 0.8 * (0.5 + 0.4 * 0.5)  # m2 shares its noise with m
    corrected = through(frame, **options)
    signs = np.sign(frame[["m_1", "m_2", "m_3"]].corrwith(frame.y))
    mean = frame[["z", "x", "y"]].assign(m=frame[signs.index] @ signs)
    plain = through(mean, knowledge=known)
    assert corrected.indirect.estimate == pytest.approx(truth, abs=0.06)
    assert plain.indirect.estimate < truth - 0.08
    assert "corrected for the unreliability of m" in corrected.sentence


def test_the_hidden_cause_that_it_names_would_erase_the_indirect_effect():
    """Here one does: m has no effect at all, and u explains half of both."""
    rng = np.random.default_rng(0)
    u, e, f = rng.normal(size=(3, 20_000))
    x = rng.integers(2, size=20_000)
    frame = pd.DataFrame({"x": x, "m": x + u + e, "y": u + f})
    effect = through(frame, knowledge=Knowledge(tiers=[["x"], ["m"], ["y"]], randomised=["x"]))
    assert effect.mediation.parts.fit.robustness == pytest.approx(0.43, abs=0.02)
    assert "Randomising x does not rule out a hidden common cause of m and y" in effect.sentence


def test_what_may_confound_the_mediator_is_held_or_named():
    frame = study(rows=3000).drop(columns="m2").eval("y = y + 2 * z")
    same_band = Knowledge(tiers=[["z", "x"], ["m"], ["y"]], randomised=["x"])
    held = through(frame, knowledge=same_band)
    assert held.mediation.total.adjustment == ("z",) and held.is_firm
    unplaced = through(frame, knowledge=Knowledge(tiers=[["x"], ["m"], ["y"]], randomised=["x"]))
    assert unplaced.mediation.with_peers.estimate == pytest.approx(held.indirect.estimate)
    assert "Allowing for z too" in unplaced.sentence and not unplaced.is_firm
    assert "It assumes the order x, then m" in through(frame, knowledge=Knowledge()).sentence


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        ({"through": "z"}, "'x' cannot change 'z'"),
        ({"through": "after"}, "'after' cannot change 'y'"),
        ({"through": "y"}, "its own mediator"),
        ({"through": "kind"}, "over two levels"),
        ({"through": "twice_y"}, "its own mediator"),
        ({"through": "mm"}, "Did you mean 'm'"),
        ({"through": "m", "by": "z"}, "one at a time"),
        ({"through": "m", "instrument": "z"}, "total effect only"),
        ({"through": "m", "outcome": "death"}, "time to an event"),
        ({"through": "m", "cause": "after"}, "rules out"),
        ({"by": "m"}, "comes after 'x'"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(ask, reason):
    rng = np.random.default_rng(0)
    frame = study(rows=200).rename(columns={"m2": "after"}).eval("twice_y = 2 * y")
    frame = frame.assign(kind=rng.choice([*"abc"], 200), death=rng.integers(2, size=200))
    known = Knowledge(tiers=[["z"], ["x"], ["m", "kind"], ["y", "death"], ["after"]])
    events = {"death": "time"}
    result = gspo_app.learn(frame.assign(time=rng.random(200)), knowledge=known, events=events)
    with pytest.raises(InputError, match=reason):
        result.effect(**{"cause": "x", "outcome": "y"} | ask)


def test_the_command_gives_the_sentence_and_then_the_table(tmp_path, capfd, qapp):
    study().to_csv(tmp_path / "d.csv", index=False)
    words = ["effect", str(tmp_path / "d.csv"), "x", "y", "--randomised=x", "--adjust=z"]
    words += ["--tier=z", "--tier=x", "--through=m", "--through=m2"]
    assert main(words) == 0
    indirect = through(study(), ["m", "m2"]).indirect
    sentence, _, _, _, _, _, row, *_ = capfd.readouterr().out.splitlines()
    assert "through m and m2" in sentence
    assert row.split()[:3] == ["Indirect", "effect", f"{indirect.estimate:.2f}"]
    for name in ("e.csv", "e.svg", "e.html"):
        assert main([*words, f"--out={tmp_path / name}"]) == 0
    parts = pd.read_csv(tmp_path / "e.csv").set_index("part")
    assert parts.estimate["indirect"] == pytest.approx(indirect.estimate, rel=1e-5)
    assert "Indirect effect" in (tmp_path / "e.svg").read_text("utf-8")
    report = (tmp_path / "e.html").read_text("utf-8")
    assert "--through=m,m2" in report and "MacKinnon, Lockwood and Williams (2004)" in report


def drawn(rows=3000):
    rng = np.random.default_rng(0)
    return rng.integers(2, size=rows), *rng.normal(size=(3, rows))


def test_an_effect_of_the_cause_that_confounds_the_mediator_is_allowed_for():
    x, a, b, c = drawn()
    frame = pd.DataFrame({"x": x, "early": x + a, "m": x + a + b})
    frame["y"] = frame.early + 0.3 * frame.m + c
    placed = through(frame, knowledge=Knowledge(tiers=[[name] for name in frame]))
    assert (placed.indirect.estimate, placed.direct.estimate) == pytest.approx((0.3, 1), abs=0.1)
    beside = through(frame, knowledge=Knowledge(tiers=[["x"], ["early", "m"], ["y"]]))
    assert beside.mediation.with_peers.estimate == pytest.approx(placed.indirect.estimate)
    assert not beside.is_firm


def test_gaps_in_the_mediator_that_change_the_total_raise_a_doubt():
    x, a, b, c = drawn()
    y = x + a + b
    frame = pd.DataFrame({"x": x, "m": np.where((y > 1) & (c < 1), np.nan, x + a), "y": y})
    effect = through(frame, knowledge=Knowledge(tiers=[["x"], ["m"], ["y"]], randomised=["x"]))
    assert not effect.is_firm and f"the effect is {effect.estimate:.2f}" in effect.sentence


def test_a_curve_in_the_cause_is_no_interaction():
    _, x, a, b = drawn()
    effect = through(pd.DataFrame({"x": x, "m": x + a, "y": x**2 + b}), knowledge=Knowledge())
    assert not effect.mediation.parts.by_level and "is curved" in effect.sentence


def test_each_arm_has_its_parts():
    _, a, b, c = drawn()
    arm = np.array(["control", "low", "high"])[np.digitize(a, [-0.4, 0.4])]
    m = (arm == "low") + b
    frame = pd.DataFrame({"x": arm, "m": m, "y": 2 * (arm == "high") - (arm == "low") + m + c})
    effect = through(frame, knowledge=Knowledge(randomised=["x"]))
    assert effect.indirect.holds_zero and "For low, the indirect effect is" in effect.sentence
    assert effect.mediation.other_levels["low"].indirect.estimate == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["change", "is_high"])
def test_what_is_computed_from_the_outcome_is_no_mediator(name):
    frame = study().round(3).eval("change = y - z").eval("is_high = y > 0")
    with pytest.raises(InputError, match="no variable of its own"):
        through(frame, name, Knowledge(tiers=[["z"], ["x"]], randomised=["x"]))
