"""The report of a tested diagram."""

from __future__ import annotations

from html import escape

from gspo_app.core.diagram import wording
from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.formats.dagitty import write_diagram
from gspo_app.core.formats.effects import Draw, EffectsText, effects_text
from gspo_app.core.formats.markup import heading, items, page, paragraph, picture, table
from gspo_app.core.graphs.diagram import ADDED, DRAWN, REMOVED, REPAIRED, Diagram
from gspo_app.core.installation import VERSION
from gspo_app.core.stats.models.repairs import FALSE_ALARMS
from gspo_app.core.stats.scoring.outcome import format_p

_CHANGES = {
    ADDED: "Added {}.",
    REMOVED: "Removed {}.",
    REPAIRED: "Added {}, as a repair that the data asked for.",
}
_METHODS = (
    f"The diagram was tested with GSPo {VERSION}, by the conditional independences that it "
    "implies among the measured variables. "
    "For linear data without gaps, the chi-square is the likelihood ratio of its "
    "maximal ancestral graph against the complete graph. Otherwise it is the sum of the tests of "
    "single pairs. Repairs were found one at a time, by testing each pair without an edge given "
    f"its Markov blanket. The tests had a joint level of {FALSE_ALARMS:.0%}, by Bonferroni."
)


def _test(fit: DiagramFit) -> str:
    html = paragraph(fit.verdict)
    html += items(
        wording.repair_in_full(number, repair) for number, repair in enumerate(fit.repairs, 1)
    )
    unsupported = wording.unsupported_sentence(fit.tested)
    return html + paragraph(unsupported) if unsupported else html


def _changes(diagram: Diagram) -> str:
    """Of a diagram that was drawn here, every edge is an addition, so only repairs are listed."""
    sentence = wording.independence_sentence(diagram)
    changes = [c for c in diagram.changes if diagram.origin != DRAWN or c.action == REPAIRED]
    html = paragraph(sentence or "The diagram is as it was given.")
    return html + items(_CHANGES[action].format(edge) for action, edge in changes)


def _edges(fit: DiagramFit) -> str:
    rows = []
    for edge in fit.diagram.edges:
        row = [str(edge), "", "no test", ""]
        if test := fit.tested.support.get(edge):
            coefficient = "" if test.coefficient is None else f"{test.coefficient:.3f}"
            row[1:] = coefficient, format_p(test.p_value), ", ".join(test.given)
        rows.append(row)
    about = (
        "The coefficient of an arrow is a standardised slope, and that of a ↔ a partial "
        "correlation. A category has none, nor has a curve that no slope sums up."
    )
    return paragraph(about) + table(["Edge", "Coefficient", "p", "Given"], rows)


def write_diagram_report(fit: DiagramFit, figure: bytes, draw: Draw) -> str:
    """`figure` is the diagram, as SVG."""
    effect, sets, note = fit.marked_effect()
    effects = EffectsText()
    if effect:
        effects = effects_text([effect], Ask(effect.cause, effect.outcome), draw)
    statement = fit.preparation.summary.rows_statement
    notices = [notice.text for notice in fit.preparation.notices() if notice.text != statement]
    code = write_diagram(fit.diagram.spelled_out(fit.randomised))[0]
    parts = [
        heading("The sample", 2) + paragraph(statement),
        items([*wording.notices(fit.tested), *notices]),
        heading("The diagram", 2) + picture(figure, "The diagram; its edges are listed below"),
        heading("Its test", 2) + _test(fit),
        heading("Changes to the diagram", 2) + _changes(fit.diagram),
        effects.section,
        *map(paragraph, filter(None, [note, wording.sets_sentence(sets)])),
        heading("Methods", 2),
        *map(paragraph, filter(None, [_METHODS, effects.methods])),
        items(effects.references),
        heading("The edges", 2) + _edges(fit),
        heading("The diagram in DAGitty's text", 2) + f"<pre>{escape(code)}</pre>",
    ]
    return page(f"A causal diagram, tested on {fit.source.name}", parts)
