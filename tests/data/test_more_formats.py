"""Archives, the files of statistics programs, and tables that lie on their side."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import gspo_app
from gspo_app import InputError

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)).round(4), columns=[*"ABC"])
TEXT = FRAME.to_csv(index=False).encode()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


WRITERS = {
    "csv.gz": lambda path: path.write_bytes(gzip.compress(TEXT)),
    "csv.bz2": lambda path: path.write_bytes(bz2.compress(TEXT)),
    "csv.xz": lambda path: path.write_bytes(lzma.compress(TEXT)),
    "zip": lambda path: zipped(path, {"readme.txt": "word " * 9000, "../in/t.csv": TEXT}),
    "parquet": FRAME.to_parquet,
    "rds": lambda path: rdata.write_rds(path, FRAME),
    "RData": lambda path: rdata.write_rda(path, {"few": FRAME[:9], "all": FRAME}),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, str(path)),
    "por": lambda path: pyreadstat.write_por(FRAME, str(path)),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_gives_the_table_or_says_that_it_is_damaged(ending, tmp_path):
    WRITERS[ending](path := tmp_path / f"data.{ending}")
    table = gspo_app.read(path)
    assert table.names == [*"ABC"]
    np.testing.assert_allclose([column.values for column in table.columns], FRAME.T)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="Cannot read"):
        gspo_app.read(path)


def test_an_archive_that_swells_is_refused(tmp_path):
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"1,1\n" * (9 << 20)))
    with pytest.raises(InputError, match="would unpack"):
        gspo_app.read(tmp_path / "t.gz")


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_variables_in_rows_can_be_turned(ending, tmp_path):
    path = tmp_path / f"data.{ending}"
    (FRAME.T.to_csv if ending == "csv" else FRAME.T.to_excel)(path, header=False)
    table = gspo_app.read(path, transpose=True)
    assert {c.name: c.values.tolist() for c in table.columns} == FRAME.to_dict("list")


@pytest.mark.parametrize("program", ["sav", "dta"])
def test_labels_say_what_is_missing_and_what_is_a_category(program, tmp_path):
    frame = pd.DataFrame({"job": np.arange(120) % 12, "trust": [0, 1, 2, 3, 4, 8] * 20})
    labels = {"job": {k: f"job {k}" for k in range(11)}, "trust": {0: "None", 8: "Don't know"}}
    write, path = getattr(pyreadstat, f"write_{program}"), tmp_path / f"data.{program}"
    write(frame, str(path), column_labels=["Your work", None], variable_value_labels=labels)
    for encoding in (None, "latin-1", "mac-roman", "cp1252", "shift-jis"):
        table = gspo_app.read(path, encoding=encoding)
        job, trust = table.columns
        assert (table.profiles[table.names[0]].kind, job.description) == ("category", "Your work")
        np.testing.assert_array_equal(trust.values[:6], [0, 1, 2, 3, 4, np.nan])
        assert "Don't know" in str(table.notices[0])


def test_a_number_is_read_the_same_in_every_row(tmp_path):
    values = np.random.default_rng(0).normal(size=(900, 2)) / 7
    (tmp_path / "t.csv").write_text("a,b\n" + "".join(f"{a!r},{b!r}\n" for a, b in values.tolist()))
    assert [
        c.values.tolist() for c in gspo_app.read(tmp_path / "t.csv").columns
    ] == values.T.tolist()


def test_blank_lines_and_quotes_in_the_files_of_tetrad(tmp_path):
    graph = "Graph Nodes:\n\na;b;c\n\nGraph Edges:\n\n1. a --> b\n\n2. c --> b\n\n"
    (tmp_path / "g.txt").write_text(graph + "Graph Attributes:\nScore: 1\n")
    (tmp_path / "g.csv").write_text("source,target,type\na,b,directed\nc,b,directed\n")
    assert gspo_app.compare(tmp_path / "g.csv", tmp_path / "g.txt").shd == 0
    (tmp_path / "k.txt").write_text(
        '/knowledge\naddtemporal\n1 "body mass" age // "x\n2 "a // b"\n'
    )
    assert gspo_app.read_knowledge(tmp_path / "k.txt").tiers == (("body mass", "age"), ("a // b",))
