"""A progress bar on standard error, where that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., object]]:
    """Yield a function that takes the fraction done, or None where that is unknown, and news."""
    if not sys.stderr.isatty():
        yield lambda fraction, news="": None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=None)
        yield lambda done, news="": bar.update(
            task,
            completed=done,
            total=None if done is None else 1,
            description=escape(news or title),
        )
