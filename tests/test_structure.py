"""Rules about the code itself, read from its syntax."""

import ast
from pathlib import Path

import networkx as nx
import pytest

from gspo_app.core.graphs.bitset import SPARE_ROWS

ROOT = Path(__file__).parent.parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in (ROOT / "gspo_app").rglob("*.py")
}


def test_no_import_goes_in_a_circle():
    """Imports within functions and for type checking count too."""
    graph = nx.DiGraph()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module in TREES:
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph.add_edges_from(
                    (module, own if own in TREES else node.module) for own in inner
                )
    assert len(graph) > 100 and not list(nx.simple_cycles(graph))


def test_no_text_or_list_is_multiplied_by_a_truth_value():
    """An `if` says the same, and can be read."""

    def is_sequence(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)

    def is_truth(node):
        text = ast.unparse(node)
        is_named = text.startswith(("not ", "bool(", "any(", "all(", "is_", "has_"))
        return is_named or isinstance(node, ast.Compare | ast.BoolOp)

    products = [
        (module, node)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) and is_sequence(node.left)
    ]
    assert products  # such as [0] * size
    assert not [(module, node.lineno) for module, node in products if is_truth(node.right)]


def rows_taken(function):
    """How many rows of `spare` it uses itself, and whom it hands the rows from which one on."""
    used, rest, calls = 0, {"spare": 0}, []

    def start(node):
        if isinstance(node, ast.Subscript) and ast.unparse(node.value) == "spare":
            return node.slice.lower.value if isinstance(node.slice, ast.Slice) else None
        return rest.get(node.id) if isinstance(node, ast.Name) else None

    for node in ast.walk(function):
        if isinstance(node, ast.Assign) and start(node.value) is not None:
            rest[node.targets[0].id] = start(node.value)
    handed = []
    for node in ast.walk(function):
        if isinstance(node, ast.Call):
            handed += node.args
            calls += [(ast.unparse(node.func), start(a)) for a in node.args if start(a) is not None]
        elif isinstance(node, ast.Assign):
            handed.append(node.value)
        elif isinstance(node, ast.Subscript) and ast.unparse(node.value) == "spare":
            row = node.slice.elts[0] if isinstance(node.slice, ast.Tuple) else node.slice
            assert node in handed or not isinstance(row, ast.Slice), (
                "rows that go nobody knows where"
            )
            used = max(used, 0 if isinstance(row, ast.Slice) else row.value + 1)
    return used, calls


def deepest_scratch(trees):
    functions = {}
    for node in (node for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef)):
        if "spare" in [argument.arg for argument in node.args.args]:
            assert node.name not in functions
            functions[node.name] = rows_taken(node)

    def depth(name):
        used, calls = functions[name]
        assert all(first >= used for _, first in calls), f"{name} hands on rows that it uses"
        return max([used, *(first + depth(callee) for callee, first in calls)])

    return max(map(depth, functions))


def test_kernels_never_share_a_row_of_scratch_or_run_out_of_them():
    assert 4 < deepest_scratch(TREES.values()) <= SPARE_ROWS
    inner = "def g(spare):\n    spare[2, 0] = 1\n"
    assert (
        deepest_scratch([ast.parse(inner + "def f(spare):\n    a = spare[1]\n    g(spare[2:])")])
        == 5
    )
    with pytest.raises(AssertionError, match="f hands on rows"):
        deepest_scratch([ast.parse(inner + "def f(spare):\n    a = spare[1]\n    g(spare[1:])")])


def test_the_benchmarks_import_only_modules_that_exist():
    """No test runs them, and mypy passes over a missing module."""
    imported = {
        node.module
        for path in (ROOT / "benchmarks").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gspo_app")
    }
    assert imported and not imported - set(TREES)
