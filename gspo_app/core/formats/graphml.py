"""GraphML: one directed edge from source to target, with its `type`."""

from __future__ import annotations

import io
from xml.etree.ElementTree import ParseError

from gspo_app.core.errors import InputError
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import CIRCLE_CIRCLE, DIRECTED, ENDS, MixedGraph


def write_graphml(graph: MixedGraph) -> str:
    import networkx as nx

    out = io.BytesIO()
    nx.write_graphml_xml(graph.to_networkx(), out, named_key_ids=True)
    return out.getvalue().decode()


def is_graphml(text: str) -> bool:
    return text.lstrip().startswith(("<?xml", "<graphml"))


def read_graphml(text: str) -> Diagram:
    import networkx as nx

    if "<!ENTITY" in text:  # a few lines of those can unfold into gigabytes
        raise InputError("It defines XML entities, which no graph needs. Export it again.")
    try:
        graph = nx.parse_graphml(text.lstrip())
    except (ParseError, nx.NetworkXError, ValueError, LookupError, RecursionError) as error:
        raise InputError(f"It is not valid GraphML ({error}). Export it again.") from None
    usual = DIRECTED if graph.is_directed() else CIRCLE_CIRCLE
    edges = [(a, b, kind if kind in ENDS else usual) for a, b, kind in graph.edges(data="type")]
    return Diagram.of(graph.nodes, edges)
