"""R files, written here byte by byte as "R Internals" describes them."""

import struct

import numpy as np
import pytest

import gspo_app
from gspo_app.core.data.column import DATE

NA = bytes.fromhex("7ff00000000007a2")  # a signalling NaN
RNG = np.random.default_rng(3)


def whole(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def char(text):
    return whole(9, -1) if text is None else whole(0x8009, len(text.encode())) + text.encode()


def vector(kind, cells, attributes):
    pairs = b"".join(whole(0x402, 1) + char(k.rstrip("_")) + v for k, v in attributes.items())
    head = whole(kind | 0x200 * bool(attributes), len(cells))
    return head + b"".join(cells) + (pairs + whole(254)) * bool(attributes)


def reals(values, **attributes):
    return vector(14, [NA if v != v else struct.pack(">d", v) for v in values], attributes)


def integers(values, **attributes):
    return vector(13, [whole(int(v)) for v in values], attributes)


def texts(*values):
    return vector(16, list(map(char, values)), {})


def read(tmp_path, *columns):
    names, cells = zip(*columns, ("other", reals(RNG.normal(size=60))), strict=True)
    frame = vector(19, cells, {"names": texts(*names), "class": texts("data.frame")})
    (tmp_path / "a.rds").write_bytes(b"X\n" + whole(2, 0x40300, 0x20300) + frame)
    return gspo_app.read(tmp_path / "a.rds")


@pytest.mark.parametrize("gap", [0, 7, 58, 59])
def test_a_gap_anywhere_leaves_the_column_in_use(tmp_path, gap):
    values = np.where(np.arange(60) == gap, np.nan, RNG.normal(size=60))
    table = read(tmp_path, ("pulse", reals(values)))
    np.testing.assert_array_equal(table.columns[0].values, values)
    assert "pulse" in gspo_app.learn(table).dmag.nodes


def test_labelled_refusals_are_missing(tmp_path):
    values = np.resize([1.0, 2, 3, 4, 5, 98], 60)
    labels = reals([1, 5, 98], names=texts("Low", "High", "No contesta"))
    own = reals(values, labels=labels, label=texts("Trust"), class_=texts("haven_labelled"))
    column = read(tmp_path, ("q7", own)).columns[0]
    assert np.nanmax(column.values) == 5 and np.isnan(column.values).sum() == 10
    assert column.description == "Trust"


def test_classes_and_shapes_are_kept(tmp_path):
    big = np.arange(60) * 3 + 10**10
    table = read(
        tmp_path,
        ("seen", reals(np.arange(60) + 19_000, class_=texts("Date"))),
        ("big", vector(14, [struct.pack(">q", v) for v in big], {"class": texts("integer64")})),
        ("z", reals(np.arange(60) / 7, dim=integers([60, 1]))),
        ("z", integers([1, 2, 3] * 20, levels=texts("a", "b", None), class_=texts("factor"))),
    )
    assert table.columns[0].declared == DATE and table.profiles[table.names[0]].reason
    assert table.columns[1].values.tolist() == big.tolist()
    assert len(set(table.names)) == 5 and table.columns[2].values[7] == 1
    assert np.isnan(table.columns[3].values).sum() == 20


def test_a_huge_frame_is_refused_by_its_first_bytes(tmp_path):
    start = b"X\n" + whole(2, 0x40300, 0x20300, 0x213, 100, 14, 2_000_000_000)
    (tmp_path / "a.rds").write_bytes(start + bytes(4000))
    with pytest.raises(gspo_app.InputError, match="cells"):
        gspo_app.read(tmp_path / "a.rds")
