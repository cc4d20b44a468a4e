"""Which side of each definition is searched: the source, unless the user prefers the other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.reasons import DEFINED, Reason
from gspo_app.core.errors import Notice, names_text
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.variables.definitions.record import COARSE, Definition, Definitions
from gspo_app.core.variables.prepare import Variables

_UNMENTIONED, _PLACED, _TICKED = range(3)
_MOST_SAID = 12  # definitions in a notice


class Redundancy(NamedTuple):
    definitions: Definitions = Definitions()
    left_out: Mapping[str, Reason] = {}

    @property
    def notice(self) -> Notice:
        definitions = self.definitions.found
        clauses = [
            str(definition) for definition in definitions if definition.name in self.left_out
        ]
        if len(clauses) > _MOST_SAID + 1:
            clauses[_MOST_SAID:] = [f"and {len(clauses) - _MOST_SAID} more (see Data)"]
        sentences = (
            [f"Left out of the search by definition: {'; '.join(clauses)}."] if clauses else []
        )
        for definition in definitions:
            if definition.name in self.left_out:
                continue
            if replaced := [name for name in definition.sources if name in self.left_out]:
                sentences.append(
                    f"{definition}, and is searched in place of {names_text(replaced)}."
                )
        sentences.append("Effects can still be asked of any of these.")
        return Notice(" ".join(sentences), tuple(self.left_out))


def _is_contradicted(definition: Definition, known: Knowledge) -> bool:
    """What was randomised, or comes before its source, was not computed from that."""
    name = definition.name
    sources = definition.sources
    is_earlier = any(
        known.tiers_rule_out(source, name) and not known.tiers_rule_out(name, source)
        for source in sources
        if source in known.tier_of
    )
    return is_earlier or (name in known.randomised and not set(sources) & set(known.randomised))


def find_redundancy(variables: Variables, known: Knowledge) -> Redundancy:
    """`known` is resolved. To make a latent variable or an event is to ask for it."""
    choices = variables.choices
    placed = {*known.tier_of, *known.randomised, *(n for pair in known.required for n in pair)}
    ticked = {name for name, is_wanted in choices.included.items() if is_wanted}
    ticked |= {*choices.events, *variables.times, *variables.latents}

    def standing(name: str) -> int:
        if name in ticked:
            return _TICKED
        if name in placed:
            return _PLACED
        return _UNMENTIONED

    def claim(derived: str, source: str) -> tuple[int, int, float, str]:
        """A source's claim to stay. The latest goes first, then the one most like its result."""
        a, b = (variables.values_of(name) for name in (derived, source))
        p_value = dependence_p(a[:200], b[:200], False, False)
        return standing(source), -known.tier_of.get(source, -1), p_value, source

    valid: list[Definition] = []
    left_out: dict[str, Reason] = {}
    for definition in variables.definitions.found:
        name = definition.name
        is_contradicted = _is_contradicted(definition, known)
        if is_contradicted and definition.form == COARSE:
            continue
        valid.append(definition)
        weakest = None
        if standing(name) != _UNMENTIONED or is_contradicted:
            rivals = Definitions(tuple(valid)).lineage(name) - {name} - left_out.keys()
            weakest = min(rivals, key=partial(claim, name), default=None)
        if weakest and standing(weakest) < (_TICKED if is_contradicted else standing(name)):
            left_out[weakest] = Reason(DEFINED, f"{definition}, and is searched in its place")
        elif standing(name) == _UNMENTIONED or (weakest and standing(name) == _PLACED):
            left_out[name] = Reason(DEFINED, f"it is {definition.text}")
    return Redundancy(Definitions(tuple(valid)), left_out)


def with_derived_placed(known: Knowledge, definitions: Definitions) -> Knowledge:
    """A column without a band takes that of its latest source, or of what it alone defines."""
    band = dict(known.tier_of)
    randomised = list(known.randomised)
    for name, sources, _, _ in reversed(definitions.found):
        if name in band and len(sources) == 1:
            band.setdefault(sources[0], band[name])
    for name, sources, _, _ in definitions.found:
        if all(source in band for source in sources):
            band.setdefault(name, max(band[source] for source in sources))
        if len(sources) == 1 and sources[0] in randomised:
            randomised.append(name)
    tiers = [[name for name in band if band[name] == k] for k in range(len(known.tiers))]
    return replace(known, tiers=tiers, randomised=randomised)
