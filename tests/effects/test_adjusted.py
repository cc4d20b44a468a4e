"""Figures that rest on the order or an instrument, against closed formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.effects.answer import FAR_ROWS
from gspo_app.core.effects.question import PEER

ORDER = [["a", "b"], ["x"], ["y"]]


def noise(names, rows=2000, seed=0):
    return pd.DataFrame(
        np.random.default_rng(seed).normal(size=(rows, len(names))), columns=[*names]
    )


def ask(frame, *more, tiers=ORDER, randomised=(), **options):
    known = Knowledge(tiers=tiers, randomised=randomised)
    return gspo_app.learn(frame, knowledge=known, **options).answers.of("x", "y", *more)


def least_squares(frame, y, columns):
    """The first column's slope, its HC3 error, and the share of the rest of y that it explains."""
    design = np.column_stack([frame[list(columns)], np.ones(len(frame))])
    pulls = np.linalg.pinv(design)
    slopes = pulls @ frame[y]
    misses, leverage = frame[y] - design @ slopes, (design * pulls.T).sum(axis=1)
    without = frame[y] - design[:, 1:] @ np.linalg.lstsq(design[:, 1:], frame[y])[0]
    error = np.linalg.norm(pulls[0] * misses / (1 - leverage))
    return slopes[0], error, 1 - (misses @ misses) / (without @ without)


def confounded(rows=2000):
    f = noise("abxy", rows)
    f["x"] += f.a + 0.05 * f.b
    f["y"] = 0.4 * f.x + f.a - 0.3 * f.b + f.y * (1 + f.x.abs() / 2)
    return f


def test_all_earlier_variables_are_held_fixed_and_nothing_else():
    f = confounded().assign(
        peer=noise("p", seed=1).p, free=noise("p", seed=2).p, late=lambda f: f.x + f.y**3
    )
    tiers = [["a", "b"], ["x", "peer"], ["y", "late"]]
    effect = ask(f, tiers=tiers)
    slope, error, share = least_squares(f, "y", "xab")
    own = ask(f.drop(columns="late"), tiers=[["a", "b"], ["x", "peer"], ["y"]]).adjusted
    assert effect.adjusted.adjustment == ("a", "b")
    assert list(own.question.omissions(PEER)) == ["peer", "free"]
    assert (own.estimate, own.fitted.contrasts[0].error) == pytest.approx((slope, error))
    assert np.ptp(own.interval) == pytest.approx(2 * 1.96 * error, rel=0.01)
    f2 = share / (1 - share)
    assert own.robustness == pytest.approx((np.sqrt(f2**2 + 4 * f2) - f2) / 2)
    assert effect.sentence.startswith("If nothing unmeasured affects both")
    assert "or not placed: peer and free" in effect.sentence
    assert ask(f, None, ("free", "a"), tiers=tiers).adjusted.adjustment == ("a", "free")
    with pytest.raises(InputError, match="'late' is the outcome or comes after 'x'"):
        ask(f, None, ("late",), tiers=tiers)


def test_without_a_known_direction_it_is_an_association_and_without_an_order_nothing():
    effect = ask(confounded(), tiers=[["a", "b"], ["x", "y"]])
    assert effect.rests_on != "the order" and "put y in a later band than x" in effect.sentence
    assert ask(confounded(), tiers=[]).adjusted is None


def test_errors_are_hc3_with_many_columns_held_fixed():
    f = noise([f"c{k}" for k in range(10)] + ["x", "y"], 120, 3)
    f["y"] = f.x + f.iloc[:, :10].sum(axis=1) + f.y * (0.3 + f.x.abs())
    own = ask(f, tiers=[["c*"], ["x"], ["y"]]).adjusted
    assert own.fitted.contrasts[0].error == pytest.approx(
        least_squares(f, "y", ["x", *f.columns[:10]])[1]
    )


def test_a_hidden_cause_so_many_times_as_strong_does_erase_the_figure():
    f = noise("abuxy", 20_000)
    f["x"] += 0.3 * f.a + 0.6 * f.u
    f["y"] += 0.3 * f.a + 0.6 * f.u  # x does nothing
    effect = ask(f.drop(columns="u"))
    rival = effect.adjusted.fitted.fragility.rivals[0]
    assert rival.name == "a" and rival.times == pytest.approx(4, rel=0.2)
    assert rival.on_cause == pytest.approx(least_squares(f, "x", "ab")[2])
    assert rival.on_outcome == pytest.approx(least_squares(f, "y", "axb")[2])
    assert effect.adjusted.robustness == pytest.approx(0.23, abs=0.02)  # u explains 26% and 21%
    assert "4 times as strong as a" in effect.sentence


@pytest.mark.parametrize("ranks", [False, True])
def test_curved_and_skewed_confounders(ranks):
    f = noise("abxy", 3000)
    f["x"] += f.a + f.b**2 / 2
    f["y"] += -0.3 * f.x + 1.5 * f.a + f.b**2 / 2
    f["a"] = np.exp(1.5 * f.a)
    assert least_squares(f, "y", "xab")[0] > 0
    assert ask(f, ranks=ranks).adjusted.estimate == pytest.approx(-0.3, abs=0.05)


def test_the_graphs_set_is_held_fixed_on_the_scale_of_the_ranks():
    f = noise("iuxy", 3000, 5)
    f["x"] = f.i + f.u + 0.7 * f.x
    f["y"] += -0.3 * f.x + 1.5 * f.u
    effect = ask(f.assign(u=np.exp(1.5 * f.u)), tiers=[], ranks=True)
    assert effect.estimate == pytest.approx(-0.3, abs=0.05)


def test_groups_that_barely_overlap_are_named():
    for apart, is_firm in ((0.4, True), (5, False)):
        f = noise("abxy")
        f["x"] = (apart * (f.a - 1) + f.x > 0) * 1
        effect = ask(f.assign(y=f.y + f.x + f.a))
        balance, groups = effect.adjusted.fitted.fragility.balance[0], f.groupby("x").a
        assert balance.before == pytest.approx(
            np.ptp(groups.mean()) / groups.var(ddof=0).mean() ** 0.5
        )
        assert (
            effect.is_firm
            == is_firm
            == (balance.after < 0.1)
            != ("extrapolation" in effect.sentence)
        )


def test_none_comes_with_an_interval_unless_it_is_ruled_out():
    f = noise("abxy", 300)
    for tiers in (ORDER, []):
        effect = ask(f, tiers=tiers)
        assert effect.status == "none" and effect.interval[0] < 0 < effect.interval[1] < 0.3
        assert "95% interval" in effect.sentence
    assert ask(f, tiers=ORDER[::-1]).interval is None


def with_instrument(strength):
    f = noise("abzuxy")
    f["x"] += strength * f.z + f.a + f.u
    f["y"] += f.x + f.a + 2 * f.u
    return f.drop(columns="u")


def test_an_instrument_gives_two_stages_and_the_interval_of_anderson_and_rubin():
    f, tiers = with_instrument(0.3), [["a", "b", "z"], ["x"], ["y"]]
    effect = ask(f, "z", tiers=tiers)
    ones = np.ones((len(f), 1))
    outer, inner = (np.hstack([f[[*own]], ones]) for own in ("zab", "xab"))
    assert effect.estimate == pytest.approx(np.linalg.solve(outer.T @ inner, outer.T @ f.y)[0])
    assert (effect.status, effect.adjustment) == ("identified", ("a", "b"))
    for end in effect.interval:
        slope, error, _ = least_squares(f.assign(rest=f.y - end * f.x), "rest", "zab")
        assert abs(slope / error) == pytest.approx(stats.norm.ppf(0.975), abs=0.01)
    assert effect.interval[0] < 1 < effect.interval[1] < effect.adjusted.interval[0]
    assert "those whose x is moved by z" in effect.sentence
    idle = ask(with_instrument(0), "z", tiers=tiers)
    assert idle.interval == (-np.inf, np.inf) and "instrument is weak" in idle.sentence
    for name in "xy":
        with pytest.raises(InputError):
            ask(f, name, tiers=tiers)


def test_a_randomised_offer_is_offered_and_used_once_it_is_said_to_act_only_so():
    f = with_instrument(1)
    assert "z was randomised and moves x" in ask(f, tiers=[], randomised=["z"]).sentence
    known = Knowledge(randomised=["z"], not_adjacent=[("z", "y")])
    effect = gspo_app.learn(f[[*"zxy"]], knowledge=known).effect("x", "y")
    assert effect.estimate == pytest.approx(f.z.cov(f.y) / f.z.cov(f.x))


def test_far_rows_stay_in_with_a_doubt_if_they_move_the_figure():
    f = confounded()
    spoilt = f.copy()
    spoilt.loc[:9, ["x", "y"]] = -70
    effect = ask(spoilt)
    doubt = effect.doubt(FAR_ROWS)
    assert effect.adjusted.fitted.rows == len(f) and effect.adjusted.estimate > 0.8
    assert doubt.other.estimate == pytest.approx(least_squares(f[10:], "y", "xab")[0])
    assert "10 rows with outliers" in effect.sentence


def test_a_range_holds_every_graph_of_the_class():
    f = noise("xaby", 3000)
    f[["a", "b"]] += 0.7 * f[["x"]].to_numpy()
    f["y"] += f.a + f.b
    low, high = ask(f, tiers=[]).bounds
    assert low < 0.8 and high == pytest.approx(1.4, abs=0.08)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("determined", "cannot be checked with stage held fixed"),
        ("rare", "one of the groups has only 2 rows"),
    ],
)
def test_an_estimate_that_cannot_be_checked_is_not_firm(case, words):
    rng = np.random.default_rng(0)
    stage = rng.choice([*"abcd"], 400)
    treated = stage == "d" if case == "determined" else np.arange(400) < 2
    columns = {"age": rng.normal(size=400), "stage": stage, "treated": treated * 1}
    frame = pd.DataFrame(columns).assign(y=3 * treated + rng.normal(size=400))
    known = gspo_app.Knowledge(tiers=[["age"], ["stage", "treated"], ["y"]])
    effect = gspo_app.learn(frame, knowledge=known, include=["treated"]).effect("treated", "y")
    assert words in effect.sentence and not effect.is_firm
