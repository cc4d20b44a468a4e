"""Where a treatment stands in the order, by its name and by how its groups differ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.column import Column
from gspo_app.core.errors import listing
from gspo_app.core.suggest.board import Band
from gspo_app.core.suggest.lifetime import (
    count_levels,
    means,
    names_of,
)
from gspo_app.core.suggest.suggestion import AFTER_TREATMENT, BETWEEN, Suggestion
from gspo_app.core.suggest.waves import Moment
from gspo_app.core.words import fold, split, vocabulary

_MOST_ARMS = 6
_UNBALANCED = 0.01  # the chance, for all earlier variables together, of doubting a true lottery
_CLEARLY = 1e-4  # the same, of taking an earlier variable for an effect of the treatment
_FEWEST_ALIKE = 4  # columns in which the arms must be balanced
_UNEVEN_ARMS = 2.2  # the largest ratio of the arms' sizes


def _differing(arm: Column, others: Sequence[Column], alpha: float) -> list[Column]:
    """The columns in which the arms differ, at level `alpha` with Bonferroni's correction."""
    return [
        column
        for column in others
        if dependence_p(arm.values, column.values, True, bool(column.labels)) * len(others) < alpha
    ]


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
    arm: Column, born: list[Column], waves: dict[Column, Moment], has_outcome: bool
) -> Suggestion | None:
    """Only a name that says so makes a variable randomised. A treatment may also be chosen."""
    name = arm.name
    baseline = [column for column, moment in waves.items() if moment.is_baseline]
    band = ((BETWEEN, Band("Treatment", (name,))),)
    is_balanced = not _differing(arm, [*born, *baseline], _UNBALANCED)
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
    if not waves and (born or has_outcome):
        return Suggestion(
            f"'{name}' is a treatment. If it was randomised, say so under Order.", band
        )
    return None


def _parts_the_arms(arm: Column, column: Column) -> bool:
    """Does a threshold separate the arms? Then the treatment may have been given by this score."""
    is_first = arm.values == np.nanmin(arm.values)
    first_arm = column.values[is_first]
    other_arms = column.values[~is_first & ~np.isnan(arm.values)]
    is_below = np.fmax.reduce(first_arm) <= np.fmin.reduce(other_arms)
    is_above = np.fmax.reduce(other_arms) <= np.fmin.reduce(first_arm)
    return bool(is_below or is_above) and count_levels(column) > 2


def after_treatment(
    arm: Column, born: list[Column], free: list[Column], as_band: bool
) -> Suggestion | None:
    """In a trial, the arms are of like size and alike in all that came before.

    That does not hold row by row where whole clusters were drawn.
    """
    sizes = np.unique(arm.values[~np.isnan(arm.values)], return_counts=True)[1]
    if sizes.max() > _UNEVEN_ARMS * sizes.min() or _differing(arm, born, _UNBALANCED):
        return None
    later = _differing(arm, free, _CLEARLY)
    alike = len(born) + len(free) - len(_differing(arm, free, 0.01 * len(free)))
    if not later or alike < max(_FEWEST_ALIKE, 2 * len(later)):
        return None
    if any(_parts_the_arms(arm, column) for column in later):
        return None
    text = (
        f"The groups of '{arm.name}' are alike in {alike} columns, as in a trial. So "
        f"{listing(names_of(later), 4)}, in which they differ, came after it."
    )
    if as_band:
        treatment = Band("Treatment", (arm.name,))
        after = Band("After it", names_of(later))
        return Suggestion(text, ((BETWEEN, treatment), (AFTER_TREATMENT, after)))
    return Suggestion(text, bans=tuple((column.name, arm.name) for column in later))
