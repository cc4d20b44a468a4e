"""Other windows, other programs and small screens: no work is lost, and nothing jumps."""

import os
import subprocess
import sys
import threading

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QMessageBox

import gspo_app
from gspo_app.core.data.choices import Choices
from gspo_app.core.formats.files import replacing, write_file
from gspo_app.ui.work import files, recovery

Answer = QMessageBox.StandardButton


def held(monkeypatch, module):
    """Makes the module's saves wait with an open draft. Gives the events: begun, and go on."""
    begun, go_on, save = threading.Event(), threading.Event(), module.save_project

    def slow(project, path):
        with replacing(path):
            begun.set()
            assert go_on.wait(20)
        save(project, path)

    monkeypatch.setattr(module, "save_project", slow)
    return begun, go_on


def test_save_does_not_undo_what_another_window_has_saved(ran, tmp_path):
    path = tmp_path / "p.gspo"
    ran.menu("File", "Save Project", file=path)
    ran.menu("File", "Save Project")
    assert not ran.error
    first = ran.window
    ran.start()
    ran.menu("File", "Open…", file=path)
    ran.menu("Analysis", "Run")
    ran.menu("File", "Save Project")
    ran.window = first
    ran.menu("File", "Save Project")
    assert "Another window" in ran.error and len(gspo_app.open_project(path).results) == 2
    ran.click(first.banner.offers[1])
    assert not ran.error and len(gspo_app.open_project(path).results) == 1


def test_an_edit_during_the_last_save_is_asked_about(ran, tmp_path, monkeypatch):
    _, go_on = held(monkeypatch, files)
    ran.answer, ran.file = Answer.Save, tmp_path / "p.gspo"
    ran.window.close()
    ran.document.edit_choices("Leave out", Choices(included={"coffee": False}))
    go_on.set()
    ran.wait()
    assert len(ran.questions) == 2 and not ran.window.isVisible()
    assert gspo_app.open_project(tmp_path / "p.gspo").request.choices.included == {"coffee": False}


def test_a_reading_option_asks_before_it_loads_a_changed_file(ran, sleep, sleep_csv):
    ran.window.tabs.open(ran.window.tabs.data)
    encoding = ran.window.tabs.data.reading.boxes["encoding"]
    rows = ran.document.table.rows
    sleep.frame[:100].to_csv(sleep_csv, index=False)
    ran.answer = Answer.Cancel
    ran.pick(encoding, "latin-1")
    assert "no longer holds" in ran.questions[0] and ran.document.table.rows == rows
    ran.answer = Answer.Yes
    ran.pick(encoding, "latin-1")
    assert ran.document.table.rows == 100
    ran.pick(encoding, "cp1252")
    assert len(ran.questions) == 2


def test_opening_a_file_during_the_recovery_copy_raises_no_alarm(user, sleep_csv, monkeypatch):
    begun, go_on = held(monkeypatch, recovery)
    user.menu("File", "Open…", file=sleep_csv)
    user.document.touch()
    user.qtbot.waitUntil(begun.is_set, timeout=20_000)
    user.menu("File", "Open…", file=sleep_csv, wait=False)
    user.qtbot.waitUntil(lambda: not user.document.is_modified)
    go_on.set()
    user.wait()
    assert not user.error and not user.window.recovery.path.exists()


def test_the_next_save_clears_away_a_killed_one_but_no_living_one(tmp_path):
    path = tmp_path / "p [1].gspo"
    code = (
        "import os, sys; from gspo_app.core.formats.files import replacing\n"
        "with replacing(sys.argv[1]): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)
    assert len(os.listdir(tmp_path)) == 1
    with replacing(path) as living:
        write_file(path, "quick")
        living.write(b"slow")
    assert os.listdir(tmp_path) == [path.name] and path.read_text() == "slow"


def test_a_refused_run_does_not_seem_to_go_on(ran):
    names = ran.document.table.names
    ran.document.edit_choices("Leave out", Choices(included=dict.fromkeys(names, False)))
    ran.menu("Analysis", "Run", wait=False)
    ran.window.inspector.refresh()
    ran.wait()
    assert ran.error and "Grading" not in ran.window.inspector.text.toPlainText()


def test_a_message_moves_nothing_and_is_whole(ran, tmp_path):
    window = ran.window
    canvas = window.tabs.graph.canvas
    before = canvas.mapTo(window, QPoint()), canvas.size()
    ran.menu("File", "Save Project", file=tmp_path / "p.gspo")
    assert window.banner.isVisible()
    window.banner.show_error("A long message. " * 50, {"Save As…": print})
    ran.wait()
    assert (canvas.mapTo(window, QPoint()), canvas.size()) == before
    message = window.banner.message
    assert message.height() >= message.heightForWidth(message.width())
    assert window.centralWidget().rect().contains(window.banner.geometry())


def test_the_least_window_fits_a_small_screen_and_keeps_its_buttons_whole(ran):
    window = ran.window
    window.resize(1, 1)
    ran.wait()
    assert window.width() <= 960 and window.height() <= 460  # 1080p at 200%, less the bars
    for tab in (window.tabs.data, window.tabs.graph):
        window.tabs.open(tab)
        ran.wait()
        assert tab.switch.width() >= tab.switch.minimumSizeHint().width()
