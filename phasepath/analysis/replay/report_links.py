"""The links from a report to the replay in its folder, and to the moments at which runs lock."""

import itertools
import json
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup

from phasepath.analysis.design import REPORT, RUNS, STUDY, read_design
from phasepath.analysis.wording import listed, run_name
from phasepath.files.folders import is_plain_file
from phasepath.files.kinds import REPLAY, REPLAYABLE
from phasepath.files.own_files import OwnFiles
from phasepath.files.stored import MANIFEST, read_manifest

_HEAD_BYTES = 1 << 16
_CONTENTS = re.compile(rb'<script id="contents" type="application/json">(.*?)</script>')
_BLOCK = re.compile(r'(<div id="replay">.*?</div>\n)?(?=<nav>)', re.DOTALL)
_MOST_LOCKS = 5


class ListedRun(NamedTuple):
    """A run that a replay shows. The page lists them near its start."""

    label: str
    seed: int
    mean_delay_s: float | None
    source: str
    """The name of the finished run's folder, or an empty string."""
    lock: str | None
    """The link to its lock, after the #."""


def replay_links(folder: Path) -> Markup:
    """The part of a folder's report that leads to its replay, or says how to make one."""
    if not any((folder / kind.marker).is_file() for kind in REPLAYABLE):
        return Markup()
    shown = [run for run in listed_runs(folder / REPLAY) if run.source]
    if shown:
        what = f"{listed([run.label for run in shown])}, seed {shown[0].seed}"
        lines = [Markup('<a href="{}">▶ Watch {}</a>').format(REPLAY, what)]
    else:
        lines = [_command("To watch the traffic", [])]
    for run in shown:
        if run.lock:
            link = Markup('<a href="{}#{}">▶ Watch the gridlock of {}, seed {}</a>')
            lines.append(link.format(REPLAY, run.lock, run.label, run.seed))
    others = _locked_runs(folder, {run.source for run in shown if run.lock})
    for name, flags in itertools.islice(others, _MOST_LOCKS):
        lines.append(_command(f"To watch the gridlock of {name}", flags))
    return Markup('<div id="replay"><p class="note">{}</p></div>').format(
        Markup("<br>").join(lines)
    )


def update_report(own: OwnFiles) -> None:
    """Bring the links in our report up to date, and leave the rest of it as it is."""
    if REPORT in own.names():
        page, block = (own.folder / REPORT).read_bytes(), f"{replay_links(own.folder)}\n"
        text = _BLOCK.sub(lambda _: block, page.decode("utf-8", "surrogateescape"), count=1)
        with own.writing(REPORT) as file:
            file.write_bytes(text.encode("utf-8", "surrogateescape"))


def listed_runs(page: Path) -> list[ListedRun]:
    """The runs in a replay. There are none if the file is missing, or is no such page."""
    if is_plain_file(page):
        with page.open("rb") as file, suppress(ValueError, TypeError):
            found = _CONTENTS.search(file.read(_HEAD_BYTES))
            return [ListedRun(**run) for run in json.loads(found[1] if found else "[]")]
    return []


def _locked_runs(folder: Path, shown: set[str]) -> Iterator[tuple[str, list[str]]]:
    """The name of each locked run of a study that is not shown, and the flags that choose it."""
    if not (folder / STUDY).is_file():
        return
    for variant in read_design(folder).variants:
        for seed, name in variant.runs.items():
            place = folder / RUNS / name
            if name in shown or not (place / MANIFEST).is_file():
                continue
            if read_manifest(place)["status"] == "gridlocked":
                flags = ["--strategy", variant.strategy, "--seed", str(seed)]
                if variant.condition:
                    flags += ["--condition", variant.condition]
                yield run_name(variant.strategy, variant.condition, seed), flags


def _command(purpose: str, flags: list[str]) -> Markup:
    words = shlex.join(["phasepath", "replay", ".", *flags]).replace("'", '"')  # For Windows too.
    return Markup("{}, run <code>{}</code> in this folder.").format(purpose, words)
