"""Results go to standard output; notices and progress to standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from typing import TypeVar

from gspo_app.core.executors import thread_pool
from gspo_app.core.monitor import Monitor

Value = TypeVar("Value")


def say(text: object) -> None:
    with suppress(BrokenPipeError):  # nobody reads the notices, but the result is still wanted
        print(text, file=sys.stderr)


def emit(content: str | bytes) -> None:
    """Write UTF-8, whatever the console's own encoding."""
    sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
    sys.stdout.flush()


def with_progress(job: Callable[[Monitor], Value]) -> Value:
    """Run a job on a thread, so that its progress shows and Ctrl+C works during a kernel."""
    monitor = Monitor()
    last_message = ""
    is_terminal = sys.stderr.isatty()
    with thread_pool(1) as pool:
        future = pool.submit(job, monitor)
        try:
            while not wait([future], timeout=0.2 if is_terminal else 1.0).done:
                monitor.partials.clear()
                if monitor.message != last_message:
                    line = (
                        f"\r{monitor.message:<{len(last_message)}}"
                        if is_terminal
                        else f"{monitor.message}\n"
                    )
                    print(line, end="", file=sys.stderr, flush=True)
                    last_message = monitor.message
        except KeyboardInterrupt:
            monitor.stop()
            raise
        finally:
            if is_terminal and last_message:
                print("\r" + " " * len(last_message), end="\r", file=sys.stderr)
        return future.result()
