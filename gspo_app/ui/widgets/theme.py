"""Light and dark colours. Those that carry meaning are also safe for colour blindness."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QImage, QPainter, QPalette
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from gspo_app.core.installation import resource

THEMES = {"system": "As the System", "light": "Light", "dark": "Dark"}


@dataclass(frozen=True)
class Colours:
    window: str
    paper: str
    stripe: str
    ink: str
    faint: str
    line: str
    node: str
    outcome: str  # the fill of its node
    accent: str
    hidden: str  # bidirected edges and hidden causes
    positive: str
    negative: str
    good: str
    other: str
    warning: str  # a background


LIGHT = Colours(
    "#f1f3f6", "#ffffff", "#f6f8fa", "#1d2733", "#5f6b78", "#c9d0d8", "#eef4fa", "#c4dcf4",
    "#1565b8", "#c25400", "#0072b2", "#c2185b", "#007d5c", "#8e44ad", "#fff2cc",
)  # fmt: skip
DARK = Colours(
    "#2b3139", "#16191d", "#21262c", "#e4e9ef", "#b3bdc8", "#49525d", "#2b3846", "#27507a",
    "#5aa9f5", "#ffab52", "#56b4e9", "#ff7fae", "#3fcf9f", "#c792ea", "#4d4020",
)  # fmt: skip


class Theme(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, name: str) -> None:
        super().__init__(parent)
        QApplication.setStyle("Fusion")
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self.colours = LIGHT
        self.choose(name if name in THEMES else "system")

    def choose(self, name: str) -> None:
        self.name = name
        self._apply()

    def _apply(self) -> None:
        dark_system = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = self.name == "dark" or (self.name == "system" and dark_system)
        colours = self.colours = DARK if dark else LIGHT
        window = QColor(colours.window)
        palette = QPalette(window.lighter(125 if dark else 102), window)
        role = QPalette.ColorRole
        texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
        for roles, colour in (
            (texts, colours.ink),
            ((role.Base, role.ToolTipBase, role.HighlightedText), colours.paper),
            ((role.AlternateBase,), colours.stripe),
            ((role.Highlight, role.Link, role.Accent), colours.accent),
            ((role.PlaceholderText,), colours.faint),
            ((role.Mid,), colours.line),
            ((role.BrightText,), colours.hidden),
        ):
            for each in roles:
                palette.setColor(each, QColor(colour))
        for each in texts:
            palette.setColor(
                QPalette.ColorGroup.Disabled, each, QColor("#6b7683" if dark else "#9aa3ad")
            )
        QApplication.setPalette(palette)
        self.changed.emit()


def _icon_image(size: int) -> QImage:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(resource("icon.svg"))).render(painter)
    return image


def application_icon() -> QIcon:
    return QIcon(str(resource("icon.svg")))


def image_bytes(image: QImage, kind: str) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    image.save(buffer, kind)  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def icon_file(kind: str) -> bytes:
    """The icon as "ico" or "icns"."""
    return image_bytes(_icon_image(256), kind)
