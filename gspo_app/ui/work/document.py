"""The open work: the data, what is asked of it, and the runs so far. Panels watch its signals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from gspo_app.core.analysis.following import after_edits, for_table, names_between, with_lags
from gspo_app.core.analysis.preparation import Preparation
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.warrants import DATA
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.edits import apply_edits, new_names
from gspo_app.core.data.table import Edit, Table
from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.formats.project import Project, Reference
from gspo_app.core.formats.runs import Run, View
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.results.asking import Prompt
from gspo_app.core.results.result import Result
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import Settings
from gspo_app.core.simulation.models import Design
from gspo_app.core.suggest.offer import accept
from gspo_app.core.suggest.suggestion import Suggestion
from gspo_app.core.variables.knowledge import resolve_knowledge, variable_names
from gspo_app.core.variables.latents.editing import following
from gspo_app.core.variables.prepare import Variables, check_choices, prepare
from gspo_app.ui.work.suggestions import Suggestions


class _Edit(QUndoCommand):
    def __init__(
        self, text: str, apply: Callable[..., None], before: object, after: object
    ) -> None:
        super().__init__(text)
        self._apply = apply
        self._before = before
        self._after = after

    def undo(self) -> None:
        self._apply(self._before)

    def redo(self) -> None:
        self._apply(self._after)


def _first_graph(result: Result) -> str:
    """The findings if there is an order, a latent variable or a hidden cause."""
    is_flooded = bool(result.marked_groups or result.projected)  # the DMAG then joins most pairs
    has_hidden = is_flooded or any(cause.is_drawn for cause in result.listed_causes)
    return "findings" if result.has_order or result.latents or has_hidden else "dmag"


class Document(QObject):
    table_changed = Signal()
    request_changed = Signal()
    choices_changed = Signal()
    variables_changed = Signal()
    summary_changed = Signal()
    result_changed = Signal()  # another run is on show
    findings_changed = Signal()  # the same run, with more known about it, or as the other graph
    drawing_changed = Signal()
    selection_changed = Signal()
    reference_changed = Signal()
    diagram_changed = Signal()
    questions_changed = Signal()
    outcome_marked = Signal(str)
    effect_changed = Signal()
    effects_wanted = Signal()  # the user has asked to see them
    diagram_wanted = Signal()  # from the run's DMAG
    order_wanted = Signal()
    reading_wanted = Signal(object)  # with these options
    edited = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.table: Table | None = None
        self.request = Request()
        self.runs: list[Run] = []
        self.run: Run | None = None  # the one on show
        self.wanted_graph = "dmag"
        self.asked: set[Prompt] = set()  # those that the user has passed over
        self.reference: Reference | None = None
        self.diagram: Diagram | None = None
        self.design: Design | None = None
        self.path: Path | None = None  # of the project file
        self.pasted: str | None = None  # the text of a pasted table, to read it again
        self.selection: tuple[str, ...] = ()  # one variable, or a pair
        self.effect = Ask()
        self.variables: Variables | None = None  # for a moment, those of the choices before
        self.preparation: Preparation | None = None  # likewise
        self.summary: Summary | None = None  # of the table under the present choices
        self.notices: list[Notice] = []
        self.suggestions = Suggestions(self)
        self.revision = self._saved_revision = 0
        self.token = object()  # another for each piece of work that is opened

    @property
    def result(self) -> Result | None:
        return self.run.result if self.run else None

    @property
    def graph(self) -> str:
        """The one on show: the DMAG stands in for findings that are not there yet."""
        waiting = self.wanted_graph == "findings" and not (self.result and self.result.confidence)
        return "dmag" if waiting else self.wanted_graph

    @property
    def drawing(self) -> Drawing | None:
        return self.run.view.drawing if self.run and self.run.view else None

    @property
    def names(self) -> list[str]:
        """The columns and the latent variables."""
        return variable_names(self.table, self.request.choices) if self.table else []

    @property
    def study(self) -> StudyDesign:
        return self.preparation.study if self.preparation else StudyDesign()

    @property
    def is_modified(self) -> bool:
        return self.revision != self._saved_revision

    @property
    def is_outdated(self) -> bool:
        """Have the data or the settings changed since the run on show?"""
        return self.result is not None and (
            self.result.request != self.request or not self.has_data_of(self.result)
        )

    @property
    def current_result(self) -> Result | None:
        return None if self.is_outdated else self.result

    def has_data_of(self, result: Result) -> bool:
        return self.table is not None and self.table.source.token == result.source.token

    def touch(self) -> None:
        self.revision += 1
        self.edited.emit()

    def mark_saved(self, path: Path | None, revision: int) -> None:
        self.path = path
        self._saved_revision = revision
        self.edited.emit()

    def to_project(self) -> Project:
        assert self.table is not None
        current = self.runs.index(self.run) if self.run else None
        return Project(
            self.table,
            self.request,
            tuple(map(replace, self.runs)),  # as they are now, for another thread to save
            current,
            self.wanted_graph,
            self.reference,
            self.design,
            self.effect,
            self.diagram,
        )

    def open(self, project: Project, path: Path | None = None, pasted: str | None = None) -> None:
        self.history.clear()
        self.table = project.table
        self.request = project.request
        self.runs = list(project.runs)
        self.run = None if project.current is None else self.runs[project.current]
        self.wanted_graph = project.graph
        self.asked = set()
        self.reference = project.reference
        self.diagram = project.diagram
        self.design = project.design
        self.effect = project.effect
        self.pasted = pasted
        self.selection = ()
        self.token = object()
        self.suggestions.start_over(is_answered=bool(project.runs))
        self._announce_table()
        self.result_changed.emit()
        self.reference_changed.emit()
        self.diagram_changed.emit()
        self.mark_saved(path, self.revision)

    def _announce_table(self) -> None:
        self.variables = None
        self.preparation = None
        self.summary = None
        self.notices = []
        self.suggestions.offer([])
        self.table_changed.emit()
        self.choices_changed.emit()
        self.request_changed.emit()

    def reread(self, table: Table) -> None:
        """Take another reading of the same source, with the edits and choices that still apply."""
        assert self.table is not None
        self._take(
            "Reading Options", apply_edits(table, self.table.source.edits, True), self.request
        )

    def edit_table(self, text: str, edits: list[Edit], knowledge: Knowledge | None = None) -> None:
        """Choices and knowledge follow a new name, unless the edits bring their `knowledge`."""
        assert self.table is not None
        table = apply_edits(self.table, edits)
        request = after_edits(self.request, edits, self.table, table)
        if knowledge is not None:
            request = replace(request, knowledge=knowledge)
        if edits:
            with self._renaming(text, new_names(edits, self.table.names)):
                self._take(text, table, request)

    @contextmanager
    def _renaming(self, text: str, names: Mapping[str, str]) -> Iterator[None]:
        """The diagram takes new names in the same step as the enclosed change."""
        lags = self.request.choices.rows.lags
        diagram = self.diagram and self.diagram.renamed(with_lags(names, lags))
        if diagram is None or diagram == self.diagram:
            yield
            return
        self.history.beginMacro(text)
        try:
            yield
            self.edit_diagram(text, diagram)
        finally:
            self.history.endMacro()

    def _take(self, text: str, table: Table, request: Request) -> None:
        after = table, for_table(request, table)
        self.history.push(_Edit(text, self._set_reading, (self.table, self.request), after))

    def _set_reading(self, state: tuple[Table, Request]) -> None:
        self.table, self.request = state[0], replace(state[1], settings=self.request.settings)
        self._announce_table()
        self.touch()

    def set_variables(self, variables: Variables | None) -> None:
        self.variables = variables
        self.variables_changed.emit()

    def set_preparation(self, preparation: Preparation | None, notices: list[Notice]) -> None:
        self.preparation = preparation
        self.summary = preparation.summary if preparation else None
        self.notices = notices
        self.summary_changed.emit()

    def set_settings(self, settings: Settings) -> None:
        if settings != self.request.settings:
            other_model = settings.wanted_model != self.request.settings.wanted_model
            self.request = replace(self.request, settings=settings)
            if other_model:
                self.summary = None
                self.choices_changed.emit()
            self.request_changed.emit()
            if self.runs:
                self.touch()

    def edit_choices(self, text: str, choices: Choices) -> None:
        if choices != self.request.choices:
            self.history.push(_Edit(text, self._set_choices, self.request.choices, choices))

    def _set_choices(self, choices: Choices) -> None:
        self.request = replace(self.request, choices=choices)
        self.summary = None
        self.choices_changed.emit()
        self.request_changed.emit()
        self.touch()

    def resolved(self, knowledge: Knowledge) -> tuple[Knowledge, list[Notice]]:
        assert self.table is not None
        return resolve_knowledge(knowledge, self.table, self.request.choices)

    def _edit_both(self, text: str, choices: Choices, knowledge: Knowledge) -> None:
        """As one step. Raises InputError if they cannot be used."""
        assert self.table is not None
        check_choices(self.table, choices)
        after = choices, resolve_knowledge(knowledge, self.table, choices)[0]

        def apply(state: tuple[Choices, Knowledge]) -> None:
            self.request = replace(self.request, knowledge=state[1])
            self._set_choices(state[0])

        before = self.request.choices, self.request.knowledge
        if after != before:
            self.suggestions.offer([])
            self.history.push(_Edit(text, apply, before, after))

    def edit_latents(self, text: str, choices: Choices, names: Mapping[str, str] = {}) -> None:
        """The knowledge follows the groups, and any new `names` of theirs."""
        old = self.request.choices
        latents = {names.get(name, name): items for name, items in old.measures.items()}
        knowledge = self.request.knowledge.renamed(with_lags(names, old.rows.lags))
        with self._renaming(text, names):
            self._edit_both(text, choices, following(knowledge, Choices(latents=latents), choices))

    def edit_variables(self, text: str, choices: Choices) -> None:
        """For choices that may be refused, or that the knowledge must follow."""
        self._edit_both(text, choices, self.request.knowledge)

    def accept(self, accepted: list[Suggestion]) -> None:
        assert self.table is not None
        request = self.request
        variables = self.variables or prepare(self.table, request.choices)
        self._edit_both("Accept", *accept(accepted, variables, request.choices, request.knowledge))
        self.suggestions.put_off()

    def edit_knowledge(self, text: str, knowledge: Knowledge) -> None:
        before = self.request.knowledge
        if (knowledge, knowledge.tier_names) != (before, before.tier_names):
            self.history.push(_Edit(text, self._set_knowledge, before, knowledge))

    def _set_knowledge(self, knowledge: Knowledge) -> None:
        self.request = replace(self.request, knowledge=knowledge)
        if self.run and self.current_result:  # the same order, but its bands may have new names
            self.extend_result(self.run, request=self.request)
        self.request_changed.emit()
        self.touch()

    def add_answer(self, knowledge: Knowledge) -> None:
        """Knowledge that is searched with at once, so that undoing it also goes back a run."""

        def apply(new: Knowledge) -> None:
            self._set_knowledge(new)
            fitting = [
                r
                for r in self.runs
                if r.result.request == self.request and self.has_data_of(r.result)
            ]
            if fitting:
                self.show_run(fitting[-1])

        self.history.push(_Edit("Answer", apply, self.request.knowledge, knowledge))

    def pass_over(self, question: Prompt) -> None:
        self.asked.add(question)
        self.questions_changed.emit()

    def edit_view(self, text: str, run: Run, view: View) -> None:
        def apply(new: View | None) -> None:
            run.view = new
            self.drawing_changed.emit()
            self.touch()

        self.history.push(_Edit(text, apply, run.view, view))

    def add_run(self, result: Result) -> None:
        if self.result is None or _first_graph(self.result) != _first_graph(result):
            self.wanted_graph = _first_graph(result)
        if self.design:
            result = replace(result, directions=DATA)
        if self.result and (outcome := self.result.marked_outcome):
            with suppress(InputError):  # it may have been left out since
                outcome = names_between(self.result, result).get(outcome, outcome)
                result = replace(result, marked_outcome=result.stand_ins.outcome(outcome))
        self.runs.append(Run(result))
        self.show_run(self.runs[-1])
        self.touch()

    def show_run(self, run: Run) -> None:
        if self.result:
            self.effect = self.effect.renamed(names_between(self.result, run.result))
        self.run = run
        self.selection = ()
        self.result_changed.emit()

    def extend_result(self, run: Run, **steps: Any) -> None:
        """The votes may bring hidden causes, which only the findings show."""
        before = _first_graph(run.result)
        run.result = replace(run.result, **steps)
        if run is self.run and self.wanted_graph == before:
            self.wanted_graph = _first_graph(run.result)
        self.findings_changed.emit()

    def mark_outcome(self, name: str | None) -> None:
        if self.run and name and name != self.run.result.marked_outcome:
            self.extend_result(self.run, marked_outcome=name)
            self.outcome_marked.emit(name)
            self.touch()

    def set_graph(self, graph: str) -> None:
        if graph != self.wanted_graph:
            self.wanted_graph = graph
            self.findings_changed.emit()

    def select(self, names: tuple[str, ...]) -> None:
        if names != self.selection:
            self.selection = names
            self.selection_changed.emit()

    def ask_effect(self, cause: str | None, outcome: str | None) -> None:
        self.set_effect(self.effect if (cause, outcome) == self.effect[:2] else Ask(cause, outcome))

    def show_effect(self, cause: str | None, outcome: str | None) -> None:
        self.ask_effect(cause, outcome)
        self.effects_wanted.emit()

    def set_effect(self, ask: Ask) -> None:
        is_choice = ask[:2] == self.effect[:2] and ask != self.effect  # of how it is asked
        self.effect = ask
        if is_choice:
            self.touch()
        self.effect_changed.emit()

    @property
    def ask(self) -> Ask:
        """As much of the question about an effect as fits the run on show."""
        return self.result.answers.fitting(self.effect) if self.result else Ask()

    def set_reference(self, reference: Reference) -> None:
        self.reference = reference
        self.reference_changed.emit()
        self.touch()

    def edit_diagram(self, text: str, diagram: Diagram) -> None:
        def apply(new: Diagram | None) -> None:
            self.diagram = new
            self.diagram_changed.emit()
            self.touch()

        if diagram != self.diagram:
            self.history.push(_Edit(text, apply, self.diagram, diagram))

    def place_diagram(self, positions: Mapping[str, Point]) -> None:
        """A layout follows from the diagram, so it is no step for Undo."""
        if self.diagram:
            self.diagram = replace(self.diagram, positions=positions)
