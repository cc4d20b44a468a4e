"""The board, and the timeline that it leads to."""

import itertools

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QPlainTextEdit

from gspo_app.core.drawing.arrange import lay_out
from gspo_app.core.simulation.examples import stories

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def cohort(user, tmp_path):
    age, *noise = np.random.default_rng(0).normal(size=(6, 800))
    frame = pd.DataFrame({"age": 50 + 9 * age, "bp_t1": age + noise[0], "smoking": noise[1]})
    frame["bp_t2"] = frame.bp_t1 + frame.smoking + noise[2]
    frame["diet"] = frame.smoking + noise[3]
    frame["died"] = (frame.bp_t2 + 2 * noise[4] > 1) * 1
    frame.iloc[:, ::-1].to_csv(tmp_path / "cohort.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "cohort.csv")
    return user


def choose(user, names, *wanted):
    for k, name in enumerate(wanted):
        item = names.findItems(name, Qt.MatchFlag.MatchExactly)[0]
        user.click(names.viewport(), names.visualItemRect(item).center(), *[CONTROL] * bool(k))


def drop(user, source, target):
    data = QMimeData()
    parts = (
        Qt.DropAction.MoveAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    event = QDropEvent(QPointF(), *parts)
    event.source = lambda: source
    target.dropEvent(event)
    user.wait()


def test_from_open_through_the_board_to_the_png(cohort, tmp_path):
    user, panel = cohort, cohort.window.tabs.order
    user.follow("Put the variables in order")
    assert panel.isVisible() and len(panel.offer.ticks) == 3 and not user.document.request.knowledge
    user.click(panel.offer.accept)
    assert not panel.offer.isVisible() and not panel.statements.list.count()
    choose(user, panel.pile, "diet", "smoking")
    drop(user, panel.pile, panel.rows[1].names)
    user.menu("Analysis", "Run")
    panel.rows[1].title.setText("<b>Entry")
    panel.rows[1].title.editingFinished.emit()
    graph = user.window.tabs.graph
    assert user.document.graph == "findings" and not user.document.is_outdated
    assert not graph.to_board.isVisible()
    stripes = graph.canvas.stripes
    assert [stripe.name for stripe, _ in stripes] == ["Background", "<b>Entry", "Wave 2", "Death"]
    assert set(stripes[1][0].members) == {"bp_t1", "diet", "smoking"}
    strokes = {stroke.edge[:2]: stroke for stroke in graph.canvas.picture.strokes}
    assert sorted(s.edge for s in strokes.values()) == user.document.result.findings.edges
    assert ("bp_t2", "died") in strokes
    user.document.select(("age",))
    for _ in range(20):  # it cannot leave its band
        user.qtbot.keyClick(graph.canvas, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    assert len(graph.canvas.stripes) == 4
    for stripe, box in graph.canvas.stripes:
        assert all(box.contains(graph.canvas.nodes[name].box) for name in stripe.members)
    user.menu("File", "Export", "PNG", file=tmp_path / "g.png")
    user.menu("File", "Export", "SVG", file=tmp_path / "g.svg")
    assert QImage(str(tmp_path / "g.png")).width() > 1500
    picture = (tmp_path / "g.svg").read_text("utf-8")
    assert "&lt;b&gt;Entry" in picture and picture.count("cause or hidden cause") == 1


def test_without_an_order_run_ends_on_the_dmag_with_a_warning(cohort):
    cohort.menu("Analysis", "Run")
    graph, text = cohort.window.tabs.graph, cohort.window.inspector.text
    assert cohort.document.graph == "dmag" and graph.warning.isVisible()
    assert "other things equal" in text.toPlainText() and "a cause" not in text.toPlainText()
    cohort.click(graph.to_board)
    assert cohort.window.tabs.order.isVisible()


def test_keys_search_text_and_undo(cohort):
    user, panel = cohort, cohort.window.tabs.order

    def tiers():
        return [set(tier) for tier in user.document.request.knowledge.tiers]

    user.menu("Analysis", "Put in Order")
    user.qtbot.keyClicks(panel.finder, "BP")
    user.qtbot.keyClick(panel.finder, Qt.Key.Key_Return)
    user.qtbot.keyClicks(panel.pile, "2")
    assert tiers() == [set(), {"bp_t1", "bp_t2"}, set()] and not panel.finder.text()
    choose(user, panel.rows[1].names, "bp_t2")
    user.qtbot.keyClicks(panel.rows[1].names, "4")
    assert tiers()[1:] == [{"bp_t1"}, set(), {"bp_t2"}]
    QApplication.clipboard().setText("Born: age\nbp_t1, smoking\nEnd: died")
    user.menu("Edit", "Paste an Order")
    assert tiers() == [{"age"}, {"bp_t1", "smoking"}, {"died"}]
    typed, seen = ["age\ndeid", "age\ndied"], []

    def type_in(dialog):
        seen.append(dialog.findChild(QPlainTextEdit).toPlainText())
        dialog.findChild(QPlainTextEdit).setPlainText(typed.pop(0))

    user.in_dialog = type_in
    user.click(panel.as_text)
    assert tiers() == [{"age"}, {"died"}] and seen[1] == "age\ndeid"
    for _ in range(4):
        user.menu("Edit", "Undo")
    assert not tiers() and panel.offer.isVisible()


def test_every_example_ships_with_an_order_that_its_truth_obeys(user):
    for title, story in stories().items():
        user.menu("File", "Open Example", title)
        if user.document.request.choices.rows.condition:  # its directions come from those
            continue
        tiers = user.document.request.knowledge.tiers
        tier = {name: k for k, names in enumerate(tiers) for name in names}
        assert set(tier) == set(user.document.variables.analysed)
        assert all(tier.get(a, 0) <= tier[b] or lag for a, b, _, *lag in story["edges"])


@pytest.mark.parametrize("size", [9, 40, 200, 400])
def test_a_timeline_keeps_bands_apart_and_nodes_from_overlapping(size):
    rng = np.random.default_rng(size)
    sizes = {f"v{k}": (float(rng.integers(64, 150)), 36.0) for k in range(size)}
    bands = [part.tolist() for part in np.array_split(list(sizes), 4)]
    links = [(f"v{k}", f"v{rng.integers(k + 1, size)}", True) for k in range(size - 1)]
    places = lay_out(sizes, links, bands=bands).positions
    heights = [[places[name][1] for name in band] for band in bands]
    assert all(max(upper) + 60 < min(lower) for upper, lower in itertools.pairwise(heights))
    for a, b in itertools.combinations(sizes, 2):
        across, down = np.abs(np.subtract(places[a], places[b]))
        assert across > (sizes[a][0] + sizes[b][0]) / 2 or down > 36
