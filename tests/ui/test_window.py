"""The main job through the menus: open, run, stop, export, save."""

import pandas as pd
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox, QTextBrowser, QWidget

import gspo_app
from gspo_app.core.formats.exchange import FORMATS
from gspo_app.ui.frame.preview import Preview
from tests import reference as ref

Answer = QMessageBox.StandardButton


def test_open_and_run(user, sleep, sleep_csv):
    assert not user.action("Analysis", "Run").isEnabled() and user.window.tabs.welcome.isVisible()
    user.menu("File", "Open…", file=sleep_csv)
    assert user.window.tabs.data.preview.model().index(0, 0).data() == f"{sleep.frame.iloc[0, 0]:g}"
    assert not user.action("File", "Export").isEnabled()
    user.menu("Analysis", "Run")
    canvas = user.window.tabs.graph.canvas
    assert sorted(s.edge for s in canvas.picture.strokes) == gspo_app.learn(sleep.frame).dmag.edges
    user.click(user.window.tabs.graph.switch.buttons["pag"])
    assert sorted(s.edge for s in canvas.picture.strokes) == sleep.pag.edges
    user.qtbot.keyClicks(user.window.sidebar.alpha.lineEdit(), "1")
    assert "Out of date" in user.window.state.text()
    user.qtbot.keyClicks(user.window.sidebar.alpha.lineEdit(), "x")
    user.menu("Analysis", "Run")
    assert "Alpha must be" in user.error and len(user.document.runs) == 1


def test_drop_paste_and_recent_files(user, sleep, sleep_csv):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(sleep_csv)])
    user.window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    user.wait()
    QApplication.clipboard().setText(sleep.frame.head(50).to_csv(sep="\t", index=False))
    user.menu("Edit", "Paste")
    assert user.document.table.rows == 50
    user.menu("File", "Open Recent", "sleep.csv")
    assert user.document.table.rows == 2000


def test_a_bad_file_is_explained_and_costs_nothing(ran, tmp_path):
    (tmp_path / "bad.csv").write_bytes(bytes(range(256)))
    result = ran.document.result
    ran.menu("File", "Open…", file=tmp_path / "bad.csv")
    assert "'bad.csv'" in ran.error and "not a text table" in ran.error
    assert ran.document.result is result and not ran.questions


def test_failures_of_a_run_reach_the_screen(ran, monkeypatch):
    monkeypatch.setattr("gspo_app.ui.work.analyst.analyse", lambda *_, **__: 1 / 0)
    ran.menu("Analysis", "Run")
    assert "fault of its own" in ran.error and "gspo.log" in ran.error
    assert ran.action("Analysis", "Run").isEnabled()


@pytest.fixture
def running(user, tmp_path):
    gspo_app.simulate(observed=40).frame.to_csv(tmp_path / "wide.csv", index=False)
    user.menu("File", "Open…", file=tmp_path / "wide.csv")
    user.window.sidebar.restarts.setValue(10_000)
    user.menu("Analysis", "Run", wait=False)
    progress = user.window.progress
    user.qtbot.waitUntil(lambda: "best score −" in progress.message.text(), timeout=60_000)
    return user


def test_progress_shows_and_stop_keeps_the_best_graph(running):
    progress = running.window.progress
    running.qtbot.waitUntil(lambda: len(progress.trace.scores) > 3)
    assert progress.trace.isVisible()
    assert progress.trace.scores == sorted(progress.trace.scores, reverse=True)
    running.menu("Analysis", "Stop")
    result = running.document.result
    assert result.stopped and len(result.dmag.edges) > 30 and ref.is_legal(result.dmag.marks)
    assert (
        "Stopped" in running.window.state.text()
        and len(running.window.tabs.graph.canvas.nodes) == 40
    )


def test_closing_during_a_run_is_clean(running):
    assert (
        running.window.close()
        and not running.window.tasks.lingering()
        and not running.document.runs
    )


@pytest.mark.parametrize("kind", FORMATS)
def test_each_export(ran, kind, tmp_path):
    path = tmp_path / f"out{FORMATS[kind].suffixes[0]}"
    ran.export(FORMATS[kind].title, path)
    marks = {"png": b"\x89PNG", "pdf": b"%PDF", "pdf-report": b"%PDF"}
    assert marks.get(kind, b"concentration") in path.read_bytes() and not ran.error


def test_a_png_has_the_whole_graph_at_the_chosen_resolution(ran, tmp_path):
    ran.menu("File", "Export", "PNG", file=tmp_path / "white")
    ran.window.tabs.graph.canvas.zoom_by(4)

    def choose(dialog):
        dialog.findChild(Preview).resolution.setCurrentText("600 dpi")
        dialog.findChild(Preview).background.setCurrentText("Clear")

    ran.in_dialog = choose
    ran.menu("File", "Export", "PNG", file=tmp_path / "clear.png")
    white, clear = (QImage(str(tmp_path / name)) for name in ("white.png", "clear.png"))
    assert clear.width() == pytest.approx(2 * white.width(), abs=2)
    assert (
        white.pixelColor(0, 0).name(),
        white.pixelColor(0, 0).alpha(),
        clear.pixelColor(0, 0).alpha(),
    ) == ("#ffffff", 255, 0)
    ran.menu("Edit", "Copy")
    assert QApplication.clipboard().image().width() > 500


def test_exports_that_cannot_be_are_explained(ran, sleep_csv, tmp_path):
    ran.menu("File", "Export", "Edge list", file=tmp_path / "gone" / "g.csv")
    assert "folder does not exist" in ran.error
    ran.menu("File", "Export", "Edge list", file=sleep_csv)
    assert "is your data" in ran.error and len(pd.read_csv(sleep_csv)) == 2000


def test_save_and_reopen(ran, sleep_csv, tmp_path):
    ran.menu("View", "Arrange", "Left to right")
    ran.menu("View", "Next Graph")
    ran.window.tabs.order.place(["coffee"], 0)
    drawn, request = ran.window.tabs.graph.picture(), ran.document.request
    positions = ran.document.drawing.positions
    ran.menu("File", "Save Project", file=tmp_path / "work.gspo")
    assert not ran.window.isWindowModified()
    sleep_csv.unlink()
    ran.start()
    ran.menu("File", "Open…", file=tmp_path / "work.gspo")
    canvas = ran.window.tabs.graph.canvas
    assert (canvas.picture, canvas.drawing.positions, ran.document.request) == (
        drawn,
        positions,
        request,
    )
    ran.menu("Analysis", "Run")
    assert len(ran.document.runs) == 2


def test_unsaved_work_is_asked_about(ran, tmp_path):
    ran.answer = Answer.Cancel
    ran.menu("File", "Open Example", "Crop")
    assert not ran.window.close() and ran.document.runs and len(ran.questions) == 2
    ran.answer, ran.file = Answer.Save, tmp_path / "gone" / "work.gspo"
    ran.window.close()
    ran.wait()
    assert ran.window.isVisible() and ran.error
    ran.menu("File", "Quit", file=tmp_path / "work.gspo")
    assert (tmp_path / "work.gspo").exists() and not ran.window.isVisible()


def test_work_is_recovered_after_a_crash(ran, sleep_csv):
    crashed, edges = ran.window, ran.document.result.dmag.edges
    ran.qtbot.waitUntil(crashed.recovery.path.exists, timeout=20_000)
    ran.start()
    ran.window.recovery.offer()
    assert not ran.window.recovery.banner.isVisible()  # the other window is still alive
    crashed.recovery._lock.unlock()
    ran.window.begin(str(sleep_csv))
    ran.wait()
    ran.click(ran.window.recovery.banner.offers[0])
    assert ran.document.result.dmag.edges == edges and ran.window.isWindowModified()
    ran.window.close()
    assert not list(crashed.recovery.path.parent.glob("*.gspo"))


def test_a_failed_save_or_recovery_copy_is_shown_and_spoils_nothing(ran, tmp_path, monkeypatch):
    recovery, path = ran.window.recovery.path, tmp_path / "saved" / "p.gspo"
    path.parent.mkdir()
    ran.menu("File", "Save Project", file=path)
    ran.document.touch()
    ran.qtbot.waitUntil(recovery.exists, timeout=20_000)
    earlier = path.read_bytes(), recovery.read_bytes()
    monkeypatch.setattr("gspo_app.core.formats.project.write_run", lambda *_: {"odd": object()})
    ran.document.touch()
    ran.qtbot.waitUntil(lambda: "No recovery copy could be kept" in ran.error, timeout=20_000)
    ran.menu("File", "Save Project")
    assert "not saved, and its earlier file is unchanged" in ran.error
    assert ran.window.isWindowModified() and list(path.parent.iterdir()) == [path]
    assert (path.read_bytes(), recovery.read_bytes()) == earlier


def test_the_theme_is_remembered_and_help_opens(user):
    user.menu("View", "Theme", "Dark")
    user.window.close()
    user.start()
    assert user.window.palette().base().color().lightness() < 60
    user.menu("Help", "Reading")
    assert any(
        "Report the findings" in text.toPlainText()
        for text in user.window.findChildren(QTextBrowser)
    )


def test_controls_have_names_and_labels_are_plain(ran):
    for k in range(ran.window.tabs.count()):
        ran.window.tabs.setCurrentIndex(k)
        for widget in ran.window.centralWidget().findChildren(QWidget):
            inner = (
                widget.parent().inherits("QAbstractSpinBox")
                or widget.inherits("QTabBar")
                or widget.parent().inherits("QComboBox")
            )
            inner |= widget.parent().inherits("QGraphicsView")
            if widget.isVisible() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not inner:
                assert widget.accessibleName(), widget
            if isinstance(widget, QLabel) and widget.text():
                assert widget.textFormat() == Qt.TextFormat.PlainText
    ran.wait()
