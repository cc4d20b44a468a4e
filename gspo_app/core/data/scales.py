"""Answers that have an order, and those that are no answer. The words are in `scales.toml`."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence

from gspo_app.core import words

_BAND = re.compile(
    r"(?P<low><=?|≤|under |less than |below |up to |unter |bis |menos de |moins de )?"
    r"(?P<high>>=?|≥|over |more than |above |uber |ab |mas de |plus de )? ?"
    r"[$€£]?(?P<start>\d[\d,]*(?:\.\d+)?)k?"
    r"(?P<end> ?(?:-|–|to|bis|a|tot) ?[$€£]?\d[\d,.]*k?| ?\+"
    r"| (?:or|and|und|oder|o|y|et|ou|en) [a-z]+)?"
    r"%?(?P<unit> [a-z ]+)?"
)
_NUMBERED = re.compile(r"\(?(-?\d{1,2})(?:$|\s*[-–=.:()]+\s*|\s+)(\D*?)\)?")
_CODE_BEFORE = re.compile(r"^(?:[\[(]?-?\d+\W+)?\(?")
_NEXT_PART = re.compile(r"\s*[/,(.):]| - | (?:or|oder|o|ou|of) ")
_ROMAN = re.compile(r"([a-z]+ )?(0|i{1,3}|iv|vi{0,3}|ix|x) ?([abc][1-3]?)?")
_NUMERALS = ("0", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
Ranking = Callable[[str], float | None]


def fold(label: str) -> str:
    """The same for labels that differ only in how they were typed."""
    return " ".join(words.fold(label).replace("’", "'").replace("_", " ").split()).rstrip(".")


def is_no_answer(label: str) -> bool:
    text = _CODE_BEFORE.sub("", fold(label))
    known = words.vocabulary("scales")["no_answer"]
    first = _NEXT_PART.split(text)[0]
    return text.rstrip(").") in known or (first in known and first != "unknown")


def _ladder(entry: str) -> dict[str, int]:
    steps = enumerate(entry.split("<"))
    return {fold(word): rank for rank, step in steps for word in step.split("/")}


@functools.cache
def _degrees() -> dict[str, int]:
    """Words of strength, from 1 up; and of denial, from −1 down."""
    ranks = _ladder(words.vocabulary("scales")["strengths"].entries[0])
    ranks[""] = ranks.pop("plain")
    first = ranks["slightly"]
    return {
        word: rank - first + 1 if rank >= first else rank - first for word, rank in ranks.items()
    }


def _degree(text: str, phrase: str) -> int | None:
    """Of what is left of a text without the words of a phrase, which may stand apart."""
    remaining = text.split()
    for word in phrase.split():
        if word not in remaining:
            return None
        remaining.remove(word)
    return _degrees().get(" ".join(remaining))


def _between_poles(low: str, high: str, text: str) -> float | None:
    if text.replace(",", "") in words.vocabulary("scales")["middle"]:
        return 0
    against = _degree(text, low)
    return -against if against and against > 0 else _degree(text, high)


def _band(text: str) -> float | None:
    match = _BAND.fullmatch(text)
    if match is None:
        return None
    nudge = 1e-6 * (bool(match["high"]) - bool(match["low"]))
    return float(match["start"].replace(",", "")) + nudge


@functools.cache
def _known_rankings() -> list[Ranking]:
    known = words.vocabulary("scales")
    rankings: list[Ranking] = [_ladder(entry).get for entry in known["ladders"].entries]
    poles = (entry.split("/") for entry in known["poles"].entries)
    return rankings + [functools.partial(_between_poles, low, high) for low, high in poles]


def _rankings(texts: list[str]) -> list[Ranking]:
    rankings = list(_known_rankings())
    for word in sorted(set.intersection(*(set(text.split()) for text in texts))):
        rankings.append(functools.partial(_degree, phrase=word))
    bands = [band for band in map(_BAND.fullmatch, texts) if band]
    units = {band["unit"].strip()[:3] for band in bands if band["unit"]}
    if len(units) < 2 and any(band["end"] or band["low"] or band["high"] for band in bands):
        rankings.append(_band)
    return rankings


def _roman_order(labels: Sequence[str], name: str) -> list[str] | None:
    """Such as "I", "IIa" and "IIb", or the same after one word, as in "Stage II"."""
    parts = [match for label in labels if (match := _ROMAN.fullmatch(fold(label)))]
    if len(parts) < max(len(labels), 3) or len({match[1] for match in parts}) > 1:
        return None
    if words.vocabulary("scales")["kinds"].any_of(words.split(f"{name} {parts[0][1] or ''}")):
        return None
    ranks = [(_NUMERALS.index(match[2]), match[3] or "") for match in parts]
    return [label for _, label in sorted(zip(ranks, labels, strict=True))]


def scale_order(labels: Sequence[str], name: str = "") -> list[str] | None:
    """The labels from low to high, if they are the steps of a scale that we know."""
    texts = [fold(label) for label in labels]
    if not 2 <= len(texts) <= 20 or not all(texts):
        return None
    numbered = [match for match in map(_NUMBERED.fullmatch, texts) if match]
    candidates = [[rank(text) for text in texts] for rank in _rankings(texts)]
    if len(numbered) == len(texts):  # "1 = never", or numbers with words at the ends alone
        words = [match[2] for match in numbered]
        steps = sorted(int(match[1]) for match in numbered)
        bare = {int(match[1]) for match in numbered if not match[2]}
        if (bare and not bare & {steps[0], steps[-1]}) or scale_order(words):
            candidates.append([int(match[1]) for match in numbered])
    for ranks in candidates:
        if None not in ranks and len(set(ranks)) == len(ranks):
            return [label for _, label in sorted(zip(ranks, labels, strict=True))]
    return _roman_order(labels, name)
