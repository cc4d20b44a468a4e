"""Tests the diagram off the window's thread, and then works out its effect."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal

from gspo_app.core.analysis.preparation import Preparation
from gspo_app.core.diagram.fitted import DiagramFit, Marked
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.tasks import compiled

_TEST, _EFFECT = "diagram", "diagram effect"


class Tester(QObject):
    changed = Signal()

    def __init__(self, context: Context, parent: QObject) -> None:
        super().__init__(parent)
        self._document = context.document
        self._tasks = context.tasks
        self.fit: DiagramFit | None = None  # the last, also while a newer test runs
        self.problem = ""  # why there is none
        self.marked: Marked | None = None  # None while it is worked out
        self._preparation: Preparation | None = None
        self._tested: object = None  # what each job was last started for
        self._asked: object = None
        self._document.table_changed.connect(self._forget)

    def _forget(self) -> None:
        self._tasks.cancel(_TEST, _EFFECT)
        self.fit = self.marked = self._preparation = self._tested = self._asked = None
        self.problem = ""

    @property
    def is_testing(self) -> bool:
        return self._tasks.is_running(_TEST)

    @property
    def current(self) -> DiagramFit | None:
        """The test of the diagram as it now stands."""
        diagram = self._document.diagram
        if self.is_testing or not (self.fit and diagram):
            return None
        return self.fit.redrawn(diagram) if self.fit.diagram.content == diagram.content else None

    def follow(self) -> None:
        """Start whatever the document now calls for."""
        document = self._document
        diagram = document.diagram
        if diagram is None:
            self._forget()
        elif (wanted := (diagram.content, document.request)) != self._tested:
            self._tested = wanted
            self._test(diagram)
        elif (fit := self.current) and diagram.roles != self._asked:
            self._asked = diagram.roles
            self.marked = None
            self._tasks.start(
                _EFFECT,
                compiled(lambda _: fit.marked_effect()),
                self._take_effect,
                failed=lambda message: self._take_effect(Marked(note=message)),
                shown=False,
            )

    def _test(self, diagram: Diagram) -> None:
        table = self._document.table
        request = self._document.request
        at_hand = self._preparation
        assert table is not None
        self._tasks.cancel(_EFFECT)
        self.marked = self._asked = None
        job = compiled(lambda monitor: DiagramFit.of(diagram, table, request, monitor, at_hand))
        self._tasks.start(_TEST, job, self._take, failed=self._fail, shown=False)

    def _take(self, fit: DiagramFit) -> None:
        self.fit = fit
        self.problem = ""
        self._preparation = fit.preparation
        self.changed.emit()

    def _fail(self, message: str) -> None:
        self.fit = None
        self.problem = message
        self.changed.emit()

    def _take_effect(self, marked: Marked) -> None:
        self.marked = marked
        self.changed.emit()
