"""Tetrad's text format for graphs. It has no quoting, so some names must be respelled."""

from __future__ import annotations

import re
from collections.abc import Iterable

from gspo_app.core.errors import InputError, first_few
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    Edge,
    MixedGraph,
)
from gspo_app.core.graphs.names import plain_names

_LINKS = {DIRECTED: "-->", BIDIRECTED: "<->", CIRCLE_ARROW: "o->", CIRCLE_CIRCLE: "o-o"}
_TYPES = {link: kind for kind, link in _LINKS.items()} | {"---": CIRCLE_CIRCLE}
_HEADING = r"^[ \t]*(?:Graph [A-Z]\w+:|[A-Z][^\n<>;]*triples[^\n]*|[A-Z][\w ()]*:[ \t]*$)"
_BACKWARD = {"<--": DIRECTED, "<-o": CIRCLE_ARROW}


def renaming_notices(spelled: dict[str, str], program: str) -> list[str]:
    changed = [f"'{name}' is '{new}'" for name, new in spelled.items() if name != new]
    if not changed:
        return []
    return [f"{program} cannot read some names, so there {first_few(changed, 10)}."]


def write_tetrad(graph: MixedGraph) -> tuple[str, list[str]]:
    spelled = plain_names(graph.nodes)
    lines = ["Graph Nodes:", ";".join(spelled[name] for name in graph.nodes), "", "Graph Edges:"]
    for number, (source, target, kind) in enumerate(graph.edges, 1):
        lines.append(f"{number}. {spelled[source]} {_LINKS[kind]} {spelled[target]}")
    return "\n".join(lines) + "\n\n", renaming_notices(spelled, "Tetrad")


def _section(text: str, title: str) -> Iterable[str]:
    """The lines up to the next heading. Blank ones may stand anywhere."""
    match = re.search(rf"^[ \t]*{title}:(.*?)(?={_HEADING}|\Z)", text, re.MULTILINE | re.DOTALL)
    return filter(str.strip, match[1].splitlines()) if match else []


def is_tetrad(text: str) -> bool:
    return re.search(r"^[ \t]*Graph (Nodes|Edges):", text, re.MULTILINE) is not None


def _is_mostly_absent(line: str) -> bool:
    """After a bootstrap, Tetrad also lists the pairs that only a few resamples join."""
    absent = re.search(r"\[no edge\]:([01]([.,][0-9]+)?)", line)
    return absent is not None and float(absent[1].replace(",", ".")) > 0.5


def read_tetrad(text: str) -> Diagram:
    listed = re.split(r"[;,\s]+", " ".join(_section(text, "Graph Nodes")))
    edges = []
    for line in _section(text, "Graph Edges"):
        if _is_mostly_absent(line):
            continue
        words = re.sub(r"^\s*\d+\.\s", "", line).split()
        if len(words) < 3 or words[1] not in _TYPES | _BACKWARD:
            raise InputError(f"'{line.strip()[:60]}' is no edge. One reads: 1. a --> b")
        a = words[0].strip("()")
        link = words[1]
        b = words[2].strip("()")
        edges.append(Edge(a, b, _TYPES[link]) if link in _TYPES else Edge(b, a, _BACKWARD[link]))
    latents = [name[1:-1] for name in listed if name.startswith("(")]
    return Diagram.of([name.strip("()") for name in listed if name], edges, latents)
