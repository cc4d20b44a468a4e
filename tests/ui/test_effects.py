from PySide6.QtCore import Qt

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
    assert panel.sentence.text() == effect.sentence and "adjusted for mood" in effect.sentence
    lit = {s.edge[:2] for s in panel.canvas.picture.strokes if s.colour == "accent"}
    assert lit == {("sleep", "concentration"), ("concentration", "test score")}
    assert panel.canvas.picture.held == {"mood"} and panel.forest.isVisible()
    causes = [e.cause for e in panel.forest.forest.effects]
    at = panel.forest.rect().center()
    at.setY(int(TOP + ROW * (causes.index("coffee") + 0.5)))
    ran.click(panel.forest, at)
    assert len(causes) == 6 and panel.title.text() == "Cannot tell"
    for button, name in ((panel.save_plot, "e.pdf"), (panel.save_table, "e.csv")):
        ran.file = tmp_path / name
        ran.click(button)
    assert (tmp_path / "e.pdf").read_bytes()[:4] == b"%PDF"
    assert (tmp_path / "e.csv").read_text("utf-8").startswith("\ufeffcause,outcome,status")
    ran.menu("File", "Export", "Report", file=tmp_path / "r.html")
    assert effect.sentence in (tmp_path / "r.html").read_text("utf-8")
    ran.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert load_project(tmp_path / "p.gspo").effect == ("coffee", "test score")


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
    assert "because coffee was randomised" in tabs.effects.sentence.text()
    tabs.open(tabs.order)
    tabs.order.statements.list.selectAll()
    ran.click(tabs.order.statements.remove)
    assert not ran.document.request.knowledge
