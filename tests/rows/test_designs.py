"""Subjects, lags and weights, against pandas, closed formulas and the rows written out."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.search import driver


def noise(seed, rows=400, names="abcde"):
    return pd.DataFrame(
        np.random.default_rng(seed).normal(size=(rows, len(names))), columns=[*names]
    )


def panel(seed, visits=5):
    """Within a person, a causes b. Between persons, everything goes together."""
    frame, who = noise(seed), np.arange(400) // visits
    frame["b"] += 0.7 * frame["a"]
    frame += 3 * np.random.default_rng([seed, 1]).normal(size=(400, 1))[who]
    return frame.assign(who=who, visit=np.arange(400) % visits)


def feedback(seed=0, steps=800):
    frame = noise(seed, steps, "xyz").to_numpy(copy=True)
    for t in range(1, steps):
        frame[t] += frame[t - 1] @ [[0.4, 0.5, 0], [-0.4, 0.3, 0], [0, 0, 0.5]]
        frame[t, 2] += 0.6 * frame[t, 1]
    return pd.DataFrame(frame, columns=[*"xyz"])


def links(result):
    return {edge.pair for edge in result.dmag.edges if result.window.is_between(edge)}


def test_within_subjects_is_the_regression_with_a_dummy_for_each():
    frame = panel(0).sample(frac=1, random_state=0)
    result = gspo_app.learn(frame, subject="who", time="visit")
    centred = frame - frame.groupby("who").transform("mean")
    assert links(result) == {("a", "b")} and result.dmag.nodes == [*"abcde"]
    assert result.evidence("a", "b").partial_correlation == pytest.approx(centred.a.corr(centred.b))
    assert 0.95 * 321 < result.summary.moments.rows <= 400 - 80 + 1
    assert len(links(gspo_app.learn(frame[[*"abcde"]]))) > 5


def test_between_subjects_is_the_graph_of_their_means():
    frame = panel(1).drop(columns="visit")
    result = gspo_app.learn(frame, subject="who", between=True)
    assert result.pag == gspo_app.learn(frame.groupby("who").mean()).pag
    assert result.summary.moments.rows == 80


def test_what_never_changes_within_a_subject_is_named():
    frame = panel(2).assign(sex=lambda f: np.where(f.who % 2, "f", "m"), born=lambda f: f.who**0.5)
    result = gspo_app.learn(frame, subject="who", time="visit")
    assert any("'sex' and 'born'" in n and "within a subject" in n for n in result.notices)


def test_a_series_has_feedback_and_the_same_edges_at_every_step():
    result = gspo_app.learn(feedback(), lags=2, confidence=True, bootstrap=6)
    assert links(result) == {("x (t-1)", "y"), ("x", "y (t-1)"), ("y", "z")}
    for graph in (result.dmag, result.pag, result.findings):
        assert graph.edge("x (t-2)", "y (t-1)").type == graph.edge("x (t-1)", "y").type
        assert graph.edge("y (t-1)", "z (t-1)") and not graph.edge("y (t-2)", "z (t-2)")
        assert graph.marks[graph.index["x (t-1)"], graph.index["y"]] == 2  # an arrowhead
    assert result.stability.share("x (t-1)", "y") == 1 == result.confidence.edge("x (t-1)", "y")
    assert result.fit().rmsea < 0.08


@pytest.mark.parametrize(
    "clock",
    [
        np.arange(60) * 0.1,
        pd.date_range("2020-01-01", periods=60, freq="MS").strftime("%d/%m/%Y"),
        pd.bdate_range("2020-01-01", periods=60),
        [f"wave-{k}" for k in range(60)],
        [f"t{k:+}" for k in range(-50, 10)],
        pd.date_range("2010", periods=60, freq="MS").strftime("%b-%y"),
        pd.date_range("2021", periods=60).strftime("%y/%m/%d"),
        pd.date_range("1600", periods=60, unit="s").strftime("%Y-%m-%d"),
        pd.bdate_range("2020-03-02", periods=60, tz="Asia/Tokyo"),
    ],
)
def test_lags_cross_neither_a_subject_nor_a_gap(clock):
    frame = noise(3, 120, "ab").assign(who=np.repeat(["p", "q"], 60), when=[*clock, *clock])
    frame = frame.drop([10, 11, 90]).sample(frac=1, random_state=1)
    result = gspo_app.learn(frame, subject="who", time="when", lags=1)
    steps = frame.reindex(range(120))
    expected = pd.DataFrame({"now": steps.a, "before": steps.groupby(steps.index // 60).a.shift()})
    assert np.array_equal(result.cases().of_nodes([0, 2]).T, expected.dropna())


def test_unrelated_walks_and_short_panels_stay_apart():
    walks = [len(links(gspo_app.learn(noise(seed).cumsum(), lags=1))) for seed in range(15)]
    frames = [panel(seed, visits=4).drop(columns="b") for seed in range(15)]
    own = [gspo_app.learn(f, subject="who", time="visit", lags=1).edge_count for f in frames]
    assert gspo_app.learn(noise(0).cumsum(), lags=1).fit().verdict.startswith(("Good", "Close"))
    assert sum(walks) <= 2 and sum(own) <= 2  # a subject's own mean would fake 60 lags


def test_series_that_all_move_together_give_no_causes_within_a_step():
    frame = noise(6, 800, "abcdefghij").add(noise(7, 800, "h").h, axis=0).ewm(alpha=0.5).mean()
    result = gspo_app.learn(frame, lags=1, confidence=True)
    within = [
        e
        for e in result.findings.edges
        if not result.window.lag(e.source) + result.window.lag(e.target)
    ]
    assert within and {edge.type for edge in within} == {"circle-circle"}
    assert "identified" not in {effect.status for effect in result.effects("a")}
    assert any("move together" in notice for notice in result.notices)


def test_votes_model_no_hidden_causes_where_the_whole_series_move_together(monkeypatch):
    """The common part is so weak that some halves would not show it."""
    frame = noise(6, 800, "abcdefghij").add(0.35 * noise(7, 800, "h").h, axis=0)
    monkeypatch.setattr(driver, "with_hidden_causes", lambda *_: pytest.fail("It was refined."))
    result = gspo_app.learn(frame, lags=1, confidence=True)
    assert result.summary.moves_together and result.confidence.is_whole


def test_a_shared_trend_and_season_are_removed():
    t = np.arange(400)[:, None]
    frame = noise(4) + t / 80 + 2 * np.sin(2 * np.pi * t / 12)
    result = gspo_app.learn(frame, lags=1, detrend=True)
    assert links(gspo_app.learn(frame, lags=1)) and not result.dmag.edges
    assert "a season of 12 steps" in result.summary.design


def test_counts_give_the_rows_written_out():
    rows = gspo_app.simulate(observed=5, latent=1, categorical=5, seed=3).frame
    table = rows.value_counts().rename("people").reset_index()
    counted = gspo_app.learn(table, weights="people", confidence=True)
    written = gspo_app.learn(table.loc[table.index.repeat(table.pop("people"))], confidence=True)
    assert counted.dmag.edges and (counted.dmag, counted.findings) == (
        written.dmag,
        written.findings,
    )


def test_counts_too_large_to_write_out_are_still_cases():
    cells = pd.DataFrame(np.indices((2, 2, 2)).reshape(3, -1).T, columns=[*"abc"])
    chance = 0.1 + 0.4 * (cells.a + cells.b)
    cells["n"] = (1e7 * np.where(cells.c, chance, 1 - chance)).round()
    result = gspo_app.learn(cells, weights="n", confidence=True, bootstrap=10)
    assert [str(edge) for edge in result.confidence.leads.edges] == ["a o→ c", "b o→ c"]
    assert result.stability.share("a", "b") < 0.5 and "40,000,000" in result.summary.rows_statement


def test_a_row_that_is_left_out_is_a_gap():
    frame = panel(0, visits=20).assign(w=lambda f: np.where(f.visit % 4 == 3, np.nan, 1.5))
    result = gspo_app.learn(frame.drop(columns="visit"), subject="who", lags=1, weights="w")
    assert "200 rows have all" in result.summary.design


@pytest.mark.parametrize("scale", [None, 1000])
def test_survey_weights_give_the_weighted_correlation_and_kishs_size(scale):
    frame = noise(5, names="ab").assign(w=np.random.default_rng(0).lognormal(size=400))
    frame["w"] = (frame.w * scale).round() if scale else frame.w
    moments = gspo_app.learn(frame, weights="w").summary.moments
    covariance = np.cov(frame.a, frame.b, aweights=frame.w)
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert moments.correlation[0, 1] == pytest.approx(expected, abs=1e-7)
    assert moments.rows == pytest.approx(frame.w.sum() ** 2 / (frame.w**2).sum())


def test_halves_and_resamples_keep_subjects_and_stretches_whole():
    rng, who = np.random.default_rng(0), np.repeat(np.arange(20), 6)
    rows = Arrangement(who, np.tile(np.arange(6.0), 20), lags=1)
    assert set(np.bincount(who[rows.cases[rows.half(rng) > 0]])) == {0, 5}
    for whole in (rows, Arrangement(np.zeros(120, int), np.arange(120.0), lags=2)):
        drawn, again = whole.resample(rng)
        window = again.lagged(drawn[None])
        assert (np.diff(window, axis=0) == -1).all() and window.shape[1] >= 100
        assert len(set(drawn)) < len(drawn)


def test_knowledge_holds_at_the_lags_that_it_means():
    def causes(**known):
        result = gspo_app.learn(feedback(), lags=1, knowledge=Knowledge(**known))
        return {edge[:2] for edge in result.dmag.edges if edge.type == "directed"}

    assert ("y (t-1)", "x") in causes(tiers=[["x"], ["y"]])
    assert ("y (t-1)", "x") not in causes(forbidden=[("y", "x")])
    assert ("z (t-1)", "x") in causes(required=[("z (t-1)", "x")])
    with pytest.raises(InputError, match="which is earlier"):
        causes(required=[("z", "x (t-1)")])


@pytest.mark.parametrize(
    "design", [{"subjects": 50}, {"lags": 1}, {"subjects": 30, "lags": 2}, {"survey": True}]
)
def test_each_design_takes_categories_gaps_and_curves(design):
    kinds = {"categorical": 2, "missing": 0.05, "relations": "curved", "neighbours": 1.5}
    drawn = gspo_app.simulate(observed=5, latent=0, weights=(0.6, 0.9), seed=4, **kinds, **design)
    options = vars(drawn.design.rows) | {"categorical": drawn.frame.select_dtypes("str").columns}
    result = gspo_app.learn(drawn.frame, model="flexible", confidence=True, bootstrap=2, **options)
    scores = gspo_app.compare(result, drawn)
    assert scores.precision >= 0.8 and scores.recall >= 0.5
    assert result.findings.edges and result.stability.resamples == 2 and result.fit().verdict


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"visit": 1}, {"subject": "who", "time": "visit"}, "occurs twice for one 'who'"),
        ({}, {"time": "visit", "lags": 1}, "name the subject"),
        ({"visit": -1.0}, {"weights": "visit"}, "negative in 400 rows"),
        ({"visit": 0.5}, {"weights": "visit", "weighting": "counts"}, "has fractions"),
        ({}, {"subject": "who", "lags": 5}, "too few rows for 5 lags"),
        ({}, {"subject": "a"}, "more than one row"),
        ({}, {"subject": "whom"}, "Did you mean 'who'"),
        ({"who": 10**17 + np.arange(400) // 5}, {"subject": "who"}, "over 15 digits"),
        ({}, {"between": True}, "needs a subject"),
        ({"visit": ["pre", "post"] * 200}, {"subject": "who", "time": "visit"}, "--order"),
        ({"a (t-1)": np.arange(400.0) ** 0.5}, {"lags": 1}, "Rename it"),
    ],
)
def test_unusable_choices_are_explained(change, options, message):
    with pytest.raises(InputError, match=message):
        gspo_app.learn(panel(0).assign(**change), **options)
