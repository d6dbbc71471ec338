"""Moving the results of a study or a search out of the way, so that no failure loses them."""

import itertools
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.files.folders import is_link, remove_empty
from phasepath.files.kinds import RUN_FOLDER, FolderKind
from phasepath.files.own_files import OwnFiles, not_ours
from phasepath.notes import Notify, to_stderr

REPLACED = "replaced"
"""Holds the results that `force` replaces, until the new ones are whole."""


def back_up(own: OwnFiles, parent: str, runs: Iterable[Path]) -> Path:
    """Move our files and these runs to a new folder, `parent/N`. The marker is only copied."""
    folder, marker = own.folder, own.kind.marker
    numbered = (folder / parent / str(number) for number in itertools.count(1))
    backup = next(path for path in numbered if not os.path.lexists(path))
    if (folder / marker).is_file():
        with OwnFiles(backup, own.kind).writing(marker) as copy:
            shutil.copyfile(folder / marker, copy)
    own.move(backup, results_of(own))
    for run in runs:
        move_run(run, backup / run.relative_to(folder))
    return backup


def results_of(own: OwnFiles) -> list[str]:
    """The names of our files in a folder, without its marker and without the runs inside it."""
    return [name for name in own.names() if name != own.kind.marker]


def move_run(run: Path, target: Path) -> None:
    """Move our files of a run. A link to a run is the user's, so it stays."""
    if not is_link(run):
        OwnFiles(run, RUN_FOLDER).move(target)
        remove_empty(run)


def remove_run(run: Path) -> None:
    if not is_link(run):
        OwnFiles(run, RUN_FOLDER).remove()
        remove_empty(run)


def check_runs(new: Iterable[Path], leaving: Iterable[Path], inputs: Collection[Path]) -> None:
    """Refuse new runs that would replace a file of the user's, and to move an input away."""
    for run in filter(os.path.lexists, new):
        if is_link(run) or not run.is_dir():
            raise not_ours(run)
        OwnFiles(run, RUN_FOLDER).check_way([RUN_FOLDER.marker, *RUN_FOLDER.outputs])
    holders = {path.resolve().parent for path in inputs}
    for run in leaving:
        if run.resolve() in holders:
            OwnFiles(run, RUN_FOLDER).check_inputs(inputs)


def runs_in(folder: Path, kind: FolderKind) -> list[Path]:
    """The folders whose names are those of a study's or a search's runs."""
    inner = (path for path in folder.glob("*/*") if path.is_dir())
    return sorted(p for p in inner if re.fullmatch(kind.runs, p.relative_to(folder).as_posix()))


def backups(own: OwnFiles, parent: str) -> list[Path]:
    """The folders that `back_up` has made in `parent`, and that still hold results."""
    numbered = (path for path in own.folder.glob(f"{parent}/*") if path.name.isdecimal())
    return sorted(
        path for path in numbered if not is_link(path) and OwnFiles(path, own.kind).is_of_its_kind()
    )


def put_back(backup: Path, own: OwnFiles) -> None:
    """Undo `back_up`, once our files have been removed from the folder."""
    for run in runs_in(backup, own.kind):
        move_run(run, own.folder / run.relative_to(backup))
    OwnFiles(backup, own.kind).move(own.folder)
    _remove_backup(backup, own.kind)


def drop_replaced(own: OwnFiles) -> None:
    for backup in backups(own, REPLACED):
        _remove_backup(backup, own.kind)
        if backup.exists():
            to_stderr(f"{backup} holds files that may be yours, so it stays.")


@contextmanager
def naming_replaced(own: OwnFiles, notify: Notify) -> Iterator[None]:
    """However the block ends, say where the results are that have yet to be replaced."""
    try:
        yield
    finally:
        if backups(own, REPLACED):
            place = own.folder / REPLACED
            notify(f"The earlier results stay in {place} until the new ones are whole.")


def _remove_backup(backup: Path, kind: FolderKind) -> None:
    for run in runs_in(backup, kind):
        remove_run(run)
    OwnFiles(backup, kind).remove()
    for emptied in (*backup.glob(kind.runs.partition("/")[0]), backup, backup.parent):
        remove_empty(emptied)
