"""What speaks against an answer, in words."""

from __future__ import annotations

from gspo_app.core.effects.answer import (
    CENSORED,
    CONFOUNDED,
    CONTRADICTED,
    DEFINED,
    DROPOUT,
    EXTRAPOLATES,
    FAR_ROWS,
    FEW_ROWS,
    FILLED,
    INSEPARABLE,
    LOST_ROWS,
    MEDIATOR_GAPS,
    MEDIATOR_PEERS,
    NO_BLOCK,
    PEERS,
    REFERENCE,
    SHARED_ERRORS,
    SPARSE,
    UNCHECKED,
    UNCORRECTED,
    UNORDERED,
    UNPLACED,
    UNPROPORTIONAL,
    UNRELIABLE,
    UNSTABLE,
    UNWARRANTED,
    WEAK,
    Answer,
    Doubt,
)
from gspo_app.core.effects.further_wording import mediation_phrases, part_text
from gspo_app.core.effects.phrases import Advice, Phrases
from gspo_app.core.errors import count, names_text

_TEXTS = {
    UNSTABLE: "Do not rely on this answer: it holds in only {agreeing} of {votes} votes.",
    UNWARRANTED: "This rests on directions from the data alone, which are often backward.",
    CONFOUNDED: "Do not rely on it: the findings show a hidden cause of {x} and {y}.",
    CONTRADICTED: (
        "But the data asks for an edge between {names}, which may change what must be held fixed."
    ),
    UNORDERED: (
        "It does not rest on the random draw, since {x} may have changed {names}. By the draw "
        "alone, the effect is {other}."
    ),
    FILLED: "Too few rows are complete, so missing values were filled in. Confounding can remain.",
    INSEPARABLE: (
        "Do not rely on it: apart from measurement error, the data can hardly tell {names} from "
        "the other variables."
    ),
    UNRELIABLE: "The measurement of {names} is very unreliable, so the correction is large.",
    SHARED_ERRORS: (
        "Do not rely on it: {y} has the same items as {names}, and their errors persist, so the "
        "correction for unreliability goes too far."
    ),
    UNCORRECTED: "Holding the plain score of {names} fixed leaves some of its confounding.",
    DEFINED: "Some of this is mere arithmetic: {definitions}.",
    SPARSE: "A group has no events, or nothing else, so the ratio rests partly on a weak prior.",
    CENSORED: (
        "It ignores that {names} may be a time to an event, whose cases were followed for "
        "different times."
    ),
    PEERS: (
        "If {x} comes before {names}, the estimate that leaves them free is the effect. If it "
        "comes later, the other one is."
    ),
    UNCHECKED: (
        "It cannot be checked with {names} held fixed, since too little of {x} is then left. If "
        "any of those came before {x}, this may be confounded."
    ),
    FEW_ROWS: "Do not rely on it: one of the groups has only {rows}.",
    FAR_ROWS: "Without the {rows} with outliers it is {other}.",
    LOST_ROWS: "It leaves out {rows} with missing values. With those filled in it is {other}.",
    NO_BLOCK: (
        "It takes {names} for a block of the draw. If that is an effect of {x} instead, it "
        "is {other}."
    ),
    REFERENCE: "The conditions disagree: in {names} alone it is {other}.",
    UNPLACED: "It assumes the order {x}, then {names}, then {y}. The data cannot check that.",
    MEDIATOR_PEERS: (
        "Allowing for {names} too, the indirect effect is {other}. That is the better figure if "
        "they come before the mediators."
    ),
    MEDIATOR_GAPS: (
        "Leaving out the {rows} without a mediator changes the result: with them, the effect is "
        "{other}. So both parts may be biased."
    ),
}
_ADVICE = {
    PEERS: "Say which under Order.",
    CONTRADICTED: "See the repairs.",
    CENSORED: "The notices offer to allow for that.",
    FAR_ROWS: "Check them for errors.",
    NO_BLOCK: "The notices ask which it is.",
    UNPROPORTIONAL: "See the curves.",
    UNPLACED: "If you know it, put them in that order.",
    MEDIATOR_PEERS: "Say under Order whether they do, or add them as mediators.",
}


def _extrapolation(answer: Answer) -> str:
    assert answer.figure and answer.figure.fitted.fragility
    fragility = answer.figure.fitted.fragility
    why = f"what is held fixed explains {fragility.foretold:.0%} of {answer.cause}"
    if fragility.balance:
        share = fragility.unmatched
        why = f"the groups differ much, and {share:.0%} of the rows have no match in the other"
    return f"Do not rely on it alone: {why}, so it rests on extrapolation."


def _other_text(answer: Answer, doubt: Doubt) -> str:
    mediation = answer.mediation
    if doubt.kind == MEDIATOR_PEERS and mediation and mediation.with_peers:
        return part_text(mediation_phrases(mediation), mediation.with_peers)
    if not (doubt.other and answer.figure):
        return ""
    return Phrases(answer.figure).size(doubt.other) + (" in all" if mediation else "")


def _text(answer: Answer, doubt: Doubt) -> str:
    x, y = answer.cause, answer.outcome
    if doubt.kind == PEERS and answer.mediation:
        return (
            f"With {names_text(doubt.names)} held fixed, the effect is {_other_text(answer, doubt)}"
            f". That is the better figure if they came before {x}."
        )
    if doubt.kind == EXTRAPOLATES:
        return _extrapolation(answer)
    if doubt.kind == WEAK and answer.figure:
        return (
            f"The instrument is weak (F = {answer.figure.fitted.strength:.1f}): the interval "
            "allows for that, but the estimate says little."
        )
    if doubt.kind == UNPROPORTIONAL and answer.figure:
        moves = "rises" if answer.figure.fitted.trend > 0 else "falls"
        return (
            f"The hazards are not proportional: the ratio {moves} over time, so this is an average."
        )
    if doubt.kind == DROPOUT and doubt.dropout:
        (most, high), (least, low) = doubt.dropout
        return (
            f"{y} is missing in {high:.0%} of the rows where {x} is {most}, but in {low:.0%} "
            f"where it is {least}. Such dropout can bias the result, even after a random draw."
        )
    return _TEXTS[doubt.kind].format(
        x=x,
        definitions=", and ".join(answer.definitions),
        y=y,
        names=names_text(doubt.names),
        other=_other_text(answer, doubt),
        rows=count(doubt.rows, "row"),
        agreeing=answer.reading.agreeing,
        votes=answer.reading.votes,
    )


def doubt_sentences(answer: Answer, doubt: Doubt) -> list[str]:
    advice = [Advice(_ADVICE[doubt.kind])] if doubt.kind in _ADVICE else []
    return [_text(answer, doubt), *advice]
