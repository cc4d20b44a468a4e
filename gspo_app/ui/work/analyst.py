"""The analyses as background jobs: checking the data, searching, grading, trying alphas."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from gspo_app.core import faults
from gspo_app.core.analysis import warmup
from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.preparation import Preparation, prepare_search
from gspo_app.core.analysis.run import analyse
from gspo_app.core.analysis.sensitivity import Sensitivity, sweep_alpha
from gspo_app.core.analysis.voting import vote
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.executors import open_executor
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.asking import Prompt
from gspo_app.core.results.meaning import counts_text
from gspo_app.core.results.result import Result
from gspo_app.core.suggest.offer import suggestions
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import Variables, prepare
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.tasks import compiled

WORK = ("search", "examine")


def _warm_up(monitor: Monitor) -> None:
    """While the user picks a file, get ready all that a run needs."""
    warmup.start_compiling()
    for name in ("gspo_app.core.reading.reader", "pygraphviz", "scipy.special"):
        monitor.check()
        importlib.import_module(name)
    warmup.wait_until_compiled(monitor)
    monitor.report("")
    warmup.load_kernels()


class Analyst(QObject):
    finished = Signal(str)  # a job has ended, with a line about it

    def __init__(self, context: Context, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self._document = context.document
        self._tasks = context.tasks
        self._document.table_changed.connect(lambda: self._tasks.cancel(*WORK, "votes"))
        self._document.choices_changed.connect(self._check_data)
        self._document.request_changed.connect(self._follow_knowledge)
        self._checked = Knowledge()
        self._document.result_changed.connect(self._assess)
        self._document.result_changed.connect(self._grade_if_new)

    @property
    def is_idle(self) -> bool:
        return not self._tasks.is_running("load", *WORK)

    @property
    def can_run(self) -> bool:
        return self._document.table is not None and self.is_idle

    @property
    def can_examine(self) -> bool:
        return self.can_run and self._document.result is not None

    def warm_up(self) -> None:
        importlib.import_module("pyqtgraph")  # it patches Qt's classes, which no worker may do
        self._tasks.start("warm", _warm_up, lambda _: None, shown=False)

    def _check_data(self) -> None:
        """First the variables, and then their summary and the suggestions side by side."""
        document = self._document
        table = document.table
        choices = document.request.choices
        if table is None:
            return
        self._checked = document.request.knowledge
        self._tasks.cancel("suggest")

        def take(variables: Variables) -> None:
            if variables is not document.variables:
                document.set_variables(variables)
            self._summarise(variables)
            self._suggest(variables)

        def failed(message: str) -> None:
            document.suggestions.offer([])
            document.set_variables(None)
            self._refuse(message)

        if document.variables and document.variables.is_for(table, choices):
            take(document.variables)
        else:
            job = partial(prepare, table, choices)
            self._tasks.start("check", job, take, failed=failed, shown=False)

    def _refuse(self, message: str) -> None:
        table = self._document.table
        assert table is not None
        self._document.set_preparation(None, [Notice(message, warning=True), *table.notices])

    def _summarise(self, variables: Variables) -> None:
        document = self._document
        request = document.request
        at_hand = document.preparation
        table = variables.table

        def job(monitor: Monitor) -> tuple[Preparation | None, list[Notice]]:
            known = Knowledge()
            model = request.settings.wanted_model
            with suppress(InputError):  # the Order tab reports a contradiction
                known = resolve_knowledge(request.knowledge, table, request.choices)[0]
            try:
                preparation = prepare_search(variables, known, model, monitor, at_hand)
            except InputError as error:
                if error.notice is None:
                    raise
                return None, [error.notice, *table.notices]
            return preparation, preparation.notices()

        def take(outcome: tuple[Preparation | None, list[Notice]]) -> None:
            document.set_preparation(*outcome)

        self._tasks.start("check", job, take, failed=self._refuse, shown=False)

    def _suggest(self, variables: Variables) -> None:
        document = self._document
        knowledge = document.request.knowledge
        self._tasks.start(
            "suggest",
            lambda _: suggestions(variables, knowledge),
            document.suggestions.offer,
            failed=lambda _: document.suggestions.offer([]),  # the check reports why
            shown=False,
        )

    def _follow_knowledge(self) -> None:
        """The design of the study depends on what was randomised, and on the order."""
        if self._document.request.knowledge != self._checked:
            self._check_data()

    def run(self, keep: Callable[[Result], Result] | None = None) -> None:
        document = self._document
        table = document.table
        request = document.request
        at_hand = document.variables, document.preparation
        if table is None or not self.can_run:
            return

        def job(monitor: Monitor) -> tuple[Result, float]:
            began = time.perf_counter()
            result = Result.of(analyse(table, request, monitor, None, *at_hand))
            seconds = time.perf_counter() - began
            _ = result.remarks, result.groups, result.marked_groups  # not on the window's thread
            _ = result.dmag.edges, result.pag.edges
            return result, seconds

        def done(outcome: tuple[Result, float]) -> None:
            result, seconds = outcome
            document.add_run(keep(result) if keep else result)
            took = f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"
            verb = "Stopped early after" if result.stopped else "The search took"
            self.finished.emit(f"{verb} {took}, and found {counts_text(result)}.")

        faults.log.info(
            "Search of %d rows × %d columns: %s", table.rows, len(table.columns), request.settings
        )
        self._context.banner.hide()
        self._tasks.cancel("votes")
        self._tasks.start("search", compiled(job), done)

    def take_alpha(self, alpha: float) -> None:
        """Search again at this alpha. The sweep stays, if nothing else has changed."""
        document = self._document
        earlier = self._document.result
        if earlier is None or not self.can_run:
            return
        document.set_settings(replace(earlier.request.settings, alpha=alpha))

        def keep(result: Result) -> Result:
            if replace(
                result.request, settings=earlier.request.settings
            ) == earlier.request and document.has_data_of(earlier):
                return replace(result, sensitivity=earlier.sensitivity)
            return result

        self.run(keep)

    def _assess(self) -> None:
        result = self._document.result
        self._tasks.cancel("assess")
        if result and not result.is_assessed:
            self._tasks.start(
                "assess",
                compiled(result.assess),
                lambda _: self._document.findings_changed.emit(),
                shown=False,
            )

    def _grade_if_new(self) -> None:
        self._tasks.cancel("votes")
        result = self._document.result
        if result and not result.stopped and not (result.confidence and result.confidence.is_whole):
            self._grade(result.time_left)

    @property
    def can_grade(self) -> bool:
        result = self._document.result
        if result is None or result.table is None or not self.can_run:
            return False
        unfinished = not (result.confidence and result.confidence.is_whole)
        return unfinished and not self._tasks.is_running("votes")

    def grade(self) -> None:
        self._grade(None)

    def _grade(self, seconds: float | None) -> None:
        """Votes follow from the run, so they alone leave no work unsaved."""
        run = self._document.run
        scheduler = self._context.scheduler
        if run is None or run.result.table is None:
            return
        search = run.result

        def job(monitor: Monitor) -> Confidence:
            with open_executor(scheduler) as executor:
                confidence = vote(search, executor, monitor, seconds)
            _ = confidence.leads  # not on the window's thread
            return confidence

        def take(confidence: Confidence) -> None:
            self._document.extend_result(run, confidence=confidence)

        def done(confidence: Confidence) -> None:
            take(confidence)
            self.finished.emit(f"Found {counts_text(run.result)}.")

        self._tasks.start("votes", compiled(job), done, partial=take)

    def answer(self, question: Prompt, answer: str) -> None:
        """Add what the answer says to the knowledge, and search again."""
        document = self._document
        if document.result is None or document.table is None or not self.can_run:
            return
        before = document.request.knowledge
        knowledge = question.answered(answer, before, document.result.window, document.names)
        if knowledge == before:
            document.pass_over(question)
            return
        try:
            knowledge = document.resolved(knowledge)[0]
        except InputError as error:
            self._context.banner.show_error(f"Not changed. {error}")
            return
        document.add_answer(knowledge)
        if document.is_outdated:
            self.run()

    def sweep(self) -> None:
        run = self._document.run
        scheduler = self._context.scheduler
        if run is None or not self.can_examine:
            return

        def job(monitor: Monitor) -> Sensitivity:
            with open_executor(scheduler) as executor:
                return sweep_alpha(run.result, executor, monitor)

        def done(sensitivity: Sensitivity) -> None:
            self._document.extend_result(run, sensitivity=sensitivity)
            self._document.touch()
            self.finished.emit("")

        self._tasks.start("examine", compiled(job), done)
