"""Does a hidden cause explain the data clearly better than direct links do?

Both sides are DAGs from the same search, in which a parent may act along a curve. So a bend is no
evidence for a hidden cause. One side has the cause as a further root, and pays the price of not
having measured it. A cause that wins stays in the model, and the next one has to add to it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.rules import Rules, padded
from gspo_app.core.hidden.estimate import FEWEST_MEMBERS, Equations, Estimate
from gspo_app.core.hidden.model import CLEAR_GAIN, HOPELESS, SAME, TURNS, Dag, Model
from gspo_app.core.hidden.splits import WELL_APART, are_apart, own_gain, upper_chances
from gspo_app.core.hidden.together import fit_team
from gspo_app.core.jit import Array
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.score import edge_penalty

_LEVELS_GAIN_A_ROW = 0.02  # two levels gain from any misfit of the noise, the more with more rows
_RESTARTS = 3  # of one kind
_NO_GAIN = 1.0  # in the score; two fits of one graph can differ by this much
_BLURRED = 0.75 * WELL_APART  # a separation from which two levels do not recover
_FAR_APART = 5.0  # the separation that two levels need if they move only three variables

Pairs = Sequence[tuple[int, int]]


class Contestant(NamedTuple):
    members: Array
    estimate: Estimate
    gain: float | None  # of a winner, in edge penalties


class _Entry(NamedTuple):
    """A cause as it was fitted, with the model and the DAG that have it as their last node."""

    model: Model
    dag: Dag
    members: Array
    estimate: Estimate

    @property
    def score(self) -> float:
        return self.dag.score + self.estimate.price


class Rows(NamedTuple):
    """What a cause of two levels needs beyond the moments."""

    columns: Array  # [row, column], as the moments describe them
    barred: Array  # the variables that cannot be its members


class Contest:
    """Its moments grow by one variable for each winner. Without `rows`, all causes are normal."""

    def __init__(
        self, moments: Moments, rules: Rules, alpha: float, monitor: Monitor, rows: Rows | None
    ) -> None:
        self._columns = rows.columns if rows else None
        self._barred = rows.barred if rows else np.empty(0, dtype=bool)
        self._monitor = monitor
        self._penalty = edge_penalty(moments, alpha)
        self._model = Model(moments, rules, self._penalty, monitor)
        self.best = self._model.search()  # with the winners so far
        self.direct = self.best.directed
        self.winners: list[Contestant] = []
        self.ties: list[Contestant] = []  # that the data cannot tell from direct links

    @property
    def moments(self) -> Moments:
        return self._model.moments

    def _refit(self, estimate: Estimate, equations: Equations) -> Estimate:
        """Two levels must do better than a normal cause."""
        normal = equations.fit_normal(estimate.links)
        if estimate.chances is None or self._columns is None:
            return normal
        levels = equations.fit_levels(estimate, self._columns)
        return levels if levels.misfit < normal.misfit else normal

    def _noise_gain(self, estimate: Estimate, members: Array, dag: Dag) -> float:
        """What two levels would gain from the noise of one member, which need not be normal."""
        equations = self._model.equations(members, dag.directed)
        if estimate.chances is None or self._columns is None or equations is None:
            return 0.0
        return self.moments.rows * own_gain(equations.residuals(self._columns))

    def _fit(self, estimate: Estimate, barred: Array) -> _Entry | None:
        """The graph and the cause in turn. None once too few members or too little hope is left."""
        dag = self.best.with_roots(1)
        for turn in range(TURNS + 1):
            is_normal = estimate.chances is None
            model = self._model.with_causes(
                estimate.links[None], np.ones((1, 1)), barred[None], is_normal
            )
            before = dag.directed
            dag = model.repair(dag)
            members = np.flatnonzero(dag.directed[-1])
            behind = dag.score + estimate.price - self.best.score
            is_hopeless = turn > 0 and behind > HOPELESS * self._penalty
            if len(members) < FEWEST_MEMBERS or is_hopeless or self._monitor.stopped:
                return None
            if turn == TURNS or (turn > 0 and (dag.directed == before).all()):
                break
            if (equations := self._model.equations(members, dag.directed)) is None:
                return None
            estimate = self._refit(estimate, equations)
            if estimate.chances is not None and estimate.separation < _BLURRED:
                return None
        return _Entry(model, dag, members, estimate)

    def _gain(self, entry: _Entry) -> float:
        """If it is ahead, direct links get the last move, from the order that suits the cause."""
        _, dag, members, estimate = entry
        score = entry.score
        if score >= self.best.score:
            return self.best.score - score
        rival = self._model.repair(dag.among(np.arange(len(dag.order)) < self.moments.size))
        self.best = min(self.best, rival, key=lambda direct: direct.score)
        return self.best.score - score - self._noise_gain(estimate, members, dag)

    def _without_forerunner(self, entry: _Entry | None, barred: Array) -> _Entry | None:
        if entry is None:
            return None
        first = self._model.forerunners(entry.members)
        if not len(first):
            return entry
        barred = barred | np.isin(np.arange(len(barred)), first)
        estimate: Estimate | None = entry.estimate
        if entry.estimate.chances is None:
            estimate = self._first_fit(np.setdiff1d(entry.members, first), ())
        return estimate and self._fit(estimate, barred)

    def _judge(self, entry: _Entry | None) -> bool:
        if entry is None or not _is_plausible(entry):
            return False
        is_normal = entry.estimate.chances is None
        clear_gain = CLEAR_GAIN * self._penalty
        if not is_normal:
            clear_gain = max(clear_gain, _LEVELS_GAIN_A_ROW * self.moments.rows)
        gain = self._gain(entry)
        if gain >= clear_gain:
            self._keep(entry, gain)
        elif is_normal and gain > -clear_gain:
            self.ties.append(Contestant(entry.members, entry.estimate, None))
        return gain >= clear_gain

    def _keep(self, entry: _Entry, gain: float) -> None:
        self._model, self.best, members, estimate = entry
        self.winners.append(Contestant(members, estimate, float(gain / self._penalty)))
        if self._columns is None:
            return
        expected = self._columns @ estimate.weights
        if estimate.chances is not None:
            share = estimate.chances.mean()
            expected = (estimate.chances - share) / math.sqrt(share * (1 - share))
        self._columns = np.column_stack([self._columns, expected])

    def _first_fit(self, members: Array, linked: Pairs) -> Estimate | None:
        """A normal cause of these members, in place of all links among them but the `linked`."""
        directed = self.best.directed.copy()
        directed[members] = False
        for cause, effect in linked:
            directed[cause, effect] = True
        equations = self._model.equations(members, directed)
        if equations is None:
            return None
        return equations.fit_normal(equations.first_component())

    def _enter(self, members: Array, linked: Pairs) -> _Entry | None:
        estimate = self._first_fit(members, linked)
        nobody = np.zeros(self.moments.size, dtype=bool)
        return estimate and self._fit(estimate, nobody)

    def _widened(self, entry: _Entry) -> _Entry:
        """A member that was left out of the fit has several others as parents in its place."""
        for _ in range(_RESTARTS):
            is_member = entry.dag.directed[-1, :-1]
            follows = entry.dag.directed[:-1, :-1][is_member].sum(axis=0) >= FEWEST_MEMBERS
            if not (follows & ~is_member).any():
                break
            wider = self._enter(np.flatnonzero(is_member | follows), ())
            if wider is None or wider.score >= entry.score:
                break
            entry = wider
        return entry

    def _untangled(self, entry: _Entry) -> _Entry:
        """A first fit is drawn towards members that also cause each other.

        So it starts again, and leaves each member its closest parent among the others.
        """
        closeness = self.moments.squared_links()
        for _ in range(_RESTARTS):
            members = entry.members
            grid = np.ix_(members, members)
            parents = entry.dag.directed[grid] * closeness[grid]
            children = np.flatnonzero(parents.any(axis=0))
            if not len(children):
                break
            linked = [(members[parents[:, k].argmax()], members[k]) for k in children]
            again = self._enter(members, linked)
            if again is None or again.score >= entry.score - _NO_GAIN:
                break
            entry = again
        return entry

    def try_members(self, members: Array, linked: Pairs) -> bool:
        """If its scores fall into two groups, it is first tried with two levels."""
        entry = self._enter(members, linked)
        if entry is None:
            return False
        entry = self._widened(entry)
        if self._columns is not None:
            chances = upper_chances(self._columns @ entry.estimate.weights)
            if chances is not None and self.try_split(chances):
                return True
        entry = self._untangled(entry)
        return self._judge(self._without_forerunner(entry, np.zeros(self.moments.size, dtype=bool)))

    def try_together(self, admitted: Sequence[Array], proposed: Sequence[Array]) -> None:
        """Causes that may be correlated, each given by its members. The `admitted` need not win."""
        team = fit_team(self._model, self.best, admitted, proposed)
        if team is None:
            return
        self._model = team.model
        self.best = team.dag
        for k, members in enumerate(team.members):
            gain = max(0.0, float(team.gains[k] / self._penalty))
            self.winners.append(Contestant(members, team.estimate.of_cause(k), gain))
        if self._columns is not None:
            expected = self._columns @ team.estimate.weights.T
            self._columns = np.hstack([self._columns, expected])

    def try_split(self, chances: Array) -> bool:
        """A cause of two levels that begins with these chances of the upper one."""
        assert self._columns is not None
        share = chances.mean()
        links = chances @ self._columns / (len(chances) * math.sqrt(share * (1 - share)))
        start = Estimate(links, 0.0, np.zeros_like(links), chances)
        barred = padded(self._barred, len(self.winners))
        entry = self._fit(start, barred)
        return self._judge(self._without_forerunner(entry, barred))


def _is_plausible(entry: _Entry) -> bool:
    """A normal cause can imitate a member, and two levels a tail or an interaction."""
    estimate = entry.estimate
    if estimate.chances is None:
        return bool(np.abs(estimate.links).max() < SAME)
    needed = WELL_APART if len(entry.members) > FEWEST_MEMBERS else _FAR_APART
    return bool(are_apart(estimate.separation, estimate.chances.mean(), needed))
