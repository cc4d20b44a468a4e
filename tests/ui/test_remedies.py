"""Notices that mend themselves, and the form of a variable."""

import numpy as np
import pandas as pd
import pytest

from gspo_app import Knowledge
from gspo_app.cli import main
from gspo_app.core.formats.command import repeat_arguments
from gspo_app.core.formats.project import load_project
from gspo_app.ui.tabs.data.variable import VariableForm


@pytest.fixture
def survey(user, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 11, (400, 2)), columns=["trust", "joy"])
    frame.iloc[:40] = 99
    frame["size"] = ["XS", "XXL", "XXL", "XS", "XS", *rng.choice(["S", "M", "L"], 395)]
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    return user


def values_of(table):
    return {c.name: [c.text(row) for row in range(table.rows)] for c in table.columns}


def test_a_button_mends_runs_again_and_can_be_undone(survey):
    survey.menu("Analysis", "Run")
    before = survey.document.table
    assert survey.document.result.dmag.edge("trust", "joy")
    survey.follow("About this run (⚠")
    survey.follow("Treat as missing")
    assert not survey.document.result.dmag.edges and not survey.document.is_outdated
    assert "99" not in survey.window.inspector.text.toPlainText()
    survey.menu("Edit", "Undo")
    assert survey.document.table is before


def test_edits_are_saved_and_repeated_by_the_command(survey, tmp_path):
    def fill(dialog):
        form = dialog.findChild(VariableForm)
        form.levels.setCurrentRow(2)
        for _ in range(2):
            form.up.click()
        form.name.setText("shirt, size")

    survey.follow("Merge these levels")
    survey.document.edit_knowledge("Tiers", Knowledge(tiers=[["size"], ["joy"]]))
    panel, survey.in_dialog = survey.window.tabs.data, fill
    panel.columns.setCurrentIndex(panel.model.index(2, 0))
    survey.click(panel.change)
    table = survey.document.table
    assert table.columns[2].labels == ("S", "L", "M", "(rare levels)")
    assert table.profiles[table.names[2]].kind == "ordinal"
    assert survey.document.request.knowledge.tiers[0] == ("shirt, size",)
    survey.menu("Analysis", "Run")
    survey.menu("File", "Save Project", file=tmp_path / "saved.gspo")
    main([*repeat_arguments(survey.document.result, "dmag"), f"--out={tmp_path / 'again.gspo'}"])
    for name in ("saved.gspo", "again.gspo"):
        project = load_project(tmp_path / name)
        assert values_of(project.table) == values_of(table)
        assert project.runs[0].result.table is project.table


def test_a_name_that_is_taken_changes_nothing(survey):
    before = survey.document.table
    survey.in_dialog = lambda dialog: dialog.findChild(VariableForm).name.setText("joy")
    survey.click(survey.window.tabs.data.change)
    assert "taken" in survey.error and survey.document.table is before


def test_variables_in_rows_get_a_hint_and_a_button(user, tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(30, 1)) * 3 + rng.normal(size=(30, 12)))
    frame.add_prefix("sample ").add_prefix("gene ", axis=0).to_csv(tmp_path / "data.csv")
    main(["learn", str(tmp_path / "data.csv")])
    assert "--transpose" in capsys.readouterr().err
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.follow("Transpose")
    assert user.document.table.rows == 12 and user.document.table.names[1] == "gene 0"
