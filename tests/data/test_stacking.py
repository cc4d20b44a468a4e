"""Stacked files give what one file with the same rows gives."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import gspo_app

ROWS = 60
RNG = np.random.default_rng(0)
SCALE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def clock(first):
    return [f"{(first + k // 15) % 24:02}:{k % 15 * 4:02}" for k in range(ROWS)]


HALVES = {
    "units": ([f"{60 + k} kg" for k in range(ROWS)], [f"{130 + k} lb" for k in range(ROWS)]),
    "bedtimes": (clock(22), clock(0)),
    "a scale": (np.resize(SCALE[1:], ROWS), np.resize(SCALE, ROWS)),
    "a word": (np.arange(ROWS) / 4, ["refused", *range(ROWS - 1)]),
    "only words": (np.arange(ROWS) % 3, np.resize(["low", "high"], ROWS)),
    "a limit": (["<0.5", *range(1, ROWS)], np.arange(ROWS) * 9),
    "ticks": (np.resize(["x", ""], ROWS), [""] * ROWS),
    "choices": (
        np.resize(["Tea", "Milk", "Tea; Milk"], ROWS),
        np.resize(["Tea; Jam", "Jam"], ROWS),
    ),
    "a slip": (np.resize(["drug", "placebo"], ROWS), ["DRUG", *["placebo"] * (ROWS - 1)]),
}


def columns(table):
    return [
        (c.name, c.labels, c.declared, c.strays, np.nan_to_num(c.values, nan=-1e9).tolist())
        for c in table.columns
    ]


@pytest.mark.parametrize("kind", HALVES)
def test_columns_mean_what_they_mean_in_one_file(kind, tmp_path):
    parts = [pd.DataFrame({"y": RNG.normal(size=ROWS).round(3), "x": own}) for own in HALVES[kind]]
    parts[0].to_csv(tmp_path / "a.csv", index=False)
    parts[1].to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    pd.concat([part.astype(object) for part in parts]).to_csv(tmp_path / "all.csv", index=False)
    stacked = gspo_app.read([tmp_path / "a.csv", tmp_path / "b.csv"])
    whole = gspo_app.read(tmp_path / "all.csv")
    assert columns(stacked)[:-1] == columns(whole)
    assert [n.columns for n in stacked.notices[1:]] == [n.columns for n in whole.notices]


def test_amounts_keep_each_files_decimal_mark(tmp_path):
    for name, mark in (("a", "."), ("b", ",")):
        lines = [f"{k}{mark}5;{k}{mark}250 kg" for k in range(1, 30)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["y;x", *lines]))
    x = gspo_app.read([tmp_path / "a.csv", tmp_path / "b.csv"]).columns[1]
    assert x.values.tolist() == 2 * [k + 0.25 for k in range(1, 30)]


def test_declared_levels_keep_their_order(tmp_path):
    for name, levels in (("a", ["mid", "top"]), ("b", ["base", "mid"])):
        rank = pd.Categorical(np.resize(levels, ROWS), levels, ordered=True)
        pd.DataFrame({"rank": rank, "y": RNG.normal(size=ROWS)}).to_parquet(tmp_path / name)
    rank = gspo_app.read([tmp_path / "a", tmp_path / "b"]).columns[0]
    assert (rank.labels, rank.declared) == (("base", "mid", "top"), "ordinal")
    assert rank.values[[0, 1, -2, -1]].tolist() == [1, 2, 0, 1]


def test_a_weight_is_kept_if_all_files_declare_it(tmp_path):
    paths = [tmp_path / f"{name}.sav" for name in "abc"]
    for path, record in zip(paths, (3, 3, 0), strict=True):
        pyreadstat.write_sav(pd.DataFrame(RNG.random((ROWS, 3)), columns=[*"xyw"]), str(path))
        content = path.read_bytes()
        path.write_bytes(content[:76] + record.to_bytes(4, "little") + content[80:])
    assert gspo_app.learn(gspo_app.read(paths[:2])).dmag.nodes == ["x", "y", "condition"]
    assert "Only some tables are weighted" in " ".join(gspo_app.learn(gspo_app.read(paths)).notices)
