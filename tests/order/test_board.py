import itertools

import numpy as np
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.order.board import AFTER, BEFORE, UNPLACED, Band, Board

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
            assert banned[i, j] == board.rules_out(a, b)
        assert Board.of(known, COLUMNS) == board or not board.pile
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
