"""Moving the results of a study or a search out of the way, so that no failure loses them."""

import itertools
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasepath.experiments.notes import Notify
from phasepath.files.folders import move_all, remove

REPLACED = "replaced"
"""Holds the results that `force` replaces, until the new ones are whole."""


def back_up(folder: Path, subfolder: str, marker: str, paths: Iterable[Path]) -> Path:
    """Move paths of a folder to a new backup, `subfolder/N`, with a copy of the file `marker`."""
    backups = (folder / subfolder / str(number) for number in itertools.count(1))
    backup = next(backup for backup in backups if not backup.exists())
    moves = [(path, backup / path.relative_to(folder)) for path in paths if path.exists()]
    for parent in {backup, *(target.parent for _, target in moves)}:
        parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(folder / marker, backup / marker)
    move_all(moves)
    return backup


def put_back(backup: Path, folder: Path) -> None:
    move_all([(path, folder / path.name) for path in backup.iterdir()])
    _remove_backup(backup)


def drop_replaced(folder: Path, marker: str) -> None:
    for backup in _replaced(folder, marker):
        _remove_backup(backup)


def has_replaced(folder: Path, marker: str) -> bool:
    return bool(_replaced(folder, marker))


@contextmanager
def naming_replaced(folder: Path, marker: str, notify: Notify) -> Iterator[None]:
    """However the block ends, say where the results are that have yet to be replaced."""
    try:
        yield
    finally:
        if has_replaced(folder, marker):
            notify(f"The earlier results stay in {folder / REPLACED} until the new ones are whole.")


def _replaced(folder: Path, marker: str) -> list[Path]:
    return [file.parent for file in folder.glob(f"{REPLACED}/[0-9]*/{marker}")]


def _remove_backup(backup: Path) -> None:
    remove(backup)
    with suppress(OSError):  # There are other backups.
        backup.parent.rmdir()
