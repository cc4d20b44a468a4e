"""From the variables to what a search starts from. The window shows it before any run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from gspo_app.core.checks.catalogue import run_checks
from gspo_app.core.checks.look import Look
from gspo_app.core.errors import Notice
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.settle import settle
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.rows.study_wording import study_notices
from gspo_app.core.sample.summary import Summary, summarise
from gspo_app.core.variables.prepare import Variables


@dataclass(frozen=True, eq=False, repr=False)
class Preparation:
    variables: Variables
    model: str
    summary: Summary
    study: StudyDesign
    known: Knowledge  # with what follows from the study's design
    checks: Callable[[], list[Notice]]  # run once for each summary, and only if they are read

    def notices(self) -> list[Notice]:
        """The design's, the reader's and the checks'."""
        searched = self.summary.names
        design = study_notices(self.variables, self.study, self.known.randomised, searched)
        return [*design, *self.checks()]


def prepare_search(
    variables: Variables,
    knowledge: Knowledge,
    model: str,
    monitor: Monitor,
    at_hand: Preparation | None = None,
) -> Preparation:
    """`knowledge` is resolved. What still holds of a preparation `at_hand` is not done again."""
    if at_hand and (at_hand.variables is not variables or at_hand.model != model):
        at_hand = None
    summary = summarise(variables, monitor, model, knowledge, at_hand.summary if at_hand else None)
    study = settle(variables, knowledge, summary.originals)
    checks: Callable[[], list[Notice]] = cache(partial(run_checks, Look(variables, summary, study)))
    if at_hand and summary is at_hand.summary:
        checks = at_hand.checks
    return Preparation(variables, model, summary, study, study.completed(knowledge), checks)
