"""The built-in help, and where to find the log."""

from __future__ import annotations

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from gspo_app.core import faults
from gspo_app.core.installation import VERSION, resource
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context

PAGES = {"reading-the-graph": "Reading the Graph", "keyboard": "Keyboard and Mouse"}


def show_page(parent: QWidget, page: str) -> None:
    dialog = parent.findChild(QDialog, page) or QDialog(parent)
    if dialog.layout() is None:
        dialog.setObjectName(page)
        dialog.setWindowTitle(PAGES[page])
        text = w.described(QTextBrowser(openLinks=False), PAGES[page])
        text.document().setDocumentMargin(14)
        text.setMarkdown(resource(f"help/{page}.md").read_text(encoding="utf-8"))
        dialog.setLayout(
            w.column(text, w.row(w.STRETCH, w.button("Close", dialog.close)), margin=8)
        )
        dialog.resize(720, 600)
    dialog.show()
    dialog.raise_()


def show_log(context: Context) -> None:
    path = faults.open_log()
    if path is None:
        context.banner.show_error("No log can be written: GSPo's own folder is not writable.")
    else:
        offers = {
            "Open Its Folder": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path.parent))
        }
        context.banner.show_note(f"Send this file with a bug report: {path}", offers)


def show_about(context: Context) -> None:
    context.banner.show_note(
        f"GSPo {VERSION}: Greedy Sparsest Poset search (Bernstein, Saeed, Squires and Uhler, "
        "2020). Built with Qt for Python (LGPL) and Graphviz (EPL)."
    )
