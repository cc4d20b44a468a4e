"""The few edges that a diagram lacks, found one at a time with the search's own test.

One missing edge breaks many independences, so a list of failed tests says little. Instead each
pair without an edge is tested once for each edge that it could get, given the Markov blanket
of the ends at which that edge has an arrowhead. In a linear model, that statistic is what the
edge gains in the likelihood ratio: exactly in a DAG, and else nearly. The best edge is added, and
the pairs are tested again. Last, other edges for the same pairs are tried, in case fewer then do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import from_edges, is_adjacent, is_ancestor, to_edges
from gspo_app.core.graphs.bitset import drop, new_spare, unite, unpack
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.graphs.separation import blanket_of, find_blanket
from gspo_app.core.jit import Array, Graph, Scratch, Signals, kernel
from gspo_app.core.monitor import STOP, Monitor
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import Tester, critical_value, make_tester, strength
from gspo_app.core.stats.scoring.spread import Spread

FALSE_ALARMS = 0.03  # at most, the chance that a true diagram gets any repair
MOST_REPAIRS = 10
_AS_GOOD = 6.0  # an option fits if its chi-square is within so much of the best one's,
_AS_GOOD_SHARE = 0.05  # and this share of that more
_CURVE_MARKUP = 1.3  # curves only come near the truth, so a repair has to show more


class Option(NamedTuple):
    source: int
    target: int
    is_bidirected: bool


class Mend(NamedTuple):
    """A pair that needs an edge."""

    options: tuple[Option, ...]  # those that fit, the best first
    given: list[int]  # the set of the best one's test
    strength: float


@kernel
def weigh_options(
    t: Tester, g: Graph, pairs: Array, out: Array, signals: Signals, spare: Scratch
) -> None:
    """Leave the strength of a → b in `out[0, a, b]`, and that of a ↔ b in `out[1, a, b]`.

    Nothing is written for an arrow that would close a cycle, or a pair that no set separates.
    """
    of_a = spare[0, : g.shape[2]]
    of_b = spare[1, : g.shape[2]]
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        if signals[STOP] or is_adjacent(g, a, b):
            continue
        if find_blanket(g, b, a, of_a, spare[2:]) or find_blanket(g, a, b, of_b, spare[2:]):
            continue
        drop(of_a, a)
        drop(of_b, b)
        if not is_ancestor(g, b, a):
            out[0, a, b] = strength(t, a, b, of_b, spare[2:])
        if not is_ancestor(g, a, b):
            out[0, b, a] = strength(t, a, b, of_a, spare[2:])
        unite(of_a, of_b)
        out[1, a, b] = strength(t, a, b, of_a, spare[2:])


def set_of_test(g: Graph, option: Option) -> list[int] | None:
    """What to hold fixed to test an edge that the graph lacks. None if nothing would do."""
    a, b, is_bidirected = option
    size = g.shape[1]
    blankets = np.zeros((2, g.shape[2]), dtype=np.int64)
    spare = new_spare(size)
    if blanket_of(g, a, b, blankets[0], spare) or blanket_of(g, b, a, blankets[1], spare):
        return None
    given = unpack(blankets[0] | blankets[1] if is_bidirected else blankets[0], size)
    given[[a, b]] = False
    return np.flatnonzero(given).tolist()


def level_of_tests(pairs: int) -> float:
    """By Bonferroni's correction, for the three edges that each pair could get."""
    return FALSE_ALARMS / (3 * max(pairs, 1))


def _options(strengths: np.ndarray, a: int, b: int) -> dict[Option, float]:
    return {
        Option(a, b, False): strengths[0, a, b],
        Option(b, a, False): strengths[0, b, a],
        Option(a, b, True): strengths[1, a, b],
    }


class _Repairer:
    def __init__(
        self, moments: Moments, g: Graph, rules: Rules, spread: Spread | None, monitor: Monitor
    ) -> None:
        self._spread = spread
        self._directed, self._bidirected = to_edges(g)
        is_linked = self._directed | self._directed.T | self._bidirected
        self._pairs = np.ascontiguousarray(np.argwhere(np.triu(~is_linked, 1)))
        alpha = level_of_tests(len(self._pairs))
        self._tester = make_tester(moments, alpha)
        self._slack = _AS_GOOD / critical_value(alpha)
        self._markup = _CURVE_MARKUP if moments.is_flexible else 1.0
        is_drawn = rules.randomised[:, None] | rules.randomised
        self._is_allowed = ~np.array([rules.banned, is_drawn])
        self._monitor = monitor

    def _with(self, mends: list[Mend]) -> Graph:
        directed = self._directed.copy()
        bidirected = self._bidirected.copy()
        for a, b, is_bidirected in (mend.options[0] for mend in mends):
            if is_bidirected:
                bidirected[a, b] = bidirected[b, a] = True
            else:
                directed[a, b] = True
        return from_edges(directed, bidirected)

    def _strengths(self, g: Graph, pairs: np.ndarray) -> np.ndarray:
        """As `weigh_options` leaves them, and 0 for what is not allowed or has no test."""
        size = g.shape[1]
        strengths = np.zeros((2, size, size))
        weigh_options(self._tester, g, pairs, strengths, self._monitor.signals, new_spare(size))
        self._monitor.check()
        return np.where(np.isfinite(strengths) & self._is_allowed, strengths / self._markup, 0.0)

    def _best(self, pairs: np.ndarray, others: list[Mend]) -> Mend | None:
        """Among these pairs, if the diagram had the other edges."""
        g = self._with(others)
        strengths = self._strengths(g, pairs)
        while strengths.max(initial=0.0) > 1:
            a, b = sorted(map(int, np.unravel_index(strengths.argmax(), strengths.shape)[1:]))
            mend = self._mend(g, _options(strengths, a, b))
            if self._spread is None or mend.strength > self._spread.inflation(a, b, mend.given):
                return mend
            strengths[:, [a, b], [b, a]] = 0.0
        return None

    def _mend(self, g: Graph, weighed: dict[Option, float]) -> Mend:
        """Of two that are as good, a ↔ comes first, since it makes nothing an ancestor."""
        strongest = max(weighed.values())
        least = max(strongest * (1 - _AS_GOOD_SHARE) - self._slack, math.ulp(0))
        options = [option for option in weighed if weighed[option] >= least]
        options.sort(key=lambda option: (-round(weighed[option], 6), not option.is_bidirected))
        return Mend(tuple(options), set_of_test(g, options[0]) or [], strongest)

    def _again(self, mend: Mend, others: list[Mend]) -> Mend | None:
        """The same pair, once the other edges are there. None if it then needs none."""
        taken = mend.options[0]
        checked = self._best(np.array([sorted(taken[:2])]), others)
        if checked and taken in checked.options:
            rest = (option for option in checked.options if option != taken)
            return checked._replace(options=(taken, *rest))
        return checked

    def settled(self, mends: list[Mend]) -> list[Mend]:
        """Without those that only stood in for others, and with any that are then needed."""
        kept = list(mends)
        for mend in mends:
            kept.remove(mend)
            if checked := self._again(mend, kept):
                kept.append(checked)
        return self.completed(kept)

    def completed(self, mends: list[Mend]) -> list[Mend]:
        while len(mends) < MOST_REPAIRS and (mend := self._best(self._pairs, mends)):
            mends = [*mends, mend]
        return mends

    def variants(self, mends: list[Mend]) -> Iterator[list[Mend]]:
        """With another edge for one of the pairs, which then comes last."""
        for mend in mends:
            others = [other for other in mends if other is not mend]
            a, b = sorted(mend.options[0][:2])
            strengths = self._strengths(self._with(others), np.array([[a, b]]))
            for option, weight in _options(strengths, a, b).items():
                if weight > 1 and option != mend.options[0]:
                    yield [*others, mend._replace(options=(option,))]


def find_repairs(
    moments: Moments, g: Graph, rules: Rules, spread: Spread | None, monitor: Monitor
) -> list[Mend]:
    """For any acyclic mixed graph, the strongest first. No option breaks the `rules`.

    With a `spread`, no repair rests on that being uneven.
    """
    repairer = _Repairer(moments, g, rules, spread, monitor)
    mends = repairer.settled(repairer.completed([]))
    while 1 < len(mends) < MOST_REPAIRS:  # the wrong edge for one pair can call for a further one
        variants = map(repairer.settled, repairer.variants(mends))
        fewer = next((variant for variant in variants if len(variant) < len(mends)), None)
        if fewer is None:
            break
        mends = fewer
    return sorted(mends, key=lambda mend: -mend.strength)
