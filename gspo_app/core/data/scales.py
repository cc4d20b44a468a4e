"""Answers that have an order, and those that are no answer."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence

_NO_ANSWER = re.compile(
    r"(?:-?\d+\W+)?\(?(?:(?:i )?(?:do ?n[o']?t|does ?n[o']?t|did ?n[o']?t) (?:know|apply|answer)"
    r"|refus(?:ed|al)|dk|n/?a|iap|no (?:answer|response)|non-?response|missing|skipped|unknown$"
    r"|not (?:applicable|asked|answered|ascertained|stated|sure)|inapplicable|declined"
    r"|(?:can't|cannot) (?:say|choose)|(?:i )?prefer not to|wei(?:ß|ss) nicht|keine angabe"
    r"|verweigert|ne sait pas|no sabe|no contesta)(?:$|\s*[/,(.):]| (?:to )?(?:answer|say)| or )"
)
_LADDERS = [
    [step.split("/") for step in ladder.split(" < ")]
    for ladder in (
        "never/none of the time < almost never/hardly ever/very rarely"
        " < rarely/seldom/a little of the time < occasionally/once in a while"
        " < sometimes/some of the time < about half the time < fairly often"
        " < often/frequently/regularly < very often/very frequently < usually/most of the time"
        " < almost always/nearly always < always/all of the time/all the time",
        "never < less often/rarely < yearly/annually/once a year < a few times a year"
        " < less than monthly/less than once a month < monthly/once a month"
        " < a few times a month/several times a month < weekly/once a week"
        " < a few times a week/several times a week < almost daily < daily/every day/once a day"
        " < several times a day",
        "not at all < several days < more than half the days < nearly every day",
        "none/not at all < very little < a little/a little bit/slightly < some/somewhat"
        " < moderately/a moderate amount < quite a bit/quite a lot < a lot/much/very"
        " < very much/a great deal < extremely/completely",
        "none/absent/no/normal < minimal < mild/slight/light < moderate < severe/heavy"
        " < very severe/extreme",
        "none/zero < very low < low < medium/moderate/middle/mid/normal/average < high < very high",
        "definitely not/definitely no < probably not/probably no < maybe/might or might not"
        " < probably/probably yes < definitely/definitely yes",
        "very small < small < medium < large < very large",
        "terrible < very poor/very bad < poor/bad < below average < fair/average/ok/acceptable"
        " < above average < good < very good < excellent",
    )
]
_POLES = [
    pair.split("/")
    for pair in (
        "disagree/agree dissatisfied/satisfied unsatisfied/satisfied unlikely/likely bad/good "
        "poor/good unimportant/important unhappy/happy difficult/easy negative/positive "
        "worse/better oppose/support oppose/favor oppose/favour disapprove/approve "
        "unfavorable/favorable unfavourable/favourable uncomfortable/comfortable unsafe/safe "
        "inaccurate/accurate untrue/true"
    ).split()
]
_STRENGTHS = {"slightly": 1, "a little": 1, "mildly": 1, "somewhat": 2, "tend to": 2, "rather": 2}
_STRENGTHS |= {"partly": 2, "moderately": 3, "fairly": 3, "quite": 4, "mostly": 4, "": 5, "very": 6}
_STRENGTHS |= {"much": 6, "strongly": 6, "extremely": 7, "completely": 7, "totally": 7}
_DEGREES = {"not at all": -3, "not": -2, "not very": -1, "not so": -1, "not too": -1} | _STRENGTHS
_MIDDLE = re.compile(r"neutral|neither\b.*|undecided|uncertain|unsure|(about )?the same")
_BAND = re.compile(
    r"(?P<low><=?|≤|under |less than |below |up to )?(?P<high>>=?|≥|over |more than |above )? ?"
    r"[$€£]?(?P<start>\d[\d,]*(?:\.\d+)?)k?"
    r"(?P<end> ?(?:-|–|to) ?[$€£]?\d[\d,.]*k?| ?\+| (?:or|and) [a-z]+)?%?(?P<unit> [a-z ]+)?"
)
_NUMBERED = re.compile(r"\(?(-?\d{1,2})(?:$|\s*[-–=.:()]+\s*|\s+)(\D*?)\)?")


def fold(label: str) -> str:
    """The same for labels that differ only in how they were typed."""
    label = unicodedata.normalize("NFKC", label)
    return " ".join(label.casefold().replace("’", "'").replace("_", " ").split()).rstrip(".")


def is_no_answer(label: str) -> bool:
    return _NO_ANSWER.match(fold(label)) is not None


def _degree(text: str, word: str, degrees: dict[str, int]) -> int | None:
    rest, found = re.subn(rf"\b{re.escape(word)}\b", " ", text)
    return degrees.get(" ".join(rest.split())) if found else None


def _between_poles(text: str, low: str, high: str) -> float | None:
    if _MIDDLE.fullmatch(text):
        return 0
    against = _degree(text, low, _STRENGTHS)
    return -against if against else _degree(text, high, _STRENGTHS)


def _band(text: str) -> float | None:
    found = _BAND.fullmatch(text)
    if found is None:
        return None
    nudge = 1e-6 * (bool(found["high"]) - bool(found["low"]))
    return float(found["start"].replace(",", "")) + nudge


def _rankings(texts: list[str]) -> list[Callable[[str], float | None]]:
    rankings: list[Callable[[str], float | None]] = [
        {word: rank for rank, step in enumerate(ladder) for word in step}.get for ladder in _LADDERS
    ]
    rankings += [lambda text, poles=poles: _between_poles(text, *poles) for poles in _POLES]  # type: ignore[misc]
    for word in set.intersection(*(set(text.split()) for text in texts)):
        rankings.append(lambda text, word=word: _degree(text, word, _DEGREES))  # type: ignore[misc]
    bands = [band for band in map(_BAND.fullmatch, texts) if band]
    units = {band["unit"].strip()[:3] for band in bands if band["unit"]}
    if len(units) < 2 and any(band["end"] or band["low"] or band["high"] for band in bands):
        rankings.append(_band)
    return rankings


def scale_order(labels: Sequence[str]) -> list[str] | None:
    """The labels from low to high, if they are the steps of a scale that we know."""
    texts = [fold(label) for label in labels]
    if not 2 <= len(texts) <= 20 or not all(texts):
        return None
    numbered = [found for found in map(_NUMBERED.fullmatch, texts) if found]
    candidates = [[rank(text) for text in texts] for rank in _rankings(texts)]
    if len(numbered) == len(texts):  # "1 = never", or numbers with words at the ends alone
        words = [found[2] for found in numbered]
        steps = sorted(int(found[1]) for found in numbered)
        bare = {int(found[1]) for found in numbered if not found[2]}
        if (bare and not bare & {steps[0], steps[-1]}) or scale_order(words):
            candidates.append([int(found[1]) for found in numbered])
    for ranks in candidates:
        if None not in ranks and len(set(ranks)) == len(ranks):
            return [label for _, label in sorted(zip(ranks, labels, strict=True))]
    return None
