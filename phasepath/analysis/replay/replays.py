"""A written replay: links into it, its display in a notebook, and its animation."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from html import escape
from pathlib import Path
from urllib.parse import urlencode

from phasepath.analysis.replay.browser import find_browser, headless_browser
from phasepath.analysis.replay.report_links import listed_runs
from phasepath.errors import InputError
from phasepath.files.results import check_free_file, written_file

_MAKER = b"Drawn by phasepath"
"""Stands in an animation, so that we know it again. `script/gif.js` writes it."""
_LIMITS = {"seconds": (1, 30), "width": (320, 1920)}
_TIMEOUT_MS = 600_000


@dataclass(frozen=True, repr=False)
class Replay:
    """The page that `replay` wrote. A notebook shows it in the cell."""

    path: Path
    """The file `replay.html`."""
    notes: list[str]
    """What was left out of the page, or is shown in another way than it was run."""

    def __repr__(self) -> str:
        return f"Replay({str(self.path)!r})"

    @property
    def mean_delay_s(self) -> dict[str, float | None]:
        """The mean delay of each strategy's run, up to the replay's end."""
        return {run.label: run.mean_delay_s for run in listed_runs(self.path)}

    @property
    def locks(self) -> dict[str, str]:
        """For each strategy whose run locked, a link to the moment and the place of the lock."""
        runs = listed_runs(self.path)
        return {run.label: f"{self.path.as_uri()}#{run.lock}" for run in runs if run.lock}

    def link(self, **view: float | str) -> str:
        """Make a web address that opens the page at a time and a place.

        Args:
            **view: Any of `t`, `x`, `y`, `span`, `signal`, `vehicle`, `speed`, `colour`,
                `theme` and `columns`, as in `link(t=600, signal="16")`.

        Returns:
            The address.
        """
        return f"{self.path.as_uri()}#{urlencode(view)}"

    def save_animation(
        self,
        file: str | os.PathLike[str],
        link: str = "",
        *,
        seconds: float = 8,
        width: int = 960,
        force: bool = False,
    ) -> Path:
        """Save a short GIF for slides. It needs Chromium or Chrome, and the extra `animation`.

        Args:
            file: The `.gif` file to write.
            link: The time and place at which it starts: a link to the page, or the part after the
                `#`. By default, a lock if there is one, or else the middle of the run.
            seconds: How long the animation plays, from 1 to 30.
            width: Its width in pixels, from 320 to 1920.
            force: Whether to replace the file if it exists.

        Returns:
            The file.

        Raises:
            InputError: If there is no browser, the link names something that the page lacks, or
                the file may not be replaced.
            RunError: If the browser fails.
        """
        path = check_animation(file, force=force)
        for name, value in {"seconds": seconds, "width": width}.items():
            low, high = _LIMITS[name]
            if not low <= value <= high:
                raise InputError(f"{name}: should be from {low} to {high}, not {value}.")
        view = (link or next(iter(self.locks.values()), "t=middle")).rpartition("#")[2]
        # Playwright refuses to work in a thread that runs an event loop, as a notebook's does.
        with ThreadPoolExecutor(1) as thread:
            content = thread.submit(self._animation, view, seconds, int(width)).result()
        with written_file(path, lambda old: _MAKER in old) as aside:
            aside.write_bytes(content)
        return path

    def _animation(self, view: str, seconds: float, width: int) -> bytes:
        with headless_browser() as browser:
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.set_default_timeout(_TIMEOUT_MS)
            page.goto(f"{self.path.as_uri()}#{view}")
            page.wait_for_selector("body:not(.loading)")
            if problem := page.text_content("#message"):
                raise InputError(f"{view}: {problem}")
            with page.expect_download() as download:
                page.evaluate("(size) => saveAnimation(...size)", [seconds, width])
            return download.value.path().read_bytes()

    def _repr_html_(self) -> str:
        # The page is copied into the cell, because a notebook's server may not serve the file.
        return (
            f'<iframe title="Replay" srcdoc="{escape(self.path.read_text("utf-8"))}" '
            'sandbox="allow-scripts allow-downloads allow-forms" allowfullscreen '
            'style="width: 100%; height: 640px; border: 0"></iframe>'
        )


def check_animation(file: str | os.PathLike[str], *, force: bool) -> Path:
    """Refuse an animation that could not be saved, and return its path."""
    path = Path(file).expanduser()
    if path.suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is a GIF, so its name must end with .gif.")
    check_free_file(path, force=force)
    find_browser()
    return path
