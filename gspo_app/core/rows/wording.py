"""What a design has done to the rows, in sentences for the window and the report."""

from __future__ import annotations

from collections.abc import Sequence

from gspo_app.core.data.design import RowDesign
from gspo_app.core.errors import count, listing
from gspo_app.core.rows.arrangement import Arrangement


def seasons_text(periods: Sequence[float]) -> str:
    lengths = " and of ".join(
        f"{period:.3g}" if period < 100 else f"{period:,.0f}" for period in sorted(periods)
    )
    return f"{'seasons' if len(periods) > 1 else 'a season'} of {lengths} steps"


def describe_rows(
    design: RowDesign, rows: Arrangement | None, total: int, effective_size: float
) -> list[str]:
    """`total` counts the rows after any averaging; the search takes `effective_size` as its n."""
    sentences = []
    if design.between:
        sentences.append(
            f"The graph is of differences between the {total:,} means of '{design.subject}'."
        )
    if rows is None:
        return sentences
    if design.subject and not design.between:
        subjects = count(len(rows.group_sizes), "subject")
        anew = f", which starts again in each {listing(design.within)}" if design.within else ""
        sentences.append(f"The graph is of changes within {subjects} ('{design.subject}'{anew}).")
    if rows.conditions:
        how = "taken as assigned" if design.assigned else "only observed, so they show no direction"
        others = count(len(rows.conditions) - 1, "condition")
        sentences.append(
            f"'{design.condition}' compares {others} with '{rows.conditions[0]}' ({how})."
        )
    if rows.lags:
        order = f"by '{design.time}'" if design.time else "in the order of the rows"
        if design.day:
            order += f" within each '{design.day}'"
        sentences.append(
            f"A series {order}, with {count(rows.lags, 'lag')}: {len(rows.cases):,} rows have "
            "all their earlier steps."
        )
    if rows.trends is not None:
        seasons = f", and {seasons_text(rows.periods)}" if rows.periods else ""
        sentences.append(f"Trends were removed{seasons}.")
    if abs(effective_size - len(rows.cases)) > 0.02 * len(rows.cases) and not rows.are_counts:
        sentences.append(f"The effective sample size is {effective_size:,.0f}.")
    return sentences
