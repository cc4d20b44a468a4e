"""A model in the syntax of lavaan, read as a diagram."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from gspo_app.core.errors import InputError
from gspo_app.core.graphs.diagram import Diagram, check_size
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge

_IN_NAME = r"\w.\u0300-\u1fff"  # R's names may hold vowel signs, which are not among \w


def _statements(text: str) -> list[str]:
    uncommented = "\n".join(line.partition("#")[0].strip() for line in text.split("\n"))
    joined = re.sub(r"(?<=[+~])\n+", " ", uncommented).replace("\n+", "+")
    return list(filter(None, (part.strip(" '\"") for part in re.split(r"[\n;]", joined))))


def is_lavaan(text: str) -> bool:
    lines = (line.strip() for line in text.split("\n"))
    first = next((line for line in lines if line and not line.startswith("#")), "")
    return re.match(rf"[\w.][{_IN_NAME}+ \t]*=?~", first) is not None


def read_lavaan(text: str) -> Diagram:
    """As in `sem()`, the variables without a cause may be correlated unless that is fixed at 0."""
    nodes: list[str] = []
    edges: list[Edge] = []
    factors: list[str] = []
    apart: list[Edge] = []
    for statement in _statements(text):
        if ":=" in statement or "==" in statement:  # a defined parameter, or a constraint
            continue
        left, operator, right = [*re.split(r"(=~|~~|~)", statement, maxsplit=1), "", ""][:3]
        check_size(len(edges) + (left.count("+") + 1) * (right.count("+") + 1))
        for a, term in itertools.product(map(str.strip, left.split("+")), right.split("+")):
            weight, _, b = (part.strip() for part in term.rpartition("*"))
            if not all(re.fullmatch(rf"[{_IN_NAME}]+", name) for name in (a, b)):
                raise InputError(f"'{statement[:60]}' is no path. One reads: y ~ a + b")
            if b in ("1", a):  # an intercept, or a variance
                continue
            nodes += [a, b]
            edge = Edge(b, a, DIRECTED)
            if operator == "=~":
                factors.append(a)
                edge = Edge(a, b, DIRECTED)
            elif operator == "~~":
                edge = Edge(a, b, BIDIRECTED)
            (apart if weight == "0" else edges).append(edge)
    diagram = Diagram.of(nodes, edges, factors)
    check_size(len(edges), len(diagram.nodes))
    if not (apart or factors):
        return replace(diagram, free_roots=True)
    roots = [name for name in diagram.nodes if not diagram.arrows.in_degree(name)]
    check_size(len(roots) ** 2 // 2)
    fixed = {edge.pair for edge in apart}
    free = (pair for pair in itertools.combinations(sorted(roots), 2) if pair not in fixed)
    return Diagram.of(nodes, [*edges, *(Edge(a, b, BIDIRECTED) for a, b in free)], factors)
