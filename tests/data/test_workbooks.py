import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import gspo_app
from gspo_app import InputError
from tests.data.test_reader import FRAME, assert_same, said


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_sheets(suffix, tmp_path):
    path = tmp_path / f"book.{suffix}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Wave 2"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.DataFrame([["A title"]]).to_excel(
            book, sheet_name="Data", index=False, header=False, startrow=1, startcol=1
        )
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=2)
        FRAME.head(20).to_excel(book, sheet_name="Pilot", index=False)
    table = gspo_app.read(path)
    assert_same(table)
    assert "Read the sheet 'Data'" in said(table) and table.source.found.header == 4
    assert_same(gspo_app.read(path, sheet="Pilot"), FRAME.head(20))
    assert gspo_app.read(path, sheet=3).rows == 20
    with pytest.raises(InputError, match=r"no sheet called 'pilott'. Did you mean 'Pilot'"):
        gspo_app.read(path, sheet="pilott")


def test_old_excel(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(tmp_path / "old.xls")
    assert_same(gspo_app.read(tmp_path / "old.xls"))


def test_errors_dates_and_numbers_stored_as_text(tmp_path):
    frame = FRAME.assign(
        day=pd.date_range("2024-01-01", periods=60), income=FRAME["income"].map("{:,.2f}".format)
    )
    frame = frame.astype({"share": object})
    frame.loc[3, "share"] = "#DIV/0!"
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    table = gspo_app.read(tmp_path / "book.xlsx")
    assert table.columns[1].values.tolist() == FRAME["income"].tolist()
    assert (
        table.profiles[table.names[2]].missing == 1
        and "dates" in table.profiles[table.names[5]].reason.text
    )


@pytest.mark.parametrize(
    ("suffix", "write"), [("sav", pyreadstat.write_sav), ("dta", pyreadstat.write_dta)]
)
def test_spss_and_stata_with_value_labels(suffix, write, tmp_path):
    frame = FRAME.rename(columns={"größe": "size"})
    labels = dict(enumerate(sorted(set(frame["city"])), 1))
    coded = frame.assign(city=frame["city"].map({name: code for code, name in labels.items()}))
    write(coded, str(tmp_path / f"data.{suffix}"), variable_value_labels={"city": labels})
    table = gspo_app.read(tmp_path / f"data.{suffix}")
    assert_same(table, frame)
    assert table.profiles[table.names[3]].kind == "category"


def test_a_workbook_that_unpacks_to_far_too_much(tmp_path):
    FRAME.to_excel(tmp_path / "big.xlsx")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 50_000_000)
    with pytest.raises(InputError, match="far more than a table should"):
        gspo_app.read(tmp_path / "big.xlsx")


def test_a_stray_cell_in_the_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="spans 17,179,869,184 cells"):
        gspo_app.read(tmp_path / "far.xlsx")


def test_repeated_cells_past_the_limit(tmp_path):
    row = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'office:value-type="float" table:number-columns-repeated="1000"/></table:table-row>'
    )
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="a">{row}</table:table>')
    with pytest.raises(InputError, match="spans 1,000,000,000 cells"):
        gspo_app.read(tmp_path / "far.ods")
