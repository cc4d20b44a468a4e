"""The adjusted estimate: given all that comes before the cause, or the set that the user chose."""

from __future__ import annotations

import numpy as np

from gspo_app.core.effects.answer import BANDS, CHOICE, STATEMENTS, TIME, Figure, Held
from gspo_app.core.effects.doubts import hangs_on_peers
from gspo_app.core.effects.user_data import Pair
from gspo_app.core.variables.definitions.record import Definition


def _source(pair: Pair) -> str:
    known = pair.order.known
    if any(known.tiers) or known.forbidden:
        return BANDS
    if pair.order.window.lags:
        return TIME
    return STATEMENTS if known.required else BANDS


def _gates(pair: Pair, nodes: list[int]) -> dict[int, int]:
    """Map each question that only some were asked to its gate: the question that decided it."""
    if pair.cases is None:
        return {}
    return {v: gate.node for v in nodes if (gate := pair.data.gates.of(v))}


def usable(pair: Pair, nodes: list[int]) -> list[int]:
    """Drop the questions gated by the cause or the outcome: their gaps would reveal its value."""
    gates = _gates(pair, nodes)
    return [v for v in nodes if gates.get(v) not in (pair.x, pair.y)]


def _defined_by_pair(pair: Pair, nodes: list[int]) -> dict[int, list[Definition]]:
    """The nodes that a definition ties to the cause or the outcome, with those definitions.

    For example, holding both height and body mass index fixed would hold weight fixed too.
    """
    order = pair.order
    definitions = pair.data.search.summary.definitions
    x, y = order.variable(pair.x), order.variable(pair.y)
    tied = {}
    for v in nodes:
        name = order.names[v]
        if ties := definitions.between(name, x) or definitions.between(name, y):
            tied[v] = ties
    return tied


def _with_peers(pair: Pair, figure: Figure, peers: list[int]) -> Figure | None:
    """Refit on the same rows, adjusting for the cause's own band and then for all the peers."""
    given, layout, _ = pair.plan_of(figure)
    same_band = [v for v in peers if pair.order.share_a_band(v, pair.x)]
    refitted = None
    for added in [same_band, peers] if 0 < len(same_band) < len(peers) else [peers]:
        filled = {**layout.filled, **dict.fromkeys(added, np.ones(1, dtype=bool))}
        plan = pair.plan_of(figure)._replace(
            given=(*given, *added), layout=layout._replace(filled=filled)
        )
        refitted = pair.fit(plan) or refitted
        if refitted and hangs_on_peers(figure, refitted):
            break
    return refitted


def _fit(pair: Pair, given: list[int]) -> Figure | None:
    plan = pair.with_gates(given, pair.layout)
    if figure := pair.fit(plan, assess=True):
        return figure
    return pair.fit(plan._replace(layout=plan.layout._replace(fills=True)), assess=True)


def by_choice(pair: Pair, given: list[int]) -> tuple[Figure | None, Held]:
    return _fit(pair, given), Held(CHOICE, bool(pair.order.no_cause[pair.y, pair.x]))


def by_order(pair: Pair, earlier: list[int]) -> tuple[Figure | None, Held]:
    order = pair.order
    names = pair.order.names
    given = usable(pair, earlier)
    figure = _fit(pair, given)
    held = Held(_source(pair), bool(order.no_cause[pair.y, pair.x]))
    if figure is None or pair.is_drawn or not held.is_directed:
        return figure, held
    unordered = pair.separate(order.open(pair.x, pair.y))
    unordered = [v for v in unordered if names[v] not in figure.adjustment]
    free = usable(pair, unordered)
    computed = _defined_by_pair(pair, free)
    peers = [v for v in free if v not in computed]
    gates = _gates(pair, [*earlier, *(v for v in unordered if v not in free)])
    return figure, held._replace(
        peers=pair.names(peers),
        with_peers=_with_peers(pair, figure, peers) if peers else None,
        computed={names[v]: str(definitions[-1]) for v, definitions in computed.items()},
        gated={names[v]: names[gate] for v, gate in gates.items()},
    )
