"""Headers of several rows, and headers that are out of step with their rows."""

import numpy as np
import openpyxl
import pytest

import gspo_app


def read(tmp_path, *heads, row, separator=","):
    rng = np.random.default_rng(0)
    lines = [*heads, *(separator.join(map(str, row(rng, k))) for k in range(200))]
    (tmp_path / "data.csv").write_text("\n".join(lines) + "\n")
    table = gspo_app.read(tmp_path / "data.csv")
    assert table.rows == 200
    return table


def answers(rng, k):
    return rng.choice(["Yes", "No"], 3)


def test_a_second_row_above_text_answers_is_no_person(tmp_path):
    assert read(tmp_path, "a,b,c", "Response,Response,Response", row=answers).names == [*"abc"]


def test_a_true_first_row_stays_even_with_a_rare_answer(tmp_path):
    table = read(tmp_path, "a,b,c", row=lambda r, k: answers(r, k) if k else ["Maybe", "No", "No"])
    assert table.columns[0].text(0) == "Maybe"


def test_a_person_who_refused_every_number_is_no_heading(tmp_path):
    def row(rng, k):
        return [*(rng.random(2) if k else ["refused"] * 2), *answers(rng, k)]

    assert read(tmp_path, "a,b,c,d,e", row=row).columns[0].strays == {0: "refused"}


def test_the_wording_of_a_question_becomes_its_description(tmp_path):
    ids = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in range(3))
    table = read(tmp_path, "Q1,Q2,Q3", "Do you walk?,Do you swim?,Do you cook?", ids, row=answers)
    assert table.names == ["Q1", "Q2", "Q3"] and table.columns[1].description == "Do you swim?"


@pytest.mark.parametrize("numbers", [True, False])
def test_a_heading_spans_its_tick_boxes(numbers, tmp_path):
    def row(rng, k):
        ticks = [name * (rng.random() < 0.4) for name in ("Tea", "Juice", "Milk")]
        return [rng.integers(20, 80) if numbers else rng.choice(["f", "m"]), *ticks]

    table = read(tmp_path, "Person,Drinks,,", "Response,Tea,Juice,Milk", row=row)
    assert table.names == ["Person", "Drinks Tea", "Drinks Juice", "Drinks Milk"]
    assert set(table.columns[2].values) == {0, 1}


@pytest.mark.parametrize(
    ("upper", "lower", "names"),
    [
        (["Age", "Pre", None, "Post", None], [None, *"PQPQ"], "Age,Pre P,Pre Q,Post P,Post Q"),
        ([None, 2019, None, 2020, None], ["Age", *"PQPQ"], "Age,2019 P,2019 Q,2020 P,2020 Q"),
        (["Age", "P", None, "Q", None], [None, 1, 2, 1, 2], "Age,P 1,P 2,Q 1,Q 2"),
        (["Person", None, "Tests", None, None], [*"ABCDE"], "A,B,C,D,E"),
    ],
)
def test_merged_cells_join_the_names_that_need_them(upper, lower, names, tmp_path):
    book = openpyxl.Workbook()
    for row in (upper, lower, *np.random.default_rng(0).normal(size=(40, 5)).tolist()):
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    table = gspo_app.read(tmp_path / "data.xlsx")
    assert (table.names, table.rows) == (names.split(","), 40)


@pytest.mark.parametrize(("header", "lead"), [("\ta\tb\tc", []), ("a\tb\tc", [""])])
def test_a_stray_separator_shifts_no_name(header, lead, tmp_path):
    table = read(tmp_path, header, row=lambda r, k: [*lead, k + 0.5, *r.random(2)], separator="\t")
    assert table.names == [*"abc"] and table.columns[0].values[199] == 199.5


def test_row_names_with_holes_are_left_out(tmp_path):
    table = read(tmp_path, '"","a","b"', row=lambda r, k: [k * 37 % 1009 + 1, *r.random(2)])
    assert gspo_app.learn(table).dmag.nodes == ["a", "b"]
