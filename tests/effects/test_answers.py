"""Effects from tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.cli import main
from gspo_app.core.graphs.ancestral import is_dmag


def noise(names, rows=3000, seed=0):
    return pd.DataFrame(
        np.random.default_rng(seed).normal(size=(rows, len(names))), columns=[*names]
    )


def confounded_by_z(rows=3000):
    f = noise("ijzxy", rows)
    f["x"] += f.i + f.j + f.z
    f["y"] = 100 * (f.y + 0.5 * f.x - f.z)
    return f


def test_an_effect_is_in_the_datas_own_units_whatever_the_search_used():
    frame = confounded_by_z()
    effect = gspo_app.learn(frame, ranks=True).effect("x", "y")
    design = np.column_stack([frame.x, frame.z, np.ones(3000)])
    assert (effect.status, effect.adjustment, effect.stable) == ("identified", ("z",), True)
    assert effect.estimate == pytest.approx(np.linalg.lstsq(design, frame.y)[0][0])
    assert effect.interval[0] < 50 < effect.interval[1] < effect.interval[0] + 10
    assert "adjusted for z" in effect.sentence and f"of {effect.votes} votes" in effect.sentence


def test_no_adjustment_differs_from_no_set_and_from_no_effect():
    result = gspo_app.learn(
        confounded_by_z().drop(columns="z").assign(y=lambda f: f.x + noise("e", seed=1).e)
    )
    assert result.effect("x", "y").adjustment == () and result.graphs.is_visible(
        *map(result.pag.index.get, "xy")
    )
    unknown, none = result.effect("i", "y"), result.effect("y", "x")
    assert (unknown.status, unknown.adjustment, unknown.estimate) == ("unknown", None, None)
    assert none.status == "none" and "effect is not ruled out" in none.sentence
    with pytest.raises(InputError, match="no variable 'q'"):
        result.effect("q", "y")


def test_a_cause_that_may_be_confounded_gets_no_figure():
    f = noise("hab")
    f["a"] = 0.4 * f.a + f.h
    f["b"] = 0.5 * f.b - 0.37 * f.a + 1.3 * f.h
    effect = gspo_app.learn(f[["a", "b"]], knowledge=Knowledge(required=[("a", "b")])).effect(
        "a", "b"
    )
    assert (effect.status, effect.estimate, effect.interval) == ("unknown", None, None)
    assert effect.association > 0.7 and "not an effect" in effect.sentence


def test_open_directions_give_a_range():
    f = noise("abc")
    f["b"] += f.a
    f["c"] += 2 * f.b
    effect = gspo_app.learn(f).effect("b", "c")
    assert effect.status == "bounded" and effect.bounds == pytest.approx((0, 2), abs=0.05)
    assert "Zero is in" in effect.sentence and "can lie outside" in effect.sentence


def randomised(frame, **options):
    return gspo_app.learn(frame, knowledge=Knowledge(randomised=["x"]), **options).effect("x", "y")


def test_a_randomised_effect_is_the_difference_of_means_even_without_an_edge():
    f = noise("xy", 200).assign(x=lambda f: np.where(f.x > 0.5, "treated", "control"))
    effect, groups = randomised(f), f.groupby("x").y
    assert effect.estimate == pytest.approx(groups.mean()["treated"] - groups.mean()["control"])
    welch = (groups.var() / groups.size()).sum() ** 0.5
    assert np.ptp(effect.interval) == pytest.approx(2 * 1.97 * welch, rel=0.03)
    assert "treated rather than control" in effect.sentence and "may be zero" in effect.sentence


@pytest.mark.parametrize("options", [{}, {"init": "min-degree"}, {"model": "flexible"}])
def test_edges_point_away_from_what_was_randomised(options):
    for seed in range(8):
        frame, known = gspo_app.simulate(seed=seed).frame, Knowledge(randomised=["X1", "X2"])
        result = gspo_app.learn(frame, knowledge=known, **options)
        for edge in [e for e in result.pag.edges + result.dmag.edges if {"X1", "X2"} & {*e.pair}]:
            assert edge.type == "directed" and edge.target not in known.randomised
        assert is_dmag(result.dmag)


def test_levels_percentage_points_and_curves():
    f = noise("xy")
    levels = f.assign(x=np.array([*"pqr"])[np.digitize(f.x, [0.3, 1])])
    levels["y"] = np.where(f.y + (levels.x == "r") > 0, "yes", "no")
    shares, effect = 100 * (levels.y == "yes").groupby(levels.x).mean(), randomised(levels)
    assert effect.contrasts == pytest.approx(
        {("q", "yes"): shares.q - shares.p, ("r", "yes"): shares.r - shares.p}
    )
    assert (
        effect.estimate == pytest.approx(shares.r - shares.p)
        and "percentage points" in effect.sentence
    )
    bent = randomised(f.assign(y=f.y + f.x**2))
    places, values = np.array(bent.curve).T
    assert values == pytest.approx(places**2, abs=0.35) and "is curved" in bent.sentence


def test_estimates_respect_subjects_lags_and_weights():
    f, who = noise("xye", 1200), np.arange(1200) // 12
    level, slopes = (
        3 * noise("u", 100, 1).u.to_numpy()[who],
        1 + noise("s", 100, 2).s.to_numpy()[who],
    )
    panel = pd.DataFrame({"x": f.x + level, "y": f.y + slopes * f.x - level, "who": who})
    effect = randomised(panel, subject="who")
    assert (
        effect.interval[0] < 1 < effect.interval[1] and np.ptp(effect.interval) > 0.3
    )  # of 100 slopes
    known = Knowledge(randomised=["x"])
    series = gspo_app.learn(f.assign(y=f.y + 2 * f.x.shift(fill_value=0)), lags=1, knowledge=known)
    assert series.effect("x (t-1)", "y").estimate == pytest.approx(2, abs=0.1)
    assert series.effect("e", "y (t-1)").status == "none"
    weighted = f.assign(y=f.y + f.x * (f.e > 0), e=np.where(f.e > 0, 9.5, 0.5))
    expected = np.polyfit(weighted.x, weighted.y, 1, w=weighted.e**0.5)[0]
    assert randomised(weighted, weights="e").estimate == pytest.approx(expected)


def thin(kind, seed):
    """Tables in which the effect, which is 0, rests on less than their size suggests."""
    f = noise("xy", 200, seed)
    if kind == "one row at a level":
        return f.assign(x=["c", *np.where(f.x[1:] > 0, "a", "b")]), {}
    if kind == "mostly single visits":
        return f.assign(who=np.maximum(np.arange(200), 99)), {"subject": "who"}
    return f.ewm(alpha=0.08, adjust=False).mean()[50:], {"lags": 1, "model": "linear"}


@pytest.mark.parametrize("kind", ["one row at a level", "mostly single visits", "slow series"])
def test_intervals_hold_where_the_evidence_is_thin(kind):
    covered = 0
    for seed in range(40):
        frame, design = thin(kind, seed)
        result = gspo_app.learn(frame, knowledge=Knowledge(randomised=["x"]), **design)
        low, high = result.answers.of("x", "y").interval
        covered += low <= 0 <= high
    assert covered >= 34


def test_levels_that_share_no_subject_are_not_compared():
    f, who = noise("xy", 400), np.arange(400) // 10
    f["x"] = np.array([*"abcd"])[2 * (who >= 25) + (f.x > 0.3)]
    effect = randomised(f.assign(y=(f.y + 2 * (f.x == "d")) * 1e160, who=who), subject="who")
    assert list(effect.contrasts) == [("b", "")] and effect.interval[0] < 0 < effect.interval[1]


def test_an_interval_allows_for_the_votes_that_disagree():
    doubted = 0
    for seed in range(4):
        result = gspo_app.learn(gspo_app.simulate(seed=seed, samples=300).frame, confidence=True)
        for effect in (e for name in result.dmag.nodes for e in result.effects(name)):
            if effect.status == "identified" and not effect.stable:
                doubted += 1
                assert (
                    effect.interval[0] <= 0 <= effect.interval[1]
                    and "Do not rely" in effect.sentence
                )
    assert doubted


def test_the_command_and_the_exports(tmp_path, capfd):
    path = tmp_path / "d.csv"
    confounded_by_z(1000).rename(columns={"y": "=<y>"}).to_csv(path, index=False)
    assert main(["effect", str(path), "x", "=<y>"]) == 0
    assert capfd.readouterr().out.startswith("identified: x being 1 higher changes =<y> by")
    for name in ("e.csv", "e.svg", "e.html"):
        assert (
            main(
                ["effect", str(path), "=<y>", "--randomised", "i,j", "--out", str(tmp_path / name)]
            )
            == 0
        )
    table = pd.read_csv(tmp_path / "e.csv", index_col="cause")
    assert (
        table.status.i == "identified"
        and table.low.i < 50 < table.high.i
        and table.outcome.i == "'=<y>"
    )
    assert "Effects on =&lt;y&gt;" in (tmp_path / "e.svg").read_text("utf-8")
    assert "What drives =&lt;y&gt;?" in (report := (tmp_path / "e.html").read_text("utf-8"))
    assert "--randomised=i,j" in report and main(["effect", str(path), "x", "why"]) == 2
