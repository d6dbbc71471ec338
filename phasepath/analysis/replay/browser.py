"""A headless Chromium, which draws a replay's animation where nobody has the page open."""

import importlib.util
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from phasepath.errors import InputError, RunError

if TYPE_CHECKING:
    from playwright.sync_api import Browser

SETTING = "PHASEPATH_BROWSER"
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge")
_OFFLINE = (
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run", "--disable-gpu"),
)


def find_browser() -> str:
    """The program that `PHASEPATH_BROWSER` names, or else a Chromium on the PATH."""
    if not importlib.util.find_spec("playwright"):
        raise InputError('Driving a browser needs playwright: pip install "phasepath[animation]".')
    named = os.environ.get(SETTING)
    for program in [named] if named else _PROGRAMS:
        if found := shutil.which(program):
            return found
    if named:
        raise InputError(f'{SETTING}: there is no program "{named}".')
    raise InputError(
        f"There is no Chromium or Chrome on the PATH. Install one, or set {SETTING} to its program."
    )


@contextmanager
def headless_browser() -> Iterator["Browser"]:
    program = find_browser()
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            with playwright.chromium.launch(executable_path=program, args=_OFFLINE) as browser:
                yield browser
        except Error as error:
            raise RunError(f"The browser {program} failed: {error.message:.300}") from None
