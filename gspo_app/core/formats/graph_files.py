"""The one reader of diagrams and graphs, whatever program wrote them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gspo_app.core.errors import InputError, reading
from gspo_app.core.formats import graphml, model_code, tetrad
from gspo_app.core.formats.files import FilePath, read_text
from gspo_app.core.formats.graph_tables import read_graph_table
from gspo_app.core.formats.lavaan_diagrams import is_lavaan, read_lavaan
from gspo_app.core.formats.r_code import unwrapped
from gspo_app.core.graphs.diagram import Diagram, check_size
from gspo_app.core.graphs.mixed import MixedGraph

_LONGEST_CODE = 2_000_000  # characters; only a table or a list of edges may be longer
_LONGEST = 40_000_000  # a matrix of the most variables that can be searched has half as many
_FEWEST_LINES = 500  # of a table that is longer than code may be
_MOST_LINES_AN_EDGE = 3
_START = 1000  # characters
_OPENING = re.compile(r"\s*((p?dag|mag|pag|digraph)( \w+)?\s*\{|Graph Nodes:)")


def _check_length(text: str, most: int) -> None:
    if len(text) > most:
        raise InputError(
            f"It has {len(text):,} characters, far too many for a diagram. Check that this is the "
            "right text."
        )


def _parse(text: str, columns: Iterable[str]) -> tuple[Diagram, list[str]] | None:
    lines = text.count("\n")
    is_code = model_code.is_model_code(text[:_START].partition("\n")[0])
    _check_length(text, _LONGEST_CODE if is_code or lines < _FEWEST_LINES else _LONGEST)
    check_size(lines // _MOST_LINES_AN_EDGE)
    text = unwrapped(text)
    if tetrad.is_tetrad(text):
        return tetrad.read_tetrad(text), []
    if graphml.is_graphml(text):
        return graphml.read_graphml(text), []
    if model_code.is_old_form(text):
        return model_code.read_old_form(text)
    if table := read_graph_table(text):
        return table
    _check_length(text, _LONGEST_CODE)
    if is_lavaan(text):
        return read_lavaan(text), []
    if model_code.is_model_code(text):
        return model_code.read_model_code(text, columns)
    return None


def is_diagram(text: str) -> bool:
    """Is it meant as one, even if it has a mistake?"""
    try:
        return _parse(text, ()) is not None
    except InputError:
        return True


def is_diagram_file(path: Path) -> bool:
    """Does it begin as DAGitty's, DOT's or Tetrad's text does? No table would."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return _OPENING.match(file.read(_START).decode("utf-8-sig", "replace")) is not None
    return False


def parse_diagram(text: str, columns: Iterable[str] = ()) -> tuple[Diagram, list[str]]:
    """With notices of how it was read. The names of `columns` need no quotes."""
    read = _parse(text.lstrip("\ufeff").replace("\r\n", "\n"), columns)
    if read is None:
        raise InputError(
            "It is neither an edge list (with the columns from and to), nor a matrix, nor a Tetrad "
            "graph, nor DAGitty's text. Write each arrow as a -> b."
        )
    return read


def read_diagram(path: FilePath, columns: Iterable[str] = ()) -> tuple[Diagram, list[str]]:
    with reading(Path(path)):
        return parse_diagram(read_text(Path(path)), columns)


def read_graph(path: FilePath) -> tuple[MixedGraph, list[str]]:
    """To compare with."""
    diagram, notices = read_diagram(path)
    with reading(Path(path)):
        return diagram.to_graph(), notices
