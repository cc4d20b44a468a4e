"""The two paths that the app was asked for, by the mouse alone, with their clicks counted."""

from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QToolBar, QToolButton

import gspo_app
from gspo_app.ui.frame.preview import Preview

LEFT = Qt.MouseButton.LeftButton


def tool_button(user, name):
    buttons = user.window.findChild(QToolBar).findChildren(QToolButton)
    return next(button for button in buttons if button.accessibleName() == name)


class Mouse:
    """It can use only what is in view."""

    def __init__(self, user):
        self.user = user
        self.clicks = 0

    def click(self, widget):
        self.user.click(widget)
        self.clicks += 1

    def pick(self, box, text):
        assert box.isVisible() and box.isEnabled()
        self.user.pick(box, text)
        self.clicks += 2

    def export(self, title, path):
        button = tool_button(self.user, "Export")
        assert button.isVisible() and button.isEnabled()
        self.user.export(title, path)
        self.clicks += 4  # the button, the format, OK in the preview, and Save


def words_of(svg):
    return " ".join(" ".join(ElementTree.parse(svg).getroot().itertext()).split())


def test_from_a_csv_to_an_exported_dmag_with_other_settings(user, sleep, sleep_csv, tmp_path):
    mouse, sidebar = Mouse(user), user.window.sidebar
    user.file = sleep_csv
    mouse.click(user.window.tabs.welcome.buttons[0])
    mouse.clicks += 2  # the file, and Open
    mouse.pick(sidebar.alpha, "0.01")
    mouse.pick(sidebar.start, "Minimum degree")
    mouse.pick(sidebar.depths, "6")
    mouse.click(tool_button(user, "Run"))
    mouse.export("SVG", tmp_path / "g.svg")
    assert mouse.clicks == 14
    expected = gspo_app.learn(sleep.frame, alpha=0.01, init="min-degree", depth=6)
    assert user.document.result.request.settings == expected.request.settings
    strokes = user.window.tabs.graph.canvas.picture.strokes
    assert [stroke.edge for stroke in strokes] == expected.dmag.edges
    assert [s.edge.pair for s in strokes if s.dashes] == [("mood", "sleep")]
    assert "cause hidden common cause DMAG:" in words_of(tmp_path / "g.svg")
    assert "with tests for hidden causes" in user.document.result.model_reason


def test_from_the_start_to_a_bidirected_edge_beside_its_truth(user, tmp_path):
    mouse, panel = Mouse(user), user.window.tabs.simulate
    mouse.click(user.window.tabs.welcome.buttons[2])
    mouse.click(tool_button(user, "Run"))
    assert mouse.clicks == 2 and panel.isVisible() and user.window.sidebar.start.isVisible()
    learned, true = panel.graphs.left, panel.graphs.right
    for graph in ("dmag", "pag"):
        user.click(panel.switch.buttons[graph])
        assert [s.edge for s in learned.picture.strokes] == user.document.result.graph(graph).edges
        for canvas in (learned, true):
            assert canvas.edges["mood", "sleep"].outline.stroke.edge.type == "bidirected"
        assert [n.box for n in learned.nodes.values()] == [n.box for n in true.nodes.values()]
    assert "The search found 1 of 1" in panel.note.text()
    mouse.export("SVG", tmp_path / "g.svg")
    assert all(title in words_of(tmp_path / "g.svg") for title in ("Learned PAG", "True PAG"))

    panel.form.seed.setValue(1)
    assert not learned.nodes  # that run searched another sample
    mouse.click(tool_button(user, "Run"))
    user.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert not user.questions
    user.start()
    user.menu("File", "Open…", file=tmp_path / "p.gspo")
    user.menu("View", "Simulation")
    assert "found 1 of 1" in user.window.tabs.simulate.note.text()


def test_a_simulation_asks_before_it_replaces_work(ran):
    ran.menu("View", "Simulation")
    assert not ran.action("File", "Export", "Edge list").isEnabled()
    ran.answer = ran.answer.Cancel
    ran.menu("Analysis", "Run")
    assert len(ran.questions) == 1 and ran.document.table.source.name == "sleep.csv"


def test_the_first_example_shows_a_bidirected_edge(user):
    user.click(user.window.tabs.welcome.buttons[1])
    user.menu("Analysis", "Run")
    graph = user.window.tabs.graph
    assert user.document.graph == "findings" and graph.warning.isVisible()
    assert graph.canvas.edges["mood", "sleep"].outline.stroke.dashes


def test_nodes_stay_where_they_were_until_the_order_changes(ran):
    canvas, tabs = ran.window.tabs.graph.canvas, ran.window.tabs
    start = canvas.mapFromScene(canvas.nodes["coffee"].box.center())
    ran.qtbot.mousePress(canvas.viewport(), LEFT, pos=start)
    ran.qtbot.mouseMove(canvas.viewport(), start + QPoint(-40, 150))
    ran.qtbot.mouseRelease(canvas.viewport(), LEFT, pos=start + QPoint(-40, 150))
    places = dict(canvas.drawing.positions)
    ran.window.sidebar.alpha.setCurrentText("1e-200")
    ran.menu("Analysis", "Run")
    first, second = (run.result.dmag for run in ran.document.runs)
    assert first != second and canvas.drawing.positions == places
    ran.window.sidebar.alpha.setCurrentText("0.05")
    lowest, highest = (pick(places, key=lambda name: places[name][1]) for pick in (max, min))
    tabs.order.place([lowest], 0)
    tabs.order.place([highest], 1)
    ran.menu("Analysis", "Run")
    assert canvas.stripes and canvas.nodes[lowest].box.y() < canvas.nodes[highest].box.y()


def test_the_preview_has_the_width_and_the_legend_of_the_file(ran, tmp_path):
    def choose(dialog):
        preview = dialog.findChild(Preview)
        before = preview.picture.pixmap().toImage()
        preview.columns.setCurrentText("One column (85 mm)")
        preview.legend.setChecked(False)
        assert preview.picture.pixmap().toImage() != before
        assert preview.about.text().startswith("85 ×") and "DMAG" in preview.caption.text()

    ran.in_dialog = choose
    ran.menu("File", "Export", "SVG", file=tmp_path / "g.svg")
    width = ElementTree.parse(tmp_path / "g.svg").getroot().get("width")
    assert float(width.removesuffix("mm")) == pytest.approx(85, abs=0.3)
    assert set(words_of(tmp_path / "g.svg").split()) == {"GSPo"}.union(
        *(name.split() for name in ran.document.result.dmag.nodes)
    )


def test_each_tab_exports_what_it_shows_and_a_file_names_its_graph(ran, tmp_path):
    ran.click(ran.window.tabs.graph.switch.buttons["findings"])
    ran.menu("File", "Export", "lavaan", file=tmp_path / "g.lav")
    assert "this is the DMAG and not the findings" in ran.window.banner.message.text()
    ran.menu("Analysis", "Run")
    ran.window.tabs.graph.comparisons.actions()[0].trigger()
    ran.wait()
    ran.menu("File", "Export", "SVG", file=tmp_path / "g.svg")
    assert "Run 2: PAG" in words_of(tmp_path / "g.svg")
    ran.menu("File", "Export", "Edge list", file=tmp_path / "g.csv")
    assert "It holds the PAG" in ran.window.banner.message.text()
    assert "circle-arrow" in (tmp_path / "g.csv").read_text("utf-8")
    ran.menu("View", "Data")
    ran.click(ran.window.tabs.data.switch.buttons["map"])
    ran.menu("File", "Export", "SVG", file=tmp_path / "g.svg")
    assert "Blue is positive" in words_of(tmp_path / "g.svg")
