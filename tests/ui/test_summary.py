"""The outcome in the side panel, signs in the picture, and graphs with many links."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.ui.drawing.shapes import wrapped


def test_an_outcome_is_marked_kept_and_one_click_from_its_effect(ran, tmp_path):
    inspector = ran.window.inspector
    ran.pick(inspector.outcome, "test score")
    assert "not once" not in inspector.text.toPlainText()
    ran.follow("More findings")
    text = inspector.text.toPlainText()
    assert text.startswith(
        "Findings\nLinked with test score directly\nWhere concentration is 5 higher"
    )
    assert "not once concentration is held fixed" in text and "100%" not in text
    ran.follow("Effect")
    assert ran.window.tabs.panel is ran.window.tabs.effects
    assert ran.document.ask[:2] == ("concentration", "test score")
    ran.menu("File", "Export", "PDF report", file=tmp_path / "r.pdf")
    assert (tmp_path / "r.pdf").read_bytes().count(b"/Type /Page\n") > 2
    ran.menu("Analysis", "Run")
    ran.menu("File", "Save Project As", file=tmp_path / "p.gspo")
    assert gspo_app.open_project(tmp_path / "p.gspo").result.outcome == "test score"


def test_the_counts_name_their_graphs(ran):
    result = ran.document.result
    links = f"{len(result.findings.edges)} links in the findings"
    assert links in ran.window.sidebar.runs.item(0).text()
    status = " ".join(
        label.text() for label in ran.window.progress.findChildren(type(ran.window.state))
    )
    assert f"{links}, {len(result.dmag.edges)} edges in the DMAG" in status


def test_signs_follow_the_data_and_name_their_level(user, tmp_path):
    a, b, c, d, e = np.random.default_rng(0).normal(size=(5, 800))
    columns = {"sex": np.where(a > 0, "F", "M"), "height": b + (a < 0), "x": c}
    frame = pd.DataFrame(columns | {"less": d - c, "bowl": e + c * c})
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.menu("Analysis", "Run")
    user.click(user.window.tabs.graph.switch.buttons["findings"])
    picture = user.window.tabs.graph.canvas.picture
    signs = {stroke.edge.pair: stroke.text for stroke in picture.strokes}
    assert signs == {("height", "sex"): "+", ("less", "x"): "−", ("bowl", "x"): "~"}
    assert picture.notes == {"sex": "+ M"}


def test_many_links_open_on_the_strongest_and_exports_say_so(user, tmp_path):
    frame = gspo_app.simulate(observed=60, latent=0, seed=1).frame
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.menu("Analysis", "Run")
    graph, result = user.window.tabs.graph, user.document.result
    edges = result.graph(user.document.graph).edges
    weakest = min(edges, key=lambda edge: abs(frame[edge.source].corr(frame[edge.target])))
    said = f"Not drawn: {len(edges) - 40} of {len(edges)} links"
    assert len(graph.canvas.edges) == 40 and weakest.pair not in graph.canvas.edges
    assert said in graph.note.text()
    user.pick(user.window.inspector.outcome, weakest.source)
    assert weakest.pair in graph.canvas.edges
    user.menu("File", "Export", "SVG", file=tmp_path / "window.svg")
    gspo_app.export(result, tmp_path / "library.svg", graph=user.document.graph)
    for name in ("window.svg", "library.svg"):
        lines = ElementTree.parse(tmp_path / name).getroot().itertext()  # the caption may wrap
        assert "Not drawn" in " ".join(" ".join(lines).split())
    user.click(graph.all_links)
    assert len(graph.canvas.edges) == len(edges) and "Not drawn" not in graph.note.text()


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("systolic_blood_pressure_at_baseline", ["systolic_blood_", "pressure_at_baseline"]),
        ("SystolicBloodPressureAtBaseline", ["SystolicBloodPressure", "AtBaseline"]),
        ("Hours of sleep on the night before", ["Hours of sleep on the", "night before"]),
        ("x" * 30, ["x" * 22, "x" * 8]),
    ],
)
def test_long_names_break_between_words(name, lines):
    assert wrapped(name).split("\n") == lines


def test_what_a_first_analysis_does_not_need_is_folded_away(ran):
    tabs, sidebar = ran.window.tabs, ran.window.sidebar

    def titles():
        return [tabs.tabText(k) for k in range(tabs.count()) if tabs.isTabVisible(k)]

    assert titles() == ["Data", "Order", "Graph", "Edges", "Effects", "Diagram", "Simulation"]
    assert all(box.isVisible() for box in (sidebar.alpha, sidebar.start, sidebar.depths))
    assert not sidebar.seed.isVisible()
    ran.click(sidebar.advanced)
    assert sidebar.seed.isVisible()
    ran.menu("Analysis", "Run")
    ran.menu("View", "Simulation")
    assert tabs.simulate.isVisible()
    ran.menu("View", "Data")
    assert not tabs.data.reading.isVisible()
    ran.click(tabs.data.more)
    assert tabs.data.reading.isVisible() and tabs.data.ranks.isVisible()
