"""The form for a simulated model, which the Simulate and Studies tabs share."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from gspo_app.core.limits import MOST_VARIABLES
from gspo_app.core.simulation.models import MOST_ITEMS, NOISES, RELATIONS, Design
from gspo_app.ui import widgets as w


class DesignForm(QWidget):
    changed = Signal()

    def __init__(self, with_rows: bool = False) -> None:
        """`with_rows` offers items, subjects, lags, conditions and a survey."""
        super().__init__()
        self._make_size_controls()
        self._make_model_controls()
        self._make_row_controls()
        self._lay_out(with_rows)

    def _make_size_controls(self) -> None:
        self.observed = w.spin(
            "Observed", 2, MOST_VARIABLES, 2, "The number of measured variables."
        )
        self.latent = w.spin(
            "Hidden",
            0,
            MOST_VARIABLES,
            0,
            "The number of variables that act on the others but are not measured.",
        )
        self.samples = w.spin("Rows", 5, 10_000_000, 5, "The sample size.")
        self.neighbours = w.decimal_spin(
            "Neighbours",
            100,
            3,
            0.5,
            "The expected number of edges at a variable, hidden ones included.",
        )

    def _make_model_controls(self) -> None:
        self.low = w.decimal_spin(
            "Weights from", 100, 0, 0.05, "The smallest size of an effect. Signs are random."
        )
        self.high = w.decimal_spin("Weights to", 100, 1, 0.05, "The largest size of an effect.")
        self.shape = w.combo(
            "Shape",
            {"random": "Random", "hubs": "With hubs"},
            "Random gives all pairs the same chance (Erdős–Rényi). With hubs, a few variables "
            "get many edges.",
        )
        self.noise = w.combo(
            "Noise",
            {name: name.capitalize() for name in NOISES} | {"heavy": "Heavy tails"},
            "The distribution of each variable's own variation.",
        )
        self.relations = w.combo(
            "Relations",
            {name: name.capitalize() for name in RELATIONS},
            "Curved gives each edge a shape: straight, U-shaped, saturating, kinked or wavy.",
        )
        self.categorical = w.spin(
            "Categories", 0, MOST_VARIABLES, 0, "How many columns are categories of three levels."
        )
        self.missing = w.spin("Missing cells", 0, 99, 0, "The share of cells left empty at random.")
        self.missing.setSuffix("%")
        self.seed = w.spin(
            "Seed", 0, 2**31 - 1, 0, "Another seed gives another sample, and another random graph."
        )

    def _make_row_controls(self) -> None:
        self.subjects = w.spin(
            "Subjects", 0, 1_000_000, 0, "Divide the rows among this many subjects."
        )
        self.lags = w.spin(
            "Lags", 0, 5, 0, "Make a time series, with lags of up to this many steps."
        )
        self.survey = w.check_box(
            "A weighted survey", "Rows are sampled with unequal probabilities."
        )
        self.survey.clicked.connect(self.changed)
        self.conditions = w.spin(
            "Conditions",
            0,
            499,
            0,
            "The number of experimental conditions. Each acts on one variable.",
        )
        self.items = w.spin(
            "Items",
            1,
            MOST_ITEMS,
            1,
            "Make a questionnaire: each variable is measured by this many five-point items.",
        )
        for optional in (self.items, self.subjects, self.lags, self.conditions):
            optional.setSpecialValueText("None")
            optional.valueChanged.connect(self.changed)

    def _lay_out(self, with_rows: bool) -> None:
        self._numbers = (
            self.observed,
            self.latent,
            self.samples,
            self.neighbours,
            self.low,
            self.high,
            self.categorical,
            self.missing,
            self.seed,
        )
        further = self.items, self.subjects, self.lags, self.conditions, self.survey
        rows = further if with_rows else ()
        boxes = self.shape, self.relations, self.noise
        self._fields = (*self._numbers[:6], *boxes, *self._numbers[6:], *rows)
        self._form = w.form(*self._fields)
        self._is_fixed = False
        self.setLayout(self._form)
        self.show_design(Design())
        for number in self._numbers:
            number.valueChanged.connect(self.changed)
        for box in boxes:
            box.activated.connect(self.changed)

    def set_fixed(self, is_fixed: bool) -> None:
        """Of the small fixed model, only the sample can be changed."""
        self._is_fixed = is_fixed
        for field in self._fields:
            self._form.setRowVisible(field, not is_fixed or field in (self.samples, self.seed))
        self.changed.emit()

    def show_design(self, design: Design) -> None:
        with w.silenced(self):
            self.set_fixed(design.is_fixed)
            if design.is_fixed:
                self.samples.setValue(design.samples)
                self.seed.setValue(design.seed)
                return
            for name in ("observed", "latent", "samples", "neighbours", "categorical", "seed"):
                getattr(self, name).setValue(getattr(design, name))
            self.subjects.setValue(design.subjects)
            self.items.setValue(design.items)
            self.lags.setValue(design.lags)
            self.conditions.setValue(design.conditions)
            self.survey.setChecked(design.survey)
            self.low.setValue(design.weights[0])
            self.high.setValue(design.weights[1])
            self.missing.setValue(round(100 * design.missing))
            w.choose(self.shape, design.shape)
            w.choose(self.noise, design.noise)
            w.choose(self.relations, design.relations)

    def design(self) -> Design:
        """Raises InputError for impossible settings."""
        if self._is_fixed:
            return Design.fixed(self.samples.value(), self.seed.value())
        return Design(
            observed=self.observed.value(),
            latent=self.latent.value(),
            samples=self.samples.value(),
            neighbours=self.neighbours.value(),
            weights=(self.low.value(), self.high.value()),
            shape=self.shape.currentData(),
            noise=self.noise.currentData(),
            relations=self.relations.currentData(),
            categorical=self.categorical.value(),
            missing=self.missing.value() / 100,
            seed=self.seed.value(),
            subjects=self.subjects.value(),
            lags=self.lags.value(),
            items=self.items.value() if self.items.value() > 1 else 0,
            conditions=self.conditions.value(),
            survey=self.survey.isChecked(),
        )
