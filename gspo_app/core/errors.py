"""What we tell the user: errors that end a job, and notices that do not."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# What a notice can offer to do. Each is also the name of a flag.
MISSING = "missing-in"
MERGE = "merge"
EXCLUDE = "exclude"
CATEGORICAL = "categorical"
TRANSPOSE = "transpose"
RANKS = "ranks"
SPREAD = "spread"
CONVERT = "convert"
STRAIGHT_LINES = "straight-lines"
RANDOMISED = "randomised"
NOT_CAUSES = "not-causes"
BLOCKED = "block"
NO_ROLE = "no-role"
AS_EVENT = "event"
EVENT_IS = "event is"  # as AS_EVENT, in answer to which value marks it
DECLINED = "declined"  # as NO_ROLE, in answer to any other question than that of a block
# These set the design of the rows. Each of their targets is a flag, and its value if it has one.
PANEL = "panel"
SERIES = "series"
DETREND = "detrend"
WEIGH = "weigh"
USE = "use"
ASSIGNED = "assigned"
OBSERVED = "observed"
CLUSTERED = "clustered"
DISTINCT = "distinct"
IMPUTED = "imputed"
DESIGNS = (PANEL, SERIES, DETREND, WEIGH, USE, ASSIGNED, OBSERVED, CLUSTERED, DISTINCT, IMPUTED)


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and is fit to show as it is."""

    def __init__(self, message: str, notice: Notice | None = None) -> None:
        """The remedies of a `notice` may mend it."""
        super().__init__(message)
        self.notice = notice


class Cancelled(Exception):
    """The user stopped a job that has no partial result."""


class Remedy(NamedTuple):
    action: str
    targets: tuple[tuple[str, ...], ...] = ()  # each a column, and then the values concerned


@dataclass(frozen=True)
class Notice:
    """Something the user should know, with the columns that it concerns."""

    text: str
    columns: tuple[str, ...] = ()
    warning: bool = False
    brief: str = field(default="", compare=False)  # a few words to stand beside a column
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)
    advice: str = field(default="", compare=False)  # what to do next; a report leaves it out

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def urgency(notice: Notice) -> tuple[bool, bool]:
    """Sorts first what can change the result, and of that what a click can mend."""
    return not notice.warning, not notice.remedies


def listing(names: Iterable[str], most: int = 8) -> str:
    """Quote names for a sentence: 'a', 'b' and 3 more."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most:,} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def names_text(names: Sequence[str], most: int = 6, joined_by: str = "and") -> str:
    """The same without quotes: a, b and 3 more."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    if len(names) < 2:
        return names[0] if names else "nothing"
    return f"{', '.join(names[:-1])} {joined_by} {names[-1]}"


def first_few(phrases: Sequence[str], most: int) -> str:
    """Whole phrases in a row: a is b, c is d, and 3 more."""
    more = f", and {len(phrases) - most:,} more" if len(phrases) > most else ""
    return ", ".join(phrases[:most]) + more


def count(number: int, noun: str) -> str:
    """A number with its noun: '1 row', '1,204 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names close to `name`; empty if none is."""
    folded = {other.casefold(): other for other in known}
    wanted = name.casefold()
    near = [key for key in folded if len(wanted) > 1 and key.startswith(wanted)][:3]
    near = near or difflib.get_close_matches(wanted, folded, n=3, cutoff=0.44)
    offers = " or ".join(f"'{folded[key]}'" for key in near)
    return f" Did you mean {offers}?" if near else ""


def check_column(name: str, names: Sequence[str]) -> None:
    """Refuse a name that no column has."""
    if name not in names:
        raise InputError(f"There is no column called '{name}'.{suggestion(name, names)}")


def check_whole(name: str, value: object, low: int, high: int | None = None) -> None:
    """Refuse a parameter that is not a whole number within its range."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= int(value) <= (math.inf if high is None else high):  # type: ignore[call-overload]
        allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {allowed}; got {value!r}.")


def check_between(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse a parameter that is not a number strictly between its bounds."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not low < float(value) < high:  # type: ignore[arg-type]
        allowed = f"above {low:g}" + ("" if high == math.inf else f" and below {high:g}")
        raise InputError(f"{name} must be a number {allowed}; got {value!r}.")


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    """Refuse a parameter that is not one of its options."""
    options = list(allowed)
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; got {value!r}.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in every error about it, and put the system's errors in plain words."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read '{path.name}'. {error}") from None
    except FileNotFoundError:
        raise InputError(f"There is no file '{path}'. Check its name and folder.") from None
    except OSError as error:
        cause = "It is a folder, not a file" if path.is_dir() else error.strerror or str(error)
        raise InputError(
            f"Cannot open '{path}'. {cause}. Choose a file that you may read, and close it in "
            "other programs."
        ) from None
    except MemoryError:
        raise InputError(
            f"'{path.name}' does not fit in memory. Keep fewer rows or columns."
        ) from None
