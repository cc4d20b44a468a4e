"""Which model a search used, and why."""

from __future__ import annotations

from gspo_app.core.data.table import BINARY, CATEGORY
from gspo_app.core.errors import listing
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import Settings


def is_refined(summary: Summary, settings: Settings) -> bool:
    """Hidden causes are modelled as linear, which suits neither curves nor a table of levels.

    Where all series move together, their one hidden cause would fill the graph with edges.
    """
    if not settings.refines or summary.moments.is_flexible:
        return False
    if summary.bent is None:  # a run from a project of version 1
        return summary.moments.is_plain
    numbers = sum(kind not in (BINARY, CATEGORY) for kind in summary.kinds)
    if settings.refine:
        return numbers > 0 or summary.moments.is_plain
    return 2 * numbers >= len(summary.kinds) and not summary.moves_together


def model_sentence(summary: Summary, settings: Settings) -> str:
    flexible, bent = summary.moments.is_flexible, summary.bent
    chosen = "the flexible model, which follows curves" if flexible else "the linear model"
    chosen += ", with hidden causes modelled" * is_refined(summary, settings)
    if bent is None:
        return f"Used {chosen}."
    if bent:
        names = listing(dict.fromkeys(name for pair in bent for name in pair), 3)
        seen = f"relations among {names} are curved, or bent by far values"
    elif summary.policy == "matrix":
        seen = "a covariance matrix shows only straight relations"
    elif set(summary.kinds) <= {BINARY, CATEGORY}:
        seen = "every column has levels, which need no curves"
    else:
        seen = "no relation was seen to bend"
    if settings.wanted_model == "auto":
        return f"Used {chosen}, because {seen}."
    return f"Used {chosen}, as you asked" + f", although {seen}" * (flexible != bool(bent)) + "."
