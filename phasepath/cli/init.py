"""`phasepath init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from phasepath.errors import InputError

_SCAFFOLD = Path(__file__).with_name("scaffold")


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write an experiment, a street plan and a controller to start from."""
    files = {
        source: folder / source.name.removesuffix(".txt") for source in sorted(_SCAFFOLD.iterdir())
    }
    for file in files.values():
        if file.exists():
            raise InputError(f"{file} exists, so nothing was written. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source, file in files.items():
            shutil.copyfile(source, file)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None
    print(f"Wrote {', '.join(file.name for file in files.values())} in {folder}.")
    print(f"Run it:     phasepath run {shlex.quote(str(folder))}")
    print(f"Compare it: phasepath compare {shlex.quote(str(folder))}")
