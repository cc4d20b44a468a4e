import time

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QApplication, QListWidget

from gspo_app import InputError, Knowledge
from gspo_app.core.data.table import Edit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effects import Effects
from gspo_app.core.effects.tables import table_of
from gspo_app.core.formats.project import load_project
from gspo_app.ui.drawing.forest import ROW, TOP


def click_node(user, canvas, name, *modifier):
    user.click(canvas.viewport(), canvas.mapFromScene(canvas.nodes[name].box.center()), *modifier)


def test_two_clicks_in_the_graph_give_the_sentence_and_the_plot(ran, tmp_path):
    ran.menu("View", "Effects")
    panel = ran.window.tabs.effects
    click_node(ran, panel.canvas, "sleep")
    click_node(ran, panel.canvas, "test score")
    effect = ran.document.result.effect("sleep", "test score")
    assert panel.answer.toPlainText().startswith(effect.sentence)
    assert "adjusted for mood" in effect.sentence
    assert "directions from the data alone" in effect.sentence
    lit = {s.edge.pair for s in panel.canvas.picture.strokes if s.colour == "accent"}
    assert lit == {("concentration", "sleep"), ("concentration", "test score")}
    assert panel.canvas.picture.held == {"mood"} and panel.forest.isVisible()
    causes = [e.cause for e in panel.forest.forest.effects]
    at = panel.forest.rect().center()
    at.setY(int(TOP + ROW * (causes.index("coffee") + 0.5)))
    ran.click(panel.forest, at)
    assert len(causes) == 6 and panel.title.text() == "Cannot tell"
    ran.menu("File", "Export", "SVG", file=tmp_path / "e.svg")
    assert "Effects on test score" in (tmp_path / "e.svg").read_text("utf-8")
    ran.file = tmp_path / "e.csv"
    ran.click(panel.save_table)
    assert (tmp_path / "e.csv").read_text("utf-8").startswith("\ufeffcause,outcome,status")
    ran.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert effect.sentence in (tmp_path / "r.html").read_text("utf-8")
    ran.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert load_project(tmp_path / "p.gspo").effect[:2] == ("coffee", "test score")


def test_randomising_settles_what_the_graph_cannot_tell(ran):
    tabs = ran.window.tabs
    click_node(ran, tabs.graph.canvas, "coffee")
    click_node(ran, tabs.graph.canvas, "sleep", Qt.KeyboardModifier.ShiftModifier)
    ran.follow("How much does coffee change sleep?")
    assert tabs.panel is tabs.effects and tabs.effects.title.text() == "Cannot tell"
    ran.menu("View", "Order")
    ran.pick(tabs.order.statements.first, "coffee")
    ran.pick(tabs.order.statements.relation, "was randomised")
    ran.click(tabs.order.statements.add)
    ran.menu("View", "Graph")
    ran.menu("Analysis", "Run")
    ran.follow("See the effects of randomised 'coffee'")
    click_node(ran, tabs.effects.canvas, "sleep")
    assert "because coffee was randomised" in tabs.effects.answer.toPlainText()
    tabs.open(tabs.order)
    tabs.order.statements.list.selectAll()
    ran.click(tabs.order.statements.remove)
    assert not ran.document.request.knowledge


def test_the_set_and_the_instrument_are_chosen_saved_and_reported(user, tmp_path):
    age, wealth, u, e, f, g = np.random.default_rng(0).normal(size=(6, 1500))
    frame = pd.DataFrame({"age": age, "wealth": wealth, "offer": (g > 0) * 1})
    frame["course"] = (age + u + 2 * frame.offer + e > 1) * 1
    frame["pay"] = frame.course + age + wealth + 2 * u + f
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    known = Knowledge(tiers=[["age", "wealth"], ["course"], ["pay"]], randomised=["offer"])
    user.document.edit_knowledge("Order", known)
    user.menu("Analysis", "Run")
    user.menu("View", "Effects")
    panel, result = user.window.tabs.effects, user.document.result
    user.pick(panel.outcome, "pay")
    user.pick(panel.cause, "course")
    assert "resting on the order" in panel.title.text()
    assert panel.detail.painted.isVisible() and not panel.detail.painted.grab().isNull()
    user.click(panel.detail.switch.buttons["balance"])
    assert panel.detail.painted.shown[1] == "balance" and not panel.detail.painted.grab().isNull()
    user.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count("image/svg") == 4
    user.in_dialog = lambda d: (
        d.findChild(QListWidget).item(2).setCheckState(Qt.CheckState.Unchecked)
    )
    user.click(panel.options.held)
    assert (
        "the set that you chose: it compares rows that are alike in age and wealth."
        in panel.answer.toPlainText()
    )
    user.pick(panel.options.instrument, "offer (randomised)")
    expected = result.effect("course", "pay", "offer", ["age", "wealth"])
    assert panel.title.text() == expected.title and "an instrument" in expected.title
    user.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert "--instrument=offer --adjust=age,wealth" in (tmp_path / "r.html").read_text("utf-8")
    user.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert load_project(tmp_path / "p.gspo").effect == Ask(
        "course", "pay", "offer", ("age", "wealth")
    )


def test_the_chosen_set_follows_a_new_name_and_counts_as_a_change(ran, tmp_path):
    document = ran.document
    document.ask_effect("sleep", "test score")
    ran.menu("File", "Save Project", file=tmp_path / "p.gspo")
    document.set_effect(document.ask._replace(adjust=("mood",)))
    assert document.is_modified
    document.edit_table("Rename", [Edit("rename", "mood", ("spirits",))])
    assert document.ask.adjust == ("mood",)
    ran.wait()
    ran.menu("Analysis", "Run")
    assert document.ask == Ask("sleep", "test score", None, ("spirits",))
    document.show_run(document.runs[0])
    assert document.ask.adjust == ("mood",)


def test_a_failure_takes_the_place_of_the_waiting_text(ran, monkeypatch):
    def refuse(*_):
        raise InputError("Not this way.")

    monkeypatch.setattr(Effects, "on", refuse)
    ran.menu("View", "Effects")
    ran.pick(ran.window.tabs.effects.outcome, "sleep")
    assert ran.window.tabs.effects.answer.toPlainText() == "Not this way."


def open_trial(user, tmp_path):
    z, e, f, g = np.random.default_rng(0).normal(size=(4, 500))
    x = np.arange(500) % 2
    frame = pd.DataFrame({"sex": np.where(z > 0, "F", "M"), "x": x, "m": x + e, "m2": x + f})
    frame.assign(y=frame.m + frame.m2 + g).to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    known = Knowledge(tiers=[["sex"], ["x"], ["m", "m2"], ["y"]], randomised=["x"])
    user.document.edit_knowledge("Order", known)
    user.menu("Analysis", "Run")
    user.menu("View", "Effects")
    user.pick(user.window.tabs.effects.cause, "x")
    return user.window.tabs.effects


def entries(box):
    return [box.itemText(k) for k in range(box.count())]


def test_a_mediation_goes_from_the_window_to_a_paper_and_a_project(user, tmp_path):
    panel = open_trial(user, tmp_path)
    through = panel.options.through
    assert entries(through) == ["none", "m (linked with both)", "m2 (linked with both)", "several…"]
    user.pick(through, "m (")
    user.in_dialog = lambda d: d.findChild(QListWidget).item(1).setCheckState(Qt.CheckState.Checked)
    user.pick(through, "several")
    user.in_dialog = lambda dialog: None
    effect = user.document.result.effect("x", "y", through=["m", "m2"])
    text = panel.answer.toPlainText()
    assert text.index(effect.paragraphs[0]) < text.index("Direct effect")
    assert panel.detail.painted.shown[1] == "mediation" and not panel.grab().isNull()
    user.click(panel.copy_table)
    pasted = QTextDocument()
    pasted.setHtml(QApplication.clipboard().mimeData().html())
    (table,) = pasted.rootFrame().childFrames()
    assert (table.rows(), table.columns()) == (len(table_of(effect).rows) + 1, 4)
    QApplication.clipboard().clear()
    user.menu("File", "Export", "SVG", file=tmp_path / "e.svg")
    assert "Indirect effect" in (tmp_path / "e.svg").read_text("utf-8")
    user.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert load_project(tmp_path / "p.gspo").effect.through == ("m", "m2")
    user.document.edit_table("Rename", [Edit("rename", "m", ("mood",))])
    user.wait()
    user.menu("Analysis", "Run")
    assert user.document.ask.through == ("mood", "m2")


def test_groups_take_the_place_of_mediators(user, tmp_path):
    panel = open_trial(user, tmp_path)
    user.pick(panel.options.through, "m (")
    assert entries(panel.options.by) == ["none", "sex"]
    user.pick(panel.options.by, "sex")
    assert user.document.ask == Ask("x", "y", by="sex")
    assert "sex is F" in panel.answer.toPlainText()
    assert panel.detail.painted.shown[1] == "groups" and not panel.grab().isNull()
    user.pick(panel.cause, "m2")
    assert entries(panel.options.through) == ["none", "m"]
    user.pick(panel.outcome, "m")
    user.pick(panel.cause, "sex")
    user.pick(panel.outcome, "x")
    assert not panel.options.isEnabled() and not user.error


def test_one_effect_does_not_wait_for_the_others(ran, monkeypatch):
    def for_ever(effects, ask, monitor):
        while not monitor.stopped:
            time.sleep(0.01)
        return []

    monkeypatch.setattr(Effects, "on", for_ever)
    panel = ran.window.tabs.effects
    ran.document.show_effect(None, "test score")
    ran.qtbot.waitUntil(lambda: ran.window.tasks.is_running("effects"))
    ran.document.ask_effect("sleep", "test score")
    ran.qtbot.waitUntil(lambda: "adjusted for mood" in panel.answer.toPlainText())
    ran.qtbot.waitUntil(lambda: ran.window.tasks.is_running("effects"))
    ran.window.tasks.cancel("effects")
    ran.wait()
