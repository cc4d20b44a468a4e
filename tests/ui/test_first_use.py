"""What a newcomer reads in the window must be whole, and agree with what is exported."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QApplication

from gspo_app import Knowledge


@pytest.fixture
def five_causes(user, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(500, 5)), columns=["oak", "elm", "ash", "fir", "yew"])
    frame["elm"] += frame["oak"]
    frame.assign(shade=frame.sum(axis=1) + rng.normal(size=500)).to_csv(tmp_path / "d.csv")
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.document.edit_knowledge("Order", Knowledge(tiers=[list(frame), ["shade"]]))
    user.menu("Analysis", "Run")
    return user


def test_every_direct_link_of_the_outcome_is_named_at_once(five_causes):
    text = five_causes.window.inspector.text.toPlainText()
    assert all(name in text for name in ("oak", "elm", "ash", "fir", "yew"))


def test_the_exported_edge_list_has_the_numbers_of_the_edges_tab(five_causes, tmp_path):
    five_causes.menu("View", "Edges")
    five_causes.export("Edge list", tmp_path / "e.csv")
    written = pd.read_csv(tmp_path / "e.csv").set_index(["source", "target"])
    rows = five_causes.window.tabs.edges.rows.rows
    assert len(rows) == len(written) > 4
    for _, (source, _, target, (_, correlation), *_) in rows:
        assert written.partial_correlation[source, target] == pytest.approx(correlation, abs=1e-5)


def test_the_caution_speaks_of_the_directions_on_show(ran):
    graph = ran.window.tabs.graph
    assert "often backward" in graph.warning.text()
    ran.click(graph.switch.buttons["findings"])
    assert "have no direction" in graph.warning.text()
    ran.document.edit_knowledge("Order", Knowledge(tiers=[["coffee"], ["sleep"]]))
    ran.menu("Analysis", "Run")
    assert ran.document.graph == "findings" and not graph.warning.text()


def test_a_diagram_can_be_drawn_without_its_repairs(ran):
    ran.menu("View", "Diagram")
    QApplication.clipboard().setText("coffee -> sleep; exercise -> mood")
    ran.menu("Edit", "Paste a D")
    panel = ran.window.tabs.diagram
    assert len(panel.canvas.picture.strokes) == 3
    ran.click(panel.repairs)
    assert len(panel.canvas.picture.strokes) == 2


def test_across_alphas_needs_no_second_click(ran):
    ran.window.tabs.graph.comparisons.actions()[1].trigger()
    ran.wait()
    assert ran.document.result.sensitivity.steps


def test_open_takes_a_diagram_for_what_it_is(user, sleep_csv, tmp_path):
    path = tmp_path / "mine.txt"
    path.write_text("dag {\ncoffee -> sleep\nsleep -> mood\n}")
    user.menu("File", "Open…", file=path)
    assert "is a diagram" in user.error
    user.menu("File", "Open…", file=sleep_csv)
    user.menu("File", "Open…", file=path)
    assert user.document.table.source.name == sleep_csv.name
    assert len(user.document.diagram.edges) == 2 and user.window.tabs.diagram.isVisible()


def test_the_outcome_of_a_wide_table_is_drawn_with_just_its_neighbours(user, tmp_path):
    values = np.random.default_rng(0).normal(size=(300, 90))
    for k in range(1, 90):
        values[:, k] += 0.7 * values[:, k - 1]
    pd.DataFrame(values).add_prefix("p").add_suffix("x").to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.menu("Analysis", "Run")
    graph = user.window.tabs.graph
    assert graph.overview.isVisible()
    user.pick(user.window.inspector.outcome, "p40x")
    assert set(graph.canvas.nodes) == {"p39x", "p40x", "p41x"}
