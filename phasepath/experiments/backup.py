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


def shelve(folder: Path, rack: str, marker: str, paths: Iterable[Path]) -> Path:
    """Move paths of a folder to a new shelf, `rack/N`, with a copy of the file `marker`."""
    shelves = (folder / rack / str(number) for number in itertools.count(1))
    shelf = next(shelf for shelf in shelves if not shelf.exists())
    moves = [(path, shelf / path.relative_to(folder)) for path in paths if path.exists()]
    for parent in {shelf, *(target.parent for _, target in moves)}:
        parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(folder / marker, shelf / marker)
    move_all(moves)
    return shelf


def put_back(shelf: Path, folder: Path) -> None:
    move_all([(path, folder / path.name) for path in shelf.iterdir()])
    _remove_shelf(shelf)


def drop_replaced(folder: Path, marker: str) -> None:
    for shelf in _replaced(folder, marker):
        _remove_shelf(shelf)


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


def _remove_shelf(shelf: Path) -> None:
    remove(shelf)
    with suppress(OSError):  # There are other shelves.
        shelf.parent.rmdir()
