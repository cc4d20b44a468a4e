"""The options of each command. They are public: add to them, but never change or remove one."""

from __future__ import annotations

import argparse
import os
from typing import Any, TypeAlias

from gspo_app.core.analysis.warrants import DIRECTIONS, WARRANTED
from gspo_app.core.data.choices import POLICIES, Choices
from gspo_app.core.data.design import WEIGHTINGS, RowDesign
from gspo_app.core.data.edits import ACTIONS
from gspo_app.core.data.table import SEPARATORS, Edit
from gspo_app.core.formats.command import KNOWLEDGE_FLAGS, split_names
from gspo_app.core.formats.exchange import FORMATS
from gspo_app.core.graphs.knowledge import WORDING
from gspo_app.core.results.result import GRAPHS
from gspo_app.core.search.settings import METHODS, MODELS, STARTS, Settings
from gspo_app.core.simulation.models import NOISES, RELATIONS, SHAPES, Design
from gspo_app.core.simulation.studies import KINDS, METHOD_NAMES, Study

_Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_FILE = "a table, workbook, statistics file, archive, covariance matrix or project"
_DIAGRAM = "DAGitty's text, a Tetrad graph, an edge list, a matrix, or any graph that GSPo exports"
_LISTS = {
    "exclude": "leave these columns out",
    "include": "use these columns although they are left out by default",
    "categorical": "treat these columns as categories",
    "continuous": "treat these columns as numbers",
}


def depth(text: str) -> int | None:
    return None if text.lower() in ("unlimited", "inf", "none") else int(text)


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, split_names(text)))


class _AddTier(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        namespace.tiers = [*namespace.tiers, (split_names(values), option == "--closed-tier")]


class _AddEdit(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        column, *rest = split_names(values) or [""]
        edit = Edit(self.option_strings[0].removeprefix("--"), column, tuple(rest))
        namespace.edits = [*namespace.edits, edit]


def _option(group: Any, flag: str, text: str, default: Any = None, **details: Any) -> None:
    details.setdefault("type", str if default is None else type(default))
    if default not in (None, ()):
        text += f" (default: {default})"
    group.add_argument(flag, default=default, help=text, **details)


def _add_workers(group: Any) -> None:
    _option(group, "--threads", "how many cores to use (default: all)", type=int, metavar="N")
    _option(
        group,
        "--scheduler",
        "run votes, resamples and studies on this Dask cluster",
        metavar="ADDRESS",
    )


def _add_model(group: Any) -> None:
    _option(
        group,
        "--model",
        "flexible allows nonlinear relations; auto chooses from the data",
        Settings.model,
        choices=MODELS,
    )


def _add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    _option(
        group,
        "--alpha",
        "significance level; smaller gives fewer edges",
        Settings.alpha,
        metavar="A",
    )
    _option(group, "--init", "where the search starts", Settings.init, choices=STARTS)
    _option(
        group,
        "--depth",
        "how many edge marks the search may change in a row, or 'unlimited'",
        Settings.depth,
        type=depth,
        metavar="D",
    )
    _option(
        group,
        "--restarts",
        "how hard the search tries to improve its best graph",
        Settings.restarts,
        metavar="R",
    )
    _option(group, "--seed", "the same seed gives the same graph", Settings.seed, metavar="S")
    _option(
        group,
        "--method",
        "hasse is the paper's Algorithm 1; exact tries every causal order",
        Settings.method,
        choices=METHODS,
    )
    _add_model(group)
    group.add_argument(
        "--refine",
        action=argparse.BooleanOptionalAction,
        help="after the boss start, model hidden causes explicitly (default: if the data suits it)",
    )
    _option(
        group,
        "--time-limit",
        "stop the search then, with the best graph so far",
        type=float,
        metavar="SECONDS",
    )
    _add_workers(group)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (detected unless given)")
    _option(group, "--sheet", "a workbook's sheet, by name or number")
    _option(group, "--encoding", "such as utf-8 or cp1252")
    _option(group, "--separator", ", ".join(SEPARATORS))
    _option(group, "--decimal", "the decimal mark: . or ,", metavar="MARK")
    _option(group, "--header", "the row of the names; 0 for none", type=int, metavar="ROW")
    group.add_argument(
        "--missing-codes",
        action="extend",
        type=split_names,
        default=[],
        metavar="CODES",
        help="such as --missing-codes=-999,refused",
    )
    group.add_argument("--transpose", action="store_true", help="the variables are in the rows")


def _add_edits(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("changes to columns (each may be repeated; made in turn)")
    for flag, (_, form, text) in ACTIONS.items():
        group.add_argument(
            f"--{flag}", dest="edits", action=_AddEdit, default=[], metavar=form, help=text
        )


def _add_columns(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns (NAMES are separated by commas or spaces)")
    for name, text in _LISTS.items():
        group.add_argument(
            f"--{name}", action="extend", nargs="+", default=[], metavar="NAMES", help=text
        )
    group.add_argument(
        "--ranks", action="store_true", help="use normal scores, for skewed or ordinal data"
    )
    group.add_argument(
        "--event",
        action="append",
        type=split_names,
        default=[],
        metavar="FLAG,TIME[,VALUE,…]",
        help="a time to an event, as one outcome; each VALUE of the flag marks the event",
    )
    _option(group, "--entry", "the date or age at which follow-up starts", metavar="COLUMN")
    _option(
        group, "--missing", "what to do about missing values", Choices.missing, choices=POLICIES
    )


def _add_latents(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("latent variables (each may be repeated)")
    for flag, form, text in (
        ("--latent", "NAME,COLUMN,…", "these columns measure one hidden thing"),
        (
            "--reliability",
            "NAME,VALUE",
            "correct a single score, such as a total, for its measurement error",
        ),
    ):
        group.add_argument(
            flag, action="append", type=split_names, default=[], metavar=form, help=text
        )
    group.add_argument(
        "--suggested",
        action="store_true",
        help="accept all suggestions, of groups, events and an order, and say what they assume",
    )


def _add_rows(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rows that are not independent")
    _option(
        group,
        "--subject",
        "analyse changes within each subject; give SITE,ID if each site numbers its own",
        metavar="COLUMN",
    )
    group.set_defaults(within=())
    group.add_argument("--between", action="store_true", help="compare the subjects' means instead")
    _option(group, "--lags", "how many steps of the past may cause the present", 0, metavar="N")
    _option(group, "--time", "the order in time (default: that of the rows)", metavar="COLUMN")
    _option(group, "--day", "the day, in a diary study; lags stay within one day", metavar="COLUMN")
    group.add_argument("--detrend", action="store_true", help="remove trends and seasons")
    _option(group, "--visit", "effects compare rows of the same visit", metavar="COLUMN")
    _option(
        group,
        "--cluster",
        "confidence intervals allow for clustering by this column",
        metavar="COLUMN",
    )
    for flag, field, about in (
        ("--block", "blocks", "randomisation was blocked or stratified by these columns"),
        (
            "--no-role",
            "no_role",
            "never treat these columns as a visit, cluster, block, copy, event or imputation",
        ),
    ):
        group.add_argument(
            flag, dest=field, action="append", default=[], metavar="NAMES", help=about
        )
    group.add_argument("--distinct", action="store_true", help="drop rows that repeat another")
    _option(
        group,
        "--imputation",
        "the column that numbers the data sets of a multiple imputation",
        metavar="COLUMN",
    )
    group.add_argument(
        "--case-control",
        action=argparse.BooleanOptionalAction,
        help="rows were sampled by their outcome, so report odds ratios first (default: detected)",
    )
    _add_conditions(group)
    _option(
        group,
        "--weights",
        "the column of case weights; '' ignores the one that the file declares",
        metavar="COLUMN",
    )
    _option(group, "--weighting", "what the weights are", RowDesign.weighting, choices=WEIGHTINGS)


def _add_conditions(group: Any) -> None:
    _option(group, "--condition", "the condition of each row", metavar="COLUMN")
    _option(
        group,
        "--reference",
        "the condition to compare the others with (default: a control, or the first row's)",
        metavar="LEVEL",
    )
    group.add_argument(
        "--target",
        dest="targets",
        action="append",
        default=[],
        type=split_names,
        metavar="LEVEL,VARIABLE",
        help="what a condition is known to act on",
    )
    group.add_argument(
        "--not-assigned",
        dest="assigned",
        action="store_false",
        help="the conditions were observed, not assigned by an experimenter",
    )
    group.add_argument(
        "--stack",
        nargs="*",
        metavar="FILE",
        help="add these files, or else all sheets, as conditions",
    )


def _add_knowledge(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("knowledge (each may be repeated, but for the file)")
    _option(group, "--knowledge", "a Tetrad knowledge file, or a diagram", metavar="FILE")
    for flag, text in (
        ("--tier", "a group of variables that comes after the tiers given before it"),
        ("--closed-tier", "likewise, with no causes within it"),
    ):
        group.add_argument(
            flag, dest="tiers", action=_AddTier, default=[], metavar="A,B,…", help=text
        )
    for side in ("before", "after"):
        group.add_argument(
            f"--{side}-unplaced",
            action="append",
            type=int,
            default=[],
            metavar="N",
            help=f"tier N, counted from 1, also comes {side} all that is in no tier",
        )
    group.add_argument(
        "--suggested-order",
        action="store_true",
        help="take the order that the names suggest, and say what that assumes",
    )
    group.add_argument(
        "--randomised",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAMES",
        help="the experimenter set these, so nothing causes them",
    )
    for field, flag in KNOWLEDGE_FLAGS.items():
        group.add_argument(
            f"--{flag}",
            dest=field,
            action="append",
            type=split_names,
            default=[],
            metavar="A,B",
            help=WORDING[field].format("A", "B"),
        )


def _add_output(group: Any) -> None:
    _option(
        group,
        "--out",
        "write here, in the format that the name ends in (.gspo saves a project)",
        metavar="FILE",
    )
    _option(group, "--format", "overrides the name of the file", choices=FORMATS)
    _option(group, "--dpi", "the resolution of a PNG", 300)
    group.add_argument(
        "--width",
        choices=("one-column", "two-columns", "screen"),
        default="screen",
        help="of a picture: 85 or 175 mm with text of at least 7 pt, or as on the screen",
    )
    group.add_argument(
        "--no-legend", action="store_true", help="leave the legend and caption off a picture"
    )


def _add_results(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("results")
    _option(
        group,
        "--graph",
        "one graph (dmag), its equivalence class (pag), or what holds in the votes (findings)",
        "dmag",
        choices=GRAPHS,
    )
    _option(
        group,
        "--directions",
        "show only directions with a warrant, such as time order or an experiment, or "
        "also those that the data alone suggests",
        WARRANTED,
        choices=DIRECTIONS,
    )
    _add_output(group)
    group.add_argument("--bom", action="store_true", help="mark CSV as UTF-8, for Excel on Windows")
    group.add_argument(
        "--all-links", action="store_true", help="draw every link, however many there are"
    )
    _option(
        group,
        "--outcome",
        "the variable that the findings begin with (default: that of the last tier)",
        dest="marked_outcome",
        metavar="NAME",
    )
    group.add_argument(
        "--confidence",
        action="store_true",
        help="grade each edge and mark by how often searches of random halves of the rows find it",
    )
    _option(
        group, "--bootstrap", "add each edge's stability over N resamples", type=int, metavar="N"
    )
    group.add_argument(
        "--evidence",
        action="store_true",
        help="add each edge's test and association to the edge list",
    )
    group.add_argument(
        "--explain",
        action="append",
        type=split_names,
        default=[],
        metavar="A,B",
        help="say what links or separates two variables",
    )
    group.add_argument("--fit", action="store_true", help="say how well the graph fits")
    group.add_argument(
        "--sensitivity", action="store_true", help="say how the graph depends on alpha"
    )


def _add_data(parser: argparse.ArgumentParser) -> None:
    _add_reading(parser)
    _add_edits(parser)
    _add_columns(parser)
    _add_latents(parser)
    _add_rows(parser)
    _add_knowledge(parser)


def _add_analysis(parser: argparse.ArgumentParser) -> None:
    """The options that `learn` and `effect` share, in the order of their help."""
    _add_search(parser)
    _add_data(parser)
    _add_results(parser)


def _add_design(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    _option(group, "--observed", "measured variables", Design.observed, metavar="P")
    _option(group, "--latent", "hidden variables", Design.latent, metavar="K")
    _option(group, "--samples", "rows", Design.samples, metavar="N")
    _option(group, "--seed", "the same seed gives the same data", Design.seed, metavar="S")
    _option(group, "--neighbours", "expected edges at a node", Design.neighbours)
    _option(
        group,
        "--weights",
        "the smallest and largest size of a weight",
        Design.weights,
        type=numbers,
        metavar="LOW,HIGH",
    )
    _option(group, "--shape", "Erdős–Rényi, or with hubs", Design.shape, choices=SHAPES)
    _option(group, "--noise", "the distribution of the noise", Design.noise, choices=NOISES)
    _option(group, "--relations", "how a cause acts", Design.relations, choices=RELATIONS)
    _option(
        group, "--categorical", "how many columns are categories", Design.categorical, metavar="N"
    )
    _option(group, "--missing", "the share of missing cells", Design.missing, metavar="SHARE")
    _option(
        group,
        "--subjects",
        "divide the rows among this many subjects",
        Design.subjects,
        metavar="N",
    )
    _option(
        group,
        "--lags",
        "make a time series, with lags of up to this many steps",
        Design.lags,
        metavar="N",
    )
    _option(
        group,
        "--conditions",
        "add this many conditions to a reference one; each acts on one variable",
        0,
        metavar="N",
    )
    _option(group, "--items", "measure each variable by this many five-point items", 0, metavar="N")
    group.add_argument(
        "--survey", action="store_true", help="sample rows with unequal probabilities"
    )


def _command(commands: _Commands, name: str, text: str, usage: str) -> argparse.ArgumentParser:
    # Abbreviations would stop working whenever a later release adds an option.
    return commands.add_parser(
        name, description=text, usage=f"gspo {name} {usage}", allow_abbrev=False
    )


def _add_learn_command(commands: _Commands) -> argparse.ArgumentParser:
    learn = _command(
        commands,
        "learn",
        "Search a table and print the edge list of its causal graph.",
        "FILE [options]",
    )
    learn.add_argument("file", nargs="?", metavar="FILE", help=_FILE)
    _add_analysis(learn)
    return learn


def _add_effect_command(commands: _Commands) -> None:
    effect = _command(
        commands,
        "effect",
        "Say how much a cause changes an outcome.",
        "FILE CAUSE OUTCOME [options]",
    )
    effect.add_argument("file", metavar="FILE", help=_FILE)
    effect.add_argument(
        "cause", metavar="CAUSE", help="a variable; leave it out for all of them", nargs="?"
    )
    effect.add_argument("outcome", metavar="OUTCOME")
    _option(
        effect,
        "--instrument",
        "a variable that affects the cause, and the outcome only through the cause",
        metavar="NAME",
    )
    _option(
        effect,
        "--adjust",
        "adjust for these, in place of all that comes before the cause",
        type=split_names,
        metavar="A,B,…",
    )
    _option(
        effect,
        "--through",
        "split the effect into the part that passes through these mediators, and the direct part",
        type=split_names,
        action="extend",
        metavar="A,B,…",
    )
    _option(
        effect,
        "--by",
        "give the effect in each group of this variable, and test their difference",
        metavar="NAME",
    )
    _add_analysis(effect)


def _add_diagram_command(commands: _Commands) -> None:
    diagram = _command(
        commands,
        "diagram",
        "Test your own diagram against a table, offer repairs, and take an effect from it.",
        "FILE DIAGRAM [CAUSE OUTCOME] [options]",
    )
    diagram.add_argument("file", metavar="FILE", help=_FILE)
    diagram.add_argument("diagram", metavar="DIAGRAM", help=f"a file, or the text: {_DIAGRAM}")
    for name, role in (("cause", "exposure"), ("outcome", "outcome")):
        text = f"default: the diagram's {role}"
        diagram.add_argument(name, nargs="?", metavar=name.upper(), help=text)
    for flag, text in (
        ("--unmeasured", "these variables of the diagram are not in the data"),
        ("--adjust", "adjust for these, if the diagram allows it"),
        ("--through", "split the effect by these mediators"),
    ):
        _option(diagram, flag, text, type=split_names, action="extend", metavar="A,B,…")
    _option(diagram, "--instrument", "estimate the effect with this instrument", metavar="NAME")
    diagram.add_argument(
        "--free-roots", action="store_true", help="let the variables without a cause be correlated"
    )
    _add_model(diagram)
    _add_data(diagram)
    group = diagram.add_argument_group("results")
    _add_output(group)
    group.add_argument("--evidence", action="store_true", help="add the coefficient of each edge")
    diagram.set_defaults(marked_outcome=None)


def _add_simulate_command(commands: _Commands) -> None:
    simulate = _command(
        commands,
        "simulate",
        "Make data with hidden causes, as in the paper.",
        "--out FILE [options]",
    )
    simulate.add_argument("--out", required=True, metavar="FILE", help="the sample, as CSV")
    _option(simulate, "--truth", "the true DMAG, as an edge list", metavar="FILE")
    _add_design(simulate)


def _add_study_command(commands: _Commands) -> None:
    study = _command(
        commands,
        "study",
        "Run a study on simulated graphs and print its table.",
        "[KIND] [options]",
    )
    study.add_argument(
        "kind",
        nargs="?",
        default="roc",
        choices=KINDS,
        help="; ".join(f"{name}: {kind.title}" for name, kind in KINDS.items()),
    )
    _option(study, "--graphs", "graphs for each value (default: by kind)", type=int, metavar="N")
    _option(
        study,
        "--values",
        "the alphas, sample sizes or numbers of variables",
        (),
        type=numbers,
        metavar="A,B,…",
    )
    _option(study, "--methods", f"of {', '.join(METHOD_NAMES)}", ",".join(STARTS))
    _option(study, "--alpha", "the significance level, unless the study varies it", Study.alpha)
    _option(study, "--out", "the table, as CSV", metavar="FILE")
    _option(study, "--plot", "the plot, as PNG, SVG or PDF", metavar="FILE")
    _add_workers(study)
    _add_design(study)


def _add_compare_command(commands: _Commands) -> None:
    compare = _command(
        commands, "compare", "Score a graph against a reference.", "LEARNED REFERENCE"
    )
    for name in ("learned", "reference"):
        compare.add_argument(name, metavar=name.upper(), help=_DIAGRAM)


def _add_shortcut_command(commands: _Commands) -> None:
    shortcut = _command(
        commands, "install-shortcut", "Add GSPo to the applications menu.", "[--remove]"
    )
    shortcut.add_argument("--remove", action="store_true", help="take it out again")


def _take_file_from_list(options: argparse.Namespace) -> str | None:
    """In `--exclude a b FILE`, argparse reads the file as one more name. Take it back out."""
    for option in (*_LISTS, "randomised"):
        names: list[str] = getattr(options, option)
        if len(names) > 1 and os.path.exists(names[-1]):
            return names.pop()
    return None


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="gspo")
    commands = parser.add_subparsers(dest="command", required=True)
    learn = _add_learn_command(commands)
    _add_effect_command(commands)
    _add_diagram_command(commands)
    _add_simulate_command(commands)
    _add_study_command(commands)
    _add_compare_command(commands)
    _add_shortcut_command(commands)

    options = parser.parse_args(words)
    if options.command == "learn" and options.file is None:
        options.file = _take_file_from_list(options)
        if options.file is None:
            learn.error("name the FILE to search")
    return options
