"""The progress bar of the long commands."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_S = 2  # a quick job shows none


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float, float], None]]:
    """Gives a function to call with the stage of the work, and how much of that is done out of how much."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    task, started = bar.add_task(""), time.monotonic()

    def show(stage: str, done: float, total: float) -> None:
        if time.monotonic() - started > _QUIET_S and not bar.disable:
            bar.start()
            bar.update(task, description=stage, completed=done, total=total)

    try:
        yield show
    finally:
        if not bar.disable:
            bar.stop()
