"""The Diagram tab, by mouse and by keyboard."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QPlainTextEdit

import gspo_app
from gspo_app.core.data.table import Edit

Key = Qt.Key
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
TEXT = """dag { Age [pos="0,0"] dose [exposure,pos="0,1"] sleep [pos="0.5,0.5"]
blood.pressure [outcome,pos="1,1"] Age -> dose -> blood.pressure <- sleep }"""


@pytest.fixture
def panel(user, tmp_path):
    age, sleep, first, second = np.random.default_rng(0).normal(size=(4, 800))
    dose = age + first
    columns = {"age": age, "sleep": sleep, "dose": dose}
    frame = pd.DataFrame(columns | {"blood pressure": 0.5 * dose + age + sleep + second})
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "d.csv")
    user.menu("View", "Diagram")
    return user.window.tabs.diagram


def paste(user, text):
    QApplication.clipboard().setText(text)
    user.menu("Edit", "Paste a Diagram")


def place(panel, name):
    return panel.canvas.mapFromScene(panel.canvas.nodes[name].box.center())


def drag(user, panel, name, to, modifier=PLAIN):
    view = panel.canvas.viewport()
    end = place(panel, to) if isinstance(to, str) else place(panel, name) + to
    user.qtbot.mousePress(view, Qt.MouseButton.LeftButton, modifier, place(panel, name))
    user.qtbot.mouseMove(view, end)
    user.qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, modifier, end)
    user.wait()


def press(user, widget, *keys, modifier=PLAIN):
    for key in keys:
        user.qtbot.keyClick(widget, key, modifier)
    user.wait()


def follow(user, panel, text):
    found = panel.side.text.document().find(text)
    assert found.charFormat().isAnchor()
    panel.side.text.anchorClicked.emit(QUrl(found.charFormat().anchorHref()))
    user.wait()


def edges(user):
    return sorted(map(str, user.document.diagram.edges))


def said(panel):
    return panel.side.text.toPlainText()


def test_drawing_by_mouse(user, panel):
    user.click(panel.buttons[0])
    assert len(panel.canvas.nodes) == 4 and "nothing to test" in said(panel)
    drag(user, panel, "age", "dose")
    drag(user, panel, "dose", "blood pressure")
    assert "1. age and blood pressure" in said(panel) and "sleep" not in said(panel)
    drag(user, panel, "blood pressure", "age")
    assert "blood pressure → age → dose → blood pressure is a cycle" in user.error
    assert [s.colour for s in panel.canvas.picture.strokes] == ["negative"] * 3
    drag(user, panel, "dose", "blood pressure", SHIFT)
    drag(user, panel, "dose", "age")
    assert edges(user) == ["blood pressure ↔ dose", "dose → age", "dose → blood pressure"]
    assert not user.error and len(panel.canvas.edges) >= 3
    before = user.document.diagram
    drag(user, panel, "sleep", QPoint(25, 35))
    assert user.document.diagram.positions["sleep"] != before.positions["sleep"]
    user.menu("Edit", "Undo")
    assert user.document.diagram == before
    user.menu("Edit", "Undo")
    assert "age → dose" in edges(user)
    menu = panel.menu_for(("age", "dose"))
    next(action for action in menu.actions() if "↔" in action.text()).trigger()
    assert edges(user)[0] == "age ↔ dose" and "age → dose" not in edges(user)


def test_the_menus_of_a_repair_and_of_a_variable(user, panel):
    def pick(key, text):
        menu = panel.menu_for(key)
        next(action for action in menu.actions() if action.text() == text).trigger()
        user.wait()

    paste(user, TEXT)
    pick(("age", "blood pressure"), "Add age → blood pressure")
    assert "age → blood pressure" in edges(user)
    pick(("sleep",), "Make It the Exposure")
    assert user.document.diagram.roles[:2] == ("sleep", "blood pressure")
    pick(("sleep",), "Unmeasured")
    assert user.document.diagram.unmeasured == {"sleep"}
    assert user.document.diagram.roles.exposure is None


def test_drawing_by_keyboard(user, panel):
    user.click(panel.buttons[0])
    canvas = panel.canvas
    press(user, canvas, Key.Key_Right, Key.Key_Return, Key.Key_Right, Key.Key_Return)
    assert edges(user) == ["age → sleep"]
    press(user, canvas, Key.Key_Return, Key.Key_Left)
    press(user, canvas, Key.Key_Return, modifier=SHIFT)
    press(user, canvas, Key.Key_Down, Key.Key_R)
    assert edges(user) == ["age ↔ sleep", "sleep → age"]
    press(user, canvas, Key.Key_Down, Key.Key_Delete)
    assert edges(user) == ["sleep → age"]
    user.in_dialog = lambda dialog: dialog.findChild(QComboBox).setCurrentIndex(1)
    panel.line.setText("Dose <- stress -> blood pressure")
    press(user, panel.line, Key.Key_Return)
    assert edges(user)[1:] == ["stress → blood pressure", "stress → dose"]
    assert canvas.picture.latents == {"stress"} and not panel.line.text()
    canvas.show_selection(("stress",))
    press(user, canvas, Key.Key_Delete)
    assert edges(user) == ["sleep → age"] and "stress" not in canvas.nodes
    user.in_dialog = lambda dialog: dialog.findChild(QLineEdit).setText("genes")
    panel.sources.add_unmeasured()
    assert canvas.picture.latents == {"genes"}


def test_from_pasted_text_through_a_repair_to_an_effect_and_its_report(user, panel, tmp_path):
    paste(user, TEXT)
    assert "'blood.pressure' as 'blood pressure'" in user.window.banner.message.text()
    assert place(panel, "age").y() < place(panel, "sleep").y() < place(panel, "dose").y()
    assert said(panel).startswith("Poor fit")
    assert [s.key for s in panel.canvas.picture.strokes if s.bare] == [("age", "blood pressure")]
    follow(user, panel, "1. age and blood pressure")
    assert panel.canvas.edges["age", "blood pressure"].chosen
    follow(user, panel, "Add age → blood pressure")
    assert said(panel).startswith("Good fit") and "no independent test" in said(panel)
    user.click(panel.side.switch.buttons["effect"])
    user.click(panel.coefficients)
    effect = gspo_app.fit_diagram(tmp_path / "d.csv", user.document.diagram.edges).effect(
        "dose", "blood pressure"
    )
    assert effect.paragraphs[0] in said(panel) and panel.canvas.picture.held == {"age"}
    assert all(stroke.text for stroke in panel.canvas.picture.strokes)
    for kind, name in (("SVG", "f.svg"), ("Report", "r.html"), ("dagitty", "d.dagitty")):
        user.menu("File", "Export", kind, file=tmp_path / name)
    assert "held fixed" in (tmp_path / "f.svg").read_text("utf-8")
    report = (tmp_path / "r.html").read_text("utf-8")
    assert "Added age → blood pressure, as a repair" in report and "no independent test" in report
    assert not gspo_app.fit_diagram(tmp_path / "d.csv", tmp_path / "d.dagitty").repairs
    assert not user.action("File", "Export", "lavaan").isEnabled()

    drawn = user.document.diagram
    user.menu("File", "Save Project", file=tmp_path / "p.gspo")
    user.start()
    user.menu("File", "Open…", file=tmp_path / "p.gspo")
    assert user.document.diagram == drawn and user.window.tabs.diagram.isVisible()
    assert said(user.window.tabs.diagram).startswith("Good fit")


def test_names_that_are_left_are_asked_about_and_a_rename_is_followed(user, panel):
    paste(user, "years -> dose <- genes")
    assert "no column for years and genes" in said(panel)
    assert not user.document.diagram.unmeasured

    def answer(dialog):
        years, genes = dialog.findChildren(QComboBox)
        years.setCurrentText("age")
        genes.setCurrentText("It is unmeasured")

    user.in_dialog = answer
    follow(user, panel, "Match the names")
    assert edges(user) == ["age → dose", "genes → dose"] and "Nothing to test" in said(panel)
    user.document.edit_table("Rename", [Edit("rename", "age", ("old",))])
    user.wait()
    assert edges(user) == ["genes → dose", "old → dose"] and "Nothing to test" in said(panel)
    user.menu("Edit", "Undo")
    assert edges(user)[0] == "age → dose" and "age" in user.document.table.names


def test_bad_text_can_be_mended_and_a_cycle_in_it_is_shown(user, panel):
    user.in_dialog = lambda d: d.findChild(QPlainTextEdit).setPlainText(
        "age -> dose -> sleep -> age"
    )
    paste(user, "dag { age -> ")
    assert "is a cycle" in said(panel) and len(panel.canvas.edges) == 3
    panel.editor.reverse(("age", "sleep"))
    user.wait()
    assert "Nothing to test" in said(panel)


def test_from_the_findings_and_from_the_dmag(user, panel):
    assert not panel.buttons[-1].isEnabled()
    user.menu("Analysis", "Run")
    result = user.document.result
    user.follow("About this run")
    user.follow("Open the DMAG as a diagram")
    assert panel.isVisible() and sorted(user.document.diagram.edges) == result.dmag.edges
    assert panel.tester.fit.chi_square == pytest.approx(result.fit().chi_square)
    panel.sources.take_graph("findings")
    user.wait()
    assert sorted(user.document.diagram.edges) == result.findings.edges
    assert "in place of each circle" in said(panel)
    drag(user, panel, "age", "dose")
    assert "age → dose" in edges(user) and "age o–o dose" not in edges(user)
