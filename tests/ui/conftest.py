import sys
import threading

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QDialog, QFileDialog, QMenu, QMessageBox

from gspo_app.ui.window import MainWindow


class User:
    """Works the window through its menus and buttons, and answers its dialogs."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.file, self.questions = qtbot, "", []
        self.answer, self.in_dialog = QMessageBox.StandardButton.Discard, lambda dialog: None
        self.windows = []
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(self.file), ""))
        monkeypatch.setattr(
            QMessageBox, "exec", lambda box: self.questions.append(box.text()) or self.answer
        )
        monkeypatch.setattr(QDialog, "exec", lambda dialog: self.in_dialog(dialog) or 1)
        self.start()

    def start(self):
        self.window = MainWindow()
        self.windows.append(self.window)
        self.document = self.window.document
        self.window.resize(1280, 720)
        self.window.show()

    def action(self, *path):
        actions = self.window.menuBar().actions()
        for title in path:
            action = next(a for a in actions if a.text().replace("&", "").startswith(title))
            # Before Qt 6.10, action.menu() hands the menu to Python, which then deletes it.
            menus = self.window.findChildren(QMenu)
            if menu := next((m for m in menus if m.menuAction() == action), None):
                menu.aboutToShow.emit()
                actions = menu.actions()
        return action

    def export(self, title, file):
        """From the Export menu, or from its menu of other formats."""
        is_other = title.startswith(("Matrix", "Graphviz", "GraphML", "Tetrad"))
        self.menu("File", "Export", *(["Other"] if is_other else []), title, file=file)

    def menu(self, *path, file=None, wait=True):
        self.file = file or ""
        assert self.action(*path).isEnabled()
        self.action(*path).trigger()
        if wait:
            self.wait()

    def click(self, widget, at=None, modifier=Qt.KeyboardModifier.NoModifier, wait=True):
        assert widget.isVisible() and widget.isEnabled()
        at = at or widget.rect().center()
        if widget.inherits("QCheckBox"):
            at.setX(6)
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, modifier, at)
        if wait:
            self.wait()

    def pick(self, box, text):
        box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
        assert box.currentIndex() >= 0
        box.activated.emit(box.currentIndex())
        self.wait()

    def follow(self, text):
        """Click the first link of the side panel that reads so."""
        browser = self.window.inspector.text
        found = browser.document().find(text)
        while not found.charFormat().isAnchor():
            assert not found.isNull()
            found = browser.document().find(text, found)
        browser.anchorClicked.emit(QUrl(found.charFormat().anchorHref()))
        self.wait()

    def wait(self):
        self.qtbot.wait(1)
        self.qtbot.waitUntil(lambda: not self.window.tasks.lingering(), timeout=90_000)

    @property
    def error(self):
        banner = self.window.banner
        return banner.message.text() if banner.isVisible() and banner.is_error else ""


@pytest.fixture(scope="session", autouse=True)
def known_font(qapp):
    """Without a screen, Windows would take whichever font comes first."""
    if sys.platform == "win32":
        qapp.setFont(QFont(["Arial", "Liberation Sans"], 9))


@pytest.fixture
def user(qtbot, monkeypatch):
    user = User(qtbot, monkeypatch)
    yield user
    user.answer = QMessageBox.StandardButton.Discard
    for window in user.windows:
        assert window.close() and not window.tasks.lingering()
        window.deleteLater()
    qtbot.wait(1)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gspo")]


@pytest.fixture
def ran(user, sleep_csv):
    user.menu("File", "Open…", file=sleep_csv)
    user.menu("Analysis", "Run")
    return user
