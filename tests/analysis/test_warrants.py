"""The findings state a mark only with a warrant, and the order examines the data."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.analysis.warrants import DirectionCheck
from gspo_app.core.results import meaning

HABITS, NIGHT = ["coffee", "screen time", "exercise"], ["sleep", "mood"]
TIERS = [HABITS, NIGHT, ["concentration"], ["test score"]]


def graded(frame, **knowledge):
    return gspo_app.learn(frame, knowledge=Knowledge(**knowledge), confidence=True)


def test_without_an_order_the_findings_are_links(sleep):
    result = graded(sleep.frame)
    leads = gspo_app.learn(sleep.frame, confidence=True, directions="data")
    assert leads.findings.edges == sleep.pag.edges and leads.dmag == result.dmag
    assert result.findings.edges == sorted((*e.pair, "circle-circle") for e in sleep.pag.edges)
    assert result.direction_check == (0, 0) and not result.direction_check.passed
    assert not any("cause" in line.text for line in result.headlines)
    assert leads.headlines[0].text.startswith("A lead: ")
    with pytest.raises(gspo_app.InputError, match="directions must be one of warranted, data"):
        gspo_app.learn(sleep.frame, directions="all")


def test_the_check_passes_by_the_quantile_of_a_beta():
    for agreed, wrong in itertools.product(range(25), range(8)):
        expected = stats.beta.ppf(0.1, agreed + 1, wrong + 1) > 0.6
        check = DirectionCheck(agreed + wrong, agreed)
        check.shares = (1.0,) * agreed + (0.0,) * wrong
        assert check.passed == expected


def test_the_check_counts_the_search_without_the_order():
    for seed in range(8):
        frame = gspo_app.simulate(observed=12, seed=seed).frame
        tier = dict(zip(frame, np.random.default_rng(seed).integers(3, size=12), strict=True))
        tiers = [[name for name in frame if tier[name] == k] for k in range(3)]
        arrows = [
            e for e in gspo_app.learn(frame).pag.edges if e.type in ("directed", "circle-arrow")
        ]
        signs = [np.sign(tier[b] - tier[a]) for a, b, _ in arrows]
        for limit in (None, 9999):
            check = gspo_app.learn(
                frame, knowledge=Knowledge(tiers=tiers), time_limit=limit
            ).direction_check
            assert (check.agreed, check.tested - check.agreed) == (signs.count(1), signs.count(-1))


def test_data_that_passes_has_its_directions_stated(sleep, tmp_path):
    result = graded(sleep.frame, tiers=TIERS)
    assert result.direction_check.passed and result.findings.edges == sleep.pag.edges
    assert "pointed 6 of 6 links the right way" in " ".join(result.notices)
    gspo_app.export(result, tmp_path / "g.csv", graph="findings", evidence=True)
    warrant = pd.read_csv(tmp_path / "g.csv").set_index(["source", "target"])["warrant"]
    assert warrant["coffee", "sleep"] == "order" and warrant["mood", "sleep"] == "check"
    assert warrant["concentration", "test score"] == "order and check"
    gspo_app.export(result, tmp_path / "r.html", graph="findings")
    assert "your order and the data, whose directions agreed" in (tmp_path / "r.html").read_text(
        "utf-8"
    )


def test_data_that_fails_keeps_only_the_arrowheads_of_the_order(sleep):
    result = graded(sleep.frame, tiers=TIERS[::-1])
    tier = {name: k for k, names in enumerate(TIERS[::-1]) for name in names}
    for a, b, kind in result.findings.edges:
        assert (kind, tier[a] < tier[b]) in (("circle-arrow", True), ("circle-circle", False))
    said = " ".join(result.notices)
    assert "pointed 6 of 6 links the wrong way, so directions from the data alone are not" in said
    assert "at odds" not in said and not any(map(result.warrants.is_unconfounded, result.pag.edges))
    assert "o→ coffee: strong" in meaning.in_each_graph(result, "sleep", "coffee")["Findings"]


def test_one_contradicted_statement_is_named_if_the_data_passes(sleep):
    known = {"tiers": [HABITS, NIGHT, ["test score"], ["concentration"]]}
    frame = sleep.frame.copy()
    rng = np.random.default_rng(0)
    for k in range(4):  # more links to check
        frame[f"habit {k}"] = rng.normal(size=len(frame))
        frame[f"dream {k}"] = (
            frame[f"habit {k}"] + frame["coffee"] / 70 + rng.normal(size=len(frame))
        )
    known["tiers"][:2] = [[*HABITS, "habit*"], [*NIGHT, "dream*"]]
    said = " ".join(graded(frame, **known).notices)
    assert "on one point: without it the search finds 'concentration → test score'" in said


def test_each_kind_of_warrant(sleep):
    frame = sleep.frame[["coffee", "sleep", "concentration", "test score"]]
    result = graded(frame, randomised=["coffee"], required=[("concentration", "test score")])
    warrants = {str(edge): result.warrants.of_edge(edge) for edge in result.findings.edges}
    assert warrants == {
        "coffee → sleep": ["experiment"],
        "concentration → test score": ["statement"],
        "concentration o–o sleep": [],
    }
    barred = list(filter(result.warrants.is_unconfounded, result.findings.edges))
    assert barred == [("coffee", "sleep", "directed")]
    series = gspo_app.learn(gspo_app.simulate(lags=1).frame, time="time", lags=1, confidence=True)
    for edge in series.findings.edges:
        is_lagged = "t-1" in edge.source + edge.target
        assert edge.type == ("circle-arrow" if is_lagged else "circle-circle")
        assert series.warrants.of_edge(edge) == ["time"] * is_lagged


def test_only_what_was_randomised_is_said_to_be_unconfounded(sleep):
    for directions in ("warranted", "data"):
        known = Knowledge(tiers=TIERS, randomised=["coffee"])
        result = gspo_app.learn(
            sleep.frame, knowledge=known, confidence=True, directions=directions
        )
        assert ("concentration", "test score", "directed") in result.findings.edges
        said = {e.pair: meaning.sentence(result, *e.pair) for e in result.findings.edges}
        assert [pair for pair in said if "not confounded" in said[pair]] == [("coffee", "sleep")]


def test_a_time_limit_that_is_not_reached_changes_no_series():
    for seed in range(100, 106):
        frame = gspo_app.simulate(lags=1, seed=seed).frame
        first, second = (
            gspo_app.learn(frame, time="time", lags=1, time_limit=t) for t in (None, 9999)
        )
        assert first.dmag == second.dmag


def test_each_variable_counts_once_in_the_check():
    """Two unrelated causes make a collider of all that they affect."""
    rng = np.random.default_rng(0)
    first, later = rng.normal(size=(4, 2000)), list("uvwxyz")
    for causes, passes in ((2, False), (3, False), (4, True)):
        effects = first[:causes].sum(axis=0) + rng.normal(size=(6, 2000))
        frame = pd.DataFrame([*first, *effects], index=[*"abcd", *later]).T
        result = gspo_app.learn(frame, knowledge=Knowledge(tiers=[[*"abcd"], later]))
        assert result.direction_check.agreed == result.direction_check.tested >= 12
        assert result.direction_check.passed == passes
        assert (f"but from {causes} variables" in result.check_sentence) != passes


def test_links_from_the_first_band_give_no_direction_inside_another():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(3000, 10)), columns=[*"abcdefwxyz"])
    frame["w"] += frame.a + frame.b + frame.c
    frame["x"] += frame.d + frame.e + frame.f
    frame["y"] += frame.w + frame.x
    frame["z"] += frame.y
    background = graded(frame, tiers=[[*"abcdef"]], before_unplaced=[0])
    assert background.direction_check.passed and "within a band" in background.check_sentence
    assert background.findings.edge("y", "z").type == "circle-circle"
    assert not background.effect("y", "z").reading.is_warranted
    bands = graded(frame, tiers=[[*"abcdef"], [*"wx"], [*"yz"]])
    assert bands.findings.edge("y", "z") == ("y", "z", "directed")


def test_the_check_counts_no_definitions():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (1000, 6)), columns=[*"abcdef"])
    frame = frame.assign(u=frame.a * frame.b, v=frame.c * frame.d, w=frame.e * frame.f)
    known = Knowledge(tiers=[[*"abcdef"], [*"uvw"]])
    result = gspo_app.learn(frame, knowledge=known, include=list(frame), model="linear")
    assert len(result.dmag.edges) >= 6 and result.direction_check.tested == 0


def test_the_background_is_not_taken_for_the_outcome(sleep):
    known = Knowledge(tiers=[["coffee", "exercise"]], before_unplaced=[0])
    assert gspo_app.learn(sleep.frame, knowledge=known).outcome is None
