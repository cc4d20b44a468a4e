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
    """Run a job aside, so that its progress shows and Ctrl+C is heard inside a kernel."""
    monitor, shown, live = Monitor(), "", sys.stderr.isatty()
    with thread_pool(1) as pool:
        future = pool.submit(job, monitor)
        try:
            while not wait([future], timeout=0.2 if live else 1.0).done:
                monitor.partials.clear()
                if monitor.message != shown:
                    line = f"\r{monitor.message:<{len(shown)}}" if live else f"{monitor.message}\n"
                    print(line, end="", file=sys.stderr, flush=True)
                    shown = monitor.message
        except KeyboardInterrupt:
            monitor.stop()
            raise
        finally:
            if live and shown:
                print("\r" + " " * len(shown), end="\r", file=sys.stderr)
        return future.result()
