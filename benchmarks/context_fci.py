"""causal-learn's FCI with a column for each condition, in causal-learn's own environment.

    python context_fci.py TABLE.csv ...

The last column names the conditions, and the first row's is the reference. For each table it
prints the seconds, the edges and the targets as a line of JSON.
"""

import contextlib
import json
import sys
import time

import pandas as pd
from causallearn.graph.GraphNode import GraphNode
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge

for path in sys.argv[1:]:
    frame = pd.read_csv(path)
    labels = frame.pop(frame.columns[-1])
    size = frame.shape[1]
    frame = frame.join(pd.get_dummies(labels).drop(columns=labels[0]))
    names, known = list(frame), BackgroundKnowledge()
    for k in range(len(names)):
        known.add_node_to_tier(GraphNode(f"X{k + 1}"), int(k < size))
    began = time.perf_counter()
    with contextlib.redirect_stdout(sys.stderr):
        graph = fci(
            frame.to_numpy(float),
            alpha=0.01,
            depth=3,
            background_knowledge=known,
            show_progress=False,
        )[0].graph
    seconds = time.perf_counter() - began
    edges = [
        [names[a], names[b], "directed" if graph[a, b] == -1 else "circle-circle"]
        for a in range(size)
        for b in range(size)
        if graph[a, b] == -1 or (a < b and graph[a, b] and graph[b, a] != -1)
    ]
    targets = [
        [names[k], names[v]] for k in range(size, len(names)) for v in range(size) if graph[k, v]
    ]
    print(json.dumps({"seconds": seconds, "edges": edges, "targets": targets}), flush=True)
