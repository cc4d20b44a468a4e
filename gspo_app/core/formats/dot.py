"""Graphviz's DOT."""

from __future__ import annotations

from gspo_app.core.analysis.confidence import Findings
from gspo_app.core.graphs.mixed import BIDIRECTED, DMAG, ENDS, PAG, MixedGraph
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL
from gspo_app.core.results.meaning import CAPTIONS

_SHAPES = {ARROW: "normal", CIRCLE: "odot", TAIL: "none"}
_GRAPHS = {DMAG: "DMAG", PAG: "PAG", Findings: "findings"}


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def write_dot(graph: MixedGraph) -> str:
    lines = [f"digraph {_GRAPHS.get(type(graph), 'G')} {{", "  node [shape=box, style=rounded];"]
    if isinstance(graph, Findings):
        lines.append(f"  label={_quoted(CAPTIONS['findings'])};")
    lines += [
        f"  {_quoted(name)} [label={_quoted(name.replace('&', '&amp;'))}];" for name in graph.nodes
    ]
    for source, target, kind in graph.edges:
        tail, head = (_SHAPES[mark] for mark in ENDS[kind])
        style = ', style=dashed, color="#c25400", constraint=false' if kind == BIDIRECTED else ""
        lines.append(
            f"  {_quoted(source)} -> {_quoted(target)} "
            f'[type="{kind}", dir=both, arrowtail={tail}, arrowhead={head}{style}];'
        )
    return "\n".join([*lines, "}", ""])
