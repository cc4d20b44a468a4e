"""Hazard ratios and odds ratios, against statsmodels and against their definitions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main
from gspo_app.core.regression.likelihood import Cox, maximise
from gspo_app.core.regression.ratios import HAZARD, ODDS, e_value
from gspo_app.core.simulation.generator import as_items

ORDER = Knowledge(tiers=[["z"], ["x"], ["death"]])
EVENTS = {"death": "futime"}


def cohort(seed=0, rows=500, log_ratio=-0.7, tied=True):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=rows)
    x = (z + 2 * rng.normal(size=rows) > 0) * 1
    waits = rng.exponential(10 * np.exp(-log_ratio * x - 0.5 * z))
    ends = rng.uniform(0.5, 1, rows) * np.where(x, 12, 40)  # the treated are followed for less time
    times = np.minimum(waits, ends)
    times = np.ceil(times) if tied else times
    return pd.DataFrame({"z": z, "x": x, "futime": times, "death": (waits < ends) * 1})


def answer(frame, cause="x", outcome="death", **options):
    options = {"knowledge": ORDER, "events": EVENTS} | options
    return gspo_app.learn(frame, **options).answers.of(cause, outcome)


def cox(frame, columns=("x", "z"), **options):
    return sm.PHReg(frame.futime, frame[list(columns)], frame.death, ties="efron", **options)


def assert_agrees(ratio, fit):
    estimate, error = np.asarray(fit.params)[0], np.asarray(fit.bse)[0]
    assert np.log(ratio.estimate) == pytest.approx(estimate, abs=1e-5)
    assert ratio.error == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("tied", [False, True])
def test_hazard_ratios_agree_with_statsmodels(tied):
    frame = cohort(tied=tied)
    fit, ratio = cox(frame).fit(), answer(frame).hazard_ratio
    assert_agrees(ratio, fit)
    assert np.log(ratio.interval) == pytest.approx(fit.conf_int()[0], abs=1e-4)
    drawn = Knowledge(randomised=["z"])
    assert_agrees(answer(frame, "z", knowledge=drawn).hazard_ratio, cox(frame, ["z"]).fit())


def test_subjects_are_strata():
    frame = cohort().assign(site=np.arange(500) % 4)
    assert_agrees(answer(frame, subject="site").hazard_ratio, cox(frame, strata=frame.site).fit())


def test_counts_are_their_rows():
    frame = cohort().assign(n=np.arange(500) % 3 + 1)
    ratio = answer(frame, weights="n", knowledge=Knowledge(randomised=["x"])).hazard_ratio
    assert_agrees(ratio, cox(frame.loc[frame.index.repeat(frame.n)], ["x"]).fit())


def efron(slopes, columns, times, events, weights):
    """The weighted partial likelihood, term by term."""
    logs = slopes @ columns
    risks, total = weights * np.exp(logs), 0.0
    for time in np.unique(times[events > 0]):
        tied = (times == time) & (events > 0)
        total += weights[tied] @ logs[tied]
        for k in range(tied.sum()):
            left = risks[times >= time].sum() - k / tied.sum() * risks[tied].sum()
            total -= weights[tied].mean() * np.log(left)
    return total


def test_robust_errors_are_those_of_nudging_each_cluster():
    frame, rng = cohort(rows=120), np.random.default_rng(1)
    frame = frame.assign(w=rng.uniform(0.5, 2, 120), ward=np.arange(120) % 15)
    columns, (times, events) = (
        frame[["x", "z"]].to_numpy().T,
        frame[["futime", "death"]].to_numpy().T,
    )

    def slopes(weights):
        return maximise(Cox(times, events, weights, np.zeros(120, int)), columns).slopes

    weights = frame.w.to_numpy()
    best = slopes(weights)
    for step in 1e-3 * np.vstack([np.eye(2), -np.eye(2)]):
        assert efron(best + step, columns, times, events, weights) < efron(
            best, columns, times, events, weights
        )
    moves = [
        (slopes(weights * (1 + 0.01 * inside)) - slopes(weights * (1 - 0.01 * inside)))[0] / 0.02
        for inside in (frame.ward.to_numpy() == k for k in range(15))
    ]
    ratio = answer(frame, weights="w", cluster="ward").hazard_ratio
    assert np.log(ratio.estimate) == pytest.approx(best[0], abs=1e-5)
    assert ratio.error == pytest.approx(np.linalg.norm(moves), rel=0.01)


def test_the_curves_are_kaplan_and_meiers():
    frame = cohort()
    for curve in answer(frame).figure.fitted.survival:
        own = frame[frame.x == int(curve.label)]
        known = sm.SurvfuncRight(own.futime, own.death)
        assert curve.shares[np.isin(curve.times, known.surv_times)] == pytest.approx(
            known.surv_prob
        )
        assert (curve.cases, curve.events) == (len(own), own.death.sum())


@pytest.mark.parametrize("options", [{}, {"model": "flexible"}, {"ranks": True}])
def test_shorter_follow_up_makes_no_link(options):
    linked = 0
    for seed in range(8):
        result = gspo_app.learn(cohort(seed, 1000, 0.0), events=EVENTS, **options)
        assert result.dmag.nodes == ["z", "x", "death"] and result.dmag.edge("z", "death")
        linked += bool(result.dmag.edge("x", "death"))
    assert linked <= 1


def test_a_rare_event_keeps_its_link():
    frame = cohort(rows=5000, log_ratio=1.5)
    frame["death"] *= frame.futime <= 1
    frame["death"] *= frame.index % 12 == 0
    assert frame.death.mean() < 0.025
    assert gspo_app.learn(frame, events=EVENTS).dmag.edge("x", "death")


def test_hazards_that_cross_are_doubted():
    assert answer(cohort()).is_firm
    frame, rng = cohort(), np.random.default_rng(0)
    frame["futime"] = rng.weibull(np.where(frame.x, 0.7, 2.0))
    assert "not proportional: the ratio falls" in answer(frame).sentence


def test_a_group_without_events_gets_a_finite_ratio():
    frame = cohort(rows=100)
    effect = answer(frame.assign(death=frame.death * (1 - frame.x)))
    assert 0 < effect.hazard_ratio.interval[0] < effect.hazard_ratio.interval[1] < 1
    assert "has no events" in effect.sentence


def test_e_values_are_the_published_ones():
    assert e_value(np.log(3.9), ODDS, 0.01) == pytest.approx(7.26, abs=0.01)
    assert e_value(np.log(0.8), HAZARD, 0.01) == pytest.approx(1.81, abs=0.01)
    assert e_value(np.log(4), ODDS, 0.5) == pytest.approx(2 + 2**0.5)
    effect = answer(cohort())
    assert f"E-value is {effect.hazard_ratio.e_value:.2f}" in effect.sentence


def test_a_noisy_confounder_is_calibrated():
    frame = cohort(rows=4000, log_ratio=0.0)
    items = as_items(frame, {"z": 3}, 0)
    latent = answer(items, latents={"z": ["z_1", "z_2", "z_3"]}).hazard_ratio
    plain = cox(frame.assign(z=items.z_1 + items.z_2 + items.z_3)).fit().params[0]
    truth = cox(frame).fit().params[0]
    assert abs(np.log(latent.estimate) - truth) < abs(plain - truth) / 2


@pytest.mark.parametrize(
    ("flag", "time", "coding", "level"),
    [
        ("death", "futime", {1: 1, 0: 0}, "1"),
        ("status", "time", {1: 2, 0: 1}, "2"),
        ("os_status", "os_months", {1: "Dead", 0: "Alive"}, "Dead"),
        ("cens", "duration", {1: 0, 0: 1}, "0"),
        ("CENSOR", "TIME", {1: 1, 0: 0}, "1"),
        ("alive", "survival_days", {1: "no", 0: "yes"}, "no"),
        ("status", "futime", {1: "Recurrence", 0: "Recurrence free"}, "Recurrence"),
        ("relapse_free", "futime", {1: 0, 0: 1}, "0"),
        ("Relapse", "TimeToRelapse", {1: "yes", 0: "no"}, "yes"),
    ],
)
def test_the_pair_and_its_event_are_suggested(flag, time, coding, level):
    frame = cohort()
    frame = frame.assign(death=frame.death.map(coding)).rename(
        columns={"death": flag, "futime": time}
    )
    assert gspo_app.suggest_events(frame) == {flag: (time, level)}
    assert any("censoring" in notice for notice in gspo_app.learn(frame).notices)
    for options in ({"suggested": True}, {"no_role": [flag]}):
        result = gspo_app.learn(frame, **options)
        assert (time in result.dmag.nodes) == ("no_role" in options)
        assert not any("censoring" in notice for notice in result.notices)


def test_other_flags_and_times_are_no_events():
    frame = cohort().rename(columns={"futime": "reaction_time"})
    assert not gspo_app.suggest_events(frame)
    assert not gspo_app.suggest_events(cohort().rename(columns={"death": "marital_status"}))


def test_the_event_is_found_among_its_versions_and_despite_slips():
    frame = cohort()
    versions = {"alive": 1 - frame.death, "fu_years": frame.futime / 12}
    versions["death_30d"] = frame.death * (frame.futime < 3)
    assert gspo_app.suggest_events(frame.assign(**versions)).keys() == {"death"}
    assert answer(frame.assign(**versions), outcome="alive").hazard_ratio
    frame.loc[0, "futime"], frame.loc[1:5, "death"] = -1, 9
    assert gspo_app.suggest_events(frame) == {"death": ("futime", "1")}
    names = {"futime": "smoking_years", "death": "smoking_status"}
    assert not gspo_app.suggest_events(cohort().rename(columns=names))


def test_times_that_only_events_have_are_refused():
    frame = cohort().assign(futime=lambda f: f.futime.where(f.death > 0))
    assert not gspo_app.suggest_events(frame)
    with pytest.raises(gspo_app.InputError, match="blank for the cases without the event"):
        answer(frame)


def test_a_time_is_not_taken_for_a_number_before_the_user_has_decided():
    frame, drawn = cohort(), Knowledge(randomised=["x"])
    effect = answer(frame, outcome="futime", events={}, knowledge=drawn)
    assert_agrees(effect.hazard_ratio, cox(frame, ["x"]).fit())
    assert "It assumes that futime is the time until death is 1" in effect.sentence
    assert not answer(frame, events={}, knowledge=drawn).is_firm
    assert not answer(frame, outcome="futime", events={}, no_role=["death"]).hazard_ratio
    logged = answer(frame.assign(y=np.log(frame.futime)), outcome="y")
    assert_agrees(logged.hazard_ratio, cox(frame).fit())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": {"futime": "death"}}, "Name the flag first"),
        ({"events": {"death": "z"}}, "is negative"),
        ({"events": {"death": "futim"}}, "Did you mean 'futime'"),
        ({"events": {"death": ("futime", 7)}}, "no value '7'"),
        ({"events": {"death": "death"}}, "needs another column"),
        ({"events": ["death", "futime"]}, "must give each flag its time"),
        ({"events": EVENTS, "lags": 1}, "cannot be combined"),
        ({"events": EVENTS, "weights": "futime"}, "no other role"),
    ],
)
def test_bad_events_are_refused(options, message):
    with pytest.raises(gspo_app.InputError, match=message):
        gspo_app.learn(cohort(), **options)


def test_the_command_and_the_report(tmp_path, capfd):
    cohort().to_csv(tmp_path / "d.csv", index=False)
    words = ["effect", str(tmp_path / "d.csv"), "x", "futime", "--event=death,futime"]
    words += ["--tier=z", "--tier=x", "--tier=futime"]
    assert main(words) == 0
    ratio = np.exp(cox(cohort()).fit().params[0])
    assert f"the hazard of death by a factor of {ratio:.2f}" in capfd.readouterr().out
    assert main([*words, f"--out={tmp_path / 'r.html'}"]) == 0
    report = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in report for text in ("Kaplan-Meier", "Efron", "--event=death,futime"))


def population(rows=20_000):
    rng = np.random.default_rng(0)
    z = rng.normal(size=rows)
    x = (z + 2 * rng.normal(size=rows) > 0) * 1
    return pd.DataFrame({"z": z, "x": x, "y": (x + z / 2 + rng.logistic(size=rows) > 4) * 1})


def odds_answer(frame, **options):
    known = Knowledge(tiers=[["z"], ["x"], ["y"]])
    return answer(frame, outcome="y", events={}, knowledge=known, **options)


def logit(frame):
    return sm.Logit(frame.y, frame[["x", "z"]].assign(one=1))


def test_a_yes_or_no_has_an_odds_ratio_beside_its_points():
    frame = population(3000).assign(ward=np.arange(3000) % 40)
    effect = odds_answer(frame)
    assert_agrees(effect.odds_ratio, logit(frame).fit(disp=0))
    assert "percentage points" in effect.sentence and "The odds ratio is" in effect.sentence
    robust = {"groups": frame.ward, "use_correction": False}
    fit = logit(frame).fit(disp=0, cov_type="cluster", cov_kwds=robust)
    assert_agrees(odds_answer(frame, cluster="ward").odds_ratio, fit)
    assert effect.hazard_ratio is None and answer(cohort()).odds_ratio is None


@pytest.mark.parametrize("sign", ["labels", "stated"])
def test_the_odds_ratio_leads_for_cases_and_controls(sign):
    frame = pd.concat([own[:310] for _, own in population().groupby("y")], ignore_index=True)
    given = frame.sample(frac=1, random_state=0)
    if sign == "labels":
        given = given.assign(y=given.y.map({1: "case", 0: "control"}))
    effect = odds_answer(given, case_control=True if sign == "stated" else None)
    assert_agrees(effect.odds_ratio, logit(frame).fit(disp=0))
    assert effect.title.startswith("Odds ratio") and "percentage points" not in effect.sentence
    assert not odds_answer(given, case_control=False).title.startswith("Odds ratio")


def test_sorting_by_the_outcome_makes_no_cases_and_controls():
    frame = pd.concat([own[:310] for _, own in population().groupby("y")], ignore_index=True)
    shuffled = frame.sample(frac=1, random_state=0)
    assert odds_answer(frame).title == odds_answer(shuffled).title
    assert "percentage points" in odds_answer(frame).sentence


def test_matched_sets_get_the_conditional_likelihood():
    groups = population().groupby("y")
    sets = [own[: 200 * (2 - y)].assign(set=lambda f: np.arange(len(f)) % 200) for y, own in groups]
    frame = pd.concat(sets, ignore_index=True)
    fit = ConditionalLogit(frame.y, frame[["x", "z"]], groups=frame.set).fit(disp=0)
    ratio = odds_answer(frame, subject="set").odds_ratio
    assert np.log(ratio.estimate) == pytest.approx(fit.params.x, abs=1e-3)
    assert ratio.error == pytest.approx(fit.bse.x, rel=0.15)


def test_the_test_of_proportional_hazards_is_the_score_test_on_the_kaplan_meier_scale():
    """By brute force: x times the scale is one more covariate, whose slope is tested at 0."""
    frame = cohort(tied=False, rows=200)
    slopes = np.append(cox(frame).fit().params, 0)
    ordered = frame.sort_values("futime")
    deaths = ordered.death.to_numpy()
    survival = np.cumprod(1 - deaths / np.arange(200, 0, -1))
    scale = 1 - np.r_[1, survival[:-1]]
    score, information = np.zeros(3), np.zeros((3, 3))
    for k in np.flatnonzero(deaths):
        at_risk = ordered[k:]
        columns = np.array([at_risk.x, at_risk.z, at_risk.x * scale[k]])
        risks = np.exp(slopes @ columns)
        score += columns[:, 0] - columns @ risks / risks.sum()
        information += np.cov(columns, aweights=risks, bias=True)
    statistic = score @ np.linalg.solve(information, score)
    assert answer(frame).figure.fitted.trend ** 2 == pytest.approx(statistic, rel=1e-3)


@pytest.mark.parametrize("times", [1, 40, 400_000])
def test_the_e_value_counts_cases_and_not_rows(times):
    """Half of these rows have the event, but few of the cases do."""
    counts = np.array([990, 10, 900, 100]) * times
    frame = pd.DataFrame({"x": [0, 0, 1, 1], "death": [0, 1, 0, 1], "n": counts})
    known = Knowledge(randomised=["x"])
    ratio = answer(frame, knowledge=known, events={}, weights="n").odds_ratio
    assert ratio.e_value == pytest.approx(11 + 110**0.5, rel=1e-4)
