import itertools
import math

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QLabel, QPlainTextEdit

from gspo_app.core.data.table import Edit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.simulation.generator import as_items
from gspo_app.core.variables.latents.editing import with_latent
from gspo_app.ui.tabs.data.latents import LatentForm

WORRY, JOY = ([f"{name}_{k}" for k in range(1, 5)] for name in ("worry", "joy"))


@pytest.fixture
def opened(user, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(600, 3)).cumsum(axis=1), columns=["age", "worry", "joy"])
    frame["age"] = (40 + 9 * frame.age).round()
    as_items(frame, {"worry": 4, "joy": 4}, 0).to_csv(tmp_path / "survey.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "survey.csv")
    return user


def click_node(user, name):
    canvas = user.window.tabs.graph.canvas
    user.click(canvas.viewport(), canvas.mapFromScene(canvas.nodes[name].box.center()))


def fill_in(name=None, items=None, reliability=None):
    def answer(dialog):
        form = dialog.findChild(LatentForm)
        if name:
            form.name.setText(name)
        for row in range(form.columns.count()) if items else ():
            form.columns.item(row).setSelected(form.columns.item(row).text() in items)
        if reliability:
            form.reliability.setValue(reliability)

    return answer


def test_open_accept_run_and_fold_out(opened, tmp_path):
    user, tabs, document = opened, opened.window.tabs, opened.document
    assert len(tabs.data.offer.ticks) == 3 and not document.request.choices.latents
    user.click(tabs.data.offer.accept)
    assert not tabs.data.offer.isVisible()
    assert document.request.knowledge.tiers == (("age",), ("worry", "joy"))
    user.menu("Analysis", "Run")
    canvas = tabs.graph.canvas
    assert document.graph == "findings" and not document.is_outdated
    assert set(canvas.nodes) == {"age", "worry", "joy"} > set(canvas.picture.ellipses) != set()

    click_node(user, "worry")
    assert set(canvas.nodes) == {"age", "worry", "joy", *WORRY} and len(canvas.stripes) == 2
    assert canvas.edges["worry", "worry_3"].outline.stroke.text.startswith("−0.")
    panel = user.window.inspector.text.toPlainText()
    assert "ω = 0." in panel and "(reversed)" in panel and "One factor fits" in panel
    click_node(user, "worry_2")
    assert document.selection == ("worry",) and len(canvas.nodes) == 7

    user.menu("File", "Save Project", file=tmp_path / "work.gspo")
    click_node(user, "worry")
    assert len(canvas.nodes) == 3
    user.menu("File", "Open…", file=tmp_path / "work.gspo")
    assert len(canvas.nodes) == 7 and not document.is_outdated

    document.select(("joy",))
    user.in_dialog = fill_in("<b>cheer")
    user.follow("Rename or change it")
    assert "<b>cheer" in canvas.picture.ellipses and not document.is_outdated
    assert document.request.knowledge.tiers == (("age",), ("worry", "<b>cheer"))
    document.ask_effect("age", "worry")
    tabs.open(tabs.effects)
    user.wait()
    assert " SD" in tabs.effects.answer.toPlainText() and not user.error


def test_a_plain_run_keeps_groups_together_and_offers_them(opened):
    user, canvas = opened, opened.window.tabs.graph.canvas
    user.menu("Analysis", "Run")
    assert canvas.picture.latents == {"worry", "joy"}
    for name, items in (("worry", WORRY), ("joy", JOY)):
        centre = canvas.drawing.positions[name]
        distances = {node: math.dist(centre, at) for node, at in canvas.drawing.positions.items()}
        assert set(sorted(distances, key=distances.get)[1:5]) == set(items)
        assert all(tuple(sorted((name, item))) in canvas.edges for item in items)
    for a, b in itertools.combinations(canvas.nodes.values(), 2):
        assert not a.box.intersects(b.box)
    assert "Hidden causes\n8 columns seem to measure 2" in user.window.inspector.text.toPlainText()
    user.follow("Accept the groups")
    assert set(canvas.picture.ellipses) == {"worry", "joy"} and not canvas.picture.latents
    assert not user.document.request.knowledge
    user.menu("Edit", "Undo")
    assert not user.document.request.choices.latents


def test_only_what_is_ticked_applies_and_the_rest_waits_on_the_order_tab(opened):
    user, tabs = opened, opened.window.tabs
    user.click(next(iter(tabs.data.offer.ticks)))
    user.click(tabs.data.offer.accept)
    assert list(user.document.request.choices.latents) == ["joy"]
    tabs.open(tabs.order)
    assert not tabs.data.offer.isVisibleTo(tabs.data) and tabs.order.offer.isVisible()
    assert [box.isChecked() for box in tabs.order.offer.ticks] == [False]


def test_groups_are_made_split_turned_and_undone(opened):
    user, document, page = opened, opened.document, opened.window.tabs.data.latents
    user.click(user.window.tabs.data.offer.accept)
    user.click(user.window.tabs.data.switch.buttons["latents"])
    tiers = document.request.knowledge.tiers

    def groups():
        return {name: list(own) for name, own in document.request.choices.measures.items()}

    user.in_dialog = fill_in("mood", [*WORRY, *JOY])
    user.click(page.new)
    assert groups() == {"mood": [*WORRY, *JOY]}
    assert document.request.knowledge.tiers[1] == ("mood",)
    user.click(page.split)
    assert groups() == {"mood a": WORRY, "mood b": JOY}
    user.click(page.turn)
    assert document.summary.latents["mood a"].reversed == ("worry_1", "worry_2", "worry_4")
    user.click(page.remove)
    assert set(document.request.knowledge.tiers[1]) == {*WORRY, "mood b"}
    user.in_dialog = fill_in("age", ["age"], 0.9)
    user.click(page.new)
    assert document.summary.latents["age"].omega == 0.9
    for _ in range(5):
        user.menu("Edit", "Undo")
    assert groups() == {"worry": WORRY, "joy": JOY} and document.request.knowledge.tiers == tiers


def test_text_that_cannot_be_read_is_kept_and_explained(opened):
    user, page, seen = opened, opened.window.tabs.data.latents, []
    user.click(user.window.tabs.data.switch.buttons["latents"])
    texts = iter(["fear: worry_1, wory_2", "fear: -worry_1, worry_2\njoy_*"])

    def answer(dialog):
        field = dialog.findChild(QPlainTextEdit)
        seen.append((field.toPlainText(), dialog.findChildren(QLabel)[-1].text()))
        field.setPlainText(next(texts))

    user.in_dialog = answer
    user.click(page.as_text)
    assert seen[1][0] == "fear: worry_1, wory_2" and "Did you mean 'worry_2'" in seen[1][1]
    latents = user.document.summary.latents
    assert latents["fear"].reversed == ("worry_1", "worry_2")
    assert list(latents["Factor 1"].items) == JOY


def test_a_simulated_survey_is_compared_by_its_latent_variables(user):
    tabs = user.window.tabs
    tabs.open(tabs.simulate)
    user.click(tabs.simulate.kind.buttons["random"])
    tabs.simulate.form.items.setValue(3)
    user.wait()
    user.menu("Analysis", "Run")
    assert len(user.document.table.names) == 30
    assert set(user.document.result.latents) < set(user.document.reference.graph.nodes)
    assert len(user.document.result.dmag.nodes) == 10


def test_what_is_held_fixed_follows_new_names_and_groups(opened):
    user, document = opened, opened.document
    user.menu("Analysis", "Run")
    document.set_effect(Ask("joy_1", "joy_2", None, ("age", "worry_1", "worry_2")))
    document.edit_table("Rename", [Edit("rename", "age", ("years",))])
    for name, old in (("worry", None), ("fear", "worry")):
        choices = with_latent(document.request.choices, name, WORRY, None, replacing=old)
        document.edit_latents("Group", choices, {old: name} if old else {})
        user.wait()
        user.menu("Analysis", "Run")
        assert document.ask.adjust == ("years", name)
