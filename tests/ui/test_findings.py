"""The graded picture, the findings beside it, and the questions to the user."""

import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.drawing.arrange import lay_out
from gspo_app.ui.drawing.routes import spread


def run_on(user, frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.menu("Analysis", "Run")
    return user.window.tabs.graph.canvas


def test_a_run_is_graded_without_a_click_and_its_findings_export(ran, sleep, tmp_path):
    panel, text = ran.window.tabs.graph, ran.window.inspector.text
    assert "concentration is 5 higher, test score is 4.44 higher. strong" in text.toPlainText()
    ran.follow("test score is 4.44 higher")
    assert (
        ran.window.inspector.plot.isVisible() and ran.window.inspector.plot.view.y == "test score"
    )
    ran.click(panel.switch.buttons["findings"])
    assert "Findings: the links in" in panel.note.text()
    ran.menu("File", "Export", "Edge list", file=tmp_path / "g.csv")
    written = pd.read_csv(tmp_path / "g.csv")[["source", "target", "type"]]
    assert list(written.itertuples(index=False)) == ran.document.result.findings.edges


@pytest.mark.parametrize("confidence", [False, True])
def test_the_dmag_of_two_correlated_columns_says_that_its_direction_is_open(confidence, tmp_path):
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    result = gspo_app.learn(pd.DataFrame({"a": x, "b": x + noise}), confidence=confidence)
    gspo_app.export(result, tmp_path / "g.svg")
    picture = " ".join(ElementTree.parse(tmp_path / "g.svg").getroot().itertext()).split()
    assert "directions are not established" in " ".join(picture) and "Report" not in picture


def test_an_answer_searches_again_and_can_be_undone(ran):
    first, text = ran.document.run, ran.window.inspector.text
    ran.window.tabs.graph.knowledge_menu(("coffee",)).actions()[0].trigger()
    ran.wait()
    assert ran.document.result.request.knowledge.tiers[0] == ("coffee",)
    assert ran.document.result.confidence and not ran.document.is_outdated
    ran.follow("Directions")
    question = next(line for line in text.toPlainText().splitlines() if "Which came first" in line)
    ran.follow("Cannot say")
    assert question not in text.toPlainText() and len(ran.document.runs) == 2
    ran.menu("Edit", "Undo")
    assert ran.document.run is first and not ran.document.request.knowledge
    impossible = ran.window.tabs.graph.knowledge_menu(("concentration", "test score")).actions()[0]
    assert impossible.text() == "concentration → test score is impossible"
    impossible.trigger()
    ran.wait()
    assert ran.document.result.confidence.cause("concentration", "test score") == 0


def test_a_large_graph_opens_on_an_overview_that_leads_into_it(user, tmp_path):
    frame = gspo_app.simulate(observed=110, samples=500).frame
    canvas, panel = run_on(user, frame, tmp_path), user.window.tabs.graph
    rows, view = panel.overview.variables, panel.overview.variable_list
    assert view.isVisible() and not canvas.isVisible() and len(rows.rows) == 110
    graph = user.document.result.graph(user.document.graph)
    counts = [len(graph.neighbours(name)) for name, _ in rows.rows]
    assert [cells[2][1] for _, cells in rows.rows] == counts == sorted(counts, reverse=True)
    user.menu("File", "Export", "PNG", file=tmp_path / "g.png")
    assert (tmp_path / "g.png").stat().st_size and not user.error
    view.selectRow(3)
    assert user.document.selection == (rows.rows[3][0],)
    view.doubleClicked.emit(rows.index(3, 0))
    user.wait()
    centre = user.document.selection[0]
    linked = {name for key in canvas.edges if centre in key for name in key}
    assert canvas.isVisible() and set(canvas.nodes) == linked and panel.focus.isChecked()
    for graph in ("dmag", "pag"):
        user.click(panel.switch.buttons[graph])
        edges = user.document.result.graph(graph).edges
        assert set(canvas.edges) == {e.pair for e in edges if set(e.pair) <= set(canvas.nodes)}
        assert {name for pair in canvas.edges for name in pair} == set(canvas.nodes)
    user.click(panel.focus)
    assert view.isVisible()
    user.click(panel.all_links)
    assert len(canvas.nodes) == 110 and not view.isVisible()


def test_a_graph_that_one_hidden_cause_floods_opens_on_its_findings(user, tmp_path):
    rng = np.random.default_rng(0)
    values = 0.5 * rng.normal(size=(3000, 1)) + rng.normal(size=(3000, 10))
    values[:, 1] += values[:, 0]
    canvas = run_on(
        user, pd.DataFrame(values * np.arange(1, 11) ** 2, columns=[*"abcdefghij"]), tmp_path
    )
    result = user.document.result
    assert result.projected and not result.groups
    assert "Hidden cause 1" in canvas.picture.nodes
    assert len(canvas.picture.strokes) < len(result.dmag.edges) / 2


def test_the_canvas_says_that_a_search_is_under_way(user, sleep_csv):
    user.menu("File", "Open…", file=sleep_csv)
    user.menu("Analysis", "Run", wait=False)
    assert user.window.tabs.graph.canvas.message == "Searching…"
    user.wait()


def test_a_layout_fills_the_room_without_overlaps():
    sizes = {f"v{k}": (80.0, 36.0) for k in range(33)}
    links = [(f"v{k}", f"v{k + 1}", True) for k in range(18) if k % 4 != 3]
    drawing = lay_out(sizes, links)
    left, top, right, bottom = drawing.bounds(sizes)
    assert min(720 / (right - left), 500 / (bottom - top)) > 0.85
    for a, b in itertools.combinations(drawing.positions.values(), 2):
        assert abs(a[0] - b[0]) >= 80 or abs(a[1] - b[1]) >= 36


def test_ends_on_a_border_are_spread_in_their_order():
    assert spread([10, 100], 200) == [10, 100]
    assert spread([49, 50, 51], 200) == pytest.approx([38, 50, 62])
    first, last = spread([1, 199], 200)
    assert math.isclose((first - last) % 200, 12)
