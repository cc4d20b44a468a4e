"""Reading DAGitty's model code, its older form, and Graphviz's DOT, from which it descends."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import unquote

from gspo_app.core.errors import InputError, listing
from gspo_app.core.graphs.diagram import GIVEN, LEARNED, Diagram, Roles, check_size
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED, ENDS, Edge

_DEEPEST = 40  # groups within groups
_FORWARD = {
    **dict.fromkeys(("->", "-->", "→"), DIRECTED),
    **dict.fromkeys(("<->", "<-->", "↔"), BIDIRECTED),
    **dict.fromkeys(("--", "---", "@-@", "@--", "--@"), CIRCLE_CIRCLE),
    "@->": CIRCLE_ARROW,
}
_BACKWARD = {**dict.fromkeys(("<-", "<--", "←"), DIRECTED), "<-@": CIRCLE_ARROW}
_LINKS = "|".join(sorted([*_FORWARD, *_BACKWARD], key=len, reverse=True))
_WORD = r"-?[\w.]+(?:-[\w.]+)*"
_ROLES = {
    **dict.fromkeys(("exposure", "e", "source"), "exposure"),
    **dict.fromkeys(("outcome", "o", "target"), "outcome"),
    **dict.fromkeys(("adjusted", "a"), "adjusted"),
    **dict.fromkeys(("latent", "l", "unobserved", "u"), "latent"),
    **dict.fromkeys(("selected", "s"), "selected"),
}
_OLD_NODE = re.compile(r"(\S+)[ \t]+([EOAU1]{1,3})(?:[ \t]*@(\S+))?")

# The kinds of token.
_NAME, _QUOTED, _LINK, _SIGN, _END = "name", "quoted", "link", "sign", "end"


class _Token(NamedTuple):
    kind: str
    text: str
    at: int  # its place in the whole text


def _complaint(text: str, at: int, problem: str) -> InputError:
    number = text.count("\n", 0, at) + 1
    start = max(text.rfind("\n", 0, at) + 1, at - 30)
    excerpt = text[start : start + 60].split("\n")[0].strip()
    return InputError(f"Line {number} reads '{excerpt}', {problem}.")


def _tokens(text: str, columns: Iterable[str]) -> Iterator[_Token]:
    """The name of a column needs no quotes, whatever it holds."""
    folded = text.casefold()
    awkward = [c for c in columns if not re.fullmatch(_WORD, c) and c.casefold() in folded]
    names = [rf"(?i:{re.escape(c)})(?![\w.])" for c in sorted(awkward, key=len, reverse=True)]
    pattern = re.compile(
        rf'(?P<quoted>"(?:[^"\\]|\\.)*+"|“[^”]*+”)|(?P<name>{"|".join([*names, _WORD])})'
        rf"|(?P<link>{_LINKS})|(?P<sign>[{{}}\[\]=,])|[\s;]+|(?://|#).*|/\*(?s:.*?)\*/"
    )
    at = 0
    while at < len(text):
        match = pattern.match(text, at)
        if match is None:
            problem = f"which has a stray {text[at]!r}. Write a -> b, and put odd names in quotes"
            raise _complaint(text, at, problem)
        if match.lastgroup:
            yield _Token(match.lastgroup, match[0], at)
        at = match.end()
    yield from itertools.repeat(_Token(_END, "", max(0, len(text.rstrip()) - 1)))


class _Statements:
    """What a text has said so far."""

    def __init__(self) -> None:
        self.nodes: dict[str, None] = {}
        self.edges: list[Edge] = []
        self._roles: dict[str, dict[str, None]] = {role: {} for role in _ROLES.values()}
        self._positions: dict[str, tuple[float, float]] = {}

    def describe(self, name: str, attributes: dict[str, str]) -> None:
        self.nodes[name] = None
        check_size(len(self.edges), len(self.nodes))
        for key in attributes.keys() & _ROLES:
            self._roles[_ROLES[key]][name] = None
        with suppress(KeyError, ValueError):
            x, y = map(float, attributes["pos"].rstrip("!").split(","))
            if math.isfinite(x + y):
                self._positions[name] = x, y

    def diagram(self, origin: str = GIVEN) -> tuple[Diagram, list[str]]:
        notices = []
        ends = []
        for role in ("exposure", "outcome"):
            names = list(self._roles[role])
            ends.append(names[0] if names else None)
            if len(names) > 1:
                notices.append(f"Of the {role}s {listing(names)}, the first is taken.")
        selected = frozenset(self._roles["selected"])
        roles = Roles(ends[0], ends[1], tuple(self._roles["adjusted"]))
        diagram = Diagram.of(self.nodes, self.edges, selected.union(self._roles["latent"]))
        diagram = replace(diagram, selected=selected)
        return replace(diagram, roles=roles, positions=self._positions, origin=origin), notices


class _Parser:
    def __init__(self, text: str, columns: Iterable[str]) -> None:
        self._text = text
        self._tokens = _tokens(text, columns)
        self._ahead = [next(self._tokens) for _ in range(4)]
        self._said = _Statements()
        self._is_dot = False
        self._is_chain = False  # the last statement had an edge

    def _take(self) -> _Token:
        self._ahead.append(next(self._tokens))
        return self._ahead.pop(0)

    def _is_at(self, sign: str, ahead: int = 0) -> bool:
        return self._ahead[ahead][:2] == (_SIGN, sign)

    def _expected(self, what: str) -> InputError:
        return _complaint(self._text, self._ahead[0].at, f"where {what} should come next")

    def _name(self) -> str:
        if self._ahead[0].kind not in (_NAME, _QUOTED):
            raise self._expected("a name")
        kind, text, _ = self._take()
        if kind == _QUOTED:
            text = re.sub(r'\\(["\\])' if self._is_dot else r'\\(")', r"\1", text[1:-1])
        return text

    def _attributes(self) -> dict[str, str]:
        attributes = {}
        while self._is_at("["):
            self._take()
            while not self._is_at("]"):
                if self._is_at(","):
                    self._take()
                    continue
                if self._ahead[0].kind not in (_NAME, _QUOTED):
                    raise self._expected("a ]")
                key = self._name().lower()
                attributes[key] = ""
                if self._is_at("="):
                    self._take()
                    attributes[key] = self._name()
            self._take()
        return attributes

    def _group(self, depth: int) -> list[str]:
        """One variable, or all that stand between a pair of braces."""
        if not self._is_at("{"):
            at = self._ahead[0].at
            if not (name := " ".join(self._name().split())):
                raise _complaint(self._text, at, "which has an empty name. Fill it in")
            self._said.describe(name, {})
            return [name]
        if depth > _DEEPEST:
            raise InputError(f"Its braces are nested over {_DEEPEST} deep. Write it more plainly.")
        self._take()
        names: dict[str, None] = {}
        while not self._is_at("}"):
            if self._ahead[0].kind == _END:
                raise self._expected("a }")
            names |= dict.fromkeys(self._statement(depth + 1))
        self._take()
        return list(names)

    def _join(self, left: list[str], link: str, right: list[str], style: dict[str, str]) -> None:
        check_size(len(self._said.edges) + len(left) * len(right))
        if style.get("style") == "invis":  # it only guides the layout
            return
        if link in _BACKWARD or style.get("dir") == "back":
            left, right = right, left
        kind = _FORWARD.get(link) or _BACKWARD[link]
        if style.get("type") in ENDS:
            kind = style["type"]
        elif style.get("dir") in ("both", "none"):
            kind = BIDIRECTED if style["dir"] == "both" else CIRCLE_CIRCLE
        self._said.edges += [Edge(a, b, kind) for a in left for b in right]

    def _skips_setting(self) -> bool:
        """Such as the bounding box, or DOT's style for all nodes."""
        first = self._ahead[0]
        if self._is_at("=", 1):
            self._name()
            self._take()
            self._name()
        elif first.text in ("node", "edge", "graph") and self._is_at("[", 1) and self._is_dot:
            self._take()
            self._attributes()
        elif first.text == "subgraph" and self._is_dot:
            self._take()
            if not self._is_at("{"):
                self._name()
        return self._ahead[0] is not first

    def _statement(self, depth: int) -> list[str]:
        """A chain of groups. Return all its variables."""
        if self._skips_setting():
            return []
        comma = self._take() if self._is_at(",") else None
        was_chain = self._is_chain
        groups = [self._group(depth)]
        attributes = self._attributes()
        for name in groups[0] if attributes else ():
            self._said.describe(name, attributes)
        links: list[str] = []
        style: dict[str, str] = {}
        while self._ahead[0].kind == _LINK:
            check_size(len(self._said.edges) + len(links))
            links.append(self._take().text)
            groups.append(self._group(depth))
            style = self._attributes()
        self._is_chain = bool(links)
        if comma and was_chain != self._is_chain:
            problem = "where the comma could mean two things. Write {a b} -> c, or a new line"
            raise _complaint(self._text, comma.at, problem)
        for link, (left, right) in zip(links, itertools.pairwise(groups), strict=True):
            self._join(left, link, right, style)
        return list(itertools.chain(*groups))

    def _graph_type(self) -> str:
        """Pass over the words before the first brace, if they say what kind of graph it is."""
        start = int(self._ahead[0].text.lower() == "strict")
        word = self._ahead[start].text.lower()
        if word not in ("dag", "mag", "pag", "pdag", "digraph", "graph"):
            return ""
        is_named = self._ahead[start + 1].kind in (_NAME, _QUOTED)
        if not self._is_at("{", start + 1 + is_named):
            return ""
        while not self._is_at("{"):
            self._take()
        return word

    def read(self) -> tuple[Diagram, list[str]]:
        graph_type = self._graph_type()
        self._is_dot = graph_type in ("digraph", "graph")
        while self._ahead[0].kind != _END:
            self._statement(0)
        return self._said.diagram(LEARNED if graph_type in ("mag", "pag") else GIVEN)


def is_model_code(text: str) -> bool:
    return re.search(rf"{{|{_LINKS}", text) is not None


def read_model_code(text: str, columns: Iterable[str] = ()) -> tuple[Diagram, list[str]]:
    """With notices of what was passed over. The names of `columns` need no quotes."""
    return _Parser(text, columns).read()


def is_old_form(text: str) -> bool:
    first_block = text.strip().partition("\n\n")[0]
    lines = itertools.takewhile(bool, map(str.strip, first_block.split("\n")))
    return bool(first_block) and all(map(_OLD_NODE.fullmatch, lines))


def read_old_form(text: str) -> tuple[Diagram, list[str]]:
    """A line for each variable, a blank line, and then each cause followed by its effects.

    An arrow each way is a ↔.
    """
    said = _Statements()
    lines = map(str.strip, text.strip().split("\n"))
    for node in filter(None, map(_OLD_NODE.fullmatch, itertools.takewhile(bool, lines))):
        said.describe(unquote(node[1]), dict.fromkeys(node[2].lower(), "") | {"pos": node[3] or ""})
    arcs: dict[tuple[str, str], None] = {}
    for line in filter(None, lines):
        names = [unquote(word) for word in line.split() if not word.startswith("@")]
        arcs |= dict.fromkeys((names[0], effect) for effect in names[1:])
        check_size(len(arcs))
    said.edges = [Edge(a, b, BIDIRECTED if (b, a) in arcs else DIRECTED) for a, b in arcs]
    return said.diagram()
