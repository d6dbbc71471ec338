"""`phasepath init`."""

from pathlib import Path
from typing import Annotated

import typer

from phasepath.cli.options import quoted


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write an experiment, a street plan and a controller to start from."""
    from phasepath.configs.starter import init_experiment, starter_files

    folder = init_experiment(folder)
    print(f"Wrote {', '.join(starter_files())} in {folder}.")
    print(f"Run it:     phasepath run {quoted(folder)}")
    print(f"Compare it: phasepath compare {quoted(folder)}")
