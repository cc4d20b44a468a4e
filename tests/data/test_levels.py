"""Levels that are none: blanks of a factor, and stray spellings."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main


def read(tmp_path, **rows):
    values = np.repeat(list(rows), list(rows.values()))
    frame = pd.DataFrame({"arm": values, "y": np.random.default_rng(0).normal(size=len(values))})
    frame.to_csv(tmp_path / "d.csv", index=False)
    table = gspo_app.read(tmp_path / "d.csv")
    return table.columns[0], " ".join(map(str, table.notices))


def test_a_blank_level_of_a_factor_is_missing(tmp_path):
    texts = np.resize(["cat", "", "dog", "NA", " cat"], 50)
    pd.DataFrame({"text": texts, "factor": pd.Categorical(texts)}).to_parquet(tmp_path / "d")
    text, factor = gspo_app.read(tmp_path / "d").columns
    assert factor.labels == text.labels == ("cat", "dog")
    assert np.array_equal(factor.values, text.values, equal_nan=True)


def test_a_stray_spelling_joins_its_level(tmp_path):
    column, said = read(tmp_path, drug=50, DRUG=1, placebo=50, **{"Placebo.": 3})
    assert column.labels == ("drug", "placebo") and "'DRUG' (1 row) as 'drug'" in said
    assert np.bincount(column.values.astype(int)).tolist() == [51, 53]
    for edit in ("--merge=arm,drug,DRUG,drug", "--order=arm,placebo,Placebo.,drug,DRUG"):
        assert main(["learn", str(tmp_path / "d.csv"), edit]) == 0


def test_common_spellings_are_left_to_the_user(tmp_path):
    column, said = read(tmp_path, drug=30, Drug=20, placebo=50)
    assert len(column.labels) == 3 and "look alike" in said


@pytest.mark.parametrize("names", ["AA Aa aa", "T/T T/t t/t", "AABB AaBb aabb"])
def test_genotypes_stay_apart_however_rare(names, tmp_path):
    column, said = read(tmp_path, **dict(zip(names.split(), (200, 15, 1), strict=True)))
    assert len(column.labels) == 3 and not said
