"""Hidden causes as a program gets them: found, graded, scored, saved and exported."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.results.meaning import sentence

ROWS = 800
MEMBERS = ["zinc", "iron", "lead", "tin", "gold", "neon"]
SIGNS = np.array([1, 1, -1, 1, -1, 1])


@cache
def made(kind):
    """A hidden cause moves six metals. Heat and rain move some too, and zinc moves iron."""
    rng = np.random.default_rng(0)
    hidden = 2.0 * rng.integers(2, size=ROWS) if kind == "batch" else rng.normal(size=ROWS)
    heat, rain = rng.normal(size=(2, ROWS))
    metals = 1.2 * np.outer(hidden, SIGNS) + rng.normal(size=(ROWS, 6))
    for k in range(6):
        weather = (heat, rain)[k % 2]
        metals[:, k] += 1.5 * np.cos(weather + k) if kind == "curved" else 0.5 * weather * (k > 3)
    metals[:, 1] += 0.6 * metals[:, 0]
    frame = pd.DataFrame(metals, columns=MEMBERS).assign(heat=heat, rain=rain)
    if kind == "skewed":
        frame = np.exp(frame / 2)
    return frame, hidden


@cache
def learned(kind):
    return gspo_app.learn(made(kind)[0], confidence=True)


@pytest.mark.parametrize("kind", ["straight", "curved", "skewed", "batch"])
def test_it_is_found_with_its_signs_and_takes_the_place_of_its_links(kind):
    result = learned(kind)
    (cause,) = result.hidden_causes
    assert result.model == "flexible" or kind != "curved"
    assert (cause.name, sorted(cause.members)) == ("Hidden cause 1", sorted(MEMBERS))
    signs = dict(zip(cause.members, np.sign(cause.loadings), strict=True))
    assert [signs[name] for name in MEMBERS] == SIGNS.tolist() and cause.share > 0.9
    assert np.corrcoef(cause.scores, made(kind)[1])[0, 1] > 0.9
    pairs = [pair for pair in itertools.combinations(MEMBERS, 2) if result.findings.edge(*pair)]
    assert pairs == [("zinc", "iron")]
    assert "Hidden cause 1 affects both" in sentence(result, "tin", "lead")
    first = result.headlines[0]
    assert first.text.startswith("Something unmeasured") and first.variables == cause.members
    assert ("two groups" in first.text) == (kind == "batch")


@pytest.mark.parametrize(
    "design",
    [
        {"relations": "curved"},
        {"noise": "lognormal"},
        {"noise": "uniform"},
        {"neighbours": 7},
        {"neighbours": 5, "relations": "curved", "noise": "exponential"},
    ],
)
def test_bends_skew_and_density_are_no_hidden_causes(design):
    for seed in range(100, 103):
        frame = gspo_app.simulate(observed=12, latent=0, seed=seed, **design).frame
        assert gspo_app.learn(frame.add_prefix("gene"), confidence=True).hidden_causes == []


def test_groups_that_a_column_records_are_not_hidden():
    frame, hidden = made("batch")
    assert not gspo_app.learn(frame.assign(kit=hidden > 0), confidence=True).hidden_causes


def test_where_direct_links_do_as_well_they_stay_and_it_is_the_other_reading():
    """One factor of three columns is as good as their triangle, and no better."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(ROWS, 1)) + rng.normal(size=(ROWS, 3))
    frame = pd.DataFrame(values, columns=MEMBERS[:3]).assign(heat=rng.normal(size=ROWS))
    result = gspo_app.learn(frame, confidence=True)
    assert result.hidden_causes == [] and len(result.findings.edges) == 3
    (other,) = result.listed_causes
    assert set(other.members) == set(MEMBERS[:3]) and not other.is_drawn


def test_the_scores_point_to_the_order_of_rows_and_to_columns_left_out():
    frame, hidden = made("batch")
    rng = np.random.default_rng(1)
    plates = [f"p{k}" for k in (2 * hidden + rng.integers(3, size=ROWS)).astype(int)]
    frame = frame.assign(tray=plates, colour=rng.choice([*"rgb"], ROWS))
    for rows, is_sorted in ((frame, False), (frame.sort_values("tray"), True)):
        result = gspo_app.learn(rows.assign(id=range(ROWS)), exclude=["tray", "colour"]).graded
        clues = result.clues(result.hidden_causes[0])
        assert (clues.follows_rows, clues.columns) == (is_sorted, ("tray",))
        assert np.mean(clues.levels == hidden[rows.index] / 2) > 0.98
    assert "goes with 'tray', which was left out" in result.headlines[0].text


@pytest.mark.parametrize("missing", ["complete", "em"])
def test_rows_with_gaps_have_scores_too(missing):
    frame, hidden = made("straight")
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.04)
    frame.iloc[5] = np.nan
    (cause,) = gspo_app.learn(frame, missing=missing).hidden_causes
    has_gaps = frame.isna().any(axis=1) & (frame.index != 5)
    assert np.flatnonzero(np.isnan(cause.scores)).tolist() == [5] and len(cause.scores) == ROWS
    assert np.corrcoef(cause.scores[has_gaps], hidden[has_gaps])[0, 1] > 0.85


def test_the_order_and_units_of_columns_do_not_matter():
    frame = made("batch")[0]
    (cause,) = learned("batch").hidden_causes
    (other,) = gspo_app.learn(7 * frame[frame.columns[::-1]] + 3, threads=1).hidden_causes
    assert (other.members, other.share) == (cause.members, cause.share)
    assert np.allclose(other.scores, cause.scores, atol=1e-3)


def test_nothing_hidden_affects_what_was_randomised_and_no_refinement_finds_none():
    frame, hidden = made("batch")
    frame = frame.assign(dose=0.3 * hidden + np.random.default_rng(5).normal(size=ROWS))
    assert "dose" in gspo_app.learn(frame).hidden_causes[0].members
    known = gspo_app.Knowledge(randomised=["dose"])
    assert "dose" not in gspo_app.learn(frame, knowledge=known).hidden_causes[0].members
    assert gspo_app.learn(frame, refine=False).hidden_causes == []


def test_a_covariance_matrix_has_causes_without_scores(tmp_path):
    frame = made("straight")[0]
    lines = ["\t".join(map(str, row[: k + 1])) for k, row in enumerate(frame.cov().to_numpy())]
    (tmp_path / "c.txt").write_text("\n".join([str(ROWS), "\t".join(frame), *lines]))
    result = gspo_app.learn(tmp_path / "c.txt", confidence=True)
    (cause,) = result.hidden_causes
    assert set(MEMBERS[1:]) <= set(cause.members) and not len(cause.scores)
    gspo_app.save_project(result, tmp_path / "p.gspo")
    assert gspo_app.open_project(tmp_path / "p.gspo").result.headlines == result.headlines


def test_it_is_in_the_project_the_report_the_data_and_the_terminal(tmp_path, capfd):
    result = learned("curved")
    (cause,) = result.hidden_causes
    gspo_app.save_project(result, tmp_path / "p.gspo")
    (saved,) = gspo_app.open_project(tmp_path / "p.gspo").result.hidden_causes
    assert saved == cause and np.array_equal(saved.scores, cause.scores)
    gspo_app.export(result, tmp_path / "d.data.csv")
    assert np.allclose(pd.read_csv(tmp_path / "d.data.csv")[cause.name], cause.scores, atol=1e-5)
    gspo_app.export(result, tmp_path / "r.html", graph="findings")
    report = (tmp_path / "r.html").read_text("utf-8")
    assert "lead (−0." in report and "fitted by EM" in report and "--no-refine" not in report
    assert cause.name in gspo_app.export(result, tmp_path / "g.dagitty", graph="findings")[0]
    assert main(["learn", str(tmp_path / "p.gspo"), "--confidence"]) == 0
    assert "Hidden cause 1 (" in capfd.readouterr().err


def test_a_condition_that_acts_on_one_member_is_not_blamed_on_the_others():
    frame, hidden = made("straight")
    run = np.where(np.arange(ROWS) % 2, "treated", "control")
    frame = frame.assign(tin=frame.tin + 3 * (run == "treated"), run=run)
    result = gspo_app.learn(frame, condition="run", confidence=True)
    (cause,) = result.hidden_causes
    assert "tin" in cause.members and np.corrcoef(cause.scores, hidden)[0, 1] > 0.9
    assert list(result.targets["treated"]) == ["tin"]
    assert not result.findings.edge("tin", "gold")


def test_a_treatment_that_acts_through_the_hidden_cause_keeps_its_links():
    frame, hidden = made("straight")
    frame = frame.assign(dose=hidden + 1.5 * np.random.default_rng(5).normal(size=ROWS))
    assert "dose" in gspo_app.learn(frame).hidden_causes[0].members
    known = gspo_app.Knowledge(tiers=[["dose"], MEMBERS])
    result = gspo_app.learn(frame, knowledge=known, confidence=True)
    assert not any("dose" in cause.members for cause in result.hidden_causes)
    assert set(result.findings.neighbours("dose")) & set(MEMBERS)
