"""Codes for missing, and columns that follow from others but for rounding."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.core.checks.codes import likely_codes, stray_zeros


@pytest.mark.parametrize(
    ("low", "high", "added", "are_codes"),
    [
        (0, 10, [77, 88, 99], True),
        (1, 5, [8, 9], True),
        (0, 10, [-9, -8], True),
        (18, 90, [-999, 999], True),
        (18, 95, [77, 99], False),
        (18, 76, [77], False),
        (1, 8, [9], False),
        (0, 5, [-1], False),
    ],
)
def test_codes_lie_off_the_scale(low, high, added, are_codes):
    values = np.r_[np.random.default_rng(0).integers(low, high + 1, 600), added * 4].astype(float)
    assert likely_codes(values) == added * are_codes


def test_only_zeros_far_from_the_rest_are_named():
    rng, zeros = np.random.default_rng(0), np.zeros(40)
    assert stray_zeros(np.r_[rng.normal(120, 30, 500).round(), zeros]) == 40
    for real in (rng.exponential(5, 500), rng.lognormal(3, 1, 500), rng.poisson(6, 500)):
        assert not stray_zeros(np.r_[real, zeros])


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("kind", ["mean", "whole mean", "total", "share", "unit", "strong effect"])
def test_what_follows_but_for_rounding_is_left_out(kind, gaps):
    rng = np.random.default_rng(1)
    items = (3 + rng.normal(size=500) + rng.normal(size=(3, 500))).round().clip(1, 5)
    parts = rng.dirichlet([4, 4, 4, 4], 500).T * 100
    costs = rng.gamma(4, 5, (3, 500))
    given, derived = {
        "mean": (items, items.mean(axis=0).round(2)),
        "whole mean": (items, items.mean(axis=0).round()),
        "total": (costs.round(1), costs.sum(axis=0).round(1)),
        "share": (parts[:3].round(), parts[3].round()),
        "unit": (parts[:2].round(1), (parts[0] * 2.2046).round(1)),
        "strong effect": (parts[:2].round(1), (parts[0] + rng.normal(0, 0.3, 500)).round(1)),
    }[kind]
    frame = pd.DataFrame([*given, derived, derived + rng.normal(0, derived.std(), 500)]).T
    result = gspo_app.learn(frame.mask(rng.random(frame.shape) < 0.05 * gaps))
    assert frame.shape[1] - len(result.dmag.nodes) == (kind != "strong effect")
    if kind in ("mean", "whole mean", "total"):
        assert "3" not in result.dmag.nodes


def test_a_table_without_a_usable_column_says_why():
    with pytest.raises(gspo_app.InputError, match=r"No column can be analysed.*constant"):
        gspo_app.learn(pd.DataFrame({"a": [1] * 9, "b": [2] * 9}))
