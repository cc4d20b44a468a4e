"""Latent variables in the search and in effects, against closed formulas and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.data.column import Column
from gspo_app.core.variables.latents.measurement import measure

ORDER = Knowledge(tiers=[["c"], ["x"], ["y"]])
LOADINGS = np.array([0.8, 0.7, -0.6, 0.5])


def survey(seed, rows=1000, effect=0.4, latent="cxy"):
    """c confounds x and y. All three have variance 1."""
    rng = np.random.default_rng(seed)
    c = rng.normal(size=rows)
    x = 0.6 * c + 0.8 * rng.normal(size=rows)
    rest = 1 - effect**2 - 0.16 - 0.48 * effect
    y = effect * x + 0.4 * c + rest**0.5 * rng.normal(size=rows)
    columns, groups = {}, {}
    for name, values in {"c": c, "x": x, "y": y}.items():
        if name not in latent:
            columns[name] = values
            continue
        groups[name] = [f"{name}_{k}" for k in range(4)]
        for item, loading in zip(groups[name], LOADINGS, strict=True):
            noise = (1 - loading**2) ** 0.5 * rng.normal(size=rows)
            columns[item] = rng.uniform(1, 9) * (loading * values + noise)
    return pd.DataFrame(columns), groups


def adjusted(frame, **options):
    result = gspo_app.learn(frame, knowledge=ORDER, restarts=1, **options)
    return result.answers.of("x", "y").adjusted


def test_loadings_and_fit_are_those_of_maximum_likelihood():
    frame, groups = survey(0)
    frame["c_1"] += 0.3 * frame.c_0  # so that one factor does not quite fit
    matrix = frame[groups["c"]].corr().to_numpy()

    def discrepancy(p):
        implied = np.outer(p[:4], p[:4]) + np.diag(p[4:] ** 2)
        ratio = np.linalg.solve(implied, matrix)
        return np.trace(ratio) - np.linalg.slogdet(ratio)[1] - 4

    best = minimize(discrepancy, [*LOADINGS, *[0.7] * 4], tol=1e-10)
    latent = gspo_app.learn(frame, latents=groups).latents["c"]
    assert latent.loadings == pytest.approx(best.x[:4], abs=1e-3)
    assert latent.fit.chi_square == pytest.approx(1000 * best.fun, abs=0.01)
    assert latent.reversed == ("c_2",)
    common = np.abs(best.x[:4]).sum() ** 2
    assert latent.omega == pytest.approx(common / (common + (best.x[4:] ** 2).sum()), abs=0.005)


def test_correlations_follow_spearmans_formula_and_the_truth():
    frame, groups = survey(1, rows=40_000)
    result = gspo_app.learn(frame, latents=groups)
    z = (frame - frame.mean()) / frame.std()
    sums = np.array([z[items] @ np.sign(LOADINGS) for items in groups.values()])
    roots = np.sqrt([latent.omega for latent in result.latents.values()])
    expected = np.corrcoef(sums) / np.outer(roots, roots)
    found = result.summary.moments.correlation[np.triu_indices(3, 1)]
    assert found == pytest.approx(expected[np.triu_indices(3, 1)], abs=1e-6)
    assert found == pytest.approx([0.6, 0.64, 0.64], abs=0.015)


def test_the_rows_errors_tell_how_the_estimate_varies():
    """The mean over half of the rows is what a fit to that half gives."""
    items = survey(2, rows=4000)[0].filter(like="c_").to_numpy().T

    def scores(rows):
        columns = [Column(str(k), row[rows]) for k, row in enumerate(items)]
        return measure("c", columns, np.ones(len(columns[0].values)))

    whole, rng, gaps, moves = scores(slice(None)), np.random.default_rng(0), [], []
    for _ in range(20):
        half = rng.random(4000) < 0.5
        refitted = scores(half).measurement.omega
        gaps.append(1 - whole.errors[half].mean() / whole.values[half].var() - refitted)
        moves.append(refitted - whole.measurement.omega)
    assert np.abs(gaps).max() < np.std(moves) / 3


@pytest.mark.parametrize("kind", ["plain", "gaps", "weights"])
def test_effects_are_unbiased_and_their_errors_are_right(kind):
    estimates, errors = [], []
    for seed in range(100):
        frame, groups = survey(seed, rows=600)
        rng, options = np.random.default_rng(seed + 1000), {}
        if kind == "gaps":
            frame = frame.mask(rng.random(frame.shape) < 0.15)
        if kind == "weights":
            frame["w"], options = rng.uniform(0.3, 3, 600), {"weights": "w"}
        figure = adjusted(frame, latents=groups, **options)
        assert figure.fitted.rows > 590
        estimates.append(figure.estimate)
        errors.append(figure.contrast.error)
    assert np.mean(estimates) == pytest.approx(0.4, abs=0.025)
    assert np.mean(errors) == pytest.approx(np.std(estimates), rel=0.2)


def test_a_latent_confounder_is_held_fixed_in_full():
    frame, groups = survey(3, rows=20_000, effect=0, latent="c")
    by_items = Knowledge(tiers=[["c_*"], ["x"], ["y"]])
    assert gspo_app.learn(frame, knowledge=by_items).answers.of("x", "y").adjusted.estimate > 0.05
    result = gspo_app.learn(frame, knowledge=by_items, latents=groups, confidence=True, bootstrap=5)
    effect = result.effect("x", "y")
    assert effect.adjusted.adjustment == ("c",) and abs(effect.adjusted.estimate) < 0.02
    assert "corrected for the unreliability of c" in effect.sentence
    assert {edge.pair for edge in result.findings.edges} == {("c", "x"), ("c", "y")}
    assert result.stability.share("x", "y") < 0.5 < result.stability.share("c", "y")
    assert "Good fit" in result.fit().verdict or "Little to test" in result.fit().verdict
    assert result.effect("c", "x").change == "one standard deviation more of c"


def test_a_stated_reliability_gives_the_textbook_slope():
    frame = survey(4, latent="")[0]
    frame["c"] += np.random.default_rng(0).normal(size=1000) * 0.5
    covariance = frame.cov().to_numpy().copy()
    covariance[0, 0] *= 0.8
    expected = np.linalg.solve(covariance[:2, :2], covariance[:2, 2])[1]
    assert adjusted(frame, reliability={"c": 0.8}).estimate == pytest.approx(expected, abs=1e-3)
    named = frame.rename(columns={"c": "total"})
    same = adjusted(named, latents={"c": ["total"]}, reliability={"c": 0.8})
    assert same.estimate == pytest.approx(expected, abs=1e-3)


def test_an_instrument_may_need_a_latent_variable_held_fixed():
    frame, groups = survey(5, rows=20_000, effect=0, latent="c")
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=len(frame))
    frame["dose"] = frame.x + hidden
    frame["y"] += 0.5 * frame.dose + hidden
    known = Knowledge(tiers=[["c"], ["x"], ["dose"], ["y"]])
    effect = gspo_app.learn(frame, latents=groups, knowledge=known).answers.of("dose", "y", "x")
    assert effect.estimate == pytest.approx(0.5, abs=0.03)


def test_the_search_makes_fewer_errors_than_with_sums():
    errors = np.zeros(2)
    for seed in range(8):
        truth = gspo_app.simulate(observed=7, latent=0, samples=5000, items=4, seed=seed)
        signs = np.array([1, 1, -1, 1])
        sums = pd.DataFrame({name: truth.frame[own] @ signs for name, own in truth.groups.items()})
        results = gspo_app.learn(sums), gspo_app.learn(truth.frame, latents=truth.groups)
        errors += [gspo_app.compare(result, truth).shd for result in results]
    assert errors[1] < errors[0] / 2


def test_a_minus_sets_the_direction():
    frame, groups = survey(6)
    turned = groups | {"x": ["-x_0", "x_1", "x_2", "x_3"]}
    assert adjusted(frame, latents=turned).estimate == pytest.approx(
        -adjusted(frame, latents=groups).estimate
    )


def test_totals_give_way_to_their_items_and_pass_on_their_band():
    frame, groups = survey(7)
    plain = adjusted(frame, latents=groups).estimate
    frame["c total"] = frame[groups["c"]].sum(axis=1)
    frame["all"] = frame.sum(axis=1)
    known = Knowledge(tiers=[["c total"], ["x"], ["y"]])
    result = gspo_app.learn(frame, latents=groups, knowledge=known)
    assert list(result.dmag.nodes) == ["c", "x", "y"]
    assert result.answers.of("x", "y").adjusted.estimate == pytest.approx(plain)
    assert any("c total is computed from the items of c" in n for n in result.notices)


def test_two_measures_of_one_thing_are_named_and_doubted():
    rng = np.random.default_rng(8)
    trait = rng.normal(size=(800, 1))
    frame = pd.DataFrame(trait + rng.normal(size=(800, 9)), columns=[*"abdefghiy"])
    latents = {"c": [*"abde"], "x": [*"fghi"]}
    result = gspo_app.learn(frame, latents=latents, knowledge=ORDER, confidence=True)
    assert any("measure one thing, join them" in notice for notice in result.notices)
    assert "Do not rely on it" in result.effect("x", "y").sentence


def test_poor_groups_are_warned_of():
    frame, groups = survey(9)
    frame[["n0", "n1", "n2"]] = np.random.default_rng(0).normal(size=(1000, 3))
    frame[["p", "q"]] = frame[["x_0", "y_0"]] + frame[["n0", "n1"]].to_numpy()
    latents = {"both": [*groups["x"], *groups["y"], "p", "q"], "noise": ["n0", "n1", "n2"]}
    notices = " ".join(gspo_app.learn(frame, latents=latents).notices)
    assert "'noise' is very unreliable" in notices and "items of 'both' poorly" in notices


def test_within_subjects_the_plain_score_is_used_and_said():
    frame, groups = survey(10)
    frame["id"] = np.arange(1000) // 5
    result = gspo_app.learn(frame, latents=groups, subject="id", knowledge=ORDER)
    assert any("plain score" in notice for notice in result.notices)
    effect = result.effect("x", "y")
    assert "plain score of c fixed" in effect.sentence and "doubtful" in effect.title


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"latents": {"c": ["c_0", "c_9"]}}, "no column called 'c_9'"),
        ({"latents": {"c": ["c_0"]}}, "state its reliability"),
        ({"latents": {"x_0": ["c_0", "c_1"]}}, "already a column"),
        ({"latents": {"a": ["c_*"], "b": ["c_0", "x_0"]}}, "measures both"),
        ({"latents": {"a": ["c_0", "word"]}}, "is a category"),
        ({"latents": {"a": ["c_0", "same"]}}, "does not vary"),
        ({"latents": {"a": ["*_*"]}, "exclude": ["word", "same"]}, "nothing to link"),
        ({"latents": {"a": []}}, "needs a name and columns"),
        ({"latents": ["c_0", "c_1"]}, "must map"),
        ({"reliability": {"c_0": 80}}, "above 0 and below 1"),
        ({"reliability": {"total": 0.8}}, "no column or latent variable"),
        (
            {"latents": {"a": ["c_0", "c_1"]}, "knowledge": Knowledge(tiers=[["c_0"], ["c_1"]])},
            "different bands",
        ),
    ],
)
def test_bad_groups_are_refused_with_their_cause(options, message):
    frame = survey(0, rows=90)[0].assign(word=[*"pqr"] * 30, same=1)
    with pytest.raises(InputError, match=message):
        gspo_app.learn(frame, **options)


def test_the_report_and_the_lavaan_syntax_hold_the_model(tmp_path):
    frame, groups = survey(11, effect=0, latent="c")
    frame = frame.rename(columns={"y": "1 <b>"})
    result = gspo_app.learn(
        frame,
        latents={"my <c>": groups["c"]},
        reliability={"x": 0.99},
        knowledge=Knowledge(tiers=[["my <c>"], ["x", "1 <b>"]]),
    )
    notices = gspo_app.export(result, tmp_path / "m.lav")
    assert (tmp_path / "m.lav").read_text().splitlines()[4:-2] == [
        "my..c. =~ NA*c_0 + marker1*c_0 + c_1 + c_3 + c_2",
        "marker1 == 1  # lavaan may turn the factor round if the marker is just fixed",
        "x..latent. =~ 1*x",
        f"x ~~ {0.01 * frame.x.var(ddof=0):.6g}*x",
        "x..latent. ~ my..c.",
        "X1..b. ~ my..c.",
        "x..latent. ~~ 0*X1..b.",
    ]
    assert "'1 <b>' is 'X1..b.'" in notices[0]
    gspo_app.export(result, tmp_path / "r.html")
    report = (tmp_path / "r.html").read_text("utf-8")
    omega = f"ω = {result.latents['my <c>'].omega:.2f}"
    assert report.count(omega) == 3 and "(reversed)" in report and "<c>" not in report
    assert "McDonald (1999)" in report and "stated reliability 0.99" in report
