"""SUMO's options: their long names, and the class that says how phasepath treats each."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from phasepath.errors import unknown
from phasepath.files.cache import cached
from phasepath.files.xml import read_tree
from phasepath.installation import run_program, sumo_version

_CLASSES = Path(__file__).with_name("option_classes.toml")


@dataclass(frozen=True)
class OptionCatalog:
    """The names of SUMO's options, and which of them name files."""

    long_names: Mapping[str, str]
    """The long name for every spelling that SUMO accepts."""

    def long_name(self, name: str) -> str:
        try:
            return self.long_names[name.lstrip("-")]
        except KeyError:
            raise ValueError(unknown("SUMO option", name, self.long_names.values())) from None

    def is_input(self, name: str) -> bool:
        return name in option_classes()["inputs"]

    def is_output(self, name: str) -> bool:
        return name in option_classes()["outputs"]


@cache
def catalogue() -> OptionCatalog:
    """The options of the installed SUMO, as it lists them itself."""
    folder = cached("options", sumo_version(), _list_options)
    listed = json.loads((folder / "options.json").read_text(encoding="utf-8"))
    return OptionCatalog(listed["long_names"])


@cache
def option_classes() -> Mapping[str, frozenset[str]]:
    """The long names in each class of `option_classes.toml`, such as "dropped"."""
    treatments = tomllib.loads(_CLASSES.read_text(encoding="utf-8"))
    return {
        name: frozenset(options.split())
        for classes in treatments.values()
        for name, options in classes.items()
    }


def is_true(value: str | None) -> bool:
    """Whether SUMO reads an option's value as true."""
    return (value or "").lower() in ("true", "1", "yes", "on", "x", "t")


def seconds(text: str) -> float:
    """A time as SUMO writes it: seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(text.split(":"))
    return sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))


def _list_options(folder: Path) -> None:
    run_program("sumo", ["--save-template", "template.xml"], cwd=folder, about="SUMO's options")
    options = [option for group in read_tree(folder / "template.xml") for option in group]
    listed = {
        "long_names": {
            name: option.tag
            for option in options
            for name in (option.tag, *option.get("synonymes", "").split())
        },
        # Earlier releases may share the cache, and they read this.
        "files": [option.tag for option in options if option.get("type") == "FILE"],
    }
    (folder / "options.json").write_text(json.dumps(listed), encoding="utf-8")
