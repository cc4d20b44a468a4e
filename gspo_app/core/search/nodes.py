"""Hidden causes that were estimated before the search take part in it as further roots."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.markchange import direct_where_possible
from gspo_app.core.graphs.rules import BANNED, Rules, padded
from gspo_app.core.jit import Array
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.hidden import Found, without_nodes
from gspo_app.core.search.joint import joint_rules, with_gaps_of
from gspo_app.core.search.obey import keep_apart
from gspo_app.core.search.settings import Settings
from gspo_app.core.stats.moments.matrix import Moments


def _usual_trust(moments: Moments) -> Array:
    """That of each variable's closer links, whose place a hidden cause would take."""
    assert moments.trust is not None
    weights = moments.squared_links() + 1e-9
    np.fill_diagonal(weights, 0.0)
    return np.asarray(np.vecdot(weights, moments.trust) / weights.sum(axis=1))


def shaped_with_nodes(moments: Moments, count: int, as_curved: bool = False) -> Moments:
    """All but the correlations, with so many further variables of one column each.

    Their edges cost as much as straight ones, or `as_curved` as much as each variable's others.
    """
    joint = replace(with_gaps_of(moments, count), widths=padded(moments.widths, count, 1))
    if joint.trust is not None:
        joint.trust[: moments.size, moments.size :] = _usual_trust(moments)[:, None]
        joint.trust[moments.size :, : moments.size] = _usual_trust(moments)
    if moments.levels is not None:
        no_levels = np.full((count, moments.levels.shape[1]), -1, dtype=moments.levels.dtype)
        joint = replace(joint, levels=np.vstack([moments.levels, no_levels]))
    if moments.bends is None:
        return joint
    pairs = padded(moments.curved_pairs, count)
    if as_curved:
        is_curved = moments.curved_pairs.diagonal()
        pairs[: moments.size, moments.size :] = is_curved[:, None]
        pairs[moments.size :, : moments.size] = is_curved
    return replace(joint, bends=padded(moments.bends, count), given_pairs=pairs)


def with_hidden_nodes(
    moments: Moments, links: Array, among: Array, as_curved: bool = False
) -> Moments:
    """`links` [cause, column] and `among` [cause, cause] are correlations."""
    correlation = padded(moments.correlation, len(links))
    size = len(moments.correlation)
    correlation[size:, :size] = links
    correlation[:size, size:] = links.T
    correlation[size:, size:] = among
    return replace(shaped_with_nodes(moments, len(links), as_curved), correlation=correlation)


def hidden_rules(rules: Rules, barred: Array) -> Rules:
    """No variable causes a hidden cause. `barred` [cause, variable] are not its members.

    Nor is what was randomised. An edge from one hidden cause to a later one lets them correlate.
    """
    size = len(rules.randomised)
    joint = joint_rules(rules, np.zeros_like(barred))
    joint.apart[size:, :size] = barred | rules.randomised
    joint.apart[:size, size:] = joint.apart[size:, :size].T
    is_later = np.tri(len(barred), k=-1, dtype=bool)
    joint.banned[size:, size:] = is_later
    joint.precedes[size:, size:] = is_later.T
    joint.apart[size:, size:] = False
    return joint


def search_with_nodes(
    moments: Moments, settings: Settings, rules: Rules, monitor: Monitor | None, threads: int | None
) -> Found:
    """The `rules` are of the observed variables. Any further ones in `moments` are hidden."""
    size = len(rules.randomised)
    if moments.size == size:
        return find_dmag(moments, settings, rules, monitor, threads)
    joint = hidden_rules(rules, np.zeros((moments.size - size, size), dtype=bool))
    found = without_nodes(find_dmag(moments, settings, joint, monitor, threads), size)
    g = found.g
    if rules.any:
        g = keep_apart(g, rules, moments.squared_links()[:size, :size])
    direct_where_possible(g, rules.bits[BANNED], new_spare(size))
    return found._replace(g=g)
