"""From Run to a hidden cause that has a name."""

from pathlib import Path

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QLineEdit

from gspo_app.core.drawing.clustering import Clustering

MEMBERS = ["zinc", "iron", "lead", "tin", "gold", "neon"]
ROWS = 500


def run_on(user, tmp_path, hidden):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(1.3 * hidden[:, None] + rng.normal(size=(ROWS, 6)), columns=MEMBERS)
    frame["lead"] *= -1
    frame["heat"] = rng.normal(size=ROWS)
    frame["tin"] += frame.heat
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.menu("Analysis", "Run")
    return user.window.tabs.graph.canvas


def name_it(user, *names):
    """Each name but the last is refused."""
    typed = iter(names)
    user.in_dialog = lambda dialog: dialog.findChild(QLineEdit).setText(next(typed))
    user.click(user.window.inspector.name_it)


def test_two_groups_become_a_column_that_is_saved_and_undone(user, tmp_path):
    is_late = np.arange(ROWS) >= 200
    canvas, inspector = run_on(user, tmp_path, 2.0 * is_late), user.window.inspector
    assert user.document.graph == "findings" and canvas.picture.latents == {"Hidden cause 1"}
    assert set(canvas.edges) == {("heat", "tin"), *(("Hidden cause 1", name) for name in MEMBERS)}
    assert not inspector.name_it.isVisible()
    user.follow("Something unmeasured")
    text = inspector.text.toPlainText()
    assert "two groups" in text and "order of the rows" in text and "−0." in text
    assert inspector.plot.isVisible() and inspector.plot.view.points.shape == (2, ROWS)

    name_it(user, "", "zinc", "<b>kit")
    result = user.document.result
    assert np.mean(result.table.column("<b>kit").values == is_late) > 0.98
    assert not result.hidden_causes and not user.document.is_outdated and not user.error
    assert all(result.findings.edge("<b>kit", name).target == name for name in MEMBERS)
    user.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert "gspo learn analysis.gspo" in (tmp_path / "r.html").read_text("utf-8")
    user.menu("File", "Save Project", file=tmp_path / "work.gspo")
    user.menu("Edit", "Undo")
    assert "<b>kit" not in user.document.table.names and not user.document.request.knowledge

    user.menu("File", "Open…", file=tmp_path / "work.gspo")
    assert user.document.result.headlines == result.headlines
    user.document.show_run(user.document.runs[0])
    user.wait()
    user.follow("Hidden cause 1")
    assert "Hidden cause 1" in canvas.nodes and not inspector.name_it.isEnabled()


def test_any_other_becomes_a_latent_variable(user, tmp_path):
    canvas = run_on(user, tmp_path, np.random.default_rng(1).normal(size=ROWS))
    canvas.selected.emit(("zinc",))
    user.follow("Hidden cause 1")
    assert "two groups" not in user.window.inspector.text.toPlainText()
    name_it(user, "soil")
    assert user.document.result.latents["soil"].items == tuple(MEMBERS)
    assert canvas.picture.ellipses == {"soil"} and not canvas.picture.latents


def test_two_that_are_correlated_are_joined_and_one_can_be_named(user, tmp_path):
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 2))
    values = np.repeat(traits, 6, axis=1) + 1.3 * rng.normal(size=(1000, 12))
    frame = pd.DataFrame(values, columns=[*MEMBERS, "oak", "elm", "ash", "fir", "yew", "box"])
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.menu("Analysis", "Run")
    canvas = user.window.tabs.graph.canvas
    pair = "Hidden cause 1", "Hidden cause 2"
    assert pair in canvas.edges and len(canvas.edges) == 13
    canvas.selected.emit(pair)
    assert "Correlated hidden causes" in user.window.inspector.text.toPlainText()
    name_it(user, "soil")
    assert len(user.document.result.latents["soil"].items) == 6 and not user.error


def test_the_overview_opens_another_reading_at_its_closest_member(user, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(ROWS, 1)) + rng.normal(size=(ROWS, 3))
    frame = pd.DataFrame(values, columns=MEMBERS[:3]).assign(heat=rng.normal(size=ROWS))
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.menu("Analysis", "Run")
    (other,) = user.document.result.listed_causes
    panel = user.window.tabs.graph
    panel.overview.opened.emit(other.name)
    user.wait()
    assert panel.focus.isChecked() and set(panel.canvas.nodes) == set(other.members)


def test_a_name_from_before_hidden_causes_were_graded_stays(user):
    user.menu("File", "Open…", file=Path(__file__).parents[1] / "fixtures/version-12-named.gspo")
    canvas = user.window.tabs.graph.canvas
    assert canvas.picture.latents == {"soil"} and not user.document.result.hidden_causes
    canvas.selected.emit(("soil",))
    assert "did not grade it" in user.window.inspector.text.toPlainText()


def test_the_heat_map_has_like_variables_together_and_finds_their_blocks():
    rng = np.random.default_rng(0)
    family = rng.permutation(np.repeat(np.arange(5), 12))
    values = rng.normal(size=(5, ROWS))[family] + rng.normal(size=(60, ROWS))
    clustering = Clustering(np.corrcoef(values * rng.choice([-1, 1], (60, 1))))
    blocks = [family[clustering.order[start:end]] for start, end, _ in clustering.blocks(10)]
    assert sorted(block.tolist() for block in blocks) == [[k] * 12 for k in range(5)]
