"""Which marks does a whole equivalence class share? (Zhang 2008, without selection bias.)

`pag[a, b]` is the mark at b on the edge between a and b. The rules R0–R4 and R8–R10 say when a
circle is settled. They are sound, so a settled mark is simply read off the DMAG at hand. They
stay sound when background knowledge has settled some marks beforehand.
"""

from __future__ import annotations

from gspo_app.core.graphs.bitset import add, clear, has, meets, members
from gspo_app.core.jit import Array, Marks, Scratch, helper, kernel

NONE, CIRCLE, ARROW, TAIL = range(4)


@helper
def _settle(pag: Marks, mag: Marks, a: int, b: int) -> None:
    pag[a, b] = mag[a, b]
    if mag[a, b] == TAIL:
        pag[b, a] = ARROW


@helper
def _follows_locally(pag: Marks, near: Array, c: int, b: int) -> bool:
    """Do R1, R2, R3 or R8 settle the circle in c *–o b?"""
    for a in members(near[b]):
        if a == c:
            continue
        if pag[a, c] == NONE:
            if pag[a, b] == ARROW:  # R1
                return True
            continue
        if pag[c, a] == ARROW and pag[a, b] == ARROW:
            if pag[a, c] == TAIL or pag[b, a] == TAIL:  # R2
                return True
        if pag[a, b] == TAIL and pag[c, a] == TAIL:  # R8
            return True
        if pag[a, b] == ARROW and pag[a, c] != ARROW:  # R3
            for d in members(near[b]):
                if d != a and pag[a, d] == NONE and pag[d, b] == ARROW and pag[d, c] != NONE:
                    if pag[d, c] != ARROW:
                        return True
    return False


@helper
def _is_discriminated(pag: Marks, near: Array, a: int, b: int, c: int, spare: Scratch) -> bool:
    """R4: is there a discriminating path ⟨…, a, b, c⟩ for b?"""
    if pag[b, a] != ARROW or pag[c, a] != TAIL:
        return False
    seen = spare[0, : near.shape[1]]
    stack = spare[1]
    clear(seen)
    add(seen, a)
    add(seen, b)
    add(seen, c)
    stack[0] = a
    top = 1
    while top > 0:
        top -= 1
        v = stack[top]
        for u in members(near[v]):
            if has(seen, u) or pag[u, v] != ARROW:
                continue
            if pag[u, c] == NONE:
                return True
            if pag[c, u] == TAIL and pag[v, u] == ARROW:
                add(seen, u)
                stack[top] = u
                top += 1
    return False


@helper
def _reach_uncovered(pag: Marks, near: Array, a: int, first: int, walks: Array, out: Array) -> None:
    """Collect the ends of uncovered, possibly directed walks that begin a, first.

    `walks[0, v]` holds the nodes from which v was entered, `walks[1, v]` those yet to follow.
    """
    clear(out)
    add(out, first)
    add(walks[0, first], a)
    add(walks[1, first], a)
    growing = True
    while growing:
        growing = False
        for v in members(out):
            for u in members(walks[1, v]):
                for w in members(near[v]):
                    open_step = w != u and pag[u, w] == NONE and pag[w, v] != ARROW
                    if open_step and not has(walks[0, w], v):
                        add(walks[0, w], v)
                        add(walks[1, w], v)
                        add(out, w)
                        growing = True
            clear(walks[1, v])
    for v in members(out):
        clear(walks[0, v])


@helper
def _settle_tails(pag: Marks, near: Array, a: int, walks: Array, spare: Scratch) -> bool:
    """R9 and R10 for the edges a o→ c.

    Of two non-adjacent neighbours on which a has no arrowhead, a causes at least one. If each
    would pass that on to c, then a causes c.
    """
    wanted = False
    for c in members(near[a]):
        wanted |= pag[c, a] == CIRCLE and pag[a, c] == ARROW
    if not wanted:
        return False
    reach = walks[2]
    goal = spare[0, : near.shape[1]]
    leads = spare[1]
    for first in members(near[a]):
        clear(reach[first])
        if pag[first, a] != ARROW:
            _reach_uncovered(pag, near, a, first, walks, reach[first])
    changed = False
    for c in members(near[a]):
        if pag[c, a] != CIRCLE or pag[a, c] != ARROW:
            continue
        clear(goal)
        add(goal, c)
        for b in members(near[c]):
            if pag[c, b] == TAIL:
                add(goal, b)
        lead_count = 0
        for first in members(near[a]):
            if meets(reach[first], goal):
                for k in range(lead_count):
                    if pag[leads[k], first] == NONE:
                        pag[c, a] = TAIL
                        changed = True
                leads[lead_count] = first
                lead_count += 1
    return changed


@kernel
def orient(pag: Marks, mag: Marks, near: Array, walks: Array, spare: Scratch) -> None:
    """Settle every circle of `pag` that follows. `walks` is three zeroed planes like `near`."""
    size = len(mag)
    for b in range(size):  # R0
        for a in members(near[b]):
            for c in members(near[b]):
                if a != c and mag[a, c] == NONE and mag[a, b] == ARROW and mag[c, b] == ARROW:
                    pag[a, b] = ARROW
    changed = True
    while changed:
        changed = False
        for b in range(size):
            for c in members(near[b]):
                if pag[c, b] != CIRCLE:
                    continue
                if _follows_locally(pag, near, c, b):
                    _settle(pag, mag, c, b)
                    changed = True
                    continue
                for a in members(near[b]):
                    if a != c and _is_discriminated(pag, near, a, b, c, spare):
                        _settle(pag, mag, c, b)
                        if mag[c, b] == ARROW:
                            pag[a, b] = ARROW
                        changed = True
                        break
        if not changed:
            for a in range(size):
                changed |= _settle_tails(pag, near, a, walks, spare)
