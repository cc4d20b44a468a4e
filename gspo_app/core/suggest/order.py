"""An order that the names, the labels and the values of the columns suggest. The user decides."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gspo_app.core.data.column import Column
from gspo_app.core.errors import listing
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.suggest.board import AFTER, BEFORE, UNPLACED, Band, Board
from gspo_app.core.suggest.lifetime import (
    at_birth,
    at_death,
    names_of,
)
from gspo_app.core.suggest.suggestion import BETWEEN, FIRST, LAST, Suggestion
from gspo_app.core.suggest.treatments import (
    is_treatment,
    place_treatment,
)
from gspo_app.core.suggest.waves import Moment, find_waves
from gspo_app.core.variables.definitions.record import Definitions
from gspo_app.core.variables.prepare import Variables


def _of_waves(waves: dict[Column, Moment], as_bands: bool) -> Suggestion:
    """One scale of time can be the bands. On another, each stem is ordered by itself."""
    ranked = sorted(waves, key=lambda column: waves[column].when)
    steps = [list(step) for _, step in itertools.groupby(ranked, lambda c: waves[c].when)]
    titles = [waves[step[0]].title for step in steps]
    examples = listing(names_of([steps[0][0], steps[-1][0]]))
    listed = titles if len(titles) < 5 else [*titles[:2], "…", titles[-1]]
    reason = f"Names such as {examples} suggest {len(steps)} time points: {', '.join(listed)}."
    if as_bands:
        named = zip(titles, steps, strict=True)
        return Suggestion(reason, tuple((waves[s[0]].when, Band(t, names_of(s))) for t, s in named))
    pairs = itertools.combinations(ranked, 2)
    bans = [
        (b.name, a.name)
        for a, b in pairs
        if waves[a].stem == waves[b].stem and waves[a].when < waves[b].when
    ]
    return Suggestion(reason, bans=tuple(bans))


def _has_several_times(waves: dict[Column, Moment]) -> bool:
    return len({moment.when for moment in waves.values()}) > 1


def _unticked(suggestion: Suggestion) -> Suggestion:
    reason = f"{suggestion.reason} But their values do not look like one measure."
    return suggestion._replace(reason=reason, is_ticked=False)


def event_suggestions(variables: Variables) -> list[Suggestion]:
    pairs = variables.event_pairs
    return [Suggestion(f"{pair.reason} Make them one outcome.", event=pair) for pair in pairs]


def _last_band(dead: list[Column], events: list[Column]) -> Suggestion:
    if not events:
        reason = f"Death comes after everything else: {listing(names_of(dead))}."
        return Suggestion(reason, ((LAST, Band("Death", names_of(dead), side=AFTER)),))
    names = names_of(dict.fromkeys([*events, *dead]))
    reason = f"The end of follow-up comes after everything else: {listing(names)}."
    return Suggestion(reason, ((LAST, Band("Outcome", names, side=AFTER)),))


def suggested_order(variables: Variables) -> list[Suggestion]:
    columns = variables.columns
    of_events = variables.event_columns
    events = [column for column in columns if column.name in of_events]
    others = [column for column in columns if column not in events]
    born = at_birth(others)
    dead = at_death(others)
    groups = find_waves(others, of_people=bool(born or dead or events))
    stems = Counter(moment.stem for group in groups for moment in group.values())
    repeated = {c for group in groups for c, moment in group.items() if stems[moment.stem] > 1}
    born = [column for column in born if column not in repeated]
    dead = [column for column in dead if column not in repeated and column not in born]
    groups = [{c: m for c, m in group.items() if c not in (*born, *dead)} for group in groups]
    unsure = [{c: m for c, m in group.items() if not m.is_borne_out} for group in groups]
    groups = [{c: m for c, m in group.items() if m.is_borne_out} for group in groups]
    groups, unsure = (list(filter(_has_several_times, some)) for some in (groups, unsure))
    suggestions: list[Suggestion | None] = []
    if 0 < len(born) < len(columns):
        reason = f"Nothing else can change these, so they come first: {listing(names_of(born))}."
        band = Band("Background", names_of(born), side=BEFORE)
        suggestions.append(Suggestion(reason, ((FIRST, band),)))
    suggestions += [_of_waves(group, as_bands=k == 0) for k, group in enumerate(groups)]
    suggestions += [_unticked(_of_waves(group, as_bands=False)) for group in unsure]
    placed = {*born, *dead, *itertools.chain(*groups)}
    derived = variables.definitions.of
    free = [column for column in others if column not in placed and column.name not in derived]
    waves = groups[0] if groups else {}
    suggestions += [place_treatment(arm, born, waves) for arm in free if is_treatment(arm)]
    if 0 < len(dead) + len(events) < len(columns):
        suggestions.append(_last_band(dead, events))
    return [suggestion for suggestion in suggestions if suggestion]


def _beside_sources(board: Board, definitions: Definitions) -> Board:
    """A derived column that is placed without its source would be searched in its place."""
    for name, sources, _, _ in reversed(definitions.found):
        band_of = board.knowledge.tier_of
        if name in band_of and len(sources) == 1 and sources[0] not in band_of:
            board = board.placed(sources, band_of[name])
    for name, sources, _, _ in definitions.found:
        bands = [board.knowledge.tier_of.get(source, UNPLACED) for source in sources]
        if name in board.knowledge.tier_of:
            board = board.placed([name], UNPLACED if UNPLACED in bands else max(bands))
    return board


def with_order(accepted: Sequence[Suggestion], variables: Variables, known: Knowledge) -> Knowledge:
    """The suggestions in place of any bands, beside the statements that are already known."""
    timed: dict[tuple[float, float], Band] = {}
    for when, band in (entry for suggestion in accepted for entry in suggestion.bands):
        earlier = timed.get(when, Band(""))
        timed[when] = band._replace(members=tuple(dict.fromkeys(earlier.members + band.members)))
    board = Board.of(known, variables.table.names).with_bands(
        [timed[when] for when in sorted(timed)]
    )
    definitions = variables.definitions
    board = _beside_sources(board, definitions)
    timed = dict(zip(sorted(timed), board.bands, strict=True))
    if timed and timed.keys() <= {FIRST, LAST}:  # then all the rest has a place between them
        used = {column.name for column in variables.columns}
        used -= definitions.of.keys()
        if len(timed) == 2:
            title = "In between"
        elif FIRST in timed:
            title = "Later"
        else:
            title = "Earlier"
        timed[BETWEEN] = Band(title, tuple(name for name in board.pile if name in used))
        board = board.with_bands([timed[when] for when in sorted(timed) if timed[when].members])
    known = board.knowledge
    return replace(
        known,
        forbidden=[
            *known.forbidden,
            *(pair for suggestion in accepted for pair in suggestion.bans),
        ],
        randomised=[
            *known.randomised,
            *(name for suggestion in accepted for name in suggestion.randomised),
        ],
    )
