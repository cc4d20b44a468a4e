"""Tetrad's FCIT on one table, in Tetrad's own environment.

    python tetrad.py SETTING TABLE.csv RESAMPLES

It prints the seconds and the edges as JSON. Text columns are categories.
"""

import csv
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import jpype
import numpy as np

ALPHA = 0.01
TYPES = {"-->": "directed", "<->": "bidirected", "o->": "circle-arrow", "o-o": "circle-circle"}
# For a table of numbers, a mixed one, and one of categories: the test and the score.
SETTINGS = {
    "plain": [
        ("FisherZ", "SemBicScore"),
        *[("DegenerateGaussianLrt", "DegenerateGaussianBicScore")] * 2,
    ],
    "rich": [*[("BasisFunctionLrt", "BasisFunctionBicScore")] * 2, ("ChiSquare", "BdeuScore")],
}
_WARM_UP = 5  # seconds


def load(columns: list[list[str]]) -> tuple[Any, int]:
    """The data set, and which of the three kinds of table it is."""
    data = jpype.JPackage("edu").cmu.tetrad.data
    variables = jpype.JPackage("java").util.ArrayList()
    numbers: list[Any] = []
    codes: list[Any] = []
    for k, cells in enumerate(columns):
        try:
            numbers.append(jpype.JArray.of(np.array(cells, dtype=float)))
            codes.append(None)
            variables.add(data.ContinuousVariable(f"X{k}"))
        except ValueError:
            levels, places = np.unique(cells, return_inverse=True)
            numbers.append(None)
            codes.append(jpype.JArray.of(places.astype(np.int32)))
            variables.add(data.DiscreteVariable(f"X{k}", len(levels)))
    arrays = jpype.JArray(jpype.JDouble, 2)(numbers), jpype.JArray(jpype.JInt, 2)(codes)
    box = data.MixedDataBox(variables, len(columns[0]), *arrays)
    discrete = [code is not None for code in codes]
    return data.BoxDataSet(box, variables), any(discrete) + all(discrete)


def search(setting: str, columns: list[list[str]], resamples: int) -> tuple[float, Any]:
    tetrad = jpype.JPackage("edu").cmu.tetrad
    tools, parameters, (data, kind) = tetrad.algcomparison, tetrad.util.Parameters(), load(columns)
    parameters.set("alpha", jpype.JDouble(ALPHA))
    parameters.set("verbose", jpype.JBoolean(False))
    parameters.set("numberResampling", jpype.JInt(resamples))
    parameters.set("seed", jpype.JLong(1))
    test, score = SETTINGS[setting][kind]
    method = tools.algorithm.oracle.pag.Fcit(
        getattr(tools.independence, test)(), getattr(tools.score, score)()
    )
    began = time.perf_counter()
    graph = method.search(data, parameters)
    return time.perf_counter() - began, graph


def main(setting: str, path: str, resamples: str) -> None:
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Tetrad prints as it goes
    jar = next(Path(sys.prefix).rglob("tetrad-gui-7.6.8-launch.jar"))
    jpype.startJVM("-Djava.awt.headless=true", classpath=[str(jar)])
    with open(path, newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    columns, spent = [list(cells) for cells in zip(*rows, strict=True)], 0.0
    seconds, graph = search(setting, columns, int(resamples))
    while not int(resamples) and (spent := spent + seconds) < _WARM_UP and spent < 10 * seconds:
        seconds = min(seconds, search(setting, columns, 0)[0])
    edges = [str(edge).split()[:3] for edge in graph.getEdges()]
    named = [
        [names[int(a[1:])], names[int(b[1:])], TYPES.get(link, "circle-circle")]
        for a, link, b in edges
        if link != "..."  # a pair that resamples found, but not most of them
    ]
    print(json.dumps({"seconds": seconds, "edges": named}), file=answer, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
