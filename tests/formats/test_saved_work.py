"""No edit, save or opening loses a run's data or a project's edits."""

import json
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import gspo_app
from gspo_app.cli import main
from gspo_app.core import executors
from gspo_app.core.analysis.run import analyse
from gspo_app.core.data.table import Edit
from gspo_app.core.formats.project import Project, load_project, save_project
from gspo_app.core.results.result import Result
from gspo_app.ui.work.document import Document


@pytest.fixture
def csv(tmp_path):
    rng = np.random.default_rng(0)
    dose = rng.integers(8, size=300)
    pain = dose + rng.normal(size=300)
    frame = pd.DataFrame({"dose": dose, "pain": pain, "sleep": rng.normal(size=300) - pain})
    frame.to_csv(tmp_path / "d.csv", index=False)
    return tmp_path / "d.csv"


def answers(result):
    a, b, c = result.dmag.nodes
    return (
        result.notices,
        result.evidence(a, c),
        [result.answers.of(*p).sentence for p in ((a, b), (b, c))],
    )


def run(document):
    document.add_run(Result.of(analyse(document.table, document.request)))


@pytest.mark.parametrize("seed", range(6))
def test_any_sequence_of_steps_leaves_every_run_as_it_was(seed, csv, tmp_path, qapp):
    rng, document, seen = np.random.default_rng(seed), Document(qapp), []
    document.open(Project(gspo_app.read(csv)))
    for k, step in enumerate(rng.choice(["rename", "code", "read", "run", "undo", "reopen"], 30)):
        names = document.table.names
        if step == "rename":
            document.edit_table("", [Edit("rename", names[k % 3], (f"v{k}",))])
        elif step == "code":
            document.edit_table("", [Edit("missing-in", names[0], (str(k % 3),))])
        elif step == "read":
            document.reread(gspo_app.read(csv, missing_codes=[5 + k % 3]))
        elif step == "undo":
            document.history.undo()
        elif step == "run":
            run(document)
            seen.append(answers(document.result))
        else:
            save_project(document.to_project(), tmp_path / "p.gspo")
            document.open(load_project(tmp_path / "p.gspo"))
            assert document.table.names == names
        assert [answers(own.result) for own in document.runs] == seen
    assert seen


def test_an_old_project_gives_its_earlier_runs_their_data_back(csv, tmp_path, qapp):
    document = Document(qapp)
    document.open(Project(gspo_app.read(csv)))
    run(document)
    document.edit_table("", [Edit("rename", "pain", ("ache",))])
    save_project(document.to_project(), tmp_path / "new.gspo")
    with (
        zipfile.ZipFile(tmp_path / "new.gspo") as new,
        zipfile.ZipFile(tmp_path / "old.gspo", "w") as old,
    ):
        stored = json.loads(new.read("project.json")) | {"version": 3, "effect": [None, None]}
        del stored["readings"], stored["runs"][0]["reading"]
        stored["runs"][0]["hidden_names"] = None
        for name in new.namelist():
            old.writestr(name, json.dumps(stored) if name == "project.json" else new.read(name))
    result = gspo_app.open_project(tmp_path / "old.gspo").results[0]
    assert answers(result) == answers(document.result)
    gspo_app.save_project(result, tmp_path / "again.gspo")


def test_the_command_adds_to_a_projects_edits(csv, tmp_path, capfd):
    path, first = str(tmp_path / "p.gspo"), ["--missing-in=dose,7", "--rename=dose,mg"]
    assert main(["learn", str(csv), *first, "--out", path]) == 0
    dose = pd.read_csv(csv).dose
    for more, codes in (
        (["--rename=pain,ache"], [7]),
        (first, [7]),
        (["--missing-in=mg,6"], [6, 7]),
        (["--missing-codes=5"], [5, 7]),
    ):
        capfd.readouterr()
        assert main(["learn", path, "--missing=complete", *more]) == 0
        assert f"the {(~dose.isin(codes)).sum()} complete rows" in capfd.readouterr().err


def test_later_votes_keep_to_the_threads_that_were_asked_for(csv, monkeypatch):
    result = gspo_app.learn(csv, threads=1)
    monkeypatch.setattr(executors, "thread_pool", None)
    assert result.effect("dose", "pain").votes


def test_overlapping_limits_leave_blas_as_it_was():
    def threads():
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    before, other = threads(), threading.Thread(target=executors.one_blas_thread.__enter__)
    other.start()
    other.join()
    with executors.one_blas_thread:
        executors.one_blas_thread.__exit__()
        assert 1 in threads()
    assert threads() == before


def test_a_table_with_some_levels_is_saved_with_its_votes(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(500, 9)), columns=[*"abcdefghi"])
    frame[[*"abcd"]] = frame[[*"abcd"]] > 0
    result = gspo_app.learn(frame, confidence=True, seed=np.int64(1), alpha=np.float32(0.25))
    gspo_app.save_project(result, tmp_path / "p.gspo")
    again = gspo_app.open_project(tmp_path / "p.gspo").result
    assert again.confidence == result.confidence and again.request == result.request
