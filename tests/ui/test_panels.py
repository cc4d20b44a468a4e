import pandas as pd
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QComboBox

import gspo_app
from gspo_app.ui.tabs.data import columns

LEFT, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier


def at_node(canvas, name):
    return canvas.mapFromScene(canvas.nodes[name].box.center())


def at_edge(canvas, *pair):
    return canvas.mapFromScene(canvas.edges[pair].outline.path.pointAtPercent(0.5))


def cells(rows):
    return [
        [rows.index(r, c).data() for c in range(rows.columnCount())] for r in range(rows.rowCount())
    ]


def test_evidence_for_an_edge_and_for_a_gap(ran):
    canvas, text = ran.window.tabs.graph.canvas, ran.window.inspector.text
    ran.click(canvas.viewport(), at_edge(canvas, "mood", "sleep"))
    links = ran.document.result.links
    partial = links.test(links.ends("mood", "sleep")).correlation
    assert all(
        words in text.toPlainText()
        for words in (
            "mood and sleep are linked",
            f"{partial:.2f}",
            "gives this link a direction",
            "optimistic",
        )
    )
    ran.click(canvas.viewport(), at_node(canvas, "sleep"))
    ran.click(canvas.viewport(), at_node(canvas, "test score"), SHIFT)
    assert "once concentration is held fixed" in text.toPlainText()
    ran.window.tabs.graph.numbers.trigger()
    strokes = {stroke.edge.pair: stroke for stroke in canvas.picture.strokes}
    assert strokes["mood", "sleep"].text == f"{partial:.2f}"
    assert strokes["coffee", "sleep"].text.startswith("−0.")
    assert float(strokes["concentration", "test score"].text) > 0.5


def test_the_table_sorts_and_shares_its_selection(ran):
    canvas, panel = ran.window.tabs.graph.canvas, ran.window.tabs.edges
    ran.click(canvas.viewport(), at_edge(canvas, "mood", "sleep"))
    ran.menu("View", "Edges")
    panel.view.sortByColumn(3, Qt.SortOrder.DescendingOrder)
    partials = [float(row[3]) for row in cells(panel.rows)]
    assert partials == sorted(partials, reverse=True)
    assert cells(panel.rows)[panel.view.selectionModel().selectedRows()[0].row()][:3] == [
        "mood",
        "↔",
        "sleep",
    ]
    ran.click(panel.view.viewport(), panel.view.visualRect(panel.rows.index(0, 0)).center())
    assert [pair for pair, edge in canvas.edges.items() if edge.chosen] == [
        ("concentration", "test score")
    ]


def test_drag_undo_zoom_find_and_focus(ran):
    panel, canvas = ran.window.tabs.graph, ran.window.tabs.graph.canvas
    before, start = canvas.drawing, at_node(canvas, "test score")
    ran.qtbot.mousePress(canvas.viewport(), LEFT, pos=start)
    ran.qtbot.mouseMove(canvas.viewport(), start + QPoint(150, 0))
    ran.qtbot.mouseRelease(canvas.viewport(), LEFT, pos=start + QPoint(150, 0))
    moved = ran.document.drawing
    assert moved.positions["test score"][0] > before.positions["test score"][0] + 100
    end = QPointF(*moved.routes["concentration", "test score"][-1])
    assert canvas.nodes["test score"].box.adjusted(-3, -3, 3, 3).contains(end)
    ran.menu("Edit", "Undo")
    assert canvas.drawing == before
    ran.menu("View", "Fit")
    zoom = canvas.zoom
    ran.menu("View", "Zoom In")
    assert canvas.zoom == pytest.approx(1.25 * zoom)
    ran.qtbot.keyClicks(panel.finder, "MOO")
    ran.qtbot.keyClick(panel.finder, Qt.Key.Key_Return)
    ran.click(panel.focus)
    assert set(canvas.nodes) == {"mood", "exercise", "sleep", "concentration"}
    ran.click(panel.focus)
    assert len(canvas.nodes) == 7


def test_the_whole_graph_stays_in_view_after_a_drag(ran):
    canvas = ran.window.tabs.graph.canvas
    start, height = at_node(canvas, "test score"), canvas.height()
    end = QPoint(start.x(), canvas.viewport().height() + 60)
    ran.qtbot.mousePress(canvas.viewport(), LEFT, pos=start)
    ran.qtbot.mouseMove(canvas.viewport(), end)
    ran.qtbot.mouseRelease(canvas.viewport(), LEFT, pos=end)
    assert all(canvas.viewport().rect().contains(at_node(canvas, n)) for n in canvas.nodes)
    canvas.setMaximumHeight(height // 2)
    ran.qtbot.waitUntil(lambda: canvas.height() < height)
    assert all(canvas.viewport().rect().contains(at_node(canvas, n)) for n in canvas.nodes)


def test_the_data_tab(user, sleep, tmp_path):
    frame = sleep.frame.assign(id=range(2000), group=sleep.frame.index % 3)
    frame.loc[:99, "mood"] = -999
    frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    panel, model = user.window.tabs.data, user.window.tabs.data.model
    assert (
        "identifier" in model.index(7, columns.NOTE).data()
        and "-999 lies far" in user.window.inspector.text.toPlainText()
    )
    user.qtbot.keyClicks(panel.reading.codes, "-999")
    user.qtbot.keyClick(panel.reading.codes, Qt.Key.Key_Return)
    user.wait()
    assert (
        model.index(4, columns.MISSING).data() == "5%" and user.document.summary.rows_used == 1900
    )
    user.click(
        panel.columns.viewport(),
        panel.columns.visualRect(model.index(0, 0)).topLeft() + QPoint(10, 12),
    )
    user.click(
        panel.columns.viewport(), panel.columns.visualRect(model.index(8, columns.KIND)).center()
    )
    user.pick(panel.columns.findChild(QComboBox), "category")
    user.pick(panel.missing, "All rows")
    summary = user.document.summary
    assert "coffee" not in summary.names and (summary.kinds[-1], summary.policy) == (
        "category",
        "em",
    )
    for _ in range(3):
        user.menu("Edit", "Undo")
    user.click(panel.switch.buttons["map"])
    coffee, sleep_ = map(panel.heat_map.names.index, ("coffee", "sleep"))
    assert panel.heat_map.values[coffee, sleep_] == pytest.approx(
        frame["coffee"][100:].corr(frame["sleep"][100:])
    )
    assert not panel.heat_map.grab().isNull()
    user.pick(panel.reading.boxes["separator"], "tab")
    assert "earlier reading is kept" in user.error and len(user.document.table.columns) == 9


def test_markup_in_names_stays_text(user, awkward, tmp_path):
    awkward.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    assert "&lt;b&gt;x" in user.window.tabs.data.model.index(1, 0).data(Qt.ItemDataRole.ToolTipRole)
    user.menu("Analysis", "Run")
    user.pick(user.window.inspector.first, "<b>")
    user.pick(user.window.inspector.second, "größe")
    assert "<b>x</b> and größe é" in user.window.inspector.text.toPlainText()


def test_the_knowledge_tab(ran, tmp_path):
    board, panel = ran.window.tabs.order, ran.window.tabs.order.statements
    ran.menu("View", "Order")
    board.place(["coffee"], 0)
    board.place(["sleep"], 1)
    board.rows[0].closed.trigger()
    for first, second in (("sleep", "coffee"), ("coffee", "sleep")):
        for box, text in ((panel.first, first), (panel.relation, "causes"), (panel.second, second)):
            ran.pick(box, text)
        ran.click(panel.add)
        assert ("earlier tier" in board.problem.text()) == (first == "sleep")
    expected = gspo_app.Knowledge(
        tiers=[["coffee"], ["sleep"], []], closed_tiers=[0], required=[("coffee", "sleep")]
    )
    ran.file = tmp_path / "k.txt"
    board.save_file()
    ran.click(board.clear)
    ran.menu("Edit", "Undo")
    assert ran.document.request.knowledge == expected
    ran.click(board.clear)
    ran.menu("Analysis", "Load Knowledge", file=tmp_path / "k.txt")
    ran.menu("Analysis", "Run")
    ran.document.select(("coffee", "sleep"))
    assert "The tail at coffee rests on your statement" in ran.window.inspector.text.toPlainText()


def test_votes_fit_and_sensitivity(user, tmp_path):
    gspo_app.simulate(samples=200).frame.to_csv(tmp_path / "data.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "data.csv")
    user.menu("Analysis", "Run")
    panel, result = user.window.tabs.sweep, user.document.result
    user.follow("About this run")
    assert result.fit().verdict in user.window.inspector.text.toPlainText()
    user.menu("File", "Export", "Edge list", file=tmp_path / "g.csv")
    assert pd.read_csv(tmp_path / "g.csv")["confidence"].tolist() == pytest.approx(
        [result.confidence.edge(*e.pair) for e in result.dmag.edges], abs=1e-3
    )
    user.menu("Analysis", "Try Other")
    result = user.document.result
    place = panel.plots.mapFromScene(
        panel.plots.views[0].mapViewToScene(QPointF(2, len(result.sensitivity.steps[2].edges)))
    )
    user.click(panel.plots.viewport(), place)
    assert (
        user.document.result.request.settings.alpha == 0.001
        and user.window.sidebar.alpha.currentText() == "0.001"
    )
    assert tuple(user.document.result.pag.edges) == result.sensitivity.steps[2].edges


def test_runs_stay_and_compare_with_each_other_and_a_file(ran, tmp_path):
    ran.window.sidebar.alpha.setCurrentText("1e-200")
    ran.menu("Analysis", "Run")
    first, second = (run.result for run in ran.document.runs)
    ran.window.tabs.graph.comparisons.actions()[0].trigger()
    ran.wait()
    panel = ran.window.tabs.runs
    assert panel.comparison.shd == gspo_app.compare(second, first).shd > 0
    runs = ran.window.sidebar.runs
    ran.click(runs.viewport(), runs.visualItemRect(runs.item(1)).center())
    assert ran.document.result is first and panel.other.currentText().startswith("Run 2")
    gspo_app.export(first, tmp_path / "known.txt")
    ran.menu("Analysis", "Load a True", file=tmp_path / "known.txt")
    assert ran.window.tabs.truth.scores["same_class"].text() == "Same class: yes"


def test_from_simulate_through_run_to_the_comparison(user, tmp_path):
    user.click(user.window.tabs.welcome.buttons[2])
    panel = user.window.tabs.simulate
    user.click(panel.kind.buttons["random"])
    panel.form.neighbours.setValue(50)
    assert "Neighbours" in panel.problem.text().title()
    assert not user.action("Analysis", "Run").isEnabled()
    panel.form.neighbours.setValue(3)
    panel.form.seed.setValue(6)
    user.wait()
    simulation = gspo_app.simulate(seed=6)
    assert panel.graphs.left.picture.latents == {"L1", "L2", "L3"}
    user.click(panel.switch.buttons["pag"])
    assert sorted(s.edge for s in panel.graphs.right.picture.strokes) == simulation.pag.edges
    for name, button in (("sample.csv", panel.save_sample), ("truth.csv", panel.save_truth)):
        user.file = tmp_path / name
        user.click(button)
    user.menu("Analysis", "Run")
    assert user.document.result.directions == "data"
    true, told, learned = (
        {edge for edge in graph.edges if edge.type == "bidirected"}
        for graph in (simulation.dmag, simulation.pag, user.document.result.pag)
    )
    assert f"has {len(true)} bidirected" in panel.note.text() and 0 < len(told) < len(true)
    assert f"only {len(told)}:" in panel.note.text()
    assert f"found {len(told & learned)} of {len(told)}" in panel.note.text()
    user.window.tabs.simulation.setCurrentIndex(1)
    user.wait()
    expected = gspo_app.compare(gspo_app.learn(tmp_path / "sample.csv"), tmp_path / "truth.csv")
    compare = user.window.tabs.truth
    assert compare.scores["shd"].text() == f"Skeleton SHD: {expected.shd}"
    assert compare.graphs.left.drawing.positions == compare.graphs.right.drawing.positions
    assert [s.edge for s in compare.overlay.picture.strokes] == list(expected.edges)


def test_a_study_fills_in_stops_and_is_saved(user, tmp_path):
    user.window.tabs.open(user.window.tabs.studies)
    panel = user.window.tabs.studies
    panel.graphs.setValue(100_000)
    user.menu("Analysis", "Run", wait=False)
    user.qtbot.waitUntil(lambda: bool(panel.rows), timeout=60_000)
    user.menu("Analysis", "Stop")
    user.menu("File", "Export", "PNG", file=tmp_path / "roc.png")
    user.file = tmp_path / "roc.csv"
    user.click(panel.save_table)
    table = pd.read_csv(tmp_path / "roc.csv")
    assert len(table) == 32 and 0 < table["graphs"][0] < 1000
    assert (tmp_path / "roc.png").stat().st_size > 20_000


def test_the_preview_of_the_data_shows_sensible_digits(user, tmp_path):
    rows = [f"{k / 7},{1e6 + 1000 * k},{k / 4},{k * 1.23456e-5}" for k in range(1, 41)]
    (tmp_path / "d.csv").write_text("\n".join(["a,b,c,d", *rows]))
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    model = user.window.tabs.data.preview.model()
    assert [model.index(1, k).data() for k in range(4)] == ["0.29", "1002000", "0.50", "0.000025"]
    assert model.index(1, 0).data(Qt.ItemDataRole.ToolTipRole) == f"{2 / 7:.15g}"
