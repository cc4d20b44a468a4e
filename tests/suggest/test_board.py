import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.suggest.board import AFTER, BEFORE, UNPLACED, Band, Board

COLUMNS = ("age", "bp 1", "bp 2", 'a,b; "c"', "t: x", "x*y", "death")


def test_moves_leave_no_stale_ban_and_survive_text_and_files(tmp_path):
    rng = np.random.default_rng(0)
    bands = (
        Band("Born: early", ("age",), side=BEFORE),
        Band("Mid"),
        Band("End", ("death",), True, AFTER),
    )
    board = Board(COLUMNS, bands, Knowledge(not_adjacent=[("age", "death")]))
    for _ in range(60):
        board = board.placed(rng.choice(COLUMNS[1:-1], 2).tolist(), int(rng.integers(UNPLACED, 3)))
        known = board.knowledge
        banned = known.to_rules(COLUMNS).banned
        for (i, a), (j, b) in itertools.permutations(enumerate(COLUMNS), 2):
            assert banned[i, j] == known.tiers_rule_out(a, b)
        assert Board.of(known, COLUMNS) == board and not known.forbidden
        assert board.from_text(board.to_text()) == board
        gspo_app.write_knowledge(known, tmp_path / "k.txt", COLUMNS)
        read = gspo_app.read_knowledge(tmp_path / "k.txt").resolve(COLUMNS)[0]
        assert (read, read.tier_names) == (known, known.tier_names)


def test_typed_lines():
    board = Board(COLUMNS).from_text("AGE death\n\nVisits: bp*\nt: x\n")
    assert [band[:2] for band in board.bands] == [
        ("Band 1", ("age", "death")),
        ("Visits", ("bp 1", "bp 2")),
        ("Band 3", ("t: x",)),
    ]
    with pytest.raises(InputError, match=r"no column called 'deth'\. Did you mean 'death'"):
        board.from_text("age\nEnd: deth")


def test_a_statement_is_never_taken_for_a_bands_option():
    bands = Band("First", ("a",)), Band("Second", ("b", "d"))
    board = Board(tuple("abcd"), bands, Knowledge(forbidden=[("c", "a")]))
    for name in "dc":
        board = Board.of(board.knowledge, "abcd").placed([name], 0)
        assert board.describe_statements() == ["c does not cause a"]
        assert not board.bands[0].side


def test_a_bands_option_orders_one_step_of_a_series():
    mood, noise = np.random.default_rng(0).normal(size=(2, 800))
    frame = pd.DataFrame({"mood": mood, "sleep": 0.7 * np.roll(mood, 1) + noise})
    known = Knowledge(tiers=[["sleep"]], before_unplaced=[0], required=[("mood (t-1)", "sleep")])
    result = gspo_app.learn(frame, knowledge=known, lags=1)
    assert result.pag.edges == [("mood (t-1)", "sleep", "directed")]
    assert "rules out" not in result.effect("mood (t-1)", "sleep").sentence
    assert "rules out" in result.effect("mood", "sleep").sentence
    with pytest.raises(InputError, match="sleep comes before all that is not placed"):
        gspo_app.learn(frame, knowledge=replace(known, required=[("mood", "sleep")]))


def test_tetrad_is_given_the_bans_that_an_option_implies(tmp_path):
    known = Knowledge(tiers=[["a"], ["z"]], before_unplaced=[0], after_unplaced=[1])
    gspo_app.write_knowledge(known, tmp_path / "k.txt", "abz")
    lines = (tmp_path / "k.txt").read_text().splitlines()
    (tmp_path / "bare.txt").write_text("\n".join(own for own in lines if "//" not in own))
    assert set(gspo_app.read_knowledge(tmp_path / "bare.txt").forbidden) == {("b", "a"), ("z", "b")}
