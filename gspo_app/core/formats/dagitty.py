"""Writing DAGitty's model code. `model_code.py` reads it."""

from __future__ import annotations

from gspo_app.core.formats.tetrad import renaming_notices
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    PAG,
    MixedGraph,
)

_LINKS = {DIRECTED: "->", BIDIRECTED: "<->", CIRCLE_ARROW: "@->", CIRCLE_CIRCLE: "@-@"}
_UNIT = 100.0  # points; DAGitty scales any positions to its window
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


def _attributes(diagram: Diagram, name: str) -> str:
    roles = diagram.roles
    flags = {
        "exposure": name == roles.exposure,
        "outcome": name == roles.outcome,
        "adjusted": name in roles.adjusted,
        "latent": name in diagram.unmeasured - diagram.selected,
        "selected": name in diagram.selected,
    }
    attributes = [flag for flag, is_set in flags.items() if is_set]
    if name in diagram.positions:
        x, y = diagram.positions[name]
        attributes.append(f'pos="{x / _UNIT:.3f},{y / _UNIT:.3f}"')
    return f" [{','.join(attributes)}]" if attributes else ""


def write_diagram(diagram: Diagram, graph_type: str = "dag") -> tuple[str, list[str]]:
    spelled = {}
    taken = set(diagram.nodes)
    for name in diagram.nodes:
        new = name.replace('\\"', '/"')
        if new in _RESERVED or new.endswith("\\") or new != name:  # these fail even when quoted
            while new in taken:
                new += "_"
        spelled[name] = new
        taken.add(new)
    quoted = {name: '"' + new.replace('"', '\\"') + '"' for name, new in spelled.items()}
    lines = [
        *(quoted[name] + _attributes(diagram, name) for name in diagram.nodes),
        *(f"{quoted[a]} {_LINKS[kind]} {quoted[b]}" for a, b, kind in diagram.edges),
    ]
    body = "".join(f"  {line}\n" for line in lines)
    return f"{graph_type} {{\n{body}}}\n", renaming_notices(spelled, "dagitty")


def write_dagitty(graph: MixedGraph) -> tuple[str, list[str]]:
    diagram = Diagram.of(graph.nodes, graph.edges)
    return write_diagram(diagram, "pag" if isinstance(graph, PAG) else "mag")
