"""The files that a new experiment starts from."""

import os
import shutil
from pathlib import Path

from phasepath.errors import InputError

_SCAFFOLD = Path(__file__).with_name("scaffold")


def starter_files() -> dict[str, Path]:
    """The template of each starter file, by the name that its copy gets."""
    return {source.name.removesuffix(".txt"): source for source in sorted(_SCAFFOLD.iterdir())}


def init_experiment(folder: str | os.PathLike[str]) -> Path:
    """Write a starter experiment, with a street plan and a controller to edit.

    Args:
        folder: Where to write the files. It is created if it does not exist.

    Returns:
        The folder, which can be passed to `run` as its target.

    Raises:
        InputError: If one of the files exists already, or the folder cannot be written.
    """
    folder = Path(folder).expanduser()
    files = {folder / name: source for name, source in starter_files().items()}
    for file in files:
        if os.path.lexists(file):
            raise InputError(f"{file} exists, so nothing was written. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, source in files.items():
            shutil.copyfile(source, file)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None
    return folder
