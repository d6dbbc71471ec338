"""What the commands show in a terminal: conclusions, folders and a progress bar."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasepath.analysis.wording import Conclusion

_WIDEST = 100


def in_words(found: "Conclusion") -> list[str]:
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    words = [found.headline, *found.findings, *(f"Warning: {text}" for text in found.warnings)]
    return [textwrap.fill(text, width, break_on_hyphens=False) for text in words]


def near(folder: Path) -> Path:
    """A folder's path from the working one, if it is inside that."""
    here = Path.cwd()
    return folder.relative_to(here) if here in folder.parents else folder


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
