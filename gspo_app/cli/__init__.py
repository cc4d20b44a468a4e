"""The `gspo` command: the window, or the same jobs without one."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Sequence

from gspo_app.core.errors import Cancelled, InputError
from gspo_app.core.installation import FROZEN, VERSION, portable_code

COMMANDS = ("learn", "effect", "diagram", "simulate", "study", "compare", "install-shortcut")
USAGE = """\
usage: gspo [FILE]          open the window, with a table or a project
       gspo learn FILE      search a table and print its causal graph
       gspo effect FILE CAUSE OUTCOME
                            say how much the cause changes the outcome
       gspo diagram FILE DIAGRAM
                            test your own diagram, and offer repairs
       gspo simulate        make data with hidden causes
       gspo study KIND      run one of the paper's studies
       gspo compare A B     score a graph against a reference
       gspo install-shortcut [--remove]
                            add GSPo to the applications menu

'gspo COMMAND --help' lists a command's options; 'gspo --version' gives the version."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0, or with 2 for bad input, 1 for an internal error and 130 when interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if FROZEN:  # before numba is imported: this is how the bundle's kernels were compiled
        os.environ.update(portable_code())
    for name in ("stdout", "stderr"):  # a program without a console has neither
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the help has characters that some consoles lack
    try:
        return _dispatch(words)
    except InputError as error:
        print(f"gspo: {error}", file=sys.stderr)
        if error.notice:
            from gspo_app.core.formats.command import remedy_flags

            print(f"Option: {remedy_flags(error.notice)}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, Cancelled):
        print("gspo: Stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader of our output has gone, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        from gspo_app.core.faults import explain

        print(f"gspo: {explain(error)}", file=sys.stderr)
        return 1


def _dispatch(words: list[str]) -> int:
    first = words[0] if words else ""
    if first in COMMANDS:
        from gspo_app.cli.arguments import parse
        from gspo_app.cli.commands import run

        run(parse(words))
    elif first == "--child":
        _work_as_child(*words[1:])
    elif first in ("-h", "--help"):
        print(USAGE)
    elif first == "--version":
        print(f"GSPo {VERSION}")
    elif len(words) > 1 or first.startswith("-"):
        raise InputError(f"'{first}' is no command.\n{USAGE}")
    else:
        from gspo_app.ui.startup import open_window

        return open_window(first or None)
    return 0


def _work_as_child(job: str, argument: str) -> None:
    """Not public: the jobs of `core.installation.start_child`."""
    if job == "compile":
        from gspo_app.core.analysis.warmup import exercise

        gc.disable()  # the compiler makes millions of objects, and this process soon ends
        exercise(int(argument))
    else:
        from gspo_app.core.drawing.arrange import serve

        serve(argument)
