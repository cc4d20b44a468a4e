"""Visits, clusters, blocks and copies: read from the values once, and open to the user's word."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.cli import main
from gspo_app.core.formats.command import repeat_arguments


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def learn(columns, *randomised, tiers=(), **options):
    known = Knowledge(randomised=randomised, tiers=tiers)
    return gspo_app.learn(pd.DataFrame(columns), knowledge=known, **options)


def roles(result):
    return {role[:3] for role in result.study.roles}


def jackknife(x, y, groups):
    left_out = [np.polyfit(x[groups != k], y[groups != k], 1)[0] for k in np.unique(groups)]
    return np.sqrt((1 - 1 / len(left_out)) * ((left_out - np.polyfit(x, y, 1)[0]) ** 2).sum())


@pytest.mark.parametrize(("groups", "size"), [(60, 20), (100, 2), (5, 100)])
def test_a_rows_place_in_its_subject_is_no_visit(rng, groups, size):
    school = np.arange(groups * size) // size
    x = rng.permuted(np.tile(np.arange(size) % 2, (groups, 1)), axis=1).ravel()
    y = x + rng.normal(size=groups)[school] + rng.normal(size=len(x))
    frame = pd.DataFrame({"school": school, "x": x, "y": y})
    found = [
        learn(own, "x", subject="school").answers.of("x", "y")
        for own in (frame, frame.sort_values(["school", "y"]), frame.sort_values(["school", "x"]))
    ]
    assert found[0].estimate == pytest.approx(y[x == 1].mean() - y[x == 0].mean())
    assert len({effect.sentence for effect in found}) == 1


@pytest.mark.parametrize("tiers", [[], [["x"], ["study_time"], ["y"]]])
def test_a_name_does_not_make_a_mediator_the_visit(rng, tiers):
    who, x = np.arange(1200) // 6, rng.integers(2, size=1200)
    m = x + rng.integers(3, size=1200)
    columns = {"who": who, "x": x, "study_time": m, "y": m + rng.normal(size=1200)}
    result = learn(columns, "x", tiers=tiers, subject="who")
    assert result.answers.of("x", "y").figure.estimate == pytest.approx(1, abs=0.15)
    assert roles(result) == (set() if tiers else {("visit", "study_time", "offered")})


def test_a_visit_is_known_by_its_values_and_the_order_outranks_it(rng):
    who, wave = np.arange(900) // 3, np.arange(900) % 3
    on = rng.integers(2, size=900)[who] * (wave > 0)
    columns = {"who": who, "q": wave, "on": on, "itch": rng.normal(0, 0.5, 900) - wave}
    result = learn(columns, "on", subject="who")
    assert roles(result) == {("visit", "q", "seen")}
    assert result.answers.of("on", "itch").estimate == pytest.approx(0, abs=0.2)
    for word in ({"tiers": [["on"], ["q"]]}, {"no_role": ["q"]}):
        assert learn(columns, "on", subject="who", **word).answers.of("on", "itch").estimate < -1


def test_clusters_of_subjects_are_counted_in_their_means(rng):
    pupil = np.arange(1800) // 3
    school = pupil // 30
    x, y = school % 2, rng.normal(size=20)[school] + rng.normal(size=1800)
    columns = {"pupil": pupil, "school": [f"s{k}" for k in school], "x": x, "y": y}
    result = learn(columns, "x", subject="pupil", between=True)
    effect = result.answers.of("x", "y")
    assert effect.figure.contrast.error == pytest.approx(jackknife(x, y, school))
    assert "20 clusters of school" in effect.sentence
    assert any("randomised by 'school'" in notice for notice in result.notices)


def test_clusters_of_subjects_are_counted_in_their_changes(rng):
    pupil, after = np.arange(1200) // 2, np.arange(1200) % 2
    school = pupil // 30
    y = after * rng.normal(size=20)[school] + rng.normal(size=1200)
    columns = {"pupil": pupil, "wave": after, "school": [f"s{k}" for k in school]}
    result = learn(columns | {"x": school % 2 * after, "y": y}, "x", subject="pupil")
    expected = jackknife(school[::2] % 2, y[1::2] - y[::2], school[::2])
    assert result.answers.of("x", "y").figure.contrast.error == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"exclude": ["arm"]}])
def test_a_name_of_the_arms_is_neither_a_cluster_nor_a_block(rng, options):
    arm = rng.integers(6, size=900)
    label, noise = np.array([*"ABCDEF"])[arm], rng.normal(size=900)
    for columns in ({"dose": 10 * arm}, {"dose": 10 * (arm % 3), "diet": arm // 3}):
        drawn = [*columns]
        columns["y"] = 0.02 * columns["dose"] + noise
        plain = learn(columns, *drawn).answers.of("dose", "y")
        effect = learn(columns | {"arm": label}, *drawn, **options).answers.of("dose", "y")
        assert effect.figure.interval == pytest.approx(plain.figure.interval)


def test_a_block_that_only_its_name_shows_is_asked_about(rng, tmp_path, capfd):
    site = rng.integers(3, size=900)
    drug = (rng.random(900) < 0.2 + 0.3 * site) * 1
    columns = {"site": np.array([*"PQR"])[site], "drug": drug}
    columns["y"] = drug + 2 * site + rng.normal(size=900)
    crude = np.polyfit(drug, columns["y"], 1)[0]
    presumed = learn(columns, "drug").answers.of("drug", "y")
    assert not presumed.is_firm and presumed.doubts[0].other.estimate == pytest.approx(crude)
    stated = learn(columns, "drug", blocks=["site"]).answers.of("drug", "y")
    assert stated.is_firm and stated.estimate == pytest.approx(presumed.estimate)
    assert stated.estimate == pytest.approx(1, abs=0.2)
    for word in ({"no_role": ["site"]}, {"tiers": [["drug"], ["site"]]}):
        assert learn(columns, "drug", **word).answers.of("drug", "y").estimate == pytest.approx(
            crude
        )
    pd.DataFrame(columns).to_csv(tmp_path / "d.csv", index=False)
    assert main(["learn", str(tmp_path / "d.csv"), "--randomised=drug"]) == 0
    assert "Option: --block=site\n" in capfd.readouterr().err


def test_the_users_word_is_obeyed_saved_and_repeated(rng, tmp_path):
    group, x = np.arange(600) % 12, rng.normal(size=600)
    y = x * rng.normal(size=12)[group] + rng.normal(size=600)
    columns = {"g": group, "x": x, "y": y, "b": rng.integers(2, size=600), "c": rng.random(600)}
    effect = learn(columns, "x", cluster="g").answers.of("x", "y")
    assert effect.figure.contrast.error == pytest.approx(jackknife(x, y, group))
    result = learn(columns, "x", cluster="g", visit="b", no_role="c")
    gspo_app.save_project(result, tmp_path / "p.gspo")
    again = gspo_app.open_project(tmp_path / "p.gspo").result
    assert again.study == result.study and again.answers.of("x", "y").adjustment == ("b",)
    assert {"--cluster=g", "--visit=b", "--no-role=c"} <= set(repeat_arguments(again, "dmag"))
    assert again.request.choices.renamed({"g": "h", "c": "d"}).rows.mentioned == [*"bhd"]
    for wrong in ({"cluster": "h"}, {"blocks": ["h"]}, {"visit": "b", "no_role": ["b"]}):
        with pytest.raises(InputError, match=r"no column called 'h'|both have a role"):
            learn(columns, **wrong)


def test_ids_restart_by_themselves_only_where_the_times_prove_it(rng):
    frame = pd.DataFrame(rng.normal(size=(240, 2)), columns=["a", "b"]).assign(
        site=np.repeat([*"PQR"], 80), id=np.arange(240) // 4 % 20, wave=np.arange(240) % 4
    )
    assert learn(frame, subject="id").summary.rows.within == ("site",)
    for rows in (frame, frame.sample(frac=1, random_state=0)):
        result = learn(rows.drop(columns="wave"), subject="id")
        assert not result.summary.rows.within and ("group", "site", "offered") in roles(result)
