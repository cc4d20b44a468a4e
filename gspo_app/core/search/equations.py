"""Choosing one node's parents in a model with explicit hidden causes, by penalised BIC."""

from __future__ import annotations

import math

from gspo_app.core.graphs.bitset import add, clear, has, meets, members, size_of
from gspo_app.core.graphs.rules import APART, BANNED, REQUIRED
from gspo_app.core.jit import Array, Bitset, RuleBits, Scratch, helper
from gspo_app.core.stats.models.latent import (
    LIVE,
    MOST_TERMS,
    LatentModel,
    add_covariances,
    are_other_parents,
    covariance,
    deviance,
    factor_terms,
    fit_equation,
    observe,
    set_equation,
)
from gspo_app.core.stats.scoring.linalg import invert_factored

# The entries of `prices`, on the scale of −2 log likelihood: an edge between observed nodes,
# and a hidden cause's second, third and each further child.
EDGE, SECOND, THIRD, FURTHER = range(4)

# How far `revise` goes. The first two take away all parents, or all observed ones, whatever that
# costs. The others seek a better score: they only delete, also add, or also try a fresh start.
STRIP_ALL, STRIP_OBSERVED, SHRINK, WARM, COLD = range(5)


@helper
def _price_of(m: LatentModel, prices: Array, u: int, v: int) -> float:
    """What the edge u → v costs, given all other edges."""
    marked_up = len(m.markups) > 0
    if u < len(m.correlation):
        return prices[EDGE] * (m.markups[u, v] if marked_up else 1.0)
    others = size_of(m.children[u]) - has(m.children[u], v)
    if others == 0:
        return 0.0
    markup = 0.0 if marked_up else 1.0
    if marked_up:  # the mean over v's siblings
        for sibling in members(m.children[u]):
            markup += m.markups[sibling, v] / others if sibling != v else 0.0
    return prices[min(others, FURTHER)] * markup


@helper
def _total_price(m: LatentModel, prices: Array, v: int, terms: Array) -> float:
    total = 0.0
    for i in range(1, terms[0] + 1):
        total += _price_of(m, prices, terms[i], v)
    return total


@helper
def _find_below(m: LatentModel, v: int, below: Bitset, spare: Scratch) -> None:
    """v and its descendants."""
    stack = spare[0]
    clear(below)
    add(below, v)
    stack[0] = v
    top = 1
    while top > 0:
        top -= 1
        for child in members(m.children[stack[top]]):
            if not has(below, child):
                add(below, child)
                stack[top] = child
                top += 1


@helper
def _is_open(m: LatentModel, rules: RuleBits, u: int, v: int, below: Bitset) -> bool:
    """Would u → v neither close a cycle nor join a pair that is to stay apart?"""
    return u >= len(m.correlation) or not (has(below, u) or has(rules[APART, v], u))


@helper
def _keeps_bans(m: LatentModel, rules: RuleBits, u: int, below: Bitset, spare: Scratch) -> bool:
    """May u and its ancestors be causes of all that is `below`?"""
    size = len(m.correlation)
    if u >= size:
        return True
    above = spare[0, : len(below)]
    stack = spare[1]
    clear(above)
    stack[0] = u
    top = 1
    while top > 0:
        top -= 1
        if meets(rules[BANNED, stack[top]], below):
            return False
        terms = m.terms[LIVE, stack[top]]
        for i in range(1, terms[0] + 1):
            if terms[i] < size and not has(above, terms[i]):
                add(above, terms[i])
                stack[top] = terms[i]
                top += 1
    return True


@helper
def may_add(m: LatentModel, rules: RuleBits, u: int, v: int, spare: Scratch) -> bool:
    """Would u → v leave the graph acyclic and within the rules?"""
    below = spare[0, : m.dirty.shape[1]]
    _find_below(m, v, below, spare[1:])
    return _is_open(m, rules, u, v, below) and _keeps_bans(m, rules, u, below, spare[1:])


@helper
def _partial_out(m: LatentModel, v: int, terms: Array, done: int) -> None:
    """Leave in `m.work` each node's variance and its covariance with v, given the terms.

    The first `done` of those are allowed for already.
    """
    size = len(m.correlation)
    nodes = len(m.children)
    variance = m.work[0]
    link = m.work[1]
    factors = m.work[2:]
    if done == 0:
        for x in range(nodes):
            variance[x] = 1.0 if x < size else m.estimates[LIVE, x - size, x]
            link[x] = 0.0
        add_covariances(m, v, 1.0, link)
    for i in range(done, terms[0]):
        pivot = terms[i + 1]
        row = factors[i]
        for x in range(nodes):
            row[x] = 0.0
        add_covariances(m, pivot, 1.0, row)
        for j in range(i):
            earlier = factors[j]
            weight = earlier[pivot]
            for x in range(nodes):
                row[x] -= weight * earlier[x]
        scale = 1.0 / math.sqrt(row[pivot]) if row[pivot] > 1e-9 else 0.0
        weight = row[v] * scale
        for x in range(nodes):
            row[x] *= scale
            variance[x] -= row[x] * row[x]
            link[x] -= weight * row[x]


@helper
def _find_addition(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    v: int,
    below: Bitset,
    barred: int,
    spare: Scratch,
) -> int:
    """After `_partial_out`: the further parent that gains most over its price, or −1."""
    variance = m.work[0]
    link = m.work[1]
    residual = variance[v]
    threshold = residual * -math.expm1(-0.5 * prices[EDGE] / m.rows)
    while True:
        addition = -1
        largest_gain = 1e-6
        for u in range(len(m.children)):
            if link[u] * link[u] > threshold * variance[u] and variance[u] > 1e-6:
                if u != barred and _is_open(m, rules, u, v, below):
                    explained = min(link[u] * link[u] / (variance[u] * residual), 1 - 1e-9)
                    gain = -m.rows * math.log1p(-explained) - _price_of(m, prices, u, v)
                    if gain > largest_gain + 1e-6:
                        addition = u
                        largest_gain = gain
        if addition < 0 or _keeps_bans(m, rules, addition, below, spare):
            return addition
        link[addition] = 0.0


@helper
def _find_removal(
    m: LatentModel, rules: RuleBits, prices: Array, v: int, terms: Array, held: int
) -> int:
    """The position of the parent that is least worth its price, or 0."""
    count = terms[0]
    matrix = m.work[2:]
    factor_terms(m, v, terms, 0.0, matrix)
    invert_factored(matrix, count + 1)
    position = 0
    lowest_gain = 1e-3
    for i in range(count):
        u = terms[i + 1]
        if u < len(m.correlation) and has(rules[REQUIRED, v], u):
            continue
        if covariance(m, u, u, 0.0) < 1e-8:  # a hidden cause of v alone is only noise
            return i + 1
        squared = matrix[count, i] ** 2 / (matrix[i, i] * matrix[count, count])
        net_gain = -m.rows * math.log1p(-min(squared, 1 - 1e-9)) - _price_of(m, prices, u, v)
        if net_gain < lowest_gain - 1e-6 and u != held:
            position = i + 1
            lowest_gain = net_gain
    return position


@helper
def revise(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    v: int,
    reach: int,
    held: int,
    barred: int,
    spare: Scratch,
) -> tuple[float, bool]:
    """Give v the best equation in `reach`, with the parent `held` and without `barred`.

    Return the change of the score, and whether the parents changed.
    """
    if not observe(m, v, -1.0):
        return 0.0, False
    size = len(m.correlation)
    current = m.terms[LIVE, v]
    misfit = deviance(m, v, current, m.weights[LIVE, v])
    others_misfit = m.deviances[LIVE] - misfit
    before = misfit + _total_price(m, prices, v, current)
    forced = held >= 0 and not has(m.children[held], v)
    forced |= barred >= 0 and has(m.children[barred], v)
    forced |= reach < SHRINK
    best_score = math.inf if forced else before
    changed = False
    terms = spare[0]
    weights = m.work[len(m.work) - 1]
    below = spare[1, : m.dirty.shape[1]]
    _find_below(m, v, below, spare[2:])
    for fresh in range(2 if reach == COLD and current[0] > 0 else 1):
        terms[0] = 0
        for i in range(1, current[0] + 1):
            u = current[i]
            required = u < size and has(rules[REQUIRED, v], u)
            stripped = fresh or reach == STRIP_ALL or (reach == STRIP_OBSERVED and u < size)
            if u != held and (required or not (u == barred or stripped)):
                terms[0] += 1
                terms[terms[0]] = u
        if held >= 0 and terms[0] < MOST_TERMS:
            terms[0] += 1
            terms[terms[0]] = held
        done = 0
        for _ in range(MOST_TERMS):
            u = -1
            if reach > SHRINK and terms[0] < MOST_TERMS - 1:
                _partial_out(m, v, terms, done)
                u = _find_addition(m, rules, prices, v, below, barred, spare[2:])
            done = terms[0] if u >= 0 else 0  # the search for a removal overwrites that work
            if u >= 0:
                terms[0] += 1
                terms[terms[0]] = u
                continue
            i = _find_removal(m, rules, prices, v, terms, held)
            if i == 0:
                break
            terms[i] = terms[terms[0]]
            terms[0] -= 1
        fit_equation(m, v, terms, weights)
        misfit = deviance(m, v, terms, weights)
        score = misfit + _total_price(m, prices, v, terms)
        if score < best_score + (-1e-3 if fresh else 1e-3):
            best_score = score
            changed |= are_other_parents(m, v, terms)
            m.deviances[LIVE] = others_misfit + misfit
            set_equation(m, LIVE, v, terms, weights)
    observe(m, v, 1.0)
    return best_score - before, changed


@helper
def score_of(m: LatentModel, prices: Array) -> float:
    """The deviance and the price of all edges and hidden causes. The empty model scores 0."""
    size = len(m.correlation)
    marked_up = len(m.markups) > 0
    total = m.deviances[LIVE] - m.rows * size
    for u in range(size):
        for v in members(m.children[u]):
            total += prices[EDGE] * (m.markups[u, v] if marked_up else 1.0)
    for u in range(size, len(m.children)):
        count = size_of(m.children[u])
        if count < 2:
            continue
        price = prices[SECOND]
        if count > 2:
            price += prices[THIRD] + prices[FURTHER] * (count - 3)
        if marked_up:  # by the mean over the pairs of children
            markups = 0.0
            for a in members(m.children[u]):
                for b in members(m.children[u]):
                    markups += m.markups[a, b] if a != b else 0.0
            price *= markups / (count * (count - 1))
        total += price
    return total
