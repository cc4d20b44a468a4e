"""The main findings in sentences: first those about the outcome, and then the other links.

No direction that is not stated shapes their words or their order.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gspo_app.core.analysis.confidence import (
    LEVELS,
    MARK_LEVELS,
    STRONG,
    Confidence,
)
from gspo_app.core.analysis.warrants import CHECK, EXPERIMENT, LEAD, STATEMENT
from gspo_app.core.data.column import BINARY
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.further_wording import by_group, same_for_all
from gspo_app.core.effects.phrases import Phrases, opening
from gspo_app.core.effects.wording import other_levels_sentence
from gspo_app.core.errors import count, names_text
from gspo_app.core.findings.association import association_of, sign_of
from gspo_app.core.findings.links import MINUS, PLUS, Ends, Links
from gspo_app.core.findings.outcome import Indirect, OutcomeLinks, last_band, sort_by_link
from gspo_app.core.findings.wording import association_sentence, detail_sentence
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge
from gspo_app.core.hidden.wording import claim, clue_sentences
from gspo_app.core.suggest.groups import SuggestedGroup, groups_sentence
from gspo_app.core.suggest.waves import read_moment
from gspo_app.core.words import split

# What a headline is about. All but the first and the last are about the outcome.
HIDDEN = "hidden"
DRAW = "randomised"
DIRECT = "direct"
INDIRECT = "indirect"
UNLINKED = "unlinked"
OTHER = "other"
_MOST_LINKS = 6  # in one part
_MOST_BESIDE_OUTCOME = 3  # other links, where there is an outcome
_MOST_PATHS = 4
_WIDE = 8  # members, from which a hidden cause comes before the outcome
_WIDE_SHARE = 1 / 3  # or so many of the variables


class Headline(NamedTuple):
    text: str
    variables: tuple[str, ...] = ()  # of a link: its predictor, and then its response
    sign: int = 0
    grade: str = ""
    topic: str = OTHER
    is_link: bool = False
    offers_groups: bool = False
    detail: str = ""  # of a link: its interval, and what is held fixed
    cause: str = ""  # the name of the hidden cause that it is about

    def __str__(self) -> str:
        return f"{self.text} ({self.grade})" if self.grade else self.text


def topic_title(topic: str, outcome: str | None) -> str:
    if topic == OTHER:
        return "Other links" if outcome else "Main findings"
    return {
        HIDDEN: "Hidden causes",
        DRAW: f"The effect on {outcome}",
        DIRECT: f"Linked with {outcome} directly",
        INDIRECT: "Only through other variables",
        UNLINKED: "No link found",
    }[topic]


def of_groups(groups: Sequence[SuggestedGroup]) -> list[Headline]:
    if not groups:
        return []
    items = tuple(item for group in groups for item in group.items)
    return [Headline(groups_sentence(groups), items, topic=HIDDEN, offers_groups=True)]


def _are_named_alike(a: str, b: str) -> bool:
    """Are they one measure at two times, or is one name the other with words added?"""
    shorter, longer = sorted((split(a), split(b)), key=len)
    if shorter and longer[: len(shorter)] == shorter:
        return True
    first, second = (read_moment(name, of_people=False) for name in (a, b))
    return bool(first and second and first.stem and first.stem == second.stem)


class Headlines:
    def __init__(self, links: Links, votes: Confidence, estimator: Estimator | None = None) -> None:
        self._links = links
        self._search = links.search
        self._warrants = links.warrants
        self._votes = votes
        self._estimator = estimator or Estimator(links.effects.data)

    def _causal_claim(self, edge: Edge) -> str:
        """What a warrant adds to the association."""
        a, b, kind = edge
        warrants = self._warrants.of_edge(edge)
        if kind == BIDIRECTED:
            start = "A lead: something" if LEAD in warrants else "Something"
            return f"{start} unmeasured may link {a} and {b}."
        if kind != DIRECTED:
            return ""
        is_sure = self._votes.cause(a, b) >= MARK_LEVELS[STRONG]
        if self._warrants.reason(a, b):
            return f"The conditions {'show' if is_sure else 'suggest'} that {a} affects {b}."
        if warrants[-1] == LEAD:
            return f"A lead: {a} may be a cause of {b}."
        if warrants[-1] == CHECK and len(warrants) > 1 and is_sure:
            return f"{a} is probably a cause of {b}."
        if warrants[-1] == CHECK:
            return f"{a} may be a cause of {b}."
        if warrants[-1] == STATEMENT:
            return f"{a} causes {b}, as you stated."
        if warrants[-1] == EXPERIMENT:
            return f"{a}, which was randomised, affects {b}."
        return ""

    def _of_draw(self, ends: Ends, topic: str) -> Headline | None:
        """A randomised cause has its effect, whether or not that is large enough for a link."""
        if self._search.table is None:
            return None
        cause, outcome = ends
        effect = self._links.effects.answer(Ask(cause, outcome), self._estimator)
        figure = effect.figure
        if figure is None or effect.basis is None:
            return None
        phrases = Phrases(figure)
        sign = 0 if figure.holds_zero else sign_of(figure)
        if effect.follow_up and effect.is_presumed:  # the variable is the time until the event
            sign = -sign
        verb = "has no clear effect on" if figure.holds_zero else "affects"
        size = f"{opening(phrases.where(phrases.plain_size(figure)))}."
        if figure.leading.fitted.curve:
            curved = association_of(self._estimator, figure, 0)
            verb = "affects"
            size = association_sentence(curved)
            sign = curved.sign
        if effect.subgroups:
            verb = "affects"
            amounts = by_group(effect, effect.subgroups, phrases.plain_amount)
            size += f" That is an average: it is {amounts}."
        statement = f"{cause}, which was randomised, {verb} {outcome}."
        others = other_levels_sentence(figure, phrases.plain_size)
        text = " ".join(filter(None, (statement, size, others, same_for_all(effect))))
        if effect.doubts:
            text += " This estimate is doubtful."
        edge = self._warrants.stated.edge(cause, outcome)
        grade = self._votes.level(edge) if edge else ""
        return Headline(text, tuple(ends), sign, grade, topic, is_link=True)

    def of_link(self, edge: Edge, topic: str = OTHER) -> Headline:
        ends = self._links.ends(*edge.pair)
        if self._links.is_randomised(ends.predictor) and (drawn := self._of_draw(ends, topic)):
            return drawn
        statement = self._causal_claim(edge)
        grade = self._votes.level(edge)
        association = self._links.association(ends, self._estimator)
        if association is None:
            text = statement or f"{ends.predictor} and {ends.response} are linked."
            return Headline(text, tuple(ends), 0, grade, topic, is_link=True)
        text = f"{statement} {association_sentence(association)}".strip()
        detail = detail_sentence(association)
        return Headline(text, tuple(ends), association.sign, grade, topic, True, detail=detail)

    def _signed(self, names: list[str], outcome: str, is_adjusted: bool) -> str:
        """The names, each with the sign of its association with the outcome."""
        texts = []
        for name in names:
            sign = self._links.symbol(Ends(name, outcome), is_adjusted)
            level = self._links.upper_level(name)
            if sign in (PLUS, MINUS) and level and self._links.kind(name) == BINARY:
                sign += f" for {level}"
            texts.append(f"{name} ({sign})" if sign else name)
        return names_text(texts)

    def _draws(self, found: OutcomeLinks, outcome: str) -> list[Headline]:
        drawn = (self._of_draw(Ends(name, outcome), DRAW) for name in found.randomised)
        return [line for line in drawn if line]

    def _direct(self, found: OutcomeLinks, outcome: str, drawn: Collection[str]) -> list[Headline]:
        """The randomised variables that are not `drawn` had too few rows for an effect."""
        stated = self._warrants.stated
        linked = [*found.direct, *(name for name in found.randomised if name not in drawn)]
        edges = [edge for name in linked if (edge := stated.edge(name, outcome))]

        def rank(edge: Edge) -> tuple[bool, int]:
            """What follows from the outcome comes last."""
            follows = self._links.ends(*edge.pair).predictor == outcome
            return follows, LEVELS.index(self._votes.level(edge))

        edges.sort(key=rank)
        lines = [self.of_link(edge, DIRECT) for edge in edges[:_MOST_LINKS]]
        if further := [name for e in edges[_MOST_LINKS:] for name in e.pair if name != outcome]:
            text = f"{outcome} is also linked directly with {names_text(further)}."
            lines.append(Headline(text, (*further, outcome), topic=DIRECT))
        if not lines:
            other = "other " if drawn else ""
            text = f"No {other}direct link with {outcome} holds up."
            lines.append(Headline(text, (outcome,), topic=DIRECT))
        if found.undecided:
            names = self._signed(found.undecided, outcome, is_adjusted=True)
            text = f"Not sure enough for a finding: {outcome} may also be linked with {names}."
            lines.append(Headline(text, (*found.undecided, outcome), topic=DIRECT))
        return lines

    def _indirect(self, indirect: list[Indirect], outcome: str) -> list[Headline]:
        """Variables that the same path or set accounts for share a line."""
        by_reason: dict[tuple[tuple[str, ...], tuple[str, ...]], list[str]] = {}
        for name, through, held in indirect:
            paths = {path for path, _ in by_reason if path}
            is_listed = through in paths or len(paths) < _MOST_PATHS
            by_reason.setdefault((through if is_listed else (), held), []).append(name)
        lines = []
        for through, held in sorted(by_reason, key=lambda reason: not reason[0]):
            names = by_reason[through, held]
            signed = self._signed(names, outcome, is_adjusted=False)
            verb = "goes" if len(names) == 1 else "go"
            if len(through) > 1:
                fixed = f"the path through {' and then '.join(through)} is"
            elif through or held:
                fixed = f"{names_text(through or held)} {'are' if len(held) > 1 else 'is'}"
            else:
                fixed = "its direct links are"
            text = f"{signed} {verb} with {outcome}, but not once {fixed} held fixed."
            lines.append(Headline(text, (*names, *through, outcome), topic=INDIRECT))
        return lines

    def _of_outcome(self, outcome: str) -> list[Headline]:
        found = sort_by_link(self._links, outcome)
        lines = self._draws(found, outcome)
        lines += self._direct(found, outcome, [line.variables[0] for line in lines])
        lines += self._indirect(found.indirect, outcome)
        if found.unlinked:
            verb = "shows" if len(found.unlinked) == 1 else "show"
            text = (
                f"{names_text(found.unlinked, 10)} {verb} no clear link with {outcome}. A "
                f"correlation of up to {found.largest_missed:.2f} could have been missed."
            )
            lines.append(Headline(text, (*found.unlinked, outcome), topic=UNLINKED))
        if found.definitions:
            names = names_text(found.definitions)
            text = f"Left aside, as tied to {outcome} by definition or by design: {names}."
            lines.append(Headline(text, (outcome,), topic=UNLINKED))
        return lines

    def _ranked(self, edges: list[Edge]) -> list[Edge]:
        """Links into the last band first, then causes, and then the surest and the strongest.

        Links among the items of one group, or the waves of one measure, are no news. Nor are
        values that rule each other out. A sign that hangs on what is held fixed is less sure.
        """
        band = set(last_band(self._search))

        def rank(edge: Edge) -> tuple[object, ...]:
            pair = set(edge.pair)
            is_obvious = (
                self._search.are_in_one_group(*edge.pair)
                or _are_named_alike(*edge.pair)
                or self._links.is_constrained(*edge.pair)
                or all(map(self._links.is_calendar, edge.pair))
            )
            is_all_data = set(self._warrants.of_edge(edge)) <= {CHECK, LEAD}
            ends = self._links.ends(*edge.pair)
            size = round(abs(self._links.test(ends).correlation), 9)
            reverses = self._links.sign(ends) * self._links.sign(ends, is_adjusted=False) < 0
            level = LEVELS.index(self._votes.level(edge))
            is_cause = edge.type == DIRECTED
            return is_obvious, not pair & band, not is_cause, is_all_data, reverses, level, -size

        return sorted(edges, key=rank)

    def _of_other_links(self, outcome: str | None) -> list[Headline]:
        window = self._search.window
        stated = self._warrants.stated.edges
        edges = list(filter(window.is_between, stated))
        if not edges:
            further = "further " if any(vote.projected for vote in self._votes.ballots) else ""
            return [Headline(f"No {further}link between these variables holds up.")]
        edges = [edge for edge in edges if outcome not in edge.pair]
        edges = [edge for edge in edges if not self._links.is_definition(*edge.pair)]
        shown = self._ranked(edges)[: _MOST_BESIDE_OUTCOME if outcome else _MOST_LINKS]
        lines = [self.of_link(edge) for edge in shown]
        if len(edges) > len(shown):
            total = window.count(stated)
            lines.append(Headline(f"The findings have {count(total, 'link')} in all."))
        return lines

    def _of_hidden_causes(self) -> tuple[list[Headline], bool]:
        """The strongest finding and the groups, and whether one is wide enough to lead."""
        causes = self._votes.hidden or ()
        found = [cause for cause in causes if cause.is_finding and not cause.is_group]
        groups = self._search.marked_groups
        if not found:
            return of_groups(groups), True
        least = min(_WIDE, _WIDE_SHARE * len(self._search.window.variables))
        wide = [cause for cause in found if len(cause.members) >= least]
        first = (wide or found)[0]
        sentences = [claim(first), *clue_sentences(self._search.clues(first))]
        line = Headline(" ".join(sentences), first.members, topic=HIDDEN, cause=first.name)
        return [line, *of_groups(groups)], bool(wide or groups)

    def all(self) -> list[Headline]:
        outcome = self._links.outcome
        about_outcome = self._of_outcome(outcome) if outcome else []
        hidden, leads = self._of_hidden_causes()
        first = [*hidden, *about_outcome] if leads else [*about_outcome, *hidden]
        return [*first, *self._of_other_links(outcome)]
