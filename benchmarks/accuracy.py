"""GSPo beside the other tools, on the same data."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.peers import PEERS, Unavailable, run_peer
from benchmarks.tables import IMAGES, REPORT_SEEDS, WORK, duration, table, with_error
from gspo_app.core.graphs.mixed import PAG
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.simulation.generator import draw_sample
from gspo_app.core.simulation.metrics import score_pags
from gspo_app.core.simulation.models import Design, Model, draw_model

SIZES = [
    (10, 3, 1000, 300),
    (10, 3, 10000, 200),
    (20, 3, 1000, 150),
    (50, 12, 1000, 40),
    (100, 10, 2000, 16),
    (200, 20, 2000, 8),
]
_IN_FULL = 2  # the size whose table has every method
_PATIENCE = {"fcit": 900, "gspo": 900, "flop": 60, "authors": 45}  # seconds for one size; else 30
_COMPARED = [method for method in PEERS if method != "flop"]  # that one assumes nothing hidden
_MEASURES = ("shd", "wrong_marks", "arrowhead_f1", "tail_f1")
_BASE = Design(observed=20)
VARIATIONS = {
    "denser (5 neighbours)": replace(_BASE, neighbours=5),
    "hubs": replace(_BASE, shape="hubs"),
    "no hidden causes": replace(_BASE, latent=0),
    "unequal noise": _BASE,
    "rescaled columns": _BASE,
    "skewed noise": replace(_BASE, noise="exponential"),
    "heavy tails": replace(_BASE, noise="heavy"),
    "curved relations": replace(_BASE, relations="curved"),
    "hidden anywhere in the order": _BASE,
    "n = 200": replace(_BASE, samples=200),
}


@dataclass
class Outcome:
    """One method on one set of graphs. Scores are by the number of the graph."""

    scores: dict[int, dict[str, float]] = field(default_factory=dict)
    errors: int = 0
    excuse: str = ""

    def values(self, name: str, among: Outcome | None = None) -> np.ndarray:
        return np.array(
            [s[name] for k, s in self.scores.items() if among is None or k in among.scores]
        )


def _bidirected_counts(marks: np.ndarray, model: Model) -> dict[str, float]:
    """A bidirected edge is right if the true DMAG has it. Only those in its PAG can be told."""
    found, true, tellable = (
        np.triu((own == ARROW) & (own.T == ARROW))
        for own in (marks, model.dmag.marks, model.pag.marks)
    )
    return {
        "right": (found & true).sum(),
        "wrong": (found & ~true).sum(),
        "tellable": tellable.sum(),
        "told": (found & tellable).sum(),
    }


def contest(
    design: Design, graphs: int, methods: Sequence[str], twist: str = ""
) -> dict[str, Outcome]:
    sets, models = {}, []
    for k in range(graphs):
        own, rng = replace(design, seed=REPORT_SEEDS + k), np.random.default_rng(k)
        model = draw_model(own)
        nodes = len(model.names)
        if twist == "hidden anywhere in the order":
            model = replace(
                model, columns=tuple(rng.permutation(nodes)[: design.observed].tolist())
            )
        data = draw_sample(
            model, own, rng.uniform(0.5, 2, nodes) if twist == "unequal noise" else None
        ).to_numpy()
        sets[str(k)] = (
            data * 10 ** rng.uniform(-2, 2, design.observed)
            if twist == "rescaled columns"
            else data
        )
        models.append(model)
    WORK.mkdir(exist_ok=True)
    np.savez(WORK / "data.npz", **sets)  # type: ignore[arg-type]
    outcomes = {method: Outcome() for method in methods}
    for method, outcome in outcomes.items():
        print(f"p = {design.observed}, n = {design.samples} {twist}: {method}", file=sys.stderr)
        patience = _PATIENCE.get(method, 30)
        try:
            records = run_peer(method, WORK / "data.npz", patience)
        except Unavailable as reason:
            outcome.excuse = f"could not run: {reason}"
            continue
        outcome.excuse = f"none done in {patience} s"
        for k, record in enumerate(records):
            if "error" in record:
                outcome.errors, outcome.excuse = outcome.errors + 1, record["error"][:60]
                continue
            marks, cells = (
                np.zeros_like(models[k].pag.marks),
                np.array(record["marks"], int).reshape(-1, 3),
            )
            marks[cells[:, 0], cells[:, 1]] = cells[:, 2]
            truth = models[k].pag
            scores = score_pags(PAG(truth.nodes, marks), truth)
            outcome.scores[k] = {name: getattr(scores, name) for name in _MEASURES}
            outcome.scores[k] |= _bidirected_counts(marks, models[k])
            outcome.scores[k] |= {"seconds": record["seconds"], "memory": record["memory"]}
    return outcomes


def _ratio(ours: Outcome, theirs: Outcome, name: str) -> float:
    """On the graphs that both finished: of means, and of medians for the time."""
    if not ours.scores.keys() & theirs.scores.keys():
        return np.nan
    middle = np.median if name == "seconds" else np.mean
    return float(middle(ours.values(name, theirs)) / middle(theirs.values(name, ours)))


def _row(method: str, outcome: Outcome) -> list[str]:
    if not outcome.scores:
        return [PEERS[method].title, outcome.excuse, *[""] * 6]
    graphs = f"{len(outcome.scores)}"
    if outcome.errors:
        graphs += f" (+{outcome.errors} failed)"
    figures = [with_error(outcome.values(name), 2 if "f1" in name else 1) for name in _MEASURES]
    times = outcome.values("seconds")
    error = 1.25 * times.std(ddof=1) / len(times) ** 0.5 if len(times) > 1 else None  # of a median
    time = duration(float(np.median(times))) + ("" if error is None else f" ± {duration(error)}")
    return [PEERS[method].title, graphs, *figures, time, f"{outcome.values('memory').max():.0f}"]


def _plot(contests: list[dict[str, Outcome]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, name, title in zip(
        figure.subplots(1, 2), ("shd", "seconds"), ("Skeleton SHD", "Time"), strict=True
    ):
        for method, marker in zip(_COMPARED, "o*v^sDP<X", strict=True):
            ratios = [
                _ratio(c[method], c["fcit"], name) if method in c else np.nan for c in contests
            ]
            axes.plot(
                ratios,
                marker=marker,
                lw=2.6 if method == "gspo" else 1.1,
                label=PEERS[method].title.strip("*") if name == "shd" else "",
            )
        axes.set_xticks(
            range(len(SIZES)), [f"p = {p}\nn = {n}" for p, _, n, _ in SIZES], fontsize=8
        )
        axes.set(title=f"{title}, as a multiple of FCIT's", yscale="log")
        if name == "shd":
            axes.set_yticks([0.25, 0.5, 1, 2, 4], ["0.25", "0.5", "1", "2", "4"])
            axes.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / "peers.png", dpi=110)


def _in_full(contests: list[dict[str, Outcome]]) -> str:
    p, latent, n, _ = SIZES[_IN_FULL]
    header = [f"p = {p}, {latent} hidden, n = {n}", "Graphs", "SHD", "Wrong marks"]
    header += ["Arrowhead F1", "Tail F1", "Time", "Peak MB"]
    return table(header, [_row(*item) for item in contests[_IN_FULL].items()])


def against_peers() -> str:
    contests, ratios = [], []
    for p, latent, n, graphs in SIZES:
        methods = [m for m in _COMPARED if p <= 20 or m != "authors"]
        contests.append(
            outcomes := contest(Design(observed=p, latent=latent, samples=n), graphs, methods)
        )
        pairs = [
            ("gspo", "shd"),
            ("gspo", "wrong_marks"),
            ("gspo", "seconds"),
            ("gspo-once", "shd"),
            ("gspo-once", "seconds"),
        ]
        ratios.append([_ratio(outcomes[ours], outcomes["fcit"], name) for ours, name in pairs])
    _plot(contests)
    names = [*(f"{p}, {latent}, {n}" for p, latent, n, _ in SIZES), "**geometric mean**"]
    rows = [
        [name, *(f"{value:.2g}" if value < 0.1 else f"{value:.2f}" for value in row)]
        for name, row in zip(names, [*ratios, np.exp(np.log(ratios).mean(axis=0))], strict=True)
    ]
    header = [
        "p, hidden, n",
        "SHD ÷ FCIT",
        "Wrong marks ÷ FCIT",
        "Time ÷ FCIT",
        "One restart: SHD ÷ FCIT",
        "Time ÷ FCIT",
    ]
    return "\n\n".join(
        [table(header, rows), "![Ratios to FCIT](images/peers.png)", _in_full(contests)]
    )


def off_the_generator() -> str:
    rows = []
    for twist, design in VARIATIONS.items():
        ours, theirs = contest(design, 60, ["gspo", "fcit"], twist).values()
        cells = [
            with_error(o.values(name)) if o.scores else o.excuse
            for name in _MEASURES[:2]
            for o in (ours, theirs)
        ]
        rows.append([twist, *cells, f"{_ratio(ours, theirs, 'seconds'):.2f}"])
    return table(
        ["p = 20, 60 graphs", "Our SHD", "FCIT's", "Our wrong marks", "FCIT's", "Time ÷ FCIT"], rows
    )
