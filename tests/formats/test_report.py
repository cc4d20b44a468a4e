"""The report as a results section, and as pages."""

import re

import pytest
from PySide6.QtCore import QSizeF

import gspo_app
from gspo_app.ui.drawing.pages import _laid_out, _page_of


@pytest.fixture
def result(sleep):
    return gspo_app.learn(sleep.frame, confidence=True, outcome="test score")


def test_it_reads_in_the_order_of_a_paper(result, sleep, tmp_path, qapp):
    gspo_app.export(result, tmp_path / "r.html", graph="findings")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == [
        *("The question", "The sample", "The graph", "Findings"),
        *("What drives test score?", "Methods", "Tables"),
    ]
    assert re.findall("<h3>(.*?)</h3>", page)[-1] == "All edges of the search of all rows"
    assert result.headlines[0].text in page and result.headlines[0].detail in page
    assert f"mean {sleep.frame.sleep.mean():.3g}" in page and "--outcome=test score" in page


@pytest.mark.parametrize("height", range(700, 1000, 40))
def test_pages_lose_no_text_and_end_on_no_heading(result, height, tmp_path, qapp):
    gspo_app.export(result, tmp_path / "r.html", graph="findings")
    document = _laid_out((tmp_path / "r.html").read_text("utf-8"), QSizeF(660, height))
    blocks = [document.findBlockByNumber(k) for k in range(document.blockCount())]
    assert all(block.layout().lineCount() for block in blocks if block.text())
    for block in filter(lambda block: block.text(), blocks):
        top = document.documentLayout().blockBoundingRect(block).top()
        for line in map(block.layout().lineAt, range(block.layout().lineCount())):
            start = top + line.y()
            assert (start - 2) // height == (start + line.height() + 2) // height, block.text()
    for block in filter(lambda block: block.blockFormat().headingLevel(), blocks):
        assert _page_of(document, block) == _page_of(document, block.next()), block.text()


def test_a_pdf_is_a_picture_unless_the_report_is_asked_for(result, tmp_path, qapp):
    def pages(**options):
        gspo_app.export(result, tmp_path / "report.pdf", **options)
        return len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes()))

    assert pages() == 1 and pages(format="pdf-report") > 2
