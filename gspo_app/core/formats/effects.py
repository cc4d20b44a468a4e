"""Effects as a table, and as a section of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

from gspo_app.core.effects.answer import DIAGRAM, GRAPH, INSTRUMENT, ORDER, RANDOMISATION, Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.further_wording import group_label
from gspo_app.core.effects.tables import table_of, table_of_all
from gspo_app.core.effects.wording import paragraphs
from gspo_app.core.formats.markup import heading, paragraph, picture
from gspo_app.core.formats.result_tables import table_html
from gspo_app.core.regression.mediation import Part

COLUMNS = (
    "cause outcome status estimate low high least greatest association change unit adjustment "
    "votes_agreeing votes sentence best best_low best_high rests_on best_adjustment robustness "
    "ratio_of ratio ratio_low ratio_high e_value part"
).split()
FOREST = "forest"
FRAGILITY = "fragility"
BALANCE = "balance"
SURVIVAL = "survival"
MEDIATION = "mediation"
GROUPS = "groups"
Draw = Callable[[Sequence[Effect], str], bytes]  # gives one of those plots as SVG
_MOST_IN_FULL = 3
_SUBGROUPS = (
    "Effects were compared between levels by Cochran's Q, and along a number by its interaction "
    "with the cause."
)
_SEARCHED = (
    "Subgroups that we had not named are reported only below 1%, with Bonferroni's correction for "
    "the number of variables that form groups."
)
_MEDIATION = (
    "Indirect effects are products of regression slopes, with Monte Carlo intervals (MacKinnon, "
    "Lockwood and Williams 2004). Interactions of the cause with the mediators were kept if they "
    "were significant at 5%. A yes-or-no variable has a linear model of its probability. The "
    "robustness value is that of Cinelli and Hazlett (2020)."
)
_HAZARDS = (
    "Hazard ratios are from Cox's model with Efron's treatment of ties, and proportional hazards "
    "were tested by the score test of Grambsch and Therneau (1994)."
)
_ODDS = "Odds ratios are from logistic regression."
_RATIOS = (
    "The errors of ratios are robust where rows have clusters or survey weights. The E-value is "
    "that of VanderWeele and Ding (2017)."
)
_WORKS = {
    "Anderson and Rubin": (
        "Anderson and Rubin (1949). Estimation of the parameters of a single equation in a "
        "complete system of stochastic equations. Annals of Mathematical Statistics 20."
    ),
    "Cinelli": (
        "Cinelli and Hazlett (2020). Making sense of sensitivity: extending omitted variable bias. "
        "Journal of the Royal Statistical Society B 82."
    ),
    "Grambsch": (
        "Grambsch and Therneau (1994). Proportional hazards tests and diagnostics based on "
        "weighted residuals. Biometrika 81."
    ),
    "MacKinnon": (
        "MacKinnon, Lockwood and Williams (2004). Confidence limits for the indirect effect: "
        "distribution of the product and resampling methods. Multivariate Behavioral Research 39."
    ),
    "Perković": (
        "Perković, Textor, Kalisch and Maathuis (2018). Complete graphical characterization and "
        "construction of adjustment sets in Markov equivalence classes of ancestral graphs. "
        "JMLR 18."
    ),
    "VanderWeele": (
        "VanderWeele and Ding (2017). Sensitivity analysis in observational research: introducing "
        "the E-value. Annals of Internal Medicine 167."
    ),
}
_METHODS = {
    RANDOMISATION: "A randomised cause is compared within blocks, if its draw had any.",
    INSTRUMENT: (
        "An estimate that rests on an instrument is by two-stage least squares, with the interval "
        "of Anderson and Rubin (1949)."
    ),
    ORDER: (
        "An estimate that rests on the order is from a regression on the variables that come "
        "before the cause, with splines for curved relations. It assumes that nothing unmeasured "
        "affects both cause and outcome. The robustness value is that of Cinelli and Hazlett "
        "(2020)."
    ),
    DIAGRAM: (
        "An estimate that rests on the diagram is from a regression on a set that meets the "
        "adjustment criterion there (Perković, Textor, Kalisch and Maathuis 2018), with splines "
        "for curved relations. The robustness value is that of Cinelli and Hazlett (2020)."
    ),
    GRAPH: (
        "An estimate that rests on the graph is from a regression on a set that meets the "
        "generalised adjustment criterion (Perković, Textor, Kalisch and Maathuis 2018). It holds "
        "only if the graph does."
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
        None,
    ]


def _parts(effect: Effect) -> dict[str, Part | Figure]:
    """Those of a mediation, or the groups that were asked about."""
    if mediation := effect.mediation:
        parts = mediation.parts
        each = {f"through {name}": part for name, part in parts.each.items()}
        return {"total": parts.total, "direct": parts.direct, "indirect": parts.indirect, **each}
    if (groups := effect.subgroups) and groups.is_asked:
        return {group_label(groups, level): figure for level, figure in groups.figures.items()}
    return {}


def _part_row(effect: Effect, name: str, part: Part | Figure) -> list[object]:
    low, high = part.interval
    cells: dict[str, object] = {"cause": effect.cause, "outcome": effect.outcome, "part": name}
    cells |= {"estimate": part.estimate, "low": low, "high": high}
    cells |= {"change": effect.change, "unit": effect.unit}
    if isinstance(part, Figure) and (ratio := part.ratio):
        cells |= {"ratio_of": "hazards" if effect.follow_up else "odds", "ratio": ratio.estimate}
        cells |= {"ratio_low": ratio.interval[0], "ratio_high": ratio.interval[1]}
    return [cells.get(column) for column in COLUMNS]


def effect_rows(effects: Sequence[Effect]) -> list[list[object]]:
    rows = []
    for effect in effects:
        rows.append(_row(effect))
        rows += [_part_row(effect, name, part) for name, part in _parts(effect).items()]
    return rows


def main_plot(effect: Effect) -> str:
    """The one to export for a single effect."""
    if effect.mediation:
        return MEDIATION
    return GROUPS if effect.subgroups and effect.subgroups.is_asked else FOREST


def plots_of(effect: Effect) -> dict[str, str]:
    """Those that show its parts, its groups, an event, or how far it can be trusted."""
    if effect.mediation:
        return {MEDIATION: "The paths of the direct and the indirect effect"}
    if effect.figure is None:
        return {}
    fitted = effect.figure.leading.fitted
    plots = {}
    if effect.subgroups:
        plots[GROUPS] = f"The effect by {effect.subgroups.name}"
    if fitted.survival:
        plots[SURVIVAL] = "Kaplan-Meier curves: the share without the event, over time"
    fragility = effect.figure.fitted.fragility if effect.basis in (ORDER, DIAGRAM) else None
    if fragility and not fitted.ratio:
        plots[FRAGILITY] = "How strong a hidden cause must be to erase the effect"
    if fragility and fragility.balance:
        plots[BALANCE] = "How much the groups differ"
    return plots


class EffectsText(NamedTuple):
    """What the report says of effects, in three places."""

    section: str = ""  # as HTML
    methods: str = ""  # as plain text
    table: str = ""  # as HTML

    @property
    def references(self) -> list[str]:
        return [work for cited, work in _WORKS.items() if cited in self.methods]


def _in_full(effect: Effect, draw: Draw) -> str:
    """The sentence stands above its table, and what it rests on below."""
    html = heading(f"How much does {effect.cause} change {effect.outcome}?", 2)
    first, *rest = paragraphs(effect, with_advice=False)
    html += heading(effect.title) + paragraph(first)
    if table := table_of(effect):
        html += table_html(table)
    html += "".join(map(paragraph, rest))
    for plot, about in plots_of(effect).items():
        html += picture(draw([effect], plot), about)
    return html


def _methods(effects: Sequence[Effect]) -> str:
    sentences = ["All effects are total effects. Differences have robust standard errors."]
    if any(effect.mediation for effect in effects):
        sentences = ["Differences have robust standard errors.", _MEDIATION]
    sentences += [text for basis, text in _METHODS.items() if basis in {e.basis for e in effects}]
    if any(effect.hazard_ratio for effect in effects):
        sentences += [_HAZARDS, _RATIOS]
    elif any(effect.odds_ratio for effect in effects):
        sentences += [_ODDS, _RATIOS]
    if any(effect.examined or effect.subgroups for effect in effects):
        sentences.append(_SUBGROUPS)
    if any(effect.examined for effect in effects):
        sentences.append(_SEARCHED)
    return " ".join(sentences)


def effects_text(effects: Sequence[Effect], ask: Ask, draw: Draw) -> EffectsText:
    """The effect that was asked about in full, or else those of randomised causes. Then all."""
    if not effects:
        return EffectsText()
    outcome = effects[0].outcome
    leading = [effect for effect in effects if effect.cause == ask.cause]
    if not leading:
        leading = [effect for effect in effects if effect.basis == RANDOMISATION][:_MOST_IN_FULL]
    section = "".join(_in_full(effect, draw) for effect in leading)
    others = [effect for effect in effects if effect not in leading]
    if not others:
        return EffectsText(section, _methods(effects))
    section += heading(f"What drives {outcome}?", 2)
    section += paragraph(
        "An effect counts all paths from a cause, and holds fixed only what comes before that "
        "cause. So it can differ from the size of a direct link. The answers at the end say what "
        "each estimate rests on, and what speaks against it."
    )
    if table := table_of_all(effects):
        section += table_html(table)
    section += picture(draw(effects, FOREST), "A forest plot of the effects")
    answers = heading(f"Effects on {outcome}")
    for effect in others:
        lead = escape(f"{effect.cause}: {effect.title}.")
        text = " ".join(paragraphs(effect, with_advice=False))
        answers += f'<p class="small"><b>{lead}</b> {escape(text)}</p>'
    return EffectsText(section, _methods(effects), answers)
