"""A MkDocs hook that fills `reference.md` with the docstrings of the names in `public.toml`."""

import importlib
import inspect
import json
import tomllib
from pathlib import Path

from mkdocs.structure.pages import Page

PUBLIC = tomllib.loads((Path(__file__).resolve().parents[1] / "public.toml").read_text("utf-8"))

# Of the classes under [members], only these have a constructor that users call.
BUILT_BY_USERS = {"Findings", "Plan", "ShortestPaths", "SignalBatch"}
# The classes that users never import, by their names under [members] in public.toml.
REACHED = {
    "movement": "phasepath.signals.layout.Movement",
    "Signal.vehicles": "phasepath.bridge.sensing.connected.Vehicles",
    "Signal.detectors": "phasepath.bridge.sensing.detectors.Detectors",
    "Vehicle.type": "phasepath.bridge.world.VehicleType",
    "Traffic.positions": "phasepath.bridge.routes.traversals.Positions",
    "Traffic.parking": "phasepath.bridge.parking.state.Parking",
    "region": "phasepath.bridge.routes.region.LiveRegion",
    "gate": "phasepath.bridge.routes.region.Gate",
    "garage": "phasepath.bridge.parking.garages.Garage",
    "timing": "phasepath.signals.signal_cycle.SignalCycle",
    "graph": "phasepath.networks.turns.TurnGraph",
    "link": "phasepath.networks.roads.Link",
    "lane": "phasepath.networks.roads.Lane",
    "junction": "phasepath.networks.roads.Junction",
    "connection": "phasepath.networks.roads.Connection",
}


def promised_members(owner: str) -> list[str] | None:
    """The public members of `Signal`, say, or of `Signal.vehicles`. None if there is no list."""
    kind, _, attribute = owner.partition(".")
    if kind not in PUBLIC["members"]:
        return None
    paths = [name.split(".") for name in PUBLIC["members"][kind].split()]
    if attribute:
        paths = [path[1:] for path in paths if path[0] == attribute and len(path) > 1]
    return list(dict.fromkeys(path[0] for path in paths))


def entry(path: str, **options: object) -> str:
    """The instruction that has mkdocstrings document one name."""
    return f"::: {path}\n    options: {json.dumps(options)}\n"


def class_entry(path: str, owner: str) -> str:
    if members := promised_members(owner):
        return entry(path, members=members, merge_init_into_class=owner in BUILT_BY_USERS)
    return entry(path, filters=["!^_"], merge_init_into_class=True, show_if_no_docstring=False)


def module_sections(module: str, names: list[str]) -> list[str]:
    functions, classes, others = [], [], []
    for name in names:
        path, value = f"{module}.{name}", getattr(importlib.import_module(module), name)
        if inspect.isfunction(value):
            functions.append(entry(path))
        elif inspect.isclass(value):
            classes.append(class_entry(path, name))
        else:
            others.append(entry(path))
    if module != "phasepath":
        return [f"## `{module}`\n", *functions, *classes, *others]
    return ["## Functions\n", *functions, "## Classes\n", *classes, "## Other names\n", *others]


def reached_section() -> list[str]:
    entries = [
        entry(path, members=promised_members(owner), heading=owner, toc_label=owner)
        for owner, path in REACHED.items()
    ]
    return [
        "## Objects that plugins receive\n",
        "These are reached through the classes above. Their members are public, but the names "
        "of their classes are not.\n",
        *entries,
    ]


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    parts = [markdown]
    for module, names in PUBLIC["python"].items():
        parts += module_sections(module, names.split())
        if module == "phasepath":
            parts += reached_section()
    return "\n".join(parts)
