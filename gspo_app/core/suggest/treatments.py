"""Where a treatment stands in the order, by its name and by how its groups differ."""

from __future__ import annotations

from collections.abc import Sequence

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.column import Column
from gspo_app.core.suggest.board import Band
from gspo_app.core.suggest.lifetime import (
    count_levels,
    means,
)
from gspo_app.core.suggest.suggestion import BETWEEN, Suggestion
from gspo_app.core.suggest.waves import Moment
from gspo_app.core.words import fold, split, vocabulary

_MOST_ARMS = 6
_UNBALANCED = 0.01  # the chance, for all earlier variables together, of doubting a true lottery


def _is_balanced(arm: Column, earlier: Sequence[Column]) -> bool:
    """Are the arms alike in all these columns, with Bonferroni's correction?"""
    p_values = (dependence_p(arm.values, c.values, True, bool(c.labels)) for c in earlier)
    return not any(p_value * len(earlier) < _UNBALANCED for p_value in p_values)


def is_treatment(column: Column) -> bool:
    known = vocabulary("order")
    words = split(column.name)
    is_named = means(column, "randomised", "treatment") or means(column, "treatment")
    is_named = is_named and not all(word in known["of_a_study"] for word in words)
    is_named = is_named or (len(words) == 2 and words[0] in known["treatment_of"])
    return 2 <= count_levels(column) <= _MOST_ARMS and (
        is_named or "placebo" in map(fold, column.labels)
    )


def place_treatment(
    arm: Column, born: list[Column], waves: dict[Column, Moment]
) -> Suggestion | None:
    """Only a name that says so makes a variable randomised. A treatment may also be chosen."""
    name = arm.name
    baseline = [column for column, moment in waves.items() if moment.is_baseline]
    band = ((BETWEEN, Band("Treatment", (name,))),)
    is_balanced = _is_balanced(arm, [*born, *baseline])
    if is_balanced and means(arm, "randomised", "treatment"):
        text = f"'{name}' was randomised: its name says so, and no group differs beforehand."
        return Suggestion(text, band if baseline or not waves else (), randomised=(name,))
    if is_balanced and baseline:
        return Suggestion(
            f"'{name}' was assigned after the baseline: its groups are alike there.", band
        )
    if is_balanced and waves:
        last = max(moment.when for moment in waves.values())
        bans = tuple((column.name, name) for column, moment in waves.items() if moment.when == last)
        return Suggestion(f"'{name}' is a treatment, and came before the last wave.", (), bans)
    return None
