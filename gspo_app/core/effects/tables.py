"""Effects as tables of text, for the window, the report, the command and the clipboard."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from gspo_app.core.effects.answer import Answer, Groups, Mediation
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.further_wording import (
    difference_text,
    group_label,
    is_of_other_contrast,
    levels_of_cause,
    mediation_phrases,
)
from gspo_app.core.effects.numbers import decimals_for, fixed_text
from gspo_app.core.effects.phrases import POINTS, Phrases, label, step_text, unit_of_difference
from gspo_app.core.errors import names_text
from gspo_app.core.limits import MOST_VARIABLES
from gspo_app.core.regression.mediation import Part

_MOST_NAMED = 12  # variables in one cell, or in the note of a table of many effects


class ResultTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    numbers: int = 3  # so many columns after the first hold numbers


class Path(NamedTuple):
    """One arrow of a mediation, as text."""

    label: str
    estimate: str
    interval: str
    unit: str = ""  # if it is not that of the outcome


def _held(figure: Figure, most: int = MOST_VARIABLES) -> str:
    return names_text(figure.adjustment, most)


def _header(first: str, phrases: Phrases) -> list[str]:
    estimate = f"Estimate ({phrases.unit})" if phrases.unit else "Estimate"
    if phrases.ratio:
        estimate = f"{phrases.ratio.title()} ratio"
    return [first, estimate, "95% interval", "Rows"]


def _cells(figure: Figure, decimals: int) -> list[str]:
    phrases = Phrases(figure, decimals)
    estimate = phrases.number(figure.leading.estimate)
    return [estimate, phrases.interval(figure), f"{figure.fitted.rows:,}"]


def _has_several_outcomes(figure: Figure) -> bool:
    return len({contrast.outcome for contrast in figure.fitted.contrasts}) > 1


def change_label(figure: Figure) -> str:
    """Of the cause, with the level of the outcome if that has several."""
    change = Phrases(figure).change
    return f"{change} on {figure.contrast.outcome}" if _has_several_outcomes(figure) else change


def subject_of_all(figures: Sequence[Figure]) -> str:
    """What several effects are on."""
    phrases = Phrases(figures[0])
    if any(map(_has_several_outcomes, figures)):
        return f"the chance of each level of {phrases.outcome}"
    return phrases.subject


def mediator_change(mediation: Mediation, name: str) -> str:
    """The change of a mediator for which its effect on the outcome is given."""
    base, level = mediation.parts.fit.levels[name]
    if level:
        return f"{level} vs {base}"
    return f"per {step_text(mediation.mediators[name], mediation.steps[name])}"


def paths_of(mediation: Mediation, name: str) -> tuple[Path, Path]:
    """From the cause to one mediator, and from there to the outcome."""
    phrases = mediation_phrases(mediation)
    parts = mediation.parts
    variable = mediation.mediators[name]
    mediator = label(name, variable)
    _, level = parts.fit.levels[name]
    step = mediation.steps[name]
    change = mediator_change(mediation, name)
    onward = parts.onward[name].times(step / phrases.figure.step)
    onto = parts.onto[name].times(phrases.figure.step * (1 if level else variable.caption.factor))
    decimals = decimals_for(onto.interval, onto.estimate)
    unit = POINTS if level else unit_of_difference(variable)
    if not unit and abs(decimals - phrases.decimals) <= 1:
        decimals = phrases.decimals
    estimate, low, high = (fixed_text(v, decimals) for v in (onto.estimate, *onto.interval))
    target = f"{mediator} being {level}" if level else mediator
    return (
        Path(f"{phrases.cause} → {target}", estimate, f"{low} to {high}", unit),
        part_path(f"{mediator} ({change}) → {phrases.outcome}", onward, phrases),
    )


def part_path(text: str, part: Part, phrases: Phrases) -> Path:
    return Path(text, phrases.number(part.estimate), phrases.range(part.interval))


def _of_mediation(mediation: Mediation) -> ResultTable:
    phrases = mediation_phrases(mediation)
    parts = mediation.parts
    names = list(mediation.mediators)
    named = {"Total effect": parts.total, "Direct effect": parts.direct}
    named["Indirect effect"] = parts.indirect
    if len(names) > 1:
        named |= {f"Indirect, through {name}": parts.each[name] for name in names}
    for level, part in zip(levels_of_cause(phrases), parts.by_level, strict=False):
        named[f"Indirect, with {phrases.cause} {level}"] = part
    for level, other in mediation.other_levels.items():
        named[f"Direct effect of {level}"] = other.direct
        named[f"Indirect effect of {level}"] = other.indirect
    paths = [part_path(text, part, phrases) for text, part in named.items()]
    paths += [path for name in names for path in paths_of(mediation, name)]
    rows = [
        [f"{text}, in {unit}" if unit else text, estimate, interval, f"{parts.fit.rows:,}"]
        for text, estimate, interval, unit in paths
    ]
    title = f"Effect of {phrases.change} on {phrases.subject}, through {names_text(names)}"
    return ResultTable(
        title, _header("Path", phrases), rows, f"Held fixed: {_held(mediation.total)}."
    )


def _of_groups(answer: Answer, groups: Groups) -> ResultTable:
    figures = {group_label(groups, level): figure for level, figure in groups.figures.items()}
    first = groups.first
    phrases = Phrases(first, Phrases(answer.figure or first).decimals)
    if answer.basis and answer.figure and not is_of_other_contrast(answer, groups):
        figures = {"All rows": answer.figure, **figures}
    rows = [[text, *_cells(figure, phrases.decimals)] for text, figure in figures.items()]
    note = f"Held fixed in the groups: {_held(first)}."
    if groups.difference:
        note += f" Test of the same effect in all: {difference_text(groups.difference)}."
    kind = "Effect of {} on {}" if answer.basis else "Association of {} with {}"
    title = f"{kind.format(phrases.change, phrases.subject)}, by {groups.name}"
    return ResultTable(title, _header("Group", phrases), rows, note)


def table_of(answer: Answer) -> ResultTable | None:
    """None if it has no estimate."""
    if answer.mediation:
        return _of_mediation(answer.mediation)
    if answer.subgroups:
        return _of_groups(answer, answer.subgroups)
    if not (answer.basis and answer.figure):
        return None
    phrases = Phrases(answer.figure)
    figures = [phrases.figure, *phrases.figure.other_levels]
    rows = [[change_label(own), *_cells(own, phrases.decimals)] for own in figures]
    note = f"Held fixed: {_held(answer.figure)}."
    return ResultTable(f"Effect on {phrases.subject}", _header("Cause", phrases), rows, note)


def table_of_all(answers: Sequence[Answer]) -> ResultTable | None:
    """Of those effects on one outcome that have an estimate."""
    estimated = [
        (answer, answer.figure.leading) for answer in answers if answer.basis and answer.figure
    ]
    if not estimated:
        return None
    phrases = Phrases(estimated[0][1])
    estimated = [pair for pair in estimated if pair[1].fitted.ratio == phrases.ratio]
    figures = [figure for _, figure in estimated]
    decimals = median_low(Phrases(figure).decimals for figure in figures)
    rows = []
    for answer, figure in estimated:
        basis = f"{answer.basis}; doubtful" if answer.doubts else str(answer.basis)
        rows.append(
            [change_label(figure), *_cells(figure, decimals), basis, _held(figure, _MOST_NAMED)]
        )
    header = [*_header("Cause", phrases), "Rests on", "Held fixed"]
    listed = {answer.cause for answer, _ in estimated}
    others = [answer.cause for answer in answers if answer.cause not in listed]
    note = f"No estimate: {names_text(others, _MOST_NAMED)}." if others else ""
    return ResultTable(f"Effects on {subject_of_all(figures)}", header, rows, note)
