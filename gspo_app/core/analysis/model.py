"""Which model a search used, and why."""

from __future__ import annotations

from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.errors import listing
from gspo_app.core.hidden.estimate import FEWEST_MEMBERS
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import Settings


def models_hidden_causes(summary: Summary, settings: Settings) -> bool:
    """In the search itself, or else when its graph is graded."""
    numbers = sum(kind not in (BINARY, CATEGORY) for kind in summary.kinds)
    is_graded = settings.refines and not summary.lags and numbers >= FEWEST_MEMBERS
    return is_graded or is_refined(summary, settings)


def is_refined(summary: Summary, settings: Settings) -> bool:
    """The refinement moves only the edges of straight pairs, so it needs some.

    Where all series move together, their one hidden cause would fill the graph with edges.
    """
    moments = summary.moments
    size = len(summary.names)
    if not settings.refines or settings.model == "flexible":
        return False
    if summary.bent is None:  # a run from a project of version 1
        return moments.is_plain
    numbers = sum(kind not in (BINARY, CATEGORY) for kind in summary.kinds)
    if settings.refine:
        return numbers > 0 or moments.is_plain
    straight = (numbers - int(moments.curved.sum())) // (summary.lags + 1)
    if moments.is_flexible and (straight < 2 or moments.curved_pairs[:size, :size].all()):
        return False
    return 2 * numbers >= len(summary.kinds) and not summary.moves_together


def _bent_names(summary: Summary) -> list[str]:
    """The variables in curved relations, the most clearly curved first."""
    places = summary.window.places
    return list(dict.fromkeys(places[name][0] for pair in summary.bent or () for name in pair))


def _what_was_seen(summary: Summary) -> str:
    if summary.bent:
        names = listing(_bent_names(summary), 3)
        return f"relations among {names} are curved, or distorted by outliers"
    if summary.policy == "matrix":
        return "a covariance matrix shows only straight relations"
    if set(summary.kinds) <= {BINARY, CATEGORY}:
        return "every column has levels, which need no curves"
    return "the search needed no curves"


def _is_partly_curved(summary: Summary) -> bool:
    kinds = summary.kinds[: len(summary.window.variables)]
    return 0 < len(summary.curved) < sum(kind not in (BINARY, CATEGORY) for kind in kinds)


def model_sentence(summary: Summary, settings: Settings) -> str:
    is_flexible = summary.moments.is_flexible
    used = "the flexible model, which follows curves" if is_flexible else "the linear model"
    hidden = ", with tests for hidden causes"
    if models_hidden_causes(summary, settings):
        hidden = ", with hidden causes modelled"
    if summary.bent is None:
        return f"Used {used}{hidden}."
    if settings.wanted_model != "auto":
        if is_flexible == bool(summary.bent):
            return f"Used {used}{hidden}, as you asked."
        return f"Used {used}{hidden}, as you asked, although {_what_was_seen(summary)}."
    start = "Used"
    if summary.ranked:
        start = f"Replaced the skewed {listing(summary.ranked, 6)} by ranks, and used"
    if not _is_partly_curved(summary):
        return f"{start} {used}{hidden}, because {_what_was_seen(summary)}."
    clearest = [name for name in _bent_names(summary) if name in summary.curved]
    names = listing(dict.fromkeys([*clearest, *summary.curved]), 6)
    return (
        f"{start} the flexible model for {names}, whose relations seem to be curved, and lines "
        f"for the rest{hidden}."
    )
