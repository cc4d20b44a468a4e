"""Diagrams as people copy them from an R script."""

from __future__ import annotations

import re

_START = re.compile(
    r"(?:[ \t]*(?:#.*|library\(.*)?\n){0,50}+[ \t]*"
    r"(?P<assigned>[\w.]++[ \t]*(?:<-|=)\s*+)?(?:\w+::)?"
    r"""(?:(?P<call>dagitty|dagify)\s*\(\s*)?(?P<quote>['"])?"""
)
_FORMULA = re.compile(r"(?<![\w.])([\w.]++)\s*+(~\s*~|~)([\w.\s+]+)")
_ROLE = re.compile(r"""\b(exposure|outcome|latent)\s*=\s*(c\([^)]*\)|['"][^'"]*['"])""")


def _from_formulas(arguments: str) -> str:
    """Those of ggdag's `dagify`, as DAGitty's text."""
    lines = []
    for effect, sign, causes in _FORMULA.findall(arguments):
        link = "->" if sign == "~" else "<->"
        lines.append(f"{{{causes.replace('+', ' ')}}} {link} {effect}")
    for role, value in _ROLE.findall(arguments):
        lines += [f"{name} [{role}]" for name in re.findall(r"""['"]([^'"]+)['"]""", value)]
    return "\n".join(lines)


def unwrapped(text: str) -> str:
    """What a call of `dagitty` or `dagify` says, or a model that is assigned to a name."""
    start = _START.match(text)
    assert start is not None  # all its parts are optional
    rest = text[start.end() :]
    if start["call"] == "dagify":
        return _from_formulas(rest)
    if not (quote := start["quote"]):
        return text
    inner = re.split(rf"(?<!\\){quote}", rest, maxsplit=1)[0].replace(f"\\{quote}", quote)
    is_model = start["assigned"] and re.search(r"[~{]", inner)  # and no name, as in a <- "b c"
    return inner if start["call"] or is_model else text
