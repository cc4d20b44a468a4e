"""GraphML: one directed edge from source to target, with its `type`."""

from __future__ import annotations

import io

from gspo_app.core.graphs.mixed import MixedGraph


def write_graphml(graph: MixedGraph) -> str:
    import networkx as nx

    out = io.BytesIO()
    nx.write_graphml_xml(graph.to_networkx(), out, named_key_ids=True)
    return out.getvalue().decode()
