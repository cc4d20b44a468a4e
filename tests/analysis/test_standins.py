"""A column that is no node of the graph gets its answer from what stands for it."""

import math

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main

RACE = "asian / hispan / black"


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    race = rng.choice(4, 1500, p=[0.1, 0.2, 0.3, 0.4])
    years = rng.integers(4, size=1500)
    frame = pd.DataFrame(rng.uniform(1, 9, (1500, 3)), columns=["wage", "a", "b"])
    frame["y"] = 2 * (race == 2) + frame.wage + frame.b + rng.normal(size=1500)
    dummies = {name: 1 * (race == k) for k, name in enumerate(RACE.split(" / "))}
    dummies |= {f"years{k}": 1 * (years == k) for k in (1, 2, 3)}
    derived = {
        "lwage": np.log(frame.wage),
        "total": frame.a + frame.b,
        "rich": 1 * (frame.wage > 6),
    }
    return frame.assign(years=years, **dummies, **derived, id=range(1500))


@pytest.fixture(scope="module", params=["as learned", "reopened"])
def result(frame, request, tmp_path_factory):
    result = gspo_app.learn(frame, confidence=True, bootstrap=3)
    if request.param == "as learned":
        return result
    path = tmp_path_factory.mktemp("standins") / "p.gspo"
    gspo_app.save_project(result, path)
    return gspo_app.open_project(path).result


@pytest.mark.parametrize(
    ("column", "node"),
    [("black", RACE), ("lwage", "wage"), ("rich", "wage"), ("total", "b"), ("years (2)", "years")],
)
def test_a_column_is_answered_for_by_its_node(result, column, node):
    assert column not in result.dmag.nodes and node in result.dmag.nodes
    assert result.evidence(column, "y") == result.evidence(node, "y")
    assert result.confidence.edge(column, "y") == result.confidence.edge(node, "y")
    assert result.confidence.arrowhead(column, "y") >= result.confidence.arrowhead(node, "y")
    assert result.stability.share(column, "y") == result.stability.share(node, "y")
    assert result.effect(column, "y").sentence


def test_two_columns_of_one_node_are_linked_by_definition(result, frame):
    evidence = result.evidence("black", "hispan")
    assert evidence.partial_correlation == pytest.approx(frame.black.corr(frame.hispan))
    assert (evidence.p_value, result.confidence.edge("black", "hispan")) == (0, 1)
    assert result.confidence.cause("wage", "lwage") == 0
    assert "are one variable" in result.effect("black", "hispan").sentence


def test_an_id_has_no_links_and_an_unknown_name_is_refused(result):
    assert result.confidence.edge("id", "y") == 0 and math.isnan(result.evidence("y", "id").p_value)
    assert "identifier" in result.effect("id", "y").sentence
    for ask in (result.evidence, result.confidence.edge):
        with pytest.raises(gspo_app.InputError, match="no variable 'wages'"):
            ask("wages", "black")
        with pytest.raises(gspo_app.InputError, match="twice"):
            ask("black", "black")


def test_the_command_explains_a_dummy(frame, tmp_path, capfd):
    frame.to_csv(tmp_path / "d.csv", index=False)
    pairs = ["--explain", "black,y", "--explain", "black,asian", "--outcome", "black"]
    assert main(["learn", str(tmp_path / "d.csv"), *pairs]) == 0
    assert f"{RACE} and y are linked" in capfd.readouterr().err
