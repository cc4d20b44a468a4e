"""Which model a search used, and why."""

from __future__ import annotations

from gspo_app.core.data.table import BINARY, CATEGORY
from gspo_app.core.errors import listing
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import Settings


def is_refined(summary: Summary, settings: Settings) -> bool:
    """Hidden causes are modelled as linear, which takes numbers that have no curves.

    Where all series move together, their one hidden cause would fill the graph with edges.
    """
    moments = summary.moments
    if not settings.refines or settings.model == "flexible":
        return False
    if summary.bent is None:  # a run from a project of version 1
        return moments.is_plain
    numbers = sum(kind not in (BINARY, CATEGORY) for kind in summary.kinds)
    if settings.refine:
        return numbers > 0 or moments.is_plain
    straight = (numbers - int(moments.curved.sum())) // (summary.lags + 1)
    if moments.is_mostly_curved or (moments.is_flexible and straight < 2):
        return False
    return 2 * numbers >= len(summary.kinds) and not summary.moves_together


def _bent_names(summary: Summary) -> list[str]:
    """The clearest first."""
    places = summary.window.places
    return list(dict.fromkeys(places[name][0] for pair in summary.bent or () for name in pair))


def _what_was_seen(summary: Summary) -> str:
    if summary.bent:
        names = listing(_bent_names(summary), 3)
        return f"relations among {names} are curved, or bent by far values"
    if summary.policy == "matrix":
        return "a covariance matrix shows only straight relations"
    if set(summary.kinds) <= {BINARY, CATEGORY}:
        return "every column has levels, which need no curves"
    return "no relation was seen to bend"


def _what_was_used(summary: Summary, settings: Settings) -> str:
    curved, kinds = summary.curved, summary.kinds[: len(summary.window.variables)]
    is_partly_curved = 0 < 2 * len(curved) <= sum(kind not in (BINARY, CATEGORY) for kind in kinds)
    if is_partly_curved:
        clearest = [name for name in _bent_names(summary) if name in curved]
        names = listing(dict.fromkeys([*clearest, *curved]), 6)
        text = f"the flexible model for {names}, and lines for the rest"
    elif summary.moments.is_flexible:
        text = "the flexible model, which follows curves"
    else:
        text = "the linear model"
    if is_refined(summary, settings):
        text += ", with hidden causes modelled"
    return text


def model_sentence(summary: Summary, settings: Settings) -> str:
    used = _what_was_used(summary, settings)
    if summary.bent is None:
        return f"Used {used}."
    if settings.wanted_model == "auto":
        if not summary.ranked:
            return f"Used {used}, because {_what_was_seen(summary)}."
        ranked = listing(summary.ranked, 6)
        return (
            f"Straightened the skewed {ranked} by ranks, and then used {used}, because "
            f"{_what_was_seen(summary)}."
        )
    if summary.moments.is_flexible == bool(summary.bent):
        return f"Used {used}, as you asked."
    return f"Used {used}, as you asked, although {_what_was_seen(summary)}."
