"""dagitty's model code."""

from __future__ import annotations

from gspo_app.core.formats.tetrad import renaming_notices
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    PAG,
    MixedGraph,
)

_LINKS = {DIRECTED: "->", BIDIRECTED: "<->", CIRCLE_ARROW: "@->", CIRCLE_CIRCLE: "@-@"}
_RESERVED = (
    "graph",
    "node",
    "edge",
    "constructor",
    "__proto__",
    "toString",
    "valueOf",
    "hasOwnProperty",
)


def write_dagitty(graph: MixedGraph) -> tuple[str, list[str]]:
    spelled = {}
    taken = set(graph.nodes)
    for name in graph.nodes:
        new = name.replace('\\"', '/"')
        if new in _RESERVED or new.endswith("\\") or new != name:  # these fail even when quoted
            while new in taken:
                new += "_"
        spelled[name] = new
        taken.add(new)
    quoted = {name: '"' + new.replace('"', '\\"') + '"' for name, new in spelled.items()}
    lines = [
        *quoted.values(),
        *(f"{quoted[a]} {_LINKS[kind]} {quoted[b]}" for a, b, kind in graph.edges),
    ]
    body = "".join(f"  {line}\n" for line in lines)
    graph_type = "pag" if isinstance(graph, PAG) else "mag"
    return f"{graph_type} {{\n{body}}}\n", renaming_notices(spelled, "dagitty")
