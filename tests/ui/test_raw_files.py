"""Definitions, times to an event and repeated rows in the window."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import Qt

from gspo_app import Knowledge


def cohort():
    rng = np.random.default_rng(0)
    age, rx = rng.normal(60, 9, 300).round(1), rng.integers(2, size=300)
    waits, ends = rng.exponential(30 * np.exp(rx - (age - 60) / 12)), rng.uniform(5, 80, 300)
    columns = {"age": age, "lage": np.log(age), "rx": rx, "bp": rng.normal(size=300)}
    return pd.DataFrame(columns | {"months": np.minimum(waits, ends), "died": (waits < ends) * 1})


@pytest.fixture
def opened(user, tmp_path):
    def open_frame(frame):
        frame.to_csv(tmp_path / "data.csv", index=False)
        user.menu("File", "Open…", file=tmp_path / "data.csv")
        return user

    return open_frame


def test_from_the_suggestion_to_a_hazard_ratio_with_its_curves(opened):
    user = opened(cohort())
    tabs = user.window.tabs
    user.click(tabs.data.offer.accept)
    user.menu("Analysis", "Run")
    assert user.document.result.dmag.nodes == ["age", "rx", "bp", "died"]
    tabs.open(tabs.effects)
    user.document.ask_effect("rx", "died")
    user.qtbot.waitUntil(lambda: tabs.effects.title.text().startswith("Hazard ratio 0."))
    assert tabs.effects.detail.painted.shown[1] == "survival"
    assert not tabs.effects.options.instrument.isEnabled() and not tabs.effects.grab().isNull()
    user.wait()
    assert [effect.cause for effect in tabs.effects.effects][-1] == "lage"


def test_the_notice_of_censoring_stays_until_the_user_decides(opened):
    user = opened(cohort())
    for answer, events in (
        ("Make them one outcome", {"died": ("months", "1")}),
        ("That is not so", {}),
    ):
        assert "censoring" in user.window.inspector.text.toPlainText()
        user.follow(answer)
        assert user.document.request.choices.events == events
        assert "censoring" not in user.window.inspector.text.toPlainText()
        user.menu("Edit", "Undo")


def test_an_event_is_set_changed_and_taken_back_by_hand(opened):
    user = opened(cohort().rename(columns={"months": "u", "died": "v"}))
    data = user.window.tabs.data
    user.click(data.switch.buttons["rows"])
    section = data.rows.events
    user.pick(section.flag, "v")
    user.pick(section.time, "bp")
    assert "negative" in user.error and not user.document.request.choices.events
    user.pick(section.time, "u")
    user.pick(section.level, "0")
    assert user.document.request.choices.events == {"v": ("u", "0")}
    assert "u" not in user.document.summary.names
    user.pick(section.flag, "None")
    assert "u" in user.document.summary.names


def test_placing_or_ticking_a_derived_column_swaps_it_for_its_source(opened):
    user = opened(cohort())
    model = user.window.tabs.data.model
    assert model.index(1, 4).data() == "Left out: it is the log of age."
    user.document.edit_knowledge("Place", Knowledge(tiers=[["lage"], ["bp"]]))
    user.wait()
    assert user.document.summary.names[0] == "lage" and "age" not in user.document.summary.names
    user.menu("Edit", "Undo")
    assert user.document.summary.names[0] == "age"
    model.setData(model.index(1, 0), Qt.CheckState.Checked.value, Qt.ItemDataRole.CheckStateRole)
    user.wait()
    assert user.document.summary.names[0] == "lage"


def test_duplicates_are_dropped_by_a_click(opened):
    user = opened(pd.concat([cohort(), cohort()[:100]]))
    user.follow("Keep one of each")
    assert user.document.summary.rows_used == 300


def test_dates_become_a_time_and_the_guess_at_the_event_is_answered(opened):
    frame = cohort()[["age", "rx", "months", "died"]]
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.arange(300) * 7 % 500, "D")
    end = start + pd.to_timedelta(np.ceil(30 * frame.pop("months").to_numpy()), "D")
    user = opened(frame.assign(enrolled=start, last_seen=end, died=frame.died + 1))
    data = user.window.tabs.data
    user.click(data.offer.accept)
    user.follow("The event is 1")
    assert user.document.request.choices.events == {"died": ("last_seen", "1")}
    user.click(data.switch.buttons["rows"])
    section = data.rows.events
    assert section.entry.currentText() == "Automatic: enrolled"
    user.pick(section.entry, "Zero")
    assert "when follow-up began" in user.error and user.document.request.choices.entry is None
