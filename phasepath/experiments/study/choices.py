"""The controllers or routers that a sweep lists."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phasepath.analysis.design import Level
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.configs.sweep import MAX_RUNS, as_list
from phasepath.errors import InputError


@dataclass(frozen=True)
class PluginChoice:
    """One controller or router that a sweep lists, with its parameters."""

    label: str
    table: Mapping[str, Any]
    """Its keys, as they would be written under `[controller]` or `[routing]`."""
    factors: Mapping[str, Level]
    """The parameters in which it differs from other choices with the same label."""


def choices(section: str, entries: Sequence[Any]) -> list[PluginChoice]:
    """Read names, classes, plugins, and tables that may have a `label` and a `sweep`."""
    tables = [table for entry in entries for table in _tables(section, entry)]
    alike: dict[str, list[dict[str, Any]]] = {}
    for table in tables:
        alike.setdefault(label_of(table), []).append(table)
    names = {label: list(dict.fromkeys(t["name"] for t in ts)) for label, ts in alike.items()}
    differing = {label: _differing(own) for label, own in alike.items()}
    found = []
    for table in tables:
        label, name = label_of(table), table["name"]
        keys = [key for key in differing[label] if key in table]
        factors = {f"{section}.{key}": level(table[key]) for key in keys}
        factors.pop("routing.share", None)  # It has a column of its own.
        if len(names[label]) > 1:
            label = name if isinstance(name, str) else f"{label} {names[label].index(name) + 1}"
        found.append(PluginChoice(label, {k: v for k, v in table.items() if k != "label"}, factors))
    return found


def label_of(entry: Any) -> str:
    if isinstance(entry, Mapping):
        return str(entry.get("label") or label_of(entry.get("name")))
    return entry.__name__ if isinstance(entry, type) else str(entry).rpartition(":")[2]


def level(value: Any) -> Level:
    """Convert a swept value to a form that fits in one cell of a table."""
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Path):
        return str(value)
    return json.dumps(value, default=label_of, ensure_ascii=False).replace('"', "")


def _tables(section: str, entry: Any) -> Iterator[dict[str, Any]]:
    entry = entry.as_config() if isinstance(entry, Plugin) else entry
    table = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    if not isinstance(table.get("name"), str | type):
        raise InputError(f"sweep.{section}: each entry needs a name, and {entry!r:.60} has none.")
    own = table.pop("sweep", {})
    if not isinstance(own, Mapping) or not all(map(as_list, own.values())):
        raise InputError(f"sweep.{section}: write an entry's sweep as {{ parameter = [1, 2] }}.")
    if math.prod(len(as_list(values)) for values in own.values()) > MAX_RUNS:
        raise InputError(f"sweep.{section}: more runs than the limit of {MAX_RUNS:,}.")
    for values in itertools.product(*map(as_list, own.values())):
        yield table | dict(zip(own, values, strict=True))


def _differing(tables: Sequence[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for table in tables for key in table if key not in ("name", "label"))
    return [key for key in keys if len({repr(table.get(key)) for table in tables}) > 1]
