"""Several hidden causes that may be correlated, as the traits behind a questionnaire are.

One at a time, each would be fitted to what direct links with the others' members leave of its own,
and those links would then stay. So they are fitted together, as a team.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.hidden.estimate import FEWEST_MEMBERS, Equations, JointEstimate
from gspo_app.core.hidden.model import CLEAR_GAIN, HOPELESS, SAME, TURNS, Dag, Model
from gspo_app.core.jit import Array

_ONE_CAUSE = 0.9  # a correlation from which two causes are not told apart


class Team(NamedTuple):
    """The model and the DAG have the causes as their last nodes."""

    model: Model
    dag: Dag
    estimate: JointEstimate
    barred: Array  # [cause, variable]
    is_admitted: Array  # for each cause: there is other evidence than the correlations
    gains: Sequence[float] = ()  # of each cause, over direct links in its place

    @property
    def moves(self) -> Array:
        """[cause, variable]"""
        size = self.barred.shape[1]
        return self.dag.directed[size:, :size]

    @property
    def members(self) -> list[Array]:
        return list(map(np.flatnonzero, self.moves))

    @property
    def score(self) -> float:
        return self.dag.score + self.estimate.price(self.model.moments.rows)


def _can_be_fitted(base: Model, members: Array) -> bool:
    return len(members) >= FEWEST_MEMBERS and len(base.fitted_members(members)) >= 2


def _is_team(is_admitted: Array) -> bool:
    """A lone cause that has yet to win is tried in other ways."""
    return len(is_admitted) > 1 or bool(is_admitted.any())


def _equations(base: Model, moves: Array, directed: Array) -> Equations:
    equations = base.equations(np.flatnonzero(moves.any(axis=0)), directed)
    assert equations is not None
    return equations


def _repaired(
    base: Model, start: Dag, estimate: JointEstimate, barred: Array, is_admitted: Array
) -> Team:
    model = base
    if len(barred):
        model = base.with_causes(estimate.links, estimate.among, barred, are_normal=True)
    return Team(model, model.repair(start), estimate, barred, is_admitted)


def _only(base: Model, team: Team, is_kept: Array) -> Team:
    """Direct links take the place of the other causes."""
    start = team.dag.among(np.concatenate([np.ones(base.moments.size, dtype=bool), is_kept]))
    estimate = team.estimate.of_causes(is_kept)
    return _repaired(base, start, estimate, team.barred[is_kept], team.is_admitted[is_kept])


def _first_fit(base: Model, best: Dag, groups: Sequence[Array], is_admitted: Array) -> Team:
    """The causes take the place of all links that leave a member."""
    moves = np.array([np.isin(np.arange(base.moments.size), members) for members in groups])
    directed = best.directed.copy()
    directed[moves.any(axis=0)] = False
    start = np.array([_equations(base, own[None], directed).first_component() for own in moves])
    estimate = _equations(base, moves, directed).fit_jointly(start, np.eye(len(groups)), moves)
    barred = np.zeros_like(moves)
    return _repaired(base, best.with_roots(len(groups)), estimate, barred, is_admitted)


def _refitted(base: Model, team: Team) -> Team:
    """A forerunner becomes a parent of the other members."""
    barred = team.barred.copy()
    directed = team.dag.directed.copy()
    for k, members in enumerate(team.members):
        for first in base.forerunners(members):
            barred[k, first] = True
            directed[first, members[members != first]] = True
    moves = team.moves & ~barred
    equations = _equations(base, team.moves, directed)
    estimate = equations.fit_jointly(team.estimate.links, team.estimate.among, moves)
    return _repaired(base, team.dag, estimate, barred, team.is_admitted)


def _settled(base: Model, team: Team, best: Dag) -> Team | None:
    """The graph and the causes in turn. A cause goes once it has too few members."""
    turns = 0
    is_settled = False
    while not base.monitor.stopped:
        is_kept = np.array([_can_be_fitted(base, members) for members in team.members])
        is_hopeless = turns > 0 and team.score - best.score > HOPELESS * base.penalty
        if not _is_team(team.is_admitted[is_kept]) or (is_hopeless and not team.is_admitted.any()):
            return None
        if not is_kept.all():
            team = _only(base, team, is_kept)
            is_settled = False
        elif is_settled or turns == TURNS:
            return team
        else:
            before = team.dag.directed
            team = _refitted(base, team)
            is_settled = bool((team.dag.directed == before).all())
            turns += 1
    return None


def _with_gains(base: Model, team: Team) -> Team:
    others = ~np.eye(len(team.barred), dtype=bool)
    return team._replace(gains=[_only(base, team, kept).score - team.score for kept in others])


def _have_won(team: Team, clear_gain: float) -> Array:
    """A cause must not imitate a column, or another cause."""
    estimate = team.estimate
    has_won = np.array(team.gains) >= clear_gain
    has_won &= np.abs(estimate.links).max(axis=1) < SAME
    has_won &= np.abs(np.tril(estimate.among, -1)).max(axis=1) < _ONE_CAUSE
    return np.asarray(has_won | team.is_admitted)


def fit_team(
    base: Model, best: Dag, admitted: Sequence[Array], proposed: Sequence[Array]
) -> Team | None:
    """Causes of these groups of members, on top of the `best` DAG.

    Each proposed one stays only if it is clearly better than direct links in its place. If none
    is admitted, all together must also be clearly better than that DAG.
    """
    admitted = [members for members in admitted if _can_be_fitted(base, members)]
    groups = [*admitted, *(members for members in proposed if _can_be_fitted(base, members))]
    is_admitted = np.arange(len(groups)) < len(admitted)
    if not _is_team(is_admitted):
        return None
    clear_gain = CLEAR_GAIN * base.penalty
    team = _first_fit(base, best, groups, is_admitted)
    while settled := _settled(base, team, best):
        team = _with_gains(base, settled)
        is_kept = _have_won(team, clear_gain)
        if is_kept.all():
            is_clear = best.score - team.score >= clear_gain * len(is_kept)
            return team if is_clear or team.is_admitted.any() else None
        if not _is_team(team.is_admitted[is_kept]):
            return None
        team = _only(base, team, is_kept)
    return None
