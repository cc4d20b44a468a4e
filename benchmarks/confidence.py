"""How often the findings are right on other people's data, and what the questions are worth."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import gspo_app
from benchmarks.networks import TUNED, held_out_folder
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import REPORT_SEEDS, duration, table
from benchmarks.truth import Known, Ordered, count_causes, known_graphs, known_orders
from gspo_app.core.analysis import questions
from gspo_app.core.analysis.confidence import LEVELS, MARK_LEVELS, level_of
from gspo_app.core.analysis.result import Result
from gspo_app.core.graphs.mixed import DIRECTED, MixedGraph

Cases = Sequence[Known | Ordered]
_RESAMPLES, _QUESTIONS, _SEEDS = 20, 10, 3


def _graded(cases: Cases, seed: int = 0) -> list[Result]:
    return [gspo_app.learn(case.frame, confidence=True, seed=seed) for case in cases]


def _causes(cases: Cases, graphs: Sequence[MixedGraph | None]) -> str:
    counts = [count_causes(c, g) for c, g in zip(cases, graphs, strict=True) if g is not None]
    right, wrong = np.sum(counts, axis=0)
    ended = f", on {len(counts)} of {len(cases)}" * (len(counts) < len(cases))
    return f"{right} / {wrong} ({right / (right + wrong):.0%}{ended})"


def _levels(cases: Cases, results: list[Result]) -> list[list[str]]:
    """Of every edge that the DMAG or the findings draw, and every cause that either claims."""
    links, causes = defaultdict(list), defaultdict(list)
    for case, result in zip(cases, results, strict=True):
        assert result.confidence is not None
        votes, edges = result.confidence, [*result.dmag.edges, *result.confidence.findings.edges]
        if isinstance(case, Known):
            for edge in {edge.pair: edge for edge in edges}.values():
                links[votes.level(edge)].append(case.pag.edge(*edge.pair) is not None)
        for a, b, _ in {edge for edge in edges if edge.type == DIRECTED}:
            if (verdict := case.is_cause(a, b)) is not None:
                causes[level_of(votes.cause(a, b), MARK_LEVELS)].append(verdict)
    return [
        [
            f"{np.mean(own[level]):.0%} of {len(own[level])}" if own[level] else "–"
            for level in LEVELS
        ]
        for own in (links, causes)
    ]


def _changed(results: list[list[Result]]) -> str:
    found = [
        {(k, edge) for k, r in enumerate(own) if r.confidence for edge in r.confidence.causes()}
        for own in results
    ]
    lost = [f"{len(found[0] - other) / len(found[0]):.0%}" for other in found[1:]]
    gained = [f"{len(other - found[0]) / len(other):.0%}" for other in found[1:]]
    return (
        f"Of the {len(found[0])} causes found on the real tables, other seeds lose "
        f"{' and '.join(lost)}; {' and '.join(gained)} of theirs are new."
    )


def _answer(case: Ordered, question: questions.Question) -> str:
    if len(question.about) == 2:
        verdicts = {True: questions.FORWARD, False: questions.BACKWARD, None: questions.NEITHER}
        return verdicts[case.is_cause(*question.about)]
    ends = {min(case.tier.values()): questions.FIRST, max(case.tier.values()): questions.OUTCOME}
    return ends.get(case.tier.get(question.about[0], -1), questions.NEITHER)


def _after_questions(case: Ordered, result: Result, rng: np.random.Generator | None) -> list[int]:
    """The backward arrows left in the DMAG and in the PAG. Random questions need no votes."""
    asked: set[questions.Question] = set()
    while len(asked) < _QUESTIONS and (offered := questions.open_questions(result, asked)):
        question = offered[0 if rng is None else rng.integers(len(offered))]
        asked.add(question)
        before = result.request.knowledge
        knowledge = question.answered(_answer(case, question), before, result.window)
        if knowledge != before:
            result = gspo_app.learn(case.frame, knowledge=knowledge, confidence=rng is None)
    return [count_causes(case, graph).wrong for graph in (result.dmag, result.pag)]


def _questions(cases: list[Ordered], results: list[Result]) -> str:
    pairs = list(zip(cases, results, strict=True))
    none = np.sum([[count_causes(c, g).wrong for g in (r.dmag, r.pag)] for c, r in pairs], axis=0)
    ours = np.sum([_after_questions(case, result, None) for case, result in pairs], axis=0)
    drawn = [
        [_after_questions(*pair, np.random.default_rng(k)) for pair in pairs] for k in range(_SEEDS)
    ]
    rows = [
        ["No questions", *none],
        [
            f"{_QUESTIONS} at random (mean of {_SEEDS})",
            *np.sum(drawn, axis=1).mean(axis=0).round(1),
        ],
        [f"The {_QUESTIONS} offered", *ours],
    ]
    return table(["Arrows backward in time", "In the DMAG", "In the PAG"], rows)


def _speed() -> str:
    rows = []
    for size in (20, 100):
        rows.append([f"{size} × 2,000"])
        for relations in ("straight", "curved"):
            times = []
            for k in range(3):
                frame = gspo_app.simulate(
                    observed=size, samples=2000, relations=relations, seed=REPORT_SEEDS + k
                ).frame
                began = time.perf_counter()
                gspo_app.learn(frame, confidence=True)
                times.append(time.perf_counter() - began)
            rows[-1].append(duration(float(np.median(times))))
    return table(["Search and votes (median of 3)", "Straight", "Curved"], rows)


def measure() -> str:
    graphs, orders = known_graphs(truth_folder()), known_orders(truth_folder())
    held_out = [case for case in known_graphs(held_out_folder()) if case.group != TUNED]
    sets: list[Cases] = [graphs, orders, held_out]
    results = [_graded(cases) for cases in sets]
    rows = [
        [
            title,
            *(
                _causes(c, [r.graph(which) for r in own])
                for c, own in zip(sets, results, strict=True)
            ),
        ]
        for title, which in (("One search", "pag"), ("**Findings**", "findings"))
    ]
    tetrad = [[ask_tetrad(case, "plain", _RESAMPLES) for case in cases] for cases in sets[:2]]
    cells = (
        _causes(c, [a.graph if a else None for a in own])
        for c, own in zip(sets, tetrad, strict=False)
    )
    rows.append([f"FCIT, plain, {_RESAMPLES} resamples", *cells, "not run"])
    titles = ["known graphs", "real tables", "held out"]
    levels = [
        [f"{what}, {title}", *own]
        for title, cases, graded in zip(titles, sets, results, strict=True)
        for what, own in zip(("Links", "Causes"), _levels(cases, graded), strict=True)
        if set(own) != {"–"}
    ]
    return "\n\n".join(
        [
            table(["Causes right / wrong", *titles], rows),
            table(["Right", *LEVELS], sorted(levels)),
            _changed([results[1], *(_graded(orders, seed) for seed in range(1, _SEEDS))]),
            _questions(orders, results[1]),
            _speed(),
        ]
    )
