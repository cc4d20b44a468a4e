"""An effect uses the user's variables and rows, whatever the search had to leave out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main


def noise(names, rows=1000, seed=0):
    values = np.random.default_rng(seed).normal(size=(rows, len(names)))
    return pd.DataFrame(values, columns=[*names])


def learn(frame, *tiers, **options):
    stated = {key: options.pop(key) for key in ("randomised", "required") if key in options}
    return gspo_app.learn(frame, knowledge=Knowledge(tiers=tiers, **stated), **options)


def slope(frame, y, *columns):
    return np.linalg.lstsq(frame[[*columns]].assign(one=1).astype(float), frame[y])[0][0]


def test_a_redundant_column_is_held_fixed_and_can_be_asked_about():
    f = noise(["pre", "x", "post"])
    f["x"] += f.pre
    f["post"] += 0.5 * f.pre
    f["change"] = f.post - f.pre
    result = learn(f, ["pre"], ["x"], ["post", "change"])
    assert len(result.dmag.nodes) == 3
    for cause, outcome in (("x", "change"), ("x", "post")):
        assert result.answers.of(cause, outcome).figure.estimate == pytest.approx(
            slope(f, outcome, "x", "pre")
        )
    assert {effect.cause for effect in result.effects("x")} == {"pre", "post", "change"}


def test_a_total_keeps_its_place_in_the_order():
    f = noise("abcxy")
    f["total"] = f.a + f.b + f.c
    f[["x", "y"]] += f[["total"]].to_numpy()
    result = learn(f, ["total"], ["x"], ["y"])
    assert "total" in result.dmag.nodes and len(result.dmag.nodes) == 5
    for effect in (result.answers.of("x", "y"), result.answers.of("x", "y", None, ("total",))):
        assert effect.figure.estimate == pytest.approx(slope(f, "y", "x", "total"))


@pytest.mark.parametrize("gate", ["level", "number"])
def test_a_question_for_some_keeps_everybody(gate):
    f = noise("gcxy")
    asked = f.g > 0.5
    f["g"] = asked * 1 if gate == "level" else f.g
    f["x"] += f.c * asked
    f["y"] += f.x * (1 + asked) + f.c * asked
    effect = learn(f.assign(c=f.c.where(asked)), ["g", "c"], ["x"], ["y"]).answers.of("x", "y")
    assert effect.figure.fitted.rows == 1000 and effect.is_firm
    expected = slope(f.assign(c=f.c * asked, asked=asked), "y", "x", "g", "c", "asked")
    assert effect.figure.estimate == pytest.approx(expected, abs=0.03)


def test_gaps_without_a_gate_cost_rows_and_raise_a_doubt_if_that_matters():
    f = noise("hcxy")
    for share, is_firm in ((0, True), (2, False)):
        own = f.assign(c=f.c.where(f.h > 0), y=f.y + f.x * (1 + share * (f.h > 0))).drop(
            columns="h"
        )
        effect = learn(own, ["c"], ["x"], ["y"]).answers.of("x", "y")
        assert effect.figure.estimate == pytest.approx(slope(own.dropna(), "y", "x", "c"))
        assert (
            effect.is_firm == is_firm
            and f"{own.c.isna().sum()} rows with missing values" in effect.sentence
        )


def test_a_gate_is_not_lost_with_the_few_who_were_not_asked():
    f = noise(["age", "hours", "y"])
    f["works"] = (np.arange(1000) % 14 > 0) * 1
    f["hours"], f["y"] = f.hours.where(f.works == 1), f.y + 2 * f.works
    result = learn(f, ["age"], ["works", "hours"], ["y"])
    effect = result.answers.of("works", "y")
    assert "works" in result.dmag.nodes and effect.is_firm
    assert effect.figure.estimate == pytest.approx(slope(f, "y", "works", "age"))


@pytest.mark.parametrize("tiers", [(["age"], ["smoke", "x"]), (["age"], ["x"]), (["smoke", "x"],)])
def test_a_peer_that_moves_the_figure_stands_in_the_first_sentence(tiers):
    f = noise(["age", "smoke", "x", "y"])
    f[["x", "y"]] += f[["smoke"]].to_numpy()
    effect = learn(f, *tiers, ["y"]).answers.of("x", "y")
    other = effect.doubts[0].other
    assert other.estimate == pytest.approx(slope(f, "y", "x", *other.adjustment))
    first = effect.sentence.split(". ")[0]
    assert "smoke" in first and f"{abs(other.estimate):.3f}" in first
    assert effect.status != "none" and "misses weak ones" not in effect.sentence


@pytest.mark.parametrize("seed", range(3))
def test_a_figure_is_not_firm_if_a_near_twin_takes_it_away(seed):
    f = noise(["age", "twin", "x", "y"], 300, seed)
    f["x"] = f.twin + 0.07 * f.x
    f["y"] += 0.5 * f.twin
    effect = learn(f, ["age"], ["twin", "x"], ["y"]).answers.of("x", "y")
    assert effect.adjusted.interval[0] > 0  # although x does nothing
    assert not effect.is_firm and "twin" in effect.sentence.split(". ")[0]


def test_idle_peers_seldom_raise_a_doubt():
    doubted = 0
    for seed in range(30):
        f = noise("apqxy", 300, seed)
        f["y"] += 0.3 * f.x + 2 * f.p
        effect = learn(f, ["a"], [*"pqx"], ["y"], restarts=1).answers.of("x", "y")
        doubted += not effect.is_firm
    assert doubted <= 2


def test_the_order_of_time_is_not_called_the_users():
    f = noise("xy")
    f["y"] = f.y.ewm(alpha=0.3, adjust=False).mean() / 0.3
    effect = learn(f.assign(x=f.x + f.y), lags=2).answers.of("x (t-1)", "y")
    assert "rests on the order of time" in effect.sentence and not effect.is_firm
    assert effect.doubts[0].other.holds_zero


def test_stated_causes_come_first_and_so_does_what_precedes_them():
    f = noise("asxy")
    f[["x", "y"]] += (f.a + f.s).to_numpy()[:, None]
    stated = [("s", "x"), ("s", "y"), ("x", "y")]
    effect = learn(f, ["a"], ["s"], required=stated).answers.of("x", "y")
    assert effect.figure.estimate == pytest.approx(slope(f, "y", *"xas")) and effect.is_firm


def test_what_is_computed_from_the_cause_is_not_held_fixed():
    f = noise(["age", "height", "weight", "y"])
    f["weight"] = (75 * np.exp(0.15 * f.weight + 0.08 * f.height)).round(1)
    f["height"] = (170 + 8 * f.height).round()
    f["bmi"], f["y"] = (1e4 * f.weight / f.height**2).round(1), f.y + 0.1 * f.weight
    effect = learn(f, ["age"], ["height", "weight", "bmi"], ["y"]).answers.of("weight", "y")
    assert "since bmi is weight divided by the square of height" in effect.sentence
    assert effect.with_peers.estimate == pytest.approx(slope(f, "y", "weight", "age", "height"))


def test_complete_rows_do_not_hide_dropout():
    f = noise("xy").assign(x=lambda f: (f.x > 0) * 1)
    f["y"] = f.y.mask((f.x == 1) & (f.y < -0.5))
    effect = learn(f, randomised=["x"], missing="complete").answers.of("x", "y")
    assert not effect.is_firm and "Such dropout" in effect.sentence


@pytest.mark.parametrize("cut", ["m", "y"])
@pytest.mark.parametrize("is_stated", [True, False])
def test_an_experiment_on_the_way_is_left_out(cut, is_stated):
    parts = []
    for seed, target in enumerate(["", "x", cut]):
        f = noise("wxmy", 500, seed)
        for before, name in zip("wxm", "xmy", strict=True):
            f[name] += -3 if name == target else f[before]
        parts.append(f.assign(run=f"ko_{target}" if target else "control"))
    targets = {"ko_x": "x", f"ko_{cut}": cut}
    result = learn(
        pd.concat(parts),
        *map(list, "wxmy"),
        condition="run",
        targets=targets if is_stated else None,
    )
    effect = result.effect("x", "y")
    kept = pd.concat(parts[:2]).eval("ko = run != 'control'")
    assert effect.adjusted.estimate == pytest.approx(slope(kept, "y", "x", "w", "ko"))
    assert f"leaves out the rows of ko_{cut}" in effect.sentence
    assert {name: "".join(own) for name, own in result.targets.items()} == targets


def test_no_event_among_the_exposed_gives_wilsons_limit():
    x = (np.arange(2000) < 100) * 1
    frame = pd.DataFrame({"x": x, "y": (np.arange(2000) % 80 == 0) * (1 - x)})
    low, high = learn(frame, randomised=["x"]).answers.of("x", "y").interval
    wilson = 100 * stats.binomtest(0, 100).proportion_ci(method="wilson").high
    assert low < 0 < high == pytest.approx(wilson - 100 * frame.y[x == 0].mean(), abs=0.35)


def test_the_command_takes_a_copy_of_the_first_column(tmp_path, capfd):
    f = noise("yx")
    f.assign(y2=2 * f.y).to_csv(tmp_path / "d.csv", index=False)
    assert main(["effect", str(tmp_path / "d.csv"), "y2"]) == 0
    assert "from x to y2" in capfd.readouterr().out
