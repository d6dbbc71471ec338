"""The keys and values of an experiment's `[sweep]` table: what `phasepath compare` varies."""

from collections.abc import Iterator, Mapping
from typing import Any

MAX_RUNS = 100_000

Region = tuple[float, float, float, float] | tuple[str, ...]
"""A box of `[west, south, east, north]` in the network's metres, or a list of links."""

_SHORT_KEYS = {
    "controller.name": "controller",
    "routing.name": "routing",
    "routing.share": "share",
}


def factor_name(key: str) -> str:
    """The name under which a key appears in a study's tables."""
    return _SHORT_KEYS.get(key, key)


def as_list(values: Any) -> list[Any]:
    """Values in any container, or a single one, as a list."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, list | tuple | range) else [values]


def dotted_keys(
    table: Mapping[str, Any], whole: tuple[str, ...], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each value of nested tables with its dotted key. Tables named in `whole` stay whole."""
    for name, value in table.items():
        key = prefix + (f'"{name}"' if prefix and "." in name else name)
        if isinstance(value, Mapping) and value and key.rpartition(".")[2] not in whole:
            yield from dotted_keys(value, whole, f"{key}.")
        else:
            is_level = key == "demand" and all(isinstance(v, int | float) for v in as_list(value))
            yield "demand.scale" if is_level else factor_name(key), value
