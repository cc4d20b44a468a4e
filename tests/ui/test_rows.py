import numpy as np
import pandas as pd

from gspo_app import Knowledge


def test_a_series_goes_from_the_warning_to_a_picture(user, tmp_path):
    values = np.random.default_rng(0).normal(size=(600, 3))
    for t in range(1, len(values)):
        values[t] += values[t - 1] @ [[0.6, 0.4, 0], [-0.4, 0.6, 0], [0, 0, 0.8]]
    pd.DataFrame(values, columns=[*"xyz"]).to_csv(tmp_path / "s.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "s.csv")
    user.follow("Treat as a time series")
    user.menu("Analysis", "Run")
    graph = user.window.tabs.graph
    user.click(graph.switch.buttons["findings"])
    drawn = {s.edge[:2]: s.text for s in graph.canvas.picture.strokes}
    assert set(graph.canvas.nodes) == {*"xyz"}
    assert (drawn["x", "y"], drawn["y", "x"]) == ("t-1 +", "t-1 −")
    assert ("z", "z") in drawn and len(drawn) == 5
    middle = graph.canvas.edges["x (t-1)", "y"].outline.path.pointAtPercent(0.5)
    user.click(graph.canvas.viewport(), graph.canvas.mapFromScene(middle))
    assert "x (t-1) o→ y" in user.window.inspector.text.toPlainText()
    user.click(graph.unroll)
    assert graph.canvas.nodes["x (t-1)"].box.right() < graph.canvas.nodes["y"].box.left()
    user.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert "--lags=" in (tmp_path / "r.html").read_text("utf-8")
    user.menu("Edit", "Undo")
    assert len(graph.canvas.nodes) == 3 and not user.error


def test_the_rows_section_sets_and_refuses_designs(user):
    user.menu("File", "Open Example", "Daily diary")
    data = user.window.tabs.data
    user.click(data.switch.buttons["rows"])
    assert "within 40 subjects" in data.rows.outcome.text() and data.rows.lags.value() == 1
    user.pick(data.rows.between, "Their means")
    assert user.document.summary.moments.rows == 40 and not data.rows.lags.isEnabled()
    user.pick(data.rows.weights, "time")
    assert "different columns" in user.error and data.rows.weights.currentText() == "None"
    user.pick(data.rows.subject, "None")
    assert "occurs twice" in user.window.inspector.text.toPlainText()


def test_the_design_is_shown_and_can_be_overruled(user, tmp_path):
    rng, village = np.random.default_rng(0), np.arange(600) % 20
    frame = pd.DataFrame({"place": [f"v{k}" for k in village], "pump": village % 2})
    frame["health"] = rng.normal(size=20)[village] + rng.normal(size=600)
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.document.edit_knowledge("Order", Knowledge(randomised=["pump"]))
    user.wait()
    assert any("randomised by 'place'" in notice.text for notice in user.document.notices)
    data = user.window.tabs.data
    user.click(data.switch.buttons["rows"])
    design = data.rows.design

    def clusters():
        user.menu("Analysis", "Run")
        user.menu("View", "Data")
        return user.document.result.effect("pump", "health").clusters

    assert design.ticks["place"].isChecked() and clusters() == ("place", 20)
    user.click(design.ticks["place"])
    assert not design.ticks["place"].isChecked() and clusters() is None
    user.pick(design.cluster, "place")
    assert not design.ticks and clusters() == ("place", 20)
