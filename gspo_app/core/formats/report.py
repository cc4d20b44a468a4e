"""The report, in the order of a results section: one HTML file that loads nothing else."""

from __future__ import annotations

from html import escape
from itertools import groupby

from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import count, urgency
from gspo_app.core.findings.headlines import Headline, topic_title
from gspo_app.core.formats import appendix
from gspo_app.core.formats.command import PROJECT_STAND_IN, files_of, repeat_command
from gspo_app.core.formats.effects import EffectsText
from gspo_app.core.formats.markup import heading, items, page, paragraph, picture
from gspo_app.core.formats.measurement import measurement_section
from gspo_app.core.formats.methods import methods_paragraphs
from gspo_app.core.hidden.wording import claim, clue_sentences, evidence, member_rows, related_rows
from gspo_app.core.results import meaning
from gspo_app.core.results.result import Result
from gspo_app.core.suggest.board import Board

_MOST_DESCRIBED = 25  # variables, up to which their table stands with the sample


def _title(result: Result) -> str:
    if result.outcome:
        return f"What goes with {result.outcome} in {result.source.name}"
    return f"Causal graph of {result.source.name}"


def _question(result: Result, ask: Ask) -> str:
    variables = result.window.variables
    text = f"We asked which of {count(len(variables), 'variable')} are linked directly"
    if result.outcome:
        text = (
            f"We asked which of {count(len(variables) - 1, 'variable')} are linked with "
            f"{result.outcome} directly, which only through others, and which not at all"
        )
    text += ", allowing for common causes that were never measured."
    if ask.cause and ask.outcome:
        text += f" We also asked how much {ask.cause} changes {ask.outcome}."
    knowledge = Board.of(result.request.knowledge, variables).describe()
    if not knowledge:
        return paragraph(f"{text} We assumed no order among the variables.")
    lines = "<br>".join(map(escape, knowledge))
    return paragraph(f"{text} We took this as known:") + f'<p class="known">{lines}</p>'


def _sample(result: Result) -> str:
    statement = result.summary.rows_statement
    html = paragraph(statement)
    if len(result.window.variables) <= _MOST_DESCRIBED:
        html += appendix.variables_table(result)
    notices = (notice.text for notice in sorted(result.all_remarks, key=urgency))
    html += items(notice for notice in notices if notice != statement)
    return html + measurement_section(result.summary)


def _finding(headline: Headline) -> str:
    detail = headline.detail
    if headline.grade:
        detail = f"{headline.grade.capitalize()}. {detail}"
    return f'<li>{escape(headline.text)} <span class="detail">{escape(detail)}</span></li>'


def _findings(result: Result) -> str:
    if result.confidence is None:
        return paragraph("This search is not graded, so none of its directions is established.")
    html = ""
    for topic, headlines in groupby(result.headlines, lambda headline: headline.topic):
        html += heading(topic_title(topic, result.outcome))
        html += f"<ul>{''.join(map(_finding, headlines))}</ul>"
    return html + paragraph(
        "These are associations, unless a sentence names a cause. A strong link was found in "
        "nearly all searches of random halves of the rows, and a suggestive one in most. "
        f"{result.check_sentence}"
    )


def _hidden_causes(result: Result) -> str:
    """The findings among them in full, and a line for each other reading."""
    html = ""
    for cause in result.listed_causes:
        if cause.is_finding:
            sentences = [claim(cause), evidence(cause), *clue_sentences(result.clues(cause))]
            loadings = ", ".join(f"{name} ({loading})" for name, loading in member_rows(cause))
            html += heading(cause.name) + paragraph(" ".join(sentences))
            html += paragraph(f"Its correlations with its members: {loadings}.")
            if related := [f"{name} ({size})" for name, size in related_rows(cause)]:
                html += paragraph(f"With other hidden causes: {', '.join(related)}.")
    if others := [cause for cause in result.listed_causes if not cause.is_finding]:
        html += heading("Other readings")
        html += items(f"{claim(cause, 12)} {evidence(cause)}" for cause in others)
    return html


def _conditions(result: Result, plot: bytes) -> str:
    if not result.summary.conditions:
        return ""
    html = heading("Conditions")
    if plot:
        html += picture(plot, "What each condition moves")
    return html + items(result.warrants.targets.lines())


def _methods(result: Result, effects: EffectsText) -> str:
    paragraphs, references = methods_paragraphs(result)
    return (
        "".join(paragraph(text) for text in (*paragraphs, effects.methods) if text)
        + heading("Assumptions")
        + items(meaning.ASSUMPTIONS)
        + heading("References")
        + items(sorted([*references, *effects.references]))
    )


def _caveats(result: Result) -> str:
    """Of the command that repeats the analysis."""
    html = ""
    if not files_of(result.source):
        html += paragraph(f"No file holds this data: first save the project as {PROJECT_STAND_IN}.")
    if result.stopped:
        html += paragraph(
            "This search was stopped early. The command runs it to its end, so its graph may "
            "differ."
        )
    return html


def _tables(result: Result, effects: EffectsText) -> str:
    html = ""
    if len(result.window.variables) > _MOST_DESCRIBED:
        html += heading("Variables") + appendix.variables_table(result)
    return (
        html
        + effects.table
        + appendix.settings_table(result)
        + appendix.fit_tables(result)
        + appendix.findings_table(result)
        + appendix.edges_table(result)
    )


def write_report(
    result: Result, graph: str, figure: bytes, effects: EffectsText, ask: Ask, moves: bytes = b""
) -> str:
    """`figure` and `moves` are the graph and the conditions' plot, as SVG."""
    command = f'<pre id="command">{escape(repeat_command(result, graph, ask))}</pre>'
    parts = [
        heading("The question", 2) + _question(result, ask),
        heading("The sample", 2) + _sample(result),
        heading("The graph", 2),
        picture(figure, "The causal graph; its edges are listed in the tables"),
        heading("Findings", 2),
        _findings(result) + _hidden_causes(result) + _conditions(result, moves),
        effects.section,
        heading("Methods", 2) + _methods(result, effects),
        heading("To repeat this analysis") + _caveats(result) + command,
        heading("Tables", 2) + _tables(result, effects),
    ]
    return page(_title(result), parts)
