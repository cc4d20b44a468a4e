"""What R gets. `benchmarks/lavaan.py` fits the same exports in real lavaan."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.formats.graph_files import parse_diagram
from gspo_app.core.graphs.names import r_names

# As R 4's make.names(unique = TRUE) gives them, for one file in this order.
IN_R = {
    "BMI (kg/m²)": "BMI..kg.m..",
    "CO₂": "CO.",
    ".hidden": ".hidden",
    "आयु": "आयु",
    "a-b": "a.b.1",
    "a b": "a.b.2",
    "a.b": "a.b",
    "_x": "X_x",
    ".2a": "X.2a",
    "if": "if.",
    "2a": "X2a",
    "数据": "数据",
    "½": "X.",
    "µg": "µg",
    "x y": "x.y",
    "x-y": "x.y.2",
    "x.y.1": "x.y.1",
    "ก้า": "ก.า",
    "🙂a": "X.a",
}


def exported(frame, tmp_path, **options):
    notices = gspo_app.export(gspo_app.learn(frame, **options), tmp_path / "m.lav")
    return (tmp_path / "m.lav").read_text("utf-8"), " ".join(notices)


@pytest.fixture
def chain():
    values = np.random.default_rng(0).normal(size=(400, 4)).cumsum(axis=1)
    return pd.DataFrame(values, columns=[*"abcd"])


def test_names_are_those_of_read_csv():
    assert r_names(IN_R) == IN_R


def test_a_column_outside_the_search_still_takes_its_name(chain, tmp_path):
    frame = chain.set_axis(["a-b", "a b", "आयु", "CO₂"], axis=1)
    text, _ = exported(frame, tmp_path, exclude=["a-b"])
    assert set(parse_diagram(text)[0].nodes) == {"a.b.1", "आयु", "CO."}


def test_two_items_have_equal_standardised_loadings(chain, tmp_path):
    frame = chain.assign(d=-5 * chain.d)
    text, _ = exported(frame, tmp_path, latents={"f": ["c", "d"]})
    assert f"f =~ 1*c + {-frame.d.std() / frame.c.std():.6g}*d\n" in text


def test_words_get_r_code_and_an_event_gets_a_notice(chain, tmp_path):
    frame = chain.assign(
        a=np.where(chain.a > 0, 'yes "sir"', "no"), c=chain.c > 0, d=np.exp(chain.d / 3)
    )
    text, notices = exported(frame.astype({"c": int}), tmp_path, events={"c": "d"})
    assert '# data$a <- match(data$a, c("no", "yes \\"sir\\""))\n' in text
    assert "numbers the levels of 'a'" in notices
    assert "For 'c' it takes the bare flag" in notices
    assert "For 'c' it takes the bare flag" in text


def test_tetrad_gets_no_wildcard_where_the_columns_are_known(tmp_path):
    knowledge = gspo_app.Knowledge(tiers=[["pre_*"], ["y", "later"]], forbidden=[("y", "pre_*")])
    path = tmp_path / "k.txt"
    assert gspo_app.write_knowledge(knowledge, path, ["pre_a", "pre_b", "y"]) == []
    lines = path.read_text().splitlines()
    assert {"1 pre_a pre_b", "2 y later", "y pre_a", "y pre_b"} <= set(lines)
    assert gspo_app.read_knowledge(path) == knowledge
    path.write_text(path.read_text().replace("1 pre_a pre_b", "1 pre_a"))
    assert gspo_app.read_knowledge(path).tiers[0] == ("pre_a",)
    assert "literally" in gspo_app.write_knowledge(knowledge, path)[0]
    assert gspo_app.read_knowledge(path) == knowledge
