"""However a table is spelled, it reads as the clean file does."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError
from gspo_app.core.errors import Cancelled
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading import text
from gspo_app.core.reading.reader import read_pasted, read_table


def clean_frame(rows=60):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "größe": rng.normal(0, 2, rows).round(2),
            "income": rng.normal(0, 1e6, rows).round(2),
            "share": rng.random(rows).round(3),
            "city": rng.choice(["Köln", "None", "São Paulo"], rows),
            "count": rng.integers(900, 4000, rows),
        }
    )


FRAME = clean_frame()
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)


def spelled(sep=",", frame=FRAME, **styles):
    return frame.assign(**{name: frame[name].map(style) for name, style in styles.items()}).to_csv(
        index=False, sep=sep, lineterminator="\n"
    )


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def each_line(style, source=CLEAN):
    return "".join(style.format(line) + "\n" for line in source.splitlines())


def totals(label):
    return (
        ",".join(label if name == "city" else f"{FRAME[name].sum():.3f}" for name in FRAME) + "\n"
    )


SPELLINGS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "utf-32")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": spelled(";"),
    "tabs": spelled("\t"),
    "pipes": spelled("|"),
    "spaces": spelled(" "),
    "aligned": each_line(
        "  {}  ",
        spelled(" ").replace("São Paulo", "@").replace(" ", "    ").replace("@", "São Paulo"),
    ),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "sep line": "sep=;\n" + spelled(";"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "decimal commas in tabs": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": spelled(income="{:,.2f}".format, count="{:,}".format),
    "german thousands": spelled(
        ";",
        income=german,
        größe=german,
        share=lambda v: str(v).replace(".", ","),
        count=lambda v: german(v)[:-3],
    ),
    "spaced thousands": spelled(";", income=lambda v: f"{v:,.2f}".replace(",", "\u202f")),
    "swiss thousands": spelled(";", income=lambda v: f"{v:,.2f}".replace(",", "'")),
    "percent": spelled(share="{:.1%}".format),
    "dollars": spelled(income=lambda v: f"${v:,.2f}" if v > 0 else f"-${-v:,.2f}"),
    "accounts": spelled(income=lambda v: f"£{v:,.2f}" if v > 0 else f"(£{-v:,.2f})"),
    "euros": spelled(";", income=lambda v: german(v) + " €"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "wide digits": CLEAN.replace("7", "７"),
    "a stray NUL": CLEAN.replace("Köln", "Kö\0ln", 1),
    "sparse units row": f"{HEADER}\n[cm],,,,\n{BODY}",
    "units row with numbers": f"{HEADER}\n(cm),(EUR),1,,(n)\n{BODY}",
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": spelled(income="{:.10E}".format),
    "title": "Survey of 2024\n\n" + CLEAN,
    "padded title": "Survey,,,,\nExported,2024,,,\n,,,,\n" + CLEAN,
    "comment lines": "# by the lab, wave 2; final\n# units: none\n" + CLEAN,
    "group headings": "Body,,Work,,\n" + CLEAN,
    "units row": f"{HEADER}\ncm,EUR,of all,name,persons\n{BODY}",
    "notes below": CLEAN + "\nSource: the lab, 2024\nn,60\n",
    "note right below": CLEAN + "Source: the lab\n",
    "total row": CLEAN + totals("Total"),
    "unlabelled total": CLEAN + totals(""),
    "mean row": CLEAN + "0.1,5.5,0.5,Mean,2000\n",
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,,\n\n", 9),
    "empty columns": each_line(",,{},,", CLEAN.replace(",", ",,")),
    "trailing separator": each_line("{},"),
    "trailing separator in the body": HEADER + "\n" + each_line("{},", BODY),
    "spaces around cells": CLEAN.replace(",", " , "),
    "repeated header": CLEAN.replace(BODY.splitlines()[30], f"{HEADER}\n{BODY.splitlines()[30]}"),
}


def read(tmp_path, content, **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return gspo_app.read(path, **options)


def assert_same(table, frame=FRAME, skip=0):
    assert table.names[skip:] == list(frame)
    for column in table.columns[skip:]:
        if column.labels:
            assert [column.text(row) for row in range(table.rows)] == frame[column.name].tolist()
        else:
            np.testing.assert_allclose(column.values, frame[column.name], rtol=1e-9)


def said(table):
    return " ".join(map(str, table.notices))


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name, tmp_path):
    assert_same(read(tmp_path, SPELLINGS[name]))


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"quoting": 1}])
def test_large_files_read_alike_block_by_block(style, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 3000)
    frame = clean_frame(1500)
    frame.loc[700:800, "city"] = 'two\nlines, "quoted"'
    frame.loc[1200, "share"] = np.nan
    content = frame.to_csv(index=False, na_rep="NA", **style) + "\nSource: the lab\n"
    assert_same(read(tmp_path, content), frame)


@pytest.mark.parametrize("labelled", [True, False])
def test_an_index_column_is_left_out(labelled, tmp_path):
    table = read(tmp_path, FRAME.to_csv(index_label=None if labelled else False))
    assert_same(table, skip=1)
    assert gspo_app.learn(table).dmag.nodes == list(FRAME)


def test_the_clipboard():
    assert_same(read_pasted(spelled("\t").replace("\n", "\r\n")))


def test_no_header_and_odd_headers(tmp_path):
    table = read(tmp_path, BODY)
    assert_same(table, FRAME.set_axis([f"V{k}" for k in range(1, 6)], axis=1))
    assert "No row of names" in said(table)
    table = read(tmp_path, "a,a,,NA,a (2)\n" + BODY)
    assert table.names == ["a", "a (3)", "Column 3", "NA", "a (2)"] and "twice" in said(table)
    numeric = FRAME.drop(columns="city")
    for names in (["2019", "2020", "2021", "2022"], ["0", "1", "2", "3"]):
        assert read(tmp_path, numeric.to_csv(index=False, header=names)).names == names
    assert read(tmp_path, CLEAN, header=0).names[0] == "V1"


@pytest.mark.parametrize(
    "gap", ["", "NA", "NaN", "N/A", "*", "?", ".", "#DIV/0!", "#N/A", "-999", "-999.0", "refused"]
)
def test_missing_values(gap, tmp_path):
    content = spelled(share=lambda v: gap if v < 0.2 else v)
    table = read(tmp_path, content, missing_codes=[-999, "Refused"])
    assert_same(table, FRAME.assign(share=FRAME["share"].mask(FRAME["share"] < 0.2)))
    assert not table.notices


def test_plus_and_minus_are_levels(tmp_path):
    assert read(tmp_path, spelled(city=lambda v: "+-"[v == "None"])).columns[3].labels == ("+", "-")


def test_a_stray_word_is_reported_with_its_row(tmp_path):
    table = read(
        tmp_path, "Title\n" + spelled(count=lambda v: "oops" if v == FRAME["count"][7] else v)
    )
    assert "'oops' in row 10" in said(table)
    assert (
        table.profiles[table.names[4]].kind == "continuous"
        and table.profiles[table.names[4]].missing == 1
    )


def test_what_is_ambiguous_is_named_and_can_be_overridden(tmp_path):
    content = "a\tb\n" + "".join(f"1,{200 + k}\t{k * k}\n" for k in range(20))
    table = read(tmp_path, content)
    assert "'1,200' could have a decimal or a thousands mark, and was read as 1200" in said(table)
    table = read(tmp_path, content, decimal=",")
    assert table.columns[0].values[0] == 1.2 and not table.notices
    assert "cp1252" in said(read(tmp_path, CLEAN.encode("cp1252")))
    assert read(tmp_path, "я,б\n1,2\n3,5\n".encode("cp1251"), encoding="cp1251").names == ["я", "б"]


@pytest.mark.parametrize(
    ("row", "words"), [("1,2,3,Köln,5,6", "more values"), ("1,2,3", "fewer values")]
)
def test_a_ragged_row_is_skipped_and_named(row, words, tmp_path):
    table = read(tmp_path, CLEAN.replace(BODY.splitlines()[4], f"{row}\n{BODY.splitlines()[4]}"))
    assert_same(table)
    assert f"row 6: {words}" in said(table)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows of values"),
        ("a\n1\n2\n3\n", "Only one column"),
        (bytes(range(256)) * 9, "not a text table"),
        (b"%PDF-1.4", "a PDF document"),
        (b"PK\x03\x04 broken", "workbook cannot be read"),
        (HEADER + '\n1,2,3,"open,4\n' + BODY, "opens in row 2 and never closes"),
        ("a,b\n" + "1,5,2,5\n" * 9, "Row 2 has 4 values"),
        (",".join(f"c{k}" for k in range(3001)) + "\n" + "1," * 3001, "at most 3,000"),
        (FRAME.corr(numeric_only=True).to_csv(), "without its sample size"),
        ("50\na b c\n1\n.9 1\n-.9 .9 1\n", "not positive definite"),
        ("50\na b c\n1\n.9 1\n", "names 3 variables but has 2 rows"),
    ],
    ids=range(12),
)
def test_refusals_name_the_file_and_the_cause(content, words, tmp_path):
    with pytest.raises(InputError, match=f"'data.csv'.*{re.escape(words)}"):
        read(tmp_path, content)


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr("gspo_app.core.data.table.MOST_CELLS", 1000)
    with pytest.raises(InputError, match="more than 1,000 cells"):
        read(tmp_path, clean_frame(900).to_csv())


@pytest.mark.parametrize("square", [False, True])
def test_a_covariance_matrix_gives_the_graph_of_its_rows(square, tmp_path, sleep):
    matrix = sleep.frame.cov().to_numpy()
    rows = ["\t".join(map(str, row[: None if square else k + 1])) for k, row in enumerate(matrix)]
    table = read(tmp_path, "\n".join(["2000", "\t".join(sleep.frame), *rows]))
    result = gspo_app.learn(table, bootstrap=10)
    assert result.dmag == gspo_app.learn(sleep.frame).dmag
    assert result.stability.share("sleep", "mood") == 1


def test_loading_can_be_cancelled(sleep_csv):
    monitor = Monitor()
    monitor.stop()
    with pytest.raises(Cancelled):
        read_table(sleep_csv, monitor=monitor)


def test_mangled_files_never_end_in_a_traceback(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    sources = [s.encode() if isinstance(s, str) else s for s in SPELLINGS.values()]
    sources += [b"50\na b c\n1\n.3 1\n.2 .4 1\n"] * 4
    junk = [
        b'"',
        b",",
        b";",
        b"\t",
        b"\n",
        b" ",
        b"\0",
        b"\xff",
        b"1e999",
        b"-",
        b"%",
        b"NA",
        b"Total",
        b"1e-320",
        b"9" * 400,
    ]
    for _ in range(700):
        content = bytearray(sources[rng.integers(len(sources))][: rng.choice([30, 200, 700, 9999])])
        for _ in range(rng.integers(1, 12)):
            at = rng.integers(len(content) + 1)
            content[at : at + rng.integers(4)] = junk[rng.integers(len(junk))]
        try:
            result = gspo_app.learn(read(tmp_path, bytes(content)), restarts=1)
            outcomes.add(type(result.notices))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {list, InputError}
