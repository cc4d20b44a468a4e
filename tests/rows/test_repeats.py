"""Rows that are no new cases: duplicates, and stacked imputations."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main

ROWS, IMPUTATIONS = 200, 8
ORDER = Knowledge(tiers=[["a"], ["x"], ["y"]])


def people():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 6)), columns=[*"abcdxy"])
    frame["x"] += frame.a
    frame["y"] += frame.x + frame.a
    return frame.round(2)


def repeats(frame):
    return [notice for notice in gspo_app.learn(frame).notices if "repeat an earlier" in notice]


@pytest.mark.parametrize("ids", [None, "new", "same"])
def test_the_remedy_for_duplicates_gives_the_graph_of_the_cases(ids, tmp_path, capfd):
    frame = people().assign(**{"id": np.arange(ROWS)} if ids else {})
    frame = frame.loc[frame.index.repeat(np.arange(ROWS) % 5 + 1)]
    if ids == "new":
        frame["id"] = np.arange(len(frame))
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert main(["learn", str(tmp_path / "d.csv")]) == 0
    said = capfd.readouterr().err
    flags = shlex.split(re.search(r"400 of the 600 rows repeat.*Option: (.*)", said)[1])
    assert flags == ["--distinct"] and "subject" not in said.split("Left out")[0]
    mended, clean = (gspo_app.learn(f, distinct=True, knowledge=ORDER) for f in (frame, people()))
    assert mended.dmag == clean.dmag
    assert mended.answers.of("x", "y").sentence == clean.answers.of("x", "y").sentence


def test_rows_that_are_alike_by_chance_or_by_habit_are_no_duplicates():
    rng = np.random.default_rng(0)
    assert not repeats(pd.DataFrame(rng.integers(3, size=(1000, 4))))
    ticks = pd.DataFrame(rng.normal(size=(3000, 1)) + 0.4 * rng.normal(size=(3000, 12)) > 0) * 1
    assert not repeats(ticks.assign(total=ticks.sum(axis=1)))
    alike = (3 + rng.normal(size=(1000, 1)) + 0.4 * rng.normal(size=(1000, 12))).round().clip(1, 5)
    assert pd.DataFrame(alike).duplicated().mean() > 0.05 and not repeats(pd.DataFrame(alike))


def imputed():
    """The data with gaps in y, and completions of it."""
    rng, frame = np.random.default_rng(1), people()
    gaps = rng.random(ROWS) < 0.3
    draws = (frame.x + frame.a + rng.normal(size=ROWS) for _ in range(IMPUTATIONS))
    completions = [frame.assign(y=frame.y.mask(gaps, draw.round(3))) for draw in draws]
    return frame.assign(y=frame.y.mask(gaps)), completions


def stacked(program):
    observed, completions = imputed()
    name = {"SPSS": "Imputation_", "SAS": "_Imputation_", "mice": ".imp"}.get(program, "_mi_m")
    blocks = [own.assign(**{name: k}) for k, own in enumerate([observed, *completions])]
    if program == "Stata mlong":
        blocks[1:] = [own[observed.y.isna()] for own in blocks[1:]]
    frame = pd.concat(blocks[program in ("SAS", "mice") :])
    if program == "mice":
        frame = frame.assign(**{".id": frame.index + 1}).sample(frac=1, random_state=0)
    elif program.startswith("Stata"):
        frame = frame.assign(
            _mi_id=frame.index + 1, _mi_miss=frame.y.isna().where(frame[name] == 0)
        )
    return frame, name


@pytest.mark.parametrize("program", ["SPSS", "SAS", "mice", "Stata flong", "Stata mlong"])
def test_stacked_imputations_count_each_case_once(program, tmp_path):
    (frame, name), (observed, completions) = stacked(program), imputed()
    result = gspo_app.learn(frame, knowledge=ORDER)
    assert result.dmag == gspo_app.learn(observed, knowledge=ORDER).dmag
    assert f"{IMPUTATIONS} imputations of {ROWS} cases" in " ".join(result.notices)
    assert not any(notice.warning for notice in result.remarks)

    fits = [sm.OLS(f.y, f[["x", "a"]].assign(one=1)).fit(cov_type="HC3") for f in completions]
    slopes, variances = np.array([(fit.params.x, fit.bse.x**2) for fit in fits]).T
    error = np.sqrt(variances.mean() + (1 + 1 / IMPUTATIONS) * slopes.var(ddof=1))
    gspo_app.save_project(result, tmp_path / "p.gspo")
    figure = gspo_app.open_project(tmp_path / "p.gspo").result.answers.of("x", "y").figure
    assert figure.estimate == pytest.approx(slopes.mean())
    assert figure.contrast.error == pytest.approx(error, rel=0.01)
    assert gspo_app.learn(frame, no_role=[name]).summary.rows_total == len(frame)


def test_a_column_that_is_only_called_so_numbers_no_imputations():
    frame = people().assign(imp=np.arange(ROWS) % 4 + 1)
    assert "imp" in gspo_app.learn(frame).dmag.nodes
    with pytest.raises(gspo_app.InputError, match="does not number two or more imputations"):
        gspo_app.learn(frame, imputation="a")
