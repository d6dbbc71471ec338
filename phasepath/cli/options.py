"""Arguments and options that several commands share."""

import shlex
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

TARGET_HELP = (
    "An experiment .toml, a .sumocfg, a folder with either, or a name from `phasepath list`."
)

TargetArgument = Annotated[str, typer.Argument(metavar="TARGET", help=TARGET_HELP)]
Controller = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="A name from `phasepath list`, file.py:Class or module:Class."
    ),
]
Routing = Annotated[
    str | None, typer.Option(metavar="NAME", help="A router, named like a controller.")
]
End = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="The time on the scenario's clock to stop at."),
]
Duration = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How long to run from the begin, in place of --end."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set any key, such as safety.max_red_s=90."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a folder in results/.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at a time. Default: one for each core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or its scheduler file.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier results in --out.")]


def names(texts: Iterable[str] | None) -> list[str] | None:
    if texts is None:
        return None
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def values(key: str, text: str) -> list[Any]:
    """A TOML list without its brackets, in which text needs no quotes."""
    from phasepath.configs.loader import parse_settings

    whole = parse_settings([f"{key}=[{text}]"])[key]
    if isinstance(whole, list):
        return whole
    return [parse_settings([f"{key}={part}"])[key] for part in names([text]) or ()]


def quoted(path: Path) -> str:
    """A path as it is typed in a command. Windows' prompt knows only double quotes."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([path])
    return shlex.quote(str(path))
