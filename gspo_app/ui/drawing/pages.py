"""The report as the pages of a PDF file."""

from __future__ import annotations

import base64
import re

from PySide6.QtCore import QBuffer, QLocale, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)
from PySide6.QtSvg import QSvgRenderer

from gspo_app.ui.drawing.shapes import font
from gspo_app.ui.widgets.theme import LIGHT

_UNITS_AN_INCH = 96
_SHARPNESS = 3  # pixels of a picture for each unit of the page
_MARGIN = 18  # millimetres
_FOOT = 24  # units, for the number of the page
_SEAM = 8  # units that stay empty on both sides of a page break, so that no line is cut
_TALLEST = 0.7  # of a page, for a picture
_PICTURE = re.compile(
    r'<figure><img alt="[^"]*" src="data:image/svg\+xml;base64,([^"]*)"></figure>'
)
_STYLE = f"""
h1 {{ font-size: x-large; }}
h2 {{ font-size: large; margin-top: 18px; margin-bottom: 4px; }}
h3 {{ font-size: medium; margin-top: 10px; margin-bottom: 2px; }}
p {{ margin-top: 4px; margin-bottom: 4px; }}
ul {{ margin-top: 2px; margin-bottom: 4px; }}
li {{ margin-bottom: 3px; }}
table {{ border-collapse: collapse; margin-top: 4px; margin-bottom: 6px; }}
th, td {{ font-size: 10px; padding: 2px 8px 2px 0; border-bottom: 1px solid {LIGHT.line}; }}
th {{ text-align: left; white-space: nowrap; }}
pre {{ font-size: 10px; white-space: pre-wrap; }}
.small {{ font-size: 10px; }}
.known {{ margin-left: 24px; }}
.detail {{ color: {LIGHT.faint}; }}
"""


def _add_picture(document: QTextDocument, match: re.Match[str]) -> str:
    """Qt would draw an SVG at the resolution of a screen. Returns the picture's new HTML."""
    svg = QSvgRenderer(base64.b64decode(match[1]))
    size = svg.viewBoxF().size()
    page = document.pageSize()
    size *= min(0.85, page.width() / size.width(), _TALLEST * page.height() / size.height())
    image = QImage((size * _SHARPNESS).toSize(), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        svg.render(painter)
    name = f"picture{match.start()}"
    document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
    return (
        f'<p align="center"><img src="{name}" width="{int(size.width())}" '
        f'height="{int(size.height())}"></p>'
    )


def _page_of(document: QTextDocument, block: QTextBlock) -> int:
    """That of its first line."""
    top = document.documentLayout().blockBoundingRect(block).top()
    layout = block.layout()
    if layout.lineCount():
        top += layout.lineAt(0).y() + 1
    return int(top // document.pageSize().height())


def _lay_out_anew(document: QTextDocument) -> None:
    """Qt lays out lazily, and after a change it can leave later paragraphs without lines."""
    document.markContentsDirty(0, document.characterCount())
    document.pageCount()


def _keep_headings_with_text(document: QTextDocument) -> None:
    _lay_out_anew(document)
    block = document.begin()
    while block.isValid():
        if block.blockFormat().headingLevel():
            text = block.next()
            while text.isValid() and text.blockFormat().headingLevel():
                text = text.next()
            if text.isValid() and _page_of(document, text) > _page_of(document, block):
                style = block.blockFormat()
                style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(style)
                _lay_out_anew(document)
        block = block.next()


def _laid_out(html: str, page: QSizeF) -> QTextDocument:
    document = QTextDocument()
    document.setDefaultFont(font(12))
    document.setDefaultStyleSheet(_STYLE)
    document.setDocumentMargin(0)
    document.setIndentWidth(20)
    document.setPageSize(page)
    body = html[html.index("<body>") :]
    document.setHtml(_PICTURE.sub(lambda match: _add_picture(document, match), body))
    frame = document.rootFrame().frameFormat()
    frame.setTopMargin(_SEAM)
    frame.setBottomMargin(_SEAM)
    document.rootFrame().setFrameFormat(frame)
    _keep_headings_with_text(document)
    return document


def report_pdf(html: str) -> bytes:
    """On letter paper where that is usual, and else on A4."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    pdf = QPdfWriter(buffer)
    pdf.setResolution(_UNITS_AN_INCH)
    is_american = QLocale().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    pdf.setPageSize(QPageSize.PageSizeId.Letter if is_american else QPageSize.PageSizeId.A4)
    pdf.setPageMargins(QMarginsF(*[_MARGIN] * 4), QPageLayout.Unit.Millimeter)
    width, height = pdf.width(), pdf.height() - _FOOT
    document = _laid_out(html, QSizeF(width, height))
    pages = document.pageCount()
    with QPainter(pdf) as painter:
        for page in range(pages):
            if page:
                pdf.newPage()
            painter.save()
            painter.translate(0, -page * height)
            _draw(document, painter, QRectF(0, page * height, width, height))
            painter.restore()
            painter.setFont(font(10))
            painter.setPen(QColor(LIGHT.faint))
            foot = QRectF(0, height + 8, width, _FOOT - 8)
            painter.drawText(foot, Qt.AlignmentFlag.AlignCenter, f"{page + 1} of {pages}")
    return bytes(buffer.data().data())


def _draw(document: QTextDocument, painter: QPainter, part: QRectF) -> None:
    """In the ink for paper, whatever the window's theme."""
    context = QAbstractTextDocumentLayout.PaintContext()
    context.palette.setColor(QPalette.ColorRole.Text, QColor(LIGHT.ink))
    context.clip = part
    painter.setClipRect(part)
    document.documentLayout().draw(painter, context)
