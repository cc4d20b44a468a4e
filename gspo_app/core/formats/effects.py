"""Effects as a table, and as a section of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape

from gspo_app.core.effects.answer import GRAPH, INSTRUMENT, ORDER, RANDOMISATION, Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.formats.markup import paragraph, picture, table

COLUMNS = (
    "cause outcome status estimate low high least greatest association change unit adjustment "
    "votes_agreeing votes sentence best best_low best_high rests_on best_adjustment robustness "
    "ratio_of ratio ratio_low ratio_high e_value"
).split()
FOREST, FRAGILITY, BALANCE, SURVIVAL = "forest", "fragility", "balance", "survival"
_HAZARDS = (
    "Hazard ratios are from Cox's model with Efron's treatment of ties, and proportional hazards "
    "were tested by Schoenfeld residuals."
)
_ODDS = "Odds ratios are from logistic regression."
_RATIOS = (
    "The errors of ratios are robust where rows have clusters or survey weights. The E-value is "
    "that of VanderWeele and Ding (2017)."
)
_METHODS = {
    RANDOMISATION: "A randomised cause is compared within the blocks of its draw.",
    INSTRUMENT: (
        "A figure that rests on an instrument is by two-stage least squares, with the interval of "
        "Anderson and Rubin (1949)."
    ),
    ORDER: (
        "A figure that rests on the order is from a regression on the variables that come before "
        "the cause, along splines where they bend. It assumes that nothing unmeasured affects both "
        "cause and outcome. The robustness value is that of Cinelli and Hazlett (2020)."
    ),
    GRAPH: (
        "A figure that rests on the graph is from a regression on a set that meets the generalised "
        "adjustment criterion (Perković, Textor, Kalisch and Maathuis 2018). It holds only if the "
        "graph does."
    ),
}


def _ratio_cells(effect: Effect) -> list[object]:
    ratio = effect.hazard_ratio or effect.odds_ratio
    if ratio is None or not effect.basis:
        return [None] * 5
    return [
        "hazards" if effect.hazard_ratio else "odds",
        ratio.estimate,
        *ratio.interval,
        ratio.e_value,
    ]


def _row(effect: Effect) -> list[object]:
    best: list[object] = [None] * 5
    if effect.basis and (figure := effect.figure):
        best = [figure.estimate, *figure.interval, effect.basis, ", ".join(figure.adjustment)]
    return [
        *(effect.cause, effect.outcome, effect.status, effect.estimate),
        *(effect.interval or (None, None)),
        *(effect.bounds or (None, None)),
        *(effect.association, effect.change, effect.unit),
        None if effect.adjustment is None else ", ".join(effect.adjustment) or "(none needed)",
        *(effect.agreeing, effect.votes, effect.sentence),
        *best,
        effect.adjusted and effect.adjusted.robustness,
        *_ratio_cells(effect),
    ]


def effect_rows(effects: Sequence[Effect]) -> list[list[object]]:
    return [_row(effect) for effect in effects]


def plots_of(effect: Effect) -> dict[str, str]:
    """Those that show an event, or how far an adjusted figure can be trusted, with descriptions."""
    if effect.figure is None:
        return {}
    fitted, plots = effect.figure.leading.fitted, {}
    if fitted.survival:
        plots[SURVIVAL] = "Kaplan-Meier curves: the share without the event, over time"
    fragility = effect.figure.fitted.fragility if effect.basis == ORDER else None
    if fragility and not fitted.ratio:
        plots[FRAGILITY] = "How strong a hidden cause must be to erase the figure"
    if fragility and fragility.balance:
        plots[BALANCE] = "How much the groups differ"
    return plots


def effects_section(
    effects: Sequence[Effect], ask: Ask, draw: Callable[[Sequence[Effect], str], bytes]
) -> str:
    """The effect that was asked about in full, and then all of them. `draw` gives a plot as SVG."""
    if not effects:
        return ""
    html, outcome = "", escape(effects[0].outcome)
    for effect in (own for own in effects if own.cause == ask.cause):
        html += f"<h2>How much does {escape(effect.cause)} change {outcome}?</h2>"
        html += f"<h3>{escape(effect.title)}</h3>" + "".join(map(paragraph, effect.paragraphs))
        if effect.basis and effect.figure and effect.figure.adjustment:
            html += paragraph(f"Held fixed: {', '.join(effect.figure.adjustment)}.")
        html += "".join(picture(draw([effect], p), about) for p, about in plots_of(effect).items())
    rows = [[e.cause, e.title, e.sentence] for e in effects if e.cause != ask.cause]
    used = [text for basis, text in _METHODS.items() if any(e.rests_on == basis for e in effects)]
    hazards, odds = any(e.hazard_ratio for e in effects), any(e.odds_ratio for e in effects)
    if hazards or odds:
        used += [_HAZARDS if hazards else _ODDS, _RATIOS]
    return (
        f"{html}<h2>What drives {outcome}?</h2>"
        + picture(draw(effects, FOREST), "A forest plot of the effects listed here")
        + table(["Cause", "Figure", "Answer"], rows)
        + paragraph(" ".join(["All are total effects. Differences have robust errors.", *used]))
    )
