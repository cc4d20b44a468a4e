"""Tetrad's knowledge files.

The format cannot say that two variables are not adjacent, or that one was randomised, or what a
tier is called, or how it stands to variables in no tier. We write those as comments, which Tetrad
passes over and we read back. For the last, Tetrad gets the forbidden pairs that follow.
"""

from __future__ import annotations

import itertools
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gspo_app.core.errors import InputError, reading
from gspo_app.core.formats.files import FilePath, read_text, write_file
from gspo_app.core.formats.graph_files import is_diagram, parse_diagram
from gspo_app.core.formats.tetrad import renaming_notices
from gspo_app.core.graphs.knowledge import Knowledge, Pair
from gspo_app.core.graphs.names import plain_names

_PAIRS = {"forbiddirect": "forbidden", "requiredirect": "required", "notadjacent": "not_adjacent"}
_GROUPS = {"forbiddengroup": "forbidden", "requiredgroup": "required"}
_IMPLIED = "// The rest of this section follows from the tiers."
_SEAL = "// Until the above is edited, GSPo reads it as below. Check "
_GIVEN = "// given "


def _words(text: str) -> list[str]:
    return [a or b for a, b in re.findall(r'"([^"]+)"|([^\s,]+)', text)]


def _split_comment(line: str) -> tuple[str, str]:
    """What stands before and after the first // that is not in quotes."""
    for match in re.finditer(r'"[^"]+"|//', line):
        if match[0] == "//":
            return line[: match.start()], line[match.end() :]
    return line, ""


class _Comments:
    """What the comments of a file say, beyond Tetrad's own format."""

    def __init__(self, not_adjacent: list[Pair]) -> None:
        self._not_adjacent = not_adjacent  # the caller's list, which keeps the order of the file
        self.randomised: list[str] = []
        self.titles: dict[int, str] = {}
        self.sides: dict[str, list[int]] = {"before": [], "after": []}

    def read(self, comment: str) -> None:
        words = _words(comment)
        if len(words) == 3 and words[0] == "notadjacent":
            self._not_adjacent.append((words[1], words[2]))
        if len(words) == 2 and words[0] == "randomised":
            self.randomised.append(words[1])
        if named := re.fullmatch(r"\s*tier ([0-9]{1,4}) is (.+)", comment):
            self.titles[int(named[1])] = named[2]
        if side := re.match(r"\s*tier ([0-9]{1,4}) comes (before|after) ", comment):
            self.sides[side[2]].append(int(side[1]))


def _unexpected_line(number: int, line: str, section: str | None) -> InputError:
    wanted = "a section such as addtemporal, forbiddirect or requiredirect"
    if section == "addtemporal":
        wanted = "a tier's number and then its variables"
    elif section in _PAIRS:
        wanted = "two names (put a name with spaces in quotes)"
    return InputError(f"Line {number} reads '{line.strip()[:60]}', where {wanted} should stand.")


def _seal(text: str) -> str:
    return f"{_SEAL}{zlib.crc32(text.encode()):08x}\n"


def _with_wildcards(text: str) -> str:
    """As it was given, if we wrote its wildcards out and nobody has edited that since."""
    expanded = text.partition(_SEAL)[0]
    given = text.partition(_seal(expanded))[2].splitlines()
    if given and all(line.startswith(_GIVEN) for line in given):
        return "\n".join(line.removeprefix(_GIVEN) for line in given)
    return text


def parse_knowledge(text: str) -> Knowledge:
    tiers: dict[int, list[str]] = {}
    closed: set[int] = set()
    pairs: dict[str, list[Pair]] = {field: [] for field in _PAIRS.values()}
    comments = _Comments(pairs["not_adjacent"])
    section = None
    causes = None  # the first line of a group, until its second is read
    is_implied = False
    for number, line in enumerate(_with_wildcards(text).split("\n"), 1):
        is_implied = is_implied or line.strip() == _IMPLIED
        content, comment = _split_comment(line)
        words = _words(content)
        if not words:
            comments.read(comment)
            continue
        title = words[0].lower() if len(words) == 1 else ""
        if title in ("/knowledge", "addtemporal", *_PAIRS, *_GROUPS):
            if causes is not None:
                break
            section = title
            is_implied = False
        elif section == "addtemporal" and (tier := re.fullmatch(r"([0-9]{1,4})([*-]*)", words[0])):
            if "-" in tier[2]:
                raise InputError(
                    f"Line {number} lets tier {tier[1]} cause only the next one. GSPo's edges are "
                    "causes direct or indirect, so it has no such rule; remove the '-'."
                )
            tiers.setdefault(int(tier[1]), []).extend(words[1:])
            if tier[2]:
                closed.add(int(tier[1]))
        elif section in _PAIRS and len(words) == 2:
            if not is_implied:
                pairs[_PAIRS[section]].append((words[0], words[1]))
        elif section in _GROUPS:
            if causes is not None:
                pairs[_GROUPS[section]] += itertools.product(causes, words)
            causes = words if causes is None else None
        else:
            raise _unexpected_line(number, line, section)
    if section is None:
        raise InputError("It holds no knowledge. A knowledge file begins with the line /knowledge.")
    if causes is not None:
        raise InputError(f"The group '{' '.join(causes)[:60]}' lacks its second line, the effects.")
    numbers = range(min(1, *tiers), max(tiers) + 1) if tiers else range(0)
    return Knowledge(
        tiers=[tiers.get(k, []) for k in numbers],
        closed_tiers=[numbers.index(k) for k in closed],
        before_unplaced=[numbers.index(k) for k in comments.sides["before"] if k in numbers],
        after_unplaced=[numbers.index(k) for k in comments.sides["after"] if k in numbers],
        forbidden=pairs["forbidden"],
        required=pairs["required"],
        not_adjacent=pairs["not_adjacent"],
        randomised=comments.randomised,
        tier_names=[comments.titles.get(k, "") for k in numbers],
    )


def _from_diagram(text: str) -> tuple[Knowledge, list[str]]:
    diagram, notices = parse_diagram(text)
    diagram.check_acyclic()
    names = diagram.measured
    causes = np.argwhere(diagram.projection(names).directed).tolist()
    notice = (
        "The diagram's arrows are taken as known causes. Its ↔ and its missing arrows are not "
        "used here: test it as a diagram to take an effect from all of it."
    )
    return Knowledge(required=[(names[a], names[b]) for a, b in causes]), [*notices, notice]


def load_knowledge(path: FilePath) -> tuple[Knowledge, list[str]]:
    """With notices of how a diagram was read."""
    with reading(Path(path)):
        text = read_text(Path(path))
        try:
            return parse_knowledge(text), []
        except InputError:
            if "/knowledge" in text or not is_diagram(text):
                raise
        return _from_diagram(text)


def read_knowledge(path: FilePath) -> Knowledge:
    """Read a `Knowledge`.

    path: a Tetrad knowledge file; or a diagram, whose arrows are taken as required causes.
    """
    return load_knowledge(path)[0]


def _bans_of_unplaced(knowledge: Knowledge, columns: set[str]) -> list[Pair]:
    if not (knowledge.before_unplaced or knowledge.after_unplaced):
        return []
    resolved = knowledge.resolve(sorted(columns))[0]
    unplaced = sorted(columns - resolved.tier_of.keys())
    pairs = list(itertools.product(unplaced, resolved.tier_of))
    pairs += [(b, a) for a, b in pairs]
    return [pair for pair in pairs if resolved.tiers_rule_out(*pair)]


def _without_wildcards(knowledge: Knowledge, columns: set[str]) -> tuple[Knowledge, list[str]]:
    """Tetrad would take `pre_*` for the name of one variable."""
    names = knowledge.mentioned()
    wildcards = {name for name in names - columns if "*" in name}
    if not wildcards:
        return knowledge, []
    if not columns:
        return knowledge, ["Tetrad takes a * literally. Give the columns, to have it written out."]
    expanded, notices = knowledge.resolve(sorted(columns | (names - wildcards)))
    return expanded, [notice.text for notice in notices]


def _text(knowledge: Knowledge, known: set[str]) -> tuple[str, list[str]]:
    """With notices of names that had to be respelled."""
    used = sorted(knowledge.mentioned())
    plain = plain_names(known | {name for name in used if "*" not in name})
    spelled = {name: plain.get(name) or re.sub(r"\s", "_", name) for name in used}
    lines = ["/knowledge", "addtemporal", ""]
    for k, tier in enumerate(knowledge.tiers):
        number = f"{k + 1}*" if k in knowledge.closed_tiers else f"{k + 1}"
        lines.append(" ".join([number, *(spelled[name] for name in tier)]))
    for title, field in _PAIRS.items():
        pairs = [f"{spelled[a]} {spelled[b]}" for a, b in getattr(knowledge, field)]
        if field == "not_adjacent":
            lines += ["", *(f"// notadjacent {pair}" for pair in pairs)]
        else:
            lines += ["", title, *pairs]
        if field == "forbidden" and (implied := _bans_of_unplaced(knowledge, known)):
            lines += [_IMPLIED, *(f"{plain[a]} {plain[b]}" for a, b in implied)]
    lines += [f"// randomised {spelled[name]}" for name in knowledge.randomised]
    lines += [f"// tier {k} is {name}" for k, name in enumerate(knowledge.tier_names, 1) if name]
    for side, tiers in (("before", knowledge.before_unplaced), ("after", knowledge.after_unplaced)):
        lines += [f"// tier {k + 1} comes {side} all that is not placed" for k in tiers]
    return "\n".join(lines).rstrip() + "\n", renaming_notices(spelled, "Tetrad")


def write_knowledge(knowledge: Knowledge, path: FilePath, columns: Iterable[str] = ()) -> list[str]:
    """Write a Tetrad knowledge file, and return notices of names that had to be respelled.

    knowledge: what to write.
    path: the file.
    columns: the names of the data's columns. With them, a `*` is replaced by the names that it
        matches, and Tetrad is told which tiers come before or after the variables in none.
    """
    known = set(columns)
    expanded, notices = _without_wildcards(knowledge, known)
    text, renamings = _text(expanded, known)
    if expanded is not knowledge:
        given = _text(knowledge, known)[0].splitlines()
        text += _seal(text) + "".join(f"{_GIVEN}{line}\n" for line in given if line)
    write_file(path, text)
    return [*notices, *renamings]
